"""``advise``: next season's openings, TACs and in-season closures, from real observations."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from spatialfish.advice.observations import from_records, from_samples, holds_samples, table_in
from spatialfish.advice.records import COLUMNS, units_named, years_of
from spatialfish.advice.replay import advise_years
from spatialfish.advice.tested import with_range_checked
from spatialfish.engine.experiment import OwnRules, prepare
from spatialfish.engine.plan import Plan
from spatialfish.errors import InputError, collected_warnings, listed, suggestion, warn
from spatialfish.field_data.source import Source, TableOptions, refuse_repeats
from spatialfish.inputs.tables import Table, read_table
from spatialfish.rules.escapement import Escapement
from spatialfish.scenario.fleet import TrapSettings
from spatialfish.scenario.loader import Scenario, ScenarioSource, load_scenario
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.wording import rounded


def advise(
    scenario: ScenarioSource,
    observations: str | Path,
    *,
    strategy: str | None = None,
    year: int | None = None,
    replay: bool = False,
    decisions: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    rules: OwnRules | None = None,
    **table: Unpack[TableOptions],
) -> pd.DataFrame:
    r"""Advise whether each unit opens next season, with what TAC, and why.

    The strategy's harvest control rules are replayed over the recorded years, and build on the
    decisions that were really taken. The scenario supplies the units and rules. No stock is
    simulated.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`.
    observations
        A table file with a row for each ``year`` and ``area``: the survey estimates that the rules
        need, and past decisions in ``open``, ``limit_kg`` or ``catch_kg``. Or dive counts, as for
        `analyse_survey`, or the folder that it wrote: samples are assigned to units and reserves by
        their positions, or else their areas. A table with ``week``
        and ``index`` columns gets advice on closing a season that is under way.
    strategy
        The name of the strategy in force. Needed if the scenario has several, unless the table's
        ``strategy`` column names just one, or it is a `plan`'s.
    year
        The season to advise on. By default the table's last year, or the next if the last has
        decisions.
    replay
        Whether to include every earlier managed year, or every earlier weekly sample.
    decisions
        A table of past ``open``, ``limit_kg`` or ``catch_kg`` by ``year`` and ``area``, for
        ``observations`` that hold only surveys.
    changes
        Dotted keys to replace, such as ``{"species.growth_k": 0.16}``.
    rules
        Your own `OpeningRule` or `LimitRule` objects, by the name of the strategy.
    **table
        How to read ``observations``:

        columns
            Your name for each of our columns, such as ``{"count": "Cukes"}``.
        where
            Read only the rows with these values, such as ``{"replicate": "1"}``.
        sheet, encoding, decimal
            The workbook's sheet, the text encoding and the decimal mark, where they can't be
            detected.

    Returns
    -------
    pandas.DataFrame
        ``year``, ``area``, ``open``, ``limit_kg`` (NaN for no limit) and ``reason``, with
        ``branch`` for a feedback rule, and ``limit_days`` for one in days. ``replay`` adds
        ``recorded_open`` and ``recorded_limit_kg``.
        Weekly advice has ``year``, ``area``, ``week``, ``open``, ``index``, ``required_index`` and
        ``reason``.

    Examples
    --------
    A TAC of 4% of the biomass on 10 km of shore, with 10 animals of 250 g per metre:

    >>> import spatialfish
    >>> from pathlib import Path
    >>> _ = Path("surveys.csv").write_text("year,density_per_m,mean_mass_g\n2025,10,250")
    >>> quota = {"rule": "quota", "harvest_rate": 0.04, "estimate": "mean"}
    >>> scenario = {
    ...     "format": 2,
    ...     "start_year": 2025,
    ...     "coast": {"straight_km": 10},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.3},
    ...     "strategy": [{"name": "quota", "limit": quota}],
    ... }
    >>> spatialfish.advise(scenario, "surveys.csv")[["year", "open", "limit_kg"]]
       year  open  limit_kg
    0  2025  True    1000.0
    """
    loaded = load_scenario(scenario, changes=changes)
    path = table_in(observations, loaded)
    with collected_warnings(show=False):  # it is read again below
        raw = read_table(
            path,
            sheet=table.get("sheet"),
            encoding=table.get("encoding"),
            decimal=table.get("decimal"),
        )
    name = _strategy_name(loaded, strategy, raw, table)
    options = _options_for_strategy(table, raw, name)
    loaded = loaded.only([name]).with_changes({"uncertainty": None})
    if holds_samples(raw, options):
        plan, records = from_samples(loaded, path, options, decisions, year, rules)
    else:
        rows = Source(path, COLUMNS, options).table
        if rows.has("week"):
            experiment = prepare(loaded, rules=rules)
            (plan,), (settings,) = experiment.plans, experiment.settings.strategy
            return _advise_weeks(plan, settings, rows, year, replay=replay)
        plan, records = from_records(loaded, rows, decisions, rules)
    advice, tested = (
        advise_years(plan, records, year, replay=replay),
        loaded.settings.strategy[0].tested,
    )
    return advice if tested is None else with_range_checked(advice, plan, records, tested)


def _advise_weeks(
    plan: Plan, strategy: StrategySettings, table: Table, year: int | None, *, replay: bool
) -> pd.DataFrame:
    """In-season advice: a row for each area's latest sample, or with ``replay`` every sample."""
    closure, names = plan.policy.closure, plan.policy.unit_names
    if closure is None or not isinstance(strategy.fleet, TrapSettings):
        raise InputError(
            f"{table.path} is by week, but strategy '{strategy.name}' has no closure to apply "
            "during a season. Give a table with one row for each year and area, and no 'week'."
        )
    season, unit = strategy.fleet.season, units_named(table, plan)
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
    for _, area_samples in samples.groupby(["year", "unit"]):
        weeks = list(_week_rows(area_samples, closure, season))
        rows += weeks if replay else weeks[-1:]
    if not replay and (absent := [name for name in names if name not in set(samples["area"])]):
        warn(f"{table.path} has no samples from {listed(absent)} in {year}, so no advice for them.")
    return pd.DataFrame(rows)


def _week_rows(
    samples: pd.DataFrame, closure: Escapement, season: range
) -> Iterator[dict[str, Any]]:
    """For each of one area's samples, the advice for the first week that it can affect."""
    closed_from, reason = np.array(np.inf), ""
    for sample in samples.to_dict("records"):
        week, index, required = sample["week"], sample["index"], closure.required(sample["week"])
        if np.isinf(closed_from):
            closed_from = closure.closed_from(week, np.array(index), closed_from)
            reason = _closure_reason(week, index, required, float(closed_from))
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


def _closure_reason(week: int, index: float, required: float, closed_from: float) -> str:
    closes = f"it closes from week {closed_from:.0f} for the rest of the year"
    if np.isnan(index):
        return f"Week {week} has no index, so as a precaution {closes}."
    found = f"In week {week} there were {rounded(index, 3)} spawners a trap"
    if np.isinf(closed_from):
        return f"{found}, no fewer than the {rounded(required, 3)} required."
    return f"{found}, under the {rounded(required, 3)} required, so {closes}."


def _strategy_name(scenario: Scenario, given: str | None, raw: Table, table: TableOptions) -> str:
    names = [each.name for each in scenario.settings.strategy]
    if given is None and len(names) == 1:
        return names[0]
    if given is None and raw.has("strategy"):
        recorded = set(raw.where(table.get("where") or {}).text("strategy", blank_ok=True))
        if len(recorded) == 1 and recorded <= set(names):
            return str(recorded.pop())
    if given is None and len(proved := [s.name for s in scenario.all_strategies if s.tested]) == 1:
        return proved[0]
    if given is None:
        raise InputError(
            f"{scenario.source} has {len(names)} strategies. Say which is in force, with "
            f"--strategy and one of: {listed(names, most=30)}."
        )
    if given not in names:
        raise InputError(f"{scenario.source} has no strategy '{given}'. {suggestion(given, names)}")
    return given


def _options_for_strategy(table: TableOptions, raw: Table, strategy: str) -> TableOptions:
    """Read only this strategy's rows of a simulated table, and accept ``unit`` for ``area``."""
    where, columns = dict(table.get("where") or {}), dict(table.get("columns") or {})
    if raw.has("strategy") and strategy in raw.text("strategy", blank_ok=True):
        where.setdefault("strategy", strategy)
    if raw.has("unit") and not raw.has("area"):
        columns.setdefault("area", "unit")
    return {**table, "where": where, "columns": columns}
