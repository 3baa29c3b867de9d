"""Catch limits that are given in advance: one figure, or a table of years."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats
from spatialfish.errors import InputError, listed, suggestion
from spatialfish.rules.base import LimitRule, Observations
from spatialfish.scenario.limits import FixedCatchSettings


class NoLimit(LimitRule):
    uses_surveys = False

    def decide(self, observed: Observations, is_open: Bools) -> float:
        return np.inf


class SharedCatch(LimitRule):
    """A total for the coast in each year, shared among the open units by their size."""

    uses_surveys = False

    def __init__(self, total_kg: float | Mapping[int, float]) -> None:
        self.total_kg = total_kg

    def decide(self, observed: Observations, is_open: Bools) -> Floats:
        total = self.total_kg
        total_kg = _in_year(total, observed.year) if isinstance(total, Mapping) else total
        size = observed.size * is_open
        return np.divide(
            total_kg * size,
            size.sum(axis=1, keepdims=True),
            out=np.zeros_like(size),
            where=size > 0,
        )


class CatchByUnit(LimitRule):
    uses_surveys = False

    def __init__(self, catch_kg: Mapping[int, Floats]) -> None:
        self.catch_kg = catch_kg

    def decide(self, observed: Observations, is_open: Bools) -> Floats | float:
        return _in_year(self.catch_kg, observed.year)


def fixed_catch(settings: FixedCatchSettings, units: Sequence[str], years: range) -> LimitRule:
    """A table has ``year`` and ``catch_kg``, and ``unit`` if it is not for the whole coast."""
    if settings.catch_kg is not None:
        return SharedCatch(settings.catch_kg)
    table = settings.read()
    year, catch_kg = table.years("year"), table.numbers("catch_kg", minimum=0)
    if missing := sorted(set(years) - set(year.tolist())):
        raise InputError(
            f"{table.path} has no catch for year {listed(missing)}. Add rows, with 0 for no "
            f"catch, or set start_year and years to fit the table ({year.min()} to {year.max()})."
        )
    unit = table.text("unit") if table.has("unit") else np.full(len(year), "")
    if (repeated := pd.MultiIndex.from_arrays([year, unit]).duplicated()).any():
        raise table.error(
            repeated, "year", "repeats an earlier row. Keep one row for each year, or add a "
            "'unit' column to give each unit its own catch."
        )  # fmt: skip
    if not table.has("unit"):
        return SharedCatch(dict(zip(year.tolist(), catch_kg.tolist(), strict=True)))
    position = pd.Index(units).get_indexer(unit)
    if (unknown := position < 0).any():
        raise table.error(
            unknown,
            "unit",
            f"is not a unit of this strategy. {suggestion(unit[unknown][0], units)}",
        )
    by_year = {
        int(each): np.bincount(position[year == each], catch_kg[year == each], len(units))
        for each in np.unique(year)
    }
    return CatchByUnit(by_year)


def _in_year(by_year: Mapping[int, Floats] | Mapping[int, float], year: int) -> Floats | float:
    if year not in by_year:
        raise InputError(f"The table of fixed catches has no row for {year}. Add one.")
    return by_year[year]
