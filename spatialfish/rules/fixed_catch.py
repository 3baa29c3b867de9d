"""Catch limits that are given in advance: one figure, or a table of years."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats
from spatialfish.errors import InputError, listed, suggestion
from spatialfish.inputs.tables import Table
from spatialfish.rules import words
from spatialfish.rules.base import LimitRule, Observations
from spatialfish.scenario.limits import FixedCatchSettings


class NoLimit(LimitRule):
    uses_surveys = False

    def decide(self, observed: Observations, is_open: Bools) -> float:
        return np.inf

    def explain(self, observed: Observations, unit: int) -> str:
        return "There is no catch limit."


class SharedCatch(LimitRule):
    """A total for the coast in each year, shared among the open units by their size."""

    uses_surveys = False

    def __init__(self, total_kg: float | Mapping[int, float]) -> None:
        self.total_kg = total_kg

    def decide(self, observed: Observations, is_open: Bools) -> Floats:
        size = observed.size * is_open
        return np.divide(
            self._total_kg(observed.year) * size,
            size.sum(axis=1, keepdims=True),
            out=np.zeros_like(size),
            where=size > 0,
        )

    def explain(self, observed: Observations, unit: int) -> str:
        total_kg = words.figure(float(self._total_kg(observed.year)))
        return f"The open units share a fixed catch of {total_kg} kg by their size."

    def _total_kg(self, year: int) -> Floats | float:
        total = self.total_kg
        return _in_year(total, year) if isinstance(total, Mapping) else total


class CatchByUnit(LimitRule):
    uses_surveys = False

    def __init__(self, catch_kg: Mapping[int, Floats]) -> None:
        self.catch_kg = catch_kg

    def decide(self, observed: Observations, is_open: Bools) -> Floats | float:
        return _in_year(self.catch_kg, observed.year)

    def explain(self, observed: Observations, unit: int) -> str:
        catch_kg = words.figure(self.catch_kg[observed.year][unit])
        return f"The table of fixed catches gives it {catch_kg} kg."


class ShareOfHistory(LimitRule):
    """A share of the catch that each unit's history had come to when this rule took over."""

    uses_surveys = False

    def __init__(self, share: float) -> None:
        self.share = share
        self.history_kg: Floats | None = None

    def decide(self, observed: Observations, is_open: Bools) -> Floats:
        if self.history_kg is None:
            self.history_kg = observed.history_catch_kg
        return self.share * np.nan_to_num(self.history_kg) * observed.years_worth

    def explain(self, observed: Observations, unit: int) -> str:
        if np.isnan(history_kg := observed.history_catch_kg[0, unit]):
            return "The limit needs the catches or limits of earlier years, and has none."
        return (
            f"The limit is {words.percent(self.share)} of the {words.figure(history_kg)} kg a year "
            f"before management, for {words.years(observed.years_worth[0, unit])}."
        )


def fixed_catch(settings: FixedCatchSettings, units: Sequence[str], years: range) -> LimitRule:
    """A table has ``year`` and ``catch_kg``, and ``unit`` or ``area`` if it is not coast-wide."""
    if settings.catch_kg is not None:
        return SharedCatch(settings.catch_kg)
    if settings.share_of_history is not None:
        return ShareOfHistory(settings.share_of_history)
    table = settings.read()
    year, catch_kg = table.years("year"), table.numbers("catch_kg", minimum=0)
    if missing := sorted(set(years) - set(year.tolist())):
        raise InputError(
            f"{table.path} has no catch for year {listed(missing)}. Add rows, with 0 for no "
            f"catch, or set start_year and years to fit the table ({year.min()} to {year.max()})."
        )
    column = place_column(table)
    unit = table.text(column) if column else np.full(len(year), "")
    if (repeated := pd.MultiIndex.from_arrays([year, unit]).duplicated()).any():
        raise table.error(
            repeated, "year", "that repeats an earlier row. Keep one row for each year, or for "
            "each year and unit if there is a column 'unit'."
        )  # fmt: skip
    if column is None:
        return SharedCatch(dict(zip(year.tolist(), catch_kg.tolist(), strict=True)))
    position = pd.Index(units).get_indexer(unit)
    if (unknown := position < 0).any():
        raise table.error(
            unknown,
            column,
            f"that is not a unit of this strategy. {suggestion(unit[unknown][0], units)}",
        )
    by_year = {each: np.zeros(len(units)) for each in year.tolist()}
    for each, at, kg in zip(year.tolist(), position, catch_kg, strict=True):
        by_year[each][at] = kg
    return CatchByUnit(by_year)


def place_column(table: Table) -> str | None:
    return next(filter(table.has, ("unit", "area")), None)


def _in_year(by_year: Mapping[int, Floats] | Mapping[int, float], year: int) -> Floats | float:
    if year not in by_year:
        raise InputError(f"The table of fixed catches has no row for {year}. Add one.")
    return by_year[year]
