"""A strategy's settings, turned into rules for its own units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.units import Units
from spatialfish.errors import InputError, warn
from spatialfish.rules.adaptive import ThenAdjust, WhenReady
from spatialfish.rules.base import LimitRule, OpeningRule, Rule
from spatialfish.rules.calendar import Constant, Rotation
from spatialfish.rules.escapement import Escapement
from spatialfish.rules.turns import positions, rotation_years, waiting_years
from spatialfish.scenario.limits import QuotaSettings, ReferencedSettings
from spatialfish.scenario.openings import (
    OpeningSettings,
    RotationSettings,
    ThenAdjustSettings,
    ThresholdSettings,
)
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.scenario.survey import SurveySettings


@dataclass(frozen=True, eq=False)
class Policy:
    """Arrays are [unit]."""

    opening: OpeningRule
    limit: LimitRule
    closure: Escapement | None
    first_year: int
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
    own_rules: Sequence[Rule] = (),
) -> Policy:
    """``size`` is each unit's shore outside reserves. ``own_rules`` replace those of their kind."""
    insurance = _insurance_units(strategy.opening, units.names, size)
    spare = np.isin(np.arange(len(size)), insurance)
    waiting = waiting_years(strategy.opening, units, spare, years)
    opening = _opening(strategy.opening, units, size, spare, years, in_turn=bool(waiting.any()))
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
        unit_names=units.names,
        insurance=insurance,
        waiting_years=waiting,
        surveyed=_surveyed(strategy, units.names),
        schedule=strategy.survey,
    )


def _opening(
    settings: OpeningSettings,
    units: Units,
    size: Floats,
    spare: Bools,
    years: range,
    *,
    in_turn: bool,
) -> OpeningRule:
    if isinstance(settings, RotationSettings):
        return Rotation(
            settings.period, rotation_years(settings, units, size * ~spare, years), spare
        )
    if isinstance(settings, ThenAdjustSettings):
        return ThenAdjust(settings, has_turn=~spare & in_turn)
    if isinstance(settings, ThresholdSettings):
        return WhenReady(settings)
    return Constant(settings.rule == "always")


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
