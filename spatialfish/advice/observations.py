"""The forms of observations that ``advise`` takes: samples, what ``survey`` wrote, or records."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from spatialfish.advice.records import COLUMNS, Records, read_records, years_of
from spatialfish.advice.samples import estimates_of
from spatialfish.engine.experiment import OwnRules, prepare
from spatialfish.engine.plan import Plan
from spatialfish.errors import InputError, listed, warn
from spatialfish.field_data.source import Source, SurveySource, TableOptions
from spatialfish.inputs.files import existing
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.survey_columns import MEASURED, SurveyColumns, reserve_status, stack_years
from spatialfish.inputs.survey_sizes import Sizes
from spatialfish.inputs.surveys import UNDATED
from spatialfish.inputs.tables import Table, read_table
from spatialfish.monitoring.estimates import CATCH_RATES
from spatialfish.scenario.loader import Scenario
from spatialfish.scenario.unused_keys import FIRST_DATE


def table_in(observations: str | Path, scenario: Scenario) -> Path:
    """Of what ``survey`` wrote, only the transects can be assigned to units and reserves."""
    if not isinstance(observations, str | os.PathLike):
        raise InputError("observations should be a file. Save a DataFrame with to_csv first.")
    path = existing(observations)
    if path.is_dir():
        return existing(path / "transects.csv")
    transects, settings = path.with_name("transects.csv"), scenario.settings
    has_reserves = settings.coast.reserves or any(each.reserves for each in settings.strategy)
    if path.name in ("density.csv", "quota.csv") and has_reserves and transects.exists():
        beside = read_table(transects)
        if beside.has("reserve") or beside.has("lon"):
            warn(f"{path} pools samples inside and outside reserves, so {transects} is used.")
            return transects
    return path


def holds_samples(raw: Table, options: TableOptions) -> bool:
    """Whether the rows are samples, and not records with one row for each year and area."""
    given = {name_key(ours): theirs for ours, theirs in (options.get("columns") or {}).items()}
    table = raw.with_columns(given)
    if table.has("week") or any(map(table.has, (*CATCH_RATES, "catch_rate", "transects"))):
        return False
    if any(map(table.has, ("open", "limit_kg", "reserve_density_per_m", "density_per_m_lower"))):
        return False
    if stack_years(table) is not None:
        return True
    columns = SurveyColumns.of(table)
    table = columns.table
    if not any(map(table.has, MEASURED[1:])):
        return table.has("count") or table.has("organism_quantity")
    is_located = table.has("lon") and not table.has("area")
    is_split = table.has("transect") or columns.species or reserve_status(table) is not None
    keys = [table.text(key, blank_ok=True) for key in ("year", "area") if table.has(key)]
    repeats = not keys or pd.MultiIndex.from_arrays(keys).has_duplicates
    return bool(is_located or is_split or (repeats and (columns.places or table.has("lon"))))


def from_samples(
    scenario: Scenario,
    path: Path,
    options: TableOptions,
    decisions: str | Path | None,
    year: int | None,
    rules: OwnRules | None,
) -> tuple[Plan, Records]:
    surveys = scenario.settings.habitat.surveys
    width_m, plot_m2 = (
        (surveys.transect_width_m, surveys.transect_area_m2) if surveys else (None, None)
    )
    is_its_own = surveys is not None and surveys.file.samefile(path)
    sizes = Sizes(options="a column plot_m2 for plots")
    if is_its_own:
        sizes = sizes._replace(width_m=None if plot_m2 else width_m, plot_m2=plot_m2)
    survey = SurveySource(path, sizes, options).survey
    past = None if decisions is None else Source(decisions, COLUMNS, {}).table
    years = survey.samples["year"].to_numpy()
    years = np.append(years[years != UNDATED], [] if past is None else years_of(past))
    if len(years):
        scenario = _with_start_year(scenario, int(years.min()), path)
    experiment = prepare(scenario, rules=rules)
    (plan,) = experiment.plans
    estimates = estimates_of(survey, experiment, plan.years.start if year is None else year)
    if missing := [n for n in plan.policy.limit.needs if n not in estimates and past is None]:
        raise InputError(
            f"{path} holds counts or densities, but this rule needs {listed(missing)}. Give a "
            "table with a row for each year and area."
        )
    if past is None:
        empty = Records.empty(survey.table.take([]), len(plan.zoning))
        return plan, empty.with_estimates(estimates)
    width = scenario.settings.habitat.width
    return plan, read_records(past, plan, width, has_surveys=False).with_estimates(estimates)


def from_records(
    scenario: Scenario, table: Table, decisions: str | Path | None, rules: OwnRules | None
) -> tuple[Plan, Records]:
    past = None if decisions is None else Source(decisions, COLUMNS, {}).table
    first = min(int(years_of(each).min()) for each in (table, past) if each is not None)
    scenario = _with_start_year(scenario, first, table.path)
    (plan,), width = prepare(scenario, rules=rules).plans, scenario.settings.habitat.width
    records = read_records(table, plan, width)
    if table.has("transects") and (masses := table.path.with_name("mass.csv")).exists():
        weighed = read_records(read_table(masses), plan, width, has_surveys=False)
        records = records.with_estimates(weighed.as_estimates())  # as survey wrote them
    if past is not None:
        decided = read_records(past, plan, width, has_surveys=False)
        records = decided.with_estimates(records.as_estimates())
    return plan, records


def _with_start_year(scenario: Scenario, first: int, path: Path) -> Scenario:
    if "start_year" in scenario.document or first < FIRST_DATE:
        return scenario
    warn(
        f"{scenario.source} has no start_year, so the rule is taken to have applied since {first}, "
        f"the first year in {path}. If it began later, add --set start_year=YEAR."
    )
    return scenario.with_changes({"start_year": first})
