"""Limits that are fixed in advance: a catch, a table of years, a share of the past, or days."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats
from spatialfish.errors import InputError, collected_warnings, listed, suggestion, warn
from spatialfish.inputs.labels import positions_of
from spatialfish.inputs.tables import Table
from spatialfish.rules.base import LimitRule, Observations
from spatialfish.scenario.limits import FixedCatchSettings, ShareBy
from spatialfish.wording import fine_percent, rounded, years_text

SHARED_BY = {"shore": "size", "stock": "surveyed stock", "past-catch": "past catch"}


class CatchTable(NamedTuple):
    by_year: dict[int, Floats]  # [unit], or one value if it is coast-wide
    is_coast_wide: bool


class NoLimit(LimitRule):
    uses_surveys = False

    def decide(self, observed: Observations, is_open: Bools) -> float:
        return np.inf

    def explain(self, observed: Observations, unit: int) -> str:
        return "There is no catch limit."


class FixedDays(NoLimit):
    def __init__(self, days: float) -> None:
        self.days = days

    def decide(self, observed: Observations, is_open: Bools) -> float:
        return np.inf if self.days else 0.0

    def days_in(self, observed: Observations, is_open: Bools) -> Floats:
        return shared_kg(self.days, "shore", observed, is_open)

    def explain(self, observed: Observations, unit: int) -> str:
        return f"The open units share {rounded(self.days, 3)} days of diving by their size."


class SharedCatch(LimitRule):
    """A TAC for the coast in each year, shared among the open units."""

    def __init__(self, total_kg: float | Mapping[int, float], share_by: ShareBy) -> None:
        self.total_kg, self.share_by = total_kg, share_by
        self.uses_surveys = share_by == "stock"
        self.needs = ("density",) * self.uses_surveys

    def decide(self, observed: Observations, is_open: Bools) -> Floats:
        return shared_kg(self._total_kg(observed.year), self.share_by, observed, is_open)

    def explain(self, observed: Observations, unit: int) -> str:
        total_kg = rounded(float(self._total_kg(observed.year)), 3)
        basis = SHARED_BY[self.share_by]
        return f"The open units share a fixed catch of {total_kg} kg by their {basis}."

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
        catch_kg = rounded(self.catch_kg[observed.year][unit], 3)
        return f"The table of fixed catches gives it {catch_kg} kg."


class ShareOfHistory(LimitRule):
    """A TAC that is a fixed share of each unit's catch at the end of the historical period."""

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
            f"The limit is {fine_percent(self.share)} of the {rounded(history_kg, 3)} kg a year "
            f"before management, for {years_text(observed.years_worth[0, unit])}."
        )


def shared_kg(
    total_kg: Floats | float, share_by: ShareBy, observed: Observations, among: Bools
) -> Floats:
    """Each unit's part of a coast-wide TAC. If no unit has stock or past catch, it goes by size."""
    weight = size = observed.size * among
    if share_by == "stock":
        weight = (
            size * _or_mean(observed.density, observed) * _or_mean(observed.mean_mass_g, observed)
        )
    elif share_by == "past-catch":
        weight = np.nan_to_num(observed.history_catch_kg) * (size > 0)
    weight = np.where(weight.sum(axis=1, keepdims=True) > 0, weight, size)
    whole = weight.sum(axis=1, keepdims=True)
    return np.divide(total_kg * weight, whole, out=np.zeros_like(weight), where=weight > 0)


def _or_mean(values: Floats, observed: Observations) -> Floats:
    """Give each unsurveyed unit the size-weighted mean of the surveyed units."""
    known = observed.size * ~np.isnan(values)
    total, size = np.nansum(values * known, axis=1, keepdims=True), known.sum(axis=1, keepdims=True)
    mean = np.divide(total, size, out=np.ones_like(total), where=size > 0)
    return np.where(np.isnan(values), mean, values)


def fixed_catch(settings: FixedCatchSettings, units: Sequence[str], years: range) -> LimitRule:
    if settings.catch_kg is not None:
        return SharedCatch(settings.catch_kg, settings.share_by)
    if settings.share_of_history is not None:
        return ShareOfHistory(settings.share_of_history)
    by_year, is_coast_wide = read_catches(settings, units, years)
    with collected_warnings(show=False):  # they have just been given
        has_size_limits = settings.read().has("min_size_mm")
    if has_size_limits:
        warn(
            f"{settings.file} has min_size_mm, which only a [[history]] takes. Set the strategy's "
            "own."
        )
    if is_coast_wide:
        return SharedCatch({year: kg.item() for year, kg in by_year.items()}, settings.share_by)
    if settings.share_by != "shore":
        raise InputError(
            f"{settings.file} gives each unit its own catch, so there is no total to share. "
            "Remove limit.share_by."
        )
    return CatchByUnit(by_year)


def read_catches(settings: FixedCatchSettings, units: Sequence[str], years: range) -> CatchTable:
    """A table has ``year`` and ``catch_kg``, and ``unit`` or ``area`` if it is not coast-wide."""
    table = settings.read()
    year, catch_kg = table.years("year"), table.numbers("catch_kg", minimum=0)
    if missing := sorted(set(years) - set(year.tolist())):
        raise InputError(
            f"{table.path} has no catch for year {listed(missing)}. Add rows, with 0 for no "
            f"catch, or set start_year and years to fit the table ({year.min()} to {year.max()})."
        )
    column = place_column(table)
    unit = table.text(column) if column else np.full(len(year), "", object)
    position = positions_of(unit, units)
    place = np.where(position < 0, unit, position.astype(str))
    if (repeated := pd.MultiIndex.from_arrays([year, place]).duplicated()).any():
        raise table.error(
            repeated, "year", "that repeats an earlier row. Keep one row for each year, or for "
            "each year and unit if there is a column 'unit'."
        )  # fmt: skip
    if column is None:
        return CatchTable({int(each): catch_kg[year == each] for each in year}, True)
    if (unknown := position < 0).any():
        raise table.error(
            unknown,
            column,
            f"there is no such {column}. {suggestion(unit[unknown][0], units)}",
        )
    by_year: dict[int, Floats] = {each: np.zeros(len(units)) for each in year.tolist()}
    for each, at, kg in zip(year.tolist(), position, catch_kg, strict=True):
        by_year[each][at] = kg
    return CatchTable(by_year, False)


def place_column(table: Table) -> str | None:
    return next(filter(table.has, ("unit", "area")), None)


def _in_year(by_year: Mapping[int, Floats] | Mapping[int, float], year: int) -> Floats | float:
    if year not in by_year:
        raise InputError(f"The table of fixed catches has no row for {year}. Add one.")
    return by_year[year]
