"""Whether a trap season that is under way should close."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spatialfish.analysis.advice.records import units_of, years_of
from spatialfish.analysis.surveys.source import refuse_repeats
from spatialfish.engine.plan import Plan
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.tables import Table
from spatialfish.rules import words
from spatialfish.rules.escapement import Escapement
from spatialfish.scenario.fleet import TrapSettings
from spatialfish.scenario.strategy import StrategySettings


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
    found = f"In week {week} there were {words.figure(index)} spawners a trap"
    if np.isinf(closed_from):
        return f"{found}, no fewer than the {words.figure(required)} required."
    return f"{found}, under the {words.figure(required)} required, so {closes}."
