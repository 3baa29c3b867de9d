"""``advise``: next season's openings, TACs and in-season closures, from real observations."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from spatialfish.advice.records import COLUMNS, read_records, units_of, years_of
from spatialfish.advice.replay import advise_years
from spatialfish.engine.experiment import OwnRules, prepare
from spatialfish.engine.plan import Plan
from spatialfish.errors import InputError, collected_warnings, listed, suggestion, warn
from spatialfish.field_data.source import Source, TableOptions, refuse_repeats
from spatialfish.inputs.tables import Table, read_table
from spatialfish.rules.escapement import Escapement
from spatialfish.scenario.fleet import TrapSettings
from spatialfish.scenario.loader import Scenario, ScenarioSource, load_scenario
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.scenario.unused_keys import FIRST_DATE
from spatialfish.wording import rounded


def advise_weeks(
    plan: Plan, strategy: StrategySettings, table: Table, year: int | None, *, replay: bool
) -> pd.DataFrame:
    """A row for each area's latest sample, or with ``replay`` for every sample."""
    closure, names = plan.policy.closure, plan.policy.unit_names
    if closure is None or not isinstance(strategy.fleet, TrapSettings):
        raise InputError(
            f"{table.path} is by week, but strategy '{strategy.name}' has no closure to apply "
            "during a season. Give a table with one row for each year and area, and no 'week'."
        )
    season, unit = strategy.fleet.season, units_of(table, plan)
    samples = pd.DataFrame(
        {
            "year": years_of(table),
            "unit": unit,
            "area": np.array(names)[unit],
            "week": table.integers("week"),
            "index": table.numbers("index", blank_ok=True, minimum=0),
        }
    )
    refuse_repeats(table, samples, ["year", "area", "week"], "Give their mean in one row.")
    year = int(samples["year"].max()) if year is None else year
    wanted = (samples["year"] <= year if replay else samples["year"] == year).to_numpy()
    if not wanted.any():
        raise InputError(f"{table.path} has no samples from {year}. Give another --year.")
    if (outside := wanted & ~samples["week"].isin(season).to_numpy()).any():
        raise table.error(
            outside,
            "week",
            f"the season is weeks {season[0]} to {season[-1]}. Count weeks from the start of the "
            "scenario's year, not of the season, or change fleet.first_week and fleet.weeks.",
        )
    samples, rows = samples[wanted].sort_values("week"), []
    for _, own in samples.groupby(["year", "unit"]):
        weeks = list(_weeks(own, closure, season))
        rows += weeks if replay else weeks[-1:]
    if not replay and (absent := [name for name in names if name not in set(samples["area"])]):
        warn(f"{table.path} has no samples from {listed(absent)} in {year}, so no advice for them.")
    return pd.DataFrame(rows)


def _weeks(samples: pd.DataFrame, closure: Escapement, season: range) -> Iterator[dict[str, Any]]:
    """What each sample means for the first week that it can affect."""
    closed_from, reason = np.array(np.inf), ""
    for sample in samples.to_dict("records"):
        week, index, required = sample["week"], sample["index"], closure.required(sample["week"])
        if np.isinf(closed_from):
            closed_from = closure.closed_from(week, np.array(index), closed_from)
            reason = _reason(week, index, required, float(closed_from))
        advised = week + min(closure.lag_weeks, 1)
        yield {
            "year": sample["year"],
            "area": sample["area"],
            "week": advised,
            "open": bool(advised < closed_from and advised in season),
            "index": index,
            "required_index": required,
            "reason": reason + f" The season ends with week {season[-1]}." * (advised > season[-1]),
        }


def _reason(week: int, index: float, required: float, closed_from: float) -> str:
    closes = f"it closes from week {closed_from:.0f} for the rest of the year"
    if np.isnan(index):
        return f"Week {week} has no index, so as a precaution {closes}."
    found = f"In week {week} there were {rounded(index, 3)} spawners a trap"
    if np.isinf(closed_from):
        return f"{found}, no fewer than the {rounded(required, 3)} required."
    return f"{found}, under the {rounded(required, 3)} required, so {closes}."


def advise(
    scenario: ScenarioSource,
    observations: str | Path,
    *,
    strategy: str | None = None,
    year: int | None = None,
    replay: bool = False,
    changes: Mapping[str, Any] | None = None,
    rules: OwnRules | None = None,
    **table: Unpack[TableOptions],
) -> pd.DataFrame:
    """Say for each unit whether it opens next, with what limit, and why.

    ``observations`` has a row for each ``year`` and ``area``, with what was surveyed and what was
    decided. The advice is for the first year that has no decisions, or for ``year``. With
    ``replay``, every earlier year is there too, beside what was really decided. A table with a
    ``week`` column gets advice on closing a season that is under way. ``rules`` is as for ``run``.

    >>> advise("channel-islands", "observations.csv", strategy="decision tree")
    """
    loaded = load_scenario(scenario, changes=changes)
    with collected_warnings(show=False):  # it is read again below
        whole = read_table(
            observations,
            sheet=table.get("sheet"),
            encoding=table.get("encoding"),
            decimal=table.get("decimal"),
        )
    name = _strategy_name(loaded, strategy, whole, table)
    records = Source(observations, COLUMNS, _narrowed(table, whole, name)).table
    if not len(records):
        raise InputError(f"{records.path} has no rows. Give one for each year and area.")
    if not records.has("week"):
        loaded = _dated(loaded, records)
    experiment = prepare(loaded.only([name]).with_changes({"uncertainty": None}), rules=rules)
    (plan,), (settings,) = experiment.plans, experiment.settings.strategy
    if records.has("week"):
        return advise_weeks(plan, settings, records, year, replay=replay)
    measure = experiment.geography.coast.size_units
    return advise_years(plan, read_records(records, plan, measure), year, replay=replay)


def _strategy_name(scenario: Scenario, given: str | None, whole: Table, table: TableOptions) -> str:
    names = [each.name for each in scenario.settings.strategy]
    if given is None and len(names) == 1:
        return names[0]
    if given is None and whole.has("strategy"):
        recorded = set(whole.where(table.get("where") or {}).text("strategy", blank_ok=True))
        if len(recorded) == 1 and recorded <= set(names):
            return str(recorded.pop())
    if given is None:
        raise InputError(
            f"{scenario.source} has {len(names)} strategies. Say which is in force, with "
            f"--strategy and one of: {listed(names, most=30)}."
        )
    if given not in names:
        raise InputError(f"{scenario.source} has no strategy '{given}'. {suggestion(given, names)}")
    return given


def _narrowed(table: TableOptions, whole: Table, strategy: str) -> TableOptions:
    """Pick a simulated table's own strategy, and take a ``unit`` column for ``area``."""
    where, columns = dict(table.get("where") or {}), dict(table.get("columns") or {})
    if whole.has("strategy") and strategy in whole.text("strategy", blank_ok=True):
        where.setdefault("strategy", strategy)
    if whole.has("unit") and not whole.has("area"):
        columns.setdefault("area", "unit")
    return {**table, "where": where, "columns": columns}


def _dated(scenario: Scenario, records: Table) -> Scenario:
    first = int(years_of(records).min())
    if "start_year" in scenario.document or first < FIRST_DATE:
        return scenario
    warn(
        f"{scenario.source} has no start_year, so the rule is taken to have applied since {first}, "
        f"the first year in {records.path}. If it began later, add --set start_year=YEAR."
    )
    return scenario.with_changes({"start_year": first})
