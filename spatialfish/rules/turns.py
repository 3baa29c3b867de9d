"""The year in which each unit first opens."""

from collections.abc import Sequence

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.units import Units
from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.rules.calendar import even_turns
from spatialfish.scenario.openings import OpeningSettings, RotationSettings, ThresholdSettings

_STAGGER_YEARS = 4  # with insurance units, the primary ones first open in turn over these years


def positions(chosen: Sequence[str], names: Sequence[str], key: str) -> Ints:
    for name in chosen:
        if name not in names:
            raise InputError(
                f"{key} names '{name}', which is not a unit. {suggestion(name, names)}"
            )
    return np.array([names.index(name) for name in dict.fromkeys(chosen)], dtype=np.int64)


def rotation_years(settings: RotationSettings, units: Units, size: Floats, years: range) -> Ints:
    """Counted from 1. A turn before the run sets the unit's place in the cycle."""
    given = _from_file(units)
    named = positions(list(settings.first_years), units.names, "opening.first_years")
    given[named] = list(settings.first_years.values())
    latest = max(len(years), settings.period)
    counted = _counted(given, years, latest)
    counted = np.where((given > 0) & (counted < 1), (counted - 1) % settings.period + 1, counted)
    _warn_if_late(units, (counted > latest) & (size > 0), years)
    return even_turns(size, settings.period, counted)


def waiting_years(settings: OpeningSettings, units: Units, spare: Bools, years: range) -> Ints:
    """Before each unit may first open under an adaptive rule. Insurance units never wait."""
    if not isinstance(settings, ThresholdSettings):
        return np.zeros(len(spare), np.int64)
    turns = settings.stagger_years or (_STAGGER_YEARS if spare.any() else 1)
    staggered = np.where(spare, 0, (np.cumsum(~spare) - 1) % turns)
    if units.first_year is None:
        return staggered
    from_file = np.where(spare, 0, _counted(_from_file(units), years, len(years)).clip(1) - 1)
    if settings.stagger_years is None:
        _warn_if_late(units, from_file >= len(years), years)
        return from_file
    if (from_file != staggered).any():
        warn(
            "opening.stagger_years replaces the first_year of the units file. Leave it out to "
            "use the file's years."
        )
    return staggered


def _from_file(units: Units) -> Ints:
    """0 where there is none."""
    if units.first_year is None:
        return np.zeros(len(units.names), np.int64)
    if units.first_year.min() < 1:
        raise InputError("The units file has a first_year of 0. Count the first year as 1.")
    return units.first_year.copy()


def _counted(given: Ints, years: range, latest: int) -> Ints:
    """From 1 at the start of the run. Numbers over ``latest`` may be calendar years."""
    if years.start <= len(years):
        return given
    is_date = (given > latest) & (given > years.start / 2)  # a 3 is no date in a run from 2030
    return np.where(is_date, given - years.start + 1, given)


def _warn_if_late(units: Units, late: Bools, years: range) -> None:
    if late.any():
        warn(
            f"The first year of unit {listed(np.array(units.names)[late])} is after the run ends "
            f"in {years[-1]}, so it never opens. Count years from 1, or set start_year."
        )
