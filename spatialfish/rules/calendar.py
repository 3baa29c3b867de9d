"""Openings that are fixed in advance, and the year in which each unit first opens."""

from collections.abc import Sequence

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.zones.units import Units
from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.rules.base import Observations, OpeningRule
from spatialfish.scenario.strategy import OpeningSettings, RotationSettings, ThresholdSettings
from spatialfish.wording import years_text

_STAGGER_YEARS = 4  # by default, primary units start over these years if there is insurance


class Constant(OpeningRule):
    """Every unit is open every year, or none ever is."""

    uses_surveys = False

    def __init__(self, is_open: bool) -> None:
        self.is_open = is_open

    def decide(self, observed: Observations) -> bool:
        return self.is_open

    def may_open(self, observed: Observations) -> bool:
        return self.is_open

    def years_worth(self, observed: Observations) -> float:
        return 1.0

    def explain(self, observed: Observations, unit: int) -> str:
        return "It opens every year." if self.is_open else "It never opens."


class Rotation(OpeningRule):
    """Each unit opens every ``period`` years from its ``first_year``, which is counted from 1.

    An insurance unit is outside the rotation, and is ready once it has rested for a period.
    """

    uses_surveys = False

    def __init__(self, period: int, first_year: Ints, spare: Bools) -> None:
        self.period = period
        self.first_year = first_year
        self.spare = spare

    def decide(self, observed: Observations) -> Bools:
        since_first = observed.years_managed + 1 - self.first_year
        due = (since_first >= 0) & (since_first % self.period == 0)
        return np.where(self.spare, observed.years_since_open >= self.period, due)

    def may_open(self, observed: Observations) -> Bools:
        return self.decide(observed)

    def years_worth(self, observed: Observations) -> float:
        return self.period

    def explain(self, observed: Observations, unit: int) -> str:
        if self.spare[unit]:
            rest = rest_text(observed.years_since_open[0, unit])
            return f"{rest}, and may open every {years_text(self.period)}."
        since_first = observed.years_managed + 1 - self.first_year[unit]
        wait = -since_first if since_first < 0 else -since_first % self.period
        turn = f"Its next turn is in {observed.year + wait}" if wait else "It is its turn"
        return f"{turn} in the {self.period}-year rotation."


def balance_first_years(size: Floats, period: int, first_year: Ints) -> Ints:
    """Assign a first year to each unit that has 0, so that each year opens a similar size.

    Units are placed largest first, each in the year with least so far. Ties keep the units' order.
    """
    first_year = first_year.copy()
    placed = first_year > 0
    opened = np.bincount((first_year[placed] - 1) % period, size[placed], minlength=period)
    share = np.round(size / (size.max() or 1), 9)
    opened = opened / (size.max() or 1)
    for unit in np.argsort(-share, kind="stable"):
        if not placed[unit]:
            turn = int(opened.argmin())
            first_year[unit] = turn + 1
            opened[turn] += share[unit]
    return first_year


def positions(chosen: Sequence[str], names: Sequence[str], key: str) -> Ints:
    for name in chosen:
        if name not in names:
            raise InputError(
                f"{key} names '{name}', which is not a unit. {suggestion(name, names)}"
            )
    return np.array([names.index(name) for name in dict.fromkeys(chosen)], dtype=np.int64)


def rotation_years(settings: RotationSettings, units: Units, size: Floats, years: range) -> Ints:
    """Each unit's first year, counted from 1. A year before the run sets its phase in the cycle."""
    given = _file_years(units)
    named = positions(list(settings.first_years), units.names, "opening.first_years")
    given[named] = list(settings.first_years.values())
    latest = max(len(years), settings.period)
    counted = _from_one(given, years, latest)
    counted = np.where((given > 0) & (counted < 1), (counted - 1) % settings.period + 1, counted)
    _warn_if_late(units, (counted > latest) & (size > 0), years)
    return balance_first_years(size, settings.period, counted)


def waiting_years(settings: OpeningSettings, units: Units, spare: Bools, years: range) -> Ints:
    """The years before each unit may first open under an adaptive rule; 0 for insurance units."""
    if not isinstance(settings, ThresholdSettings):
        return np.zeros(len(spare), np.int64)
    turns = settings.stagger_years or (_STAGGER_YEARS if spare.any() else 1)
    staggered = np.where(spare, 0, (np.cumsum(~spare) - 1) % turns)
    if units.first_year is None:
        return staggered
    from_file = np.where(spare, 0, _from_one(_file_years(units), years, len(years)).clip(1) - 1)
    if settings.stagger_years is None:
        _warn_if_late(units, from_file >= len(years), years)
        return from_file
    if (from_file != staggered).any():
        warn(
            "opening.stagger_years replaces the first_year of the units file. Leave it out to "
            "use the file's years."
        )
    return staggered


def _file_years(units: Units) -> Ints:
    """Each unit's ``first_year`` in the units file, or 0 if the file has none."""
    if units.first_year is None:
        return np.zeros(len(units.names), np.int64)
    if units.first_year.min() < 1:
        raise InputError("The units file has a first_year of 0. Count the first year as 1.")
    return units.first_year.copy()


def _from_one(given: Ints, years: range, latest: int) -> Ints:
    """Years counted from 1 at the start of the run. Those over ``latest`` may be calendar years."""
    if years.start <= len(years):
        return given
    is_date = (given > latest) & (given > years.start / 2)  # 3 is not a date in a run from 2030
    return np.where(is_date, given - years.start + 1, given)


def _warn_if_late(units: Units, late: Bools, years: range) -> None:
    if late.any():
        warn(
            f"The first year of unit {listed(np.array(units.names)[late])} is after the run ends "
            f"in {years[-1]}, so it never opens. Count years from 1, or set start_year."
        )


def rest_text(years_since_open: float) -> str:
    if np.isinf(years_since_open):
        return "It has not opened before"
    return f"It last opened {years_text(years_since_open)} ago"
