"""Replaying a strategy's rules over real records, with the same ``Manager`` as a simulation."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from spatialfish.advice.records import Records
from spatialfish.arrays import Bools
from spatialfish.engine.plan import Plan
from spatialfish.errors import InputError, listed, warn
from spatialfish.rules.base import Regulations
from spatialfish.rules.branches import BRANCHES
from spatialfish.rules.manager import Manager

_LONGEST_GAP_YEARS = 100
_NO_DECISIONS = "records no openings, limits or catches, so the rule's own were assumed for"
_NO_ROW = "has no row where the rule would have opened a unit, so it counts as closed:"
_NO_LIMIT = "has no limit_kg for an open unit, so the rule's own was assumed:"


def advise_years(plan: Plan, records: Records, year: int | None, *, replay: bool) -> pd.DataFrame:
    last = _advised_year(plan, records, year)
    first = min(int(records.year.min()), plan.years.start)
    manager = Manager(plan.policy, 1, first, plan.survey.area(first).size)
    assumed: dict[str, list[str]] = defaultdict(list)
    by_year, last_surveyed = [], np.full((1, records.unit_count), -np.inf)
    for each in range(first, last + 1):
        to_survey = manager.begin_year(plan.survey.area(each).size)
        estimates = records.estimates(each)
        advised = manager.decide(estimates)
        last_surveyed[estimates.surveyed] = each  # the manager dates only surveys of density
        if each == last or (replay and each >= plan.years.start):
            due = each - last_surveyed >= plan.policy.survey_settings.interval_years
            columns = _advice_columns(manager, advised, to_survey & due)
            by_year.append(columns | _recorded_columns(records, each) if replay else columns)
        if each < last:
            actual = _actual_regulations(records, advised, plan, assumed)
            catch_kg = records.in_year(each, records.catch_kg)
            closed = records.in_year(each, records.was_open) == 0
            catch_rate = records.in_year(each, records.surveyed["catch_rate"])
            manager.end_year(actual, np.where(closed, 0.0, catch_kg), catch_rate)
    if records.decided.any() and (begins := records.year.min()) > plan.years.start:
        warn(
            f"{records.table.path} begins in {begins}, but the rule begins in {plan.years.start}, "
            "the start_year. Units count as closed until the table begins, and its first survey "
            "and limit count as their first. Add the earlier years if you have them."
        )
    for problem, cases in assumed.items():
        warn(f"{records.table.path} {problem} {listed(cases)}.")
    return pd.concat(map(pd.DataFrame, by_year), ignore_index=True)


def _advised_year(plan: Plan, records: Records, asked: int | None) -> int:
    table, start, decided = records.table, plan.years.start, records.decided
    year = int((records.year + decided).max()) if asked is None else asked
    if asked is None and year < start:
        year = start
    if year < start:
        raise InputError(f"--year is {year}, but the rule begins in {start}, the start_year.")
    years = np.unique([*records.year, start, year])
    if (gaps := np.diff(years) > _LONGEST_GAP_YEARS).any():
        before, after = years[gaps.argmax() :][:2]
        raise InputError(
            f"{table.path} has nothing between the years {before} and {after}. Correct the year, "
            f"or set the scenario's start_year, which is {start}, to when the rule began."
        )
    undecided = ~decided & (records.year >= start) & (records.year < year)
    undecided[len(table) :] = False  # those are surveys from another file
    if decided.any() and undecided.any():
        raise table.error(
            undecided[: len(table)],
            "year",
            f"advice for {year} needs to know what was decided then. Put yes or no in a column "
            f"'open', or ask about that season with --year {records.year[undecided].min()}.",
        )
    return year


def _actual_regulations(
    records: Records, advised: Regulations, plan: Plan, assumed: dict[str, list[str]]
) -> Regulations:
    """The decisions really taken in a year. Gaps filled by assumption are noted in ``assumed``."""
    year, names = advised.year, np.array(plan.policy.unit_names)
    was_open = records.in_year(year, records.was_open)
    is_open, limit_kg = was_open == 1, records.in_year(year, records.limit_kg)
    default_kg = np.full(limit_kg.shape, np.inf)
    if year >= plan.years.start:
        if not records.decided.any():
            assumed[_NO_DECISIONS].append(str(year))
            return advised
        default_kg = np.where(advised.is_open, advised.limit_kg, np.inf)
        for problem, where in (
            (_NO_ROW, advised.is_open & np.isnan(was_open) & (year >= records.year.min())),
            (_NO_LIMIT, is_open & np.isnan(limit_kg) & np.isfinite(default_kg)),
        ):
            if where.any():
                assumed[problem] += [f"{name} in {year}" for name in names[where[0]]]
    limit_kg = np.where(np.isnan(limit_kg), default_kg, limit_kg)
    return Regulations(year, is_open, np.where(is_open, limit_kg, 0.0))


def _advice_columns(manager: Manager, advised: Regulations, unsurveyed: Bools) -> dict[str, Any]:
    names, limit_kg = manager.policy.unit_names, advised.limit_kg[0]
    due = f" Its {advised.year} survey is due, and is not in the table yet."
    columns = {
        "year": advised.year,
        "area": names,
        "open": advised.is_open[0],
        "limit_kg": np.where(np.isinf(limit_kg), np.nan, limit_kg),
        "reason": [manager.explain(at) + due * bool(unsurveyed[0, at]) for at in range(len(names))],
    }
    if advised.limit_days is not None:
        columns["limit_days"] = advised.limit_days[0]
    if advised.branch is not None:
        columns["branch"] = [BRANCHES[code] for code in advised.branch[0]]
    return columns


def _recorded_columns(records: Records, year: int) -> dict[str, Any]:
    return {
        "recorded_open": pd.array(records.in_year(year, records.was_open)[0], dtype="boolean"),
        "recorded_limit_kg": records.in_year(year, records.limit_kg)[0],
    }
