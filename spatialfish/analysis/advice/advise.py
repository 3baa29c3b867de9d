"""From a scenario and a table of records to advice."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from spatialfish.analysis.advice.in_season import advise_weeks
from spatialfish.analysis.advice.records import COLUMNS, read_records, years_of
from spatialfish.analysis.advice.replay import advise_years
from spatialfish.analysis.surveys.source import Source, TableOptions
from spatialfish.engine.experiment import OwnRules, prepare
from spatialfish.errors import InputError, collected_warnings, listed, suggestion, warn
from spatialfish.inputs.tables import Table, read_table
from spatialfish.scenario.idle import FIRST_DATE
from spatialfish.scenario.loader import Scenario, ScenarioSource, load_scenario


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
    measure = experiment.geography.coast.measure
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
