"""A strategy's settings, turned into rules for its own units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.units import Units
from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.rules.adaptive import ThenAdjust, WhenReady
from spatialfish.rules.base import LimitRule, OpeningRule, Rule
from spatialfish.rules.calendar import Constant, Rotation, even_turns
from spatialfish.rules.escapement import Escapement
from spatialfish.scenario.limits import QuotaSettings, ReferencedSettings
from spatialfish.scenario.openings import (
    OpeningSettings,
    RotationSettings,
    ThenAdjustSettings,
    ThresholdSettings,
)
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.scenario.survey import SurveySettings

_STAGGER_YEARS = 4  # with insurance units, the primary ones first open in turn over these years


class Past(NamedTuple):
    """How a year of the history was run."""

    limit: LimitRule
    surveyed: bool


@dataclass(frozen=True, eq=False)
class Policy:
    """Arrays are [unit]."""

    opening: OpeningRule
    limit: LimitRule
    closure: Escapement | None
    first_year: int
    past: Mapping[int, Past]  # by year
    unit_names: tuple[str, ...]
    insurance: Ints  # the spare units, in the order that they are called on
    waiting_years: Ints  # before each unit may first open
    surveyed: Bools  # the units that are ever surveyed
    schedule: SurveySettings

    @property
    def uses_surveys(self) -> bool:
        return self.opening.uses_surveys or self.limit.uses_surveys


def make_policy(
    strategy: StrategySettings,
    units: Units,
    size: Floats,
    *,
    years: range,
    limit: LimitRule,
    closure: Escapement | None,
    past: Mapping[int, Past],
    own_rules: Sequence[Rule] = (),
) -> Policy:
    """``size`` is each unit's shore outside reserves. ``own_rules`` replace those of their kind."""
    insurance = _insurance_units(strategy.opening, units.names, size)
    spare = np.isin(np.arange(len(size)), insurance)
    opening = _opening(strategy.opening, units, size, spare, years)
    for rule in own_rules:
        if isinstance(rule, OpeningRule):
            opening = rule
        elif isinstance(rule, LimitRule):
            limit = rule
        else:
            raise InputError(
                f"{rule!r} is not a rule. Give an instance of your OpeningRule or LimitRule."
            )
    return Policy(
        opening=opening,
        limit=limit,
        closure=closure,
        first_year=years.start,
        past=past,
        unit_names=units.names,
        insurance=insurance,
        waiting_years=_waiting_years(strategy.opening, spare),
        surveyed=_surveyed(strategy, units.names),
        schedule=strategy.survey,
    )


def positions(chosen: Sequence[str], names: Sequence[str], key: str) -> Ints:
    for name in chosen:
        if name not in names:
            raise InputError(
                f"{key} names '{name}', which is not a unit. {suggestion(name, names)}"
            )
    return np.array([names.index(name) for name in dict.fromkeys(chosen)], dtype=np.int64)


def _opening(
    settings: OpeningSettings, units: Units, size: Floats, spare: Bools, years: range
) -> OpeningRule:
    if isinstance(settings, RotationSettings):
        return Rotation(settings.period, _first_years(settings, units, size * ~spare, years), spare)
    if isinstance(settings, ThenAdjustSettings):
        return ThenAdjust(settings)
    if isinstance(settings, ThresholdSettings):
        return WhenReady(settings)
    return Constant(settings.rule == "always")


def _first_years(settings: RotationSettings, units: Units, size: Floats, years: range) -> Ints:
    """Counted from 1. A user may also write calendar years."""
    given = np.zeros(len(size), np.int64) if units.first_year is None else units.first_year.copy()
    if units.first_year is not None and given.min() < 1:
        raise InputError("The units file has a first_year of 0. Count the first year as 1.")
    named = positions(list(settings.first_years), units.names, "opening.first_years")
    given[named] = list(settings.first_years.values())
    if years.start > len(years):
        is_date = given > max(len(years), settings.period)
        since_start = given - years.start
        since_start = np.where(since_start < 0, since_start % settings.period, since_start)
        given = np.where(is_date, since_start + 1, given)
    if (late := (given > max(len(years), settings.period)) & (size > 0)).any():
        warn(
            f"The first year of unit {listed(np.array(units.names)[late])} is after the run ends "
            f"in {years[-1]}, so it never opens. Count years from 1, or set start_year."
        )
    return even_turns(size, settings.period, given)


def _insurance_units(settings: OpeningSettings, names: Sequence[str], size: Floats) -> Ints:
    chosen = settings.insurance_units
    count = len(chosen) if isinstance(chosen, list) else chosen
    fishable = np.flatnonzero(size > 0)
    if count and count >= len(fishable):
        raise InputError(
            f"opening.insurance_units sets aside {count} units, but there are only "
            f"{len(fishable)} to fish, and at least one must be a primary unit. Lower it, or cut "
            "the coast into more units."
        )
    if isinstance(chosen, list):
        return positions(chosen, names, "opening.insurance_units")
    return fishable[len(fishable) - count :]


def _waiting_years(settings: OpeningSettings, spare: Bools) -> Ints:
    turns = 1
    if isinstance(settings, ThresholdSettings):
        turns = settings.stagger_years or (_STAGGER_YEARS if spare.any() else 1)
    return np.where(spare, 0, (np.cumsum(~spare) - 1) % turns)


def _surveyed(strategy: StrategySettings, names: Sequence[str]) -> Bools:
    if strategy.survey.units is None:
        return np.ones(len(names), bool)
    surveyed = np.isin(
        np.arange(len(names)), positions(strategy.survey.units, names, "survey.units")
    )
    no_quota = isinstance(strategy.limit, QuotaSettings) and strategy.limit.baseline_density is None
    if not surveyed.all() and (no_quota or strategy.opening.rule == "when-ready"):
        warn(
            f"Strategy '{strategy.name}' will take nothing from the {(~surveyed).sum()} units that "
            "survey.units leaves out. A quota can use a baseline density there; when-ready needs "
            "a survey."
        )
    if not surveyed.all() and isinstance(strategy.limit, ReferencedSettings):
        warn(
            f"Strategy '{strategy.name}' has no index for the {(~surveyed).sum()} units that "
            "survey.units leaves out, so their limits will be cut at every review."
        )
    return surveyed
