"""Building a strategy's harvest control rules from its settings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.biology.equilibrium import Equilibrium
from spatialfish.biology.population import Population
from spatialfish.coast.zones.units import Units
from spatialfish.errors import InputError, listed, warn
from spatialfish.monitoring.catch_rates import SpawnerIndex, index_of
from spatialfish.monitoring.survey_plan import SurveyPlan
from spatialfish.rules.adaptive import ThenAdjust, WhenReady
from spatialfish.rules.base import LimitRule, OpeningRule, Rule
from spatialfish.rules.calendar import Constant, Rotation, positions, rotation_years, waiting_years
from spatialfish.rules.decision_tree import DecisionTree, tree_targets
from spatialfish.rules.escapement import Escapement, year_round_msy
from spatialfish.rules.feedback import CatchRateLimit, DensityRatio
from spatialfish.rules.fixed_catch import FixedDays, NoLimit, fixed_catch
from spatialfish.rules.quota import Quota
from spatialfish.scenario.fleet import TrapSettings
from spatialfish.scenario.limits import (
    CatchRateSettings,
    DensityRatioSettings,
    FixedCatchSettings,
    FixedDaysSettings,
    QuotaSettings,
    ReferencedSettings,
)
from spatialfish.scenario.strategy import (
    OpeningSettings,
    RotationSettings,
    StrategySettings,
    ThenAdjustSettings,
    ThresholdSettings,
)
from spatialfish.scenario.survey import SurveySettings


@dataclass(frozen=True, eq=False)
class Policy:
    """A strategy's rules and survey schedule. Arrays are [unit]."""

    opening: OpeningRule
    limit: LimitRule
    closure: Escapement | None
    first_year: int
    unit_names: tuple[str, ...]
    insurance: Ints  # the insurance units' positions, in the order that they are used
    waiting_years: Ints  # before each unit may first open
    surveyed: Bools  # the units that are ever surveyed
    survey_settings: SurveySettings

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
    """``size`` is each unit's shore outside reserves.

    Each of the user's ``own_rules`` replaces the strategy's opening rule or its limit rule.
    """
    insurance = _insurance_units(strategy.opening, units.names, size)
    spare = np.isin(np.arange(len(size)), insurance)
    waiting = waiting_years(strategy.opening, units, spare, years)
    opening = _opening(
        strategy.opening, units, size, spare, years, is_staggered=bool(waiting.any())
    )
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
        survey_settings=strategy.survey,
    )


class Biology(NamedTuple):
    """The inputs to a rule's reference points, which are computed before the simulation."""

    population: Equilibrium  # the species as given, with no variation from place to place
    catchable: Floats  # [1, age]


def make_limit(
    strategy: StrategySettings,
    survey: SurveyPlan,
    population: Population,
    biology: Callable[[], Biology],
    years: range,
) -> LimitRule:
    settings, names = strategy.limit, survey.zoning.units.names
    period = strategy.opening.period if isinstance(strategy.opening, RotationSettings) else 1
    if settings is None:
        return NoLimit()
    if isinstance(settings, FixedCatchSettings):
        return fixed_catch(settings, names, years)
    if isinstance(settings, FixedDaysSettings):
        return FixedDays(settings.days)
    if isinstance(settings, QuotaSettings):
        unfished = population.unfished_census
        usual_mass_g = (1000 * unfished.biomass_kg.sum(axis=1) / unfished.animals.sum(axis=1))[
            :, None
        ]
        return Quota(
            settings, usual_mass_g=usual_mass_g, period=period, size_units=survey.size_units
        )
    if isinstance(settings, CatchRateSettings):
        return CatchRateLimit(settings, period=period)
    _check_references(settings.rule, survey, names)
    if isinstance(settings, DensityRatioSettings):
        return DensityRatio(settings, survey_interval=strategy.survey.interval_years, period=period)
    targets = tree_targets(settings, strategy.survey, *biology())
    closing_year = survey.zoning.reserve_start_year
    reserve_year = years.start if closing_year is None else closing_year
    return DecisionTree(
        settings, strategy.survey, targets, reserve_year=reserve_year, period=period
    )


def make_closure(
    strategy: StrategySettings, population: Population, biology: Callable[[], Biology]
) -> Escapement | None:
    settings = strategy.closure
    if settings is None or not isinstance(strategy.fleet, TrapSettings):
        return None
    equilibrium, catchable = biology()
    life = equilibrium.life
    spawners = (life.survivorship() * life.maturity * life.availability)[0]
    index = SpawnerIndex.of(population, strategy.fleet, strategy.survey)
    threshold = settings.threshold
    if threshold == "msy":
        msy = year_round_msy(equilibrium, catchable)
        threshold = index.unfished_index * index_of(msy.spawners / spawners.sum(), strategy.survey)
    mortality = settings.natural_mortality
    if mortality is None:
        mortality = float(np.average(life.mortality[0], weights=spawners))
    return Escapement(settings.buffer * float(threshold), mortality, settings.lag_weeks)


def _check_references(rule: str, survey: SurveyPlan, names: Sequence[str]) -> None:
    if not survey.zoning.reserve.any():
        raise InputError(
            f"limit.rule = '{rule}' compares fished ground with reserves, and this strategy has "
            "none. Add some, such as reserves = { share = 0.2 }, or choose another limit."
        )
    fished = survey.with_reserves.size > 0
    if not fished.any():
        raise InputError(
            f"limit.rule = '{rule}' has no fished ground to compare: the reserves close all of it."
        )
    no_reserve = fished if survey.reserves is None else fished & ~survey.reserves.references.has_one
    if no_reserve.any():
        raise InputError(
            f"limit.rule = '{rule}' needs a reserve for each unit to refer to, but unit "
            f"{listed(np.array(names)[no_reserve])} has no way by water to any. Add a reserve "
            "there, or leave that shore out of the units."
        )


def _opening(
    settings: OpeningSettings,
    units: Units,
    size: Floats,
    spare: Bools,
    years: range,
    *,
    is_staggered: bool,
) -> OpeningRule:
    if isinstance(settings, RotationSettings):
        return Rotation(
            settings.period, rotation_years(settings, units, size * ~spare, years), spare
        )
    if isinstance(settings, ThenAdjustSettings):
        return ThenAdjust(settings, staggered=~spare & is_staggered)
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
