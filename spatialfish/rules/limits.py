"""A strategy's ``limit`` and ``closure`` settings, turned into rules."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.biology.equilibrium import Equilibrium
from spatialfish.biology.population import Population
from spatialfish.errors import InputError, listed
from spatialfish.monitoring.catch_rates import SpawnerIndex, index_of
from spatialfish.monitoring.design import SurveyDesign
from spatialfish.rules.base import LimitRule
from spatialfish.rules.catch_rate import CatchRateLimit
from spatialfish.rules.decision_tree import DecisionTree
from spatialfish.rules.density_ratio import DensityRatio
from spatialfish.rules.escapement import Escapement, year_round_msy
from spatialfish.rules.fixed_catch import NoLimit, fixed_catch
from spatialfish.rules.quota import Quota
from spatialfish.rules.tree_targets import tree_targets
from spatialfish.scenario.fleet import TrapSettings
from spatialfish.scenario.limits import (
    CatchRateSettings,
    DensityRatioSettings,
    FixedCatchSettings,
    QuotaSettings,
)
from spatialfish.scenario.openings import RotationSettings
from spatialfish.scenario.strategy import StrategySettings


class Biology(NamedTuple):
    """What reference points are worked out from, before any year is simulated."""

    population: Equilibrium  # the species as given, with no variation from place to place
    catchable: Floats  # [1, age]


def make_limit(
    strategy: StrategySettings,
    survey: SurveyDesign,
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
    if isinstance(settings, QuotaSettings):
        unfished = population.unfished_census
        usual_mass_g = float(1000 * np.sum(unfished.biomass_kg) / np.sum(unfished.animals))
        return Quota(settings, usual_mass_g=usual_mass_g, period=period, measure=survey.measure)
    if isinstance(settings, CatchRateSettings):
        return CatchRateLimit(settings, period=period)
    _check_references(settings.rule, survey, names)
    if isinstance(settings, DensityRatioSettings):
        return DensityRatio(settings, survey_interval=strategy.survey.interval_years, period=period)
    targets = tree_targets(settings, strategy.survey, *biology())
    closed = survey.zoning.reserve_start_year
    reserve_year = years.start if closed is None else closed
    return DecisionTree(
        settings, strategy.survey, targets, reserve_year=reserve_year, period=period
    )


def make_closure(
    strategy: StrategySettings, population: Population, biology: Callable[[], Biology]
) -> Escapement | None:
    settings = strategy.closure
    if settings is None or not isinstance(strategy.fleet, TrapSettings):
        return None
    closed, catchable = biology()
    life = closed.life
    spawners = (life.survivorship() * life.maturity * life.availability)[0]
    index = SpawnerIndex.of(population, strategy.fleet, strategy.survey)
    threshold = settings.threshold
    if threshold == "msy":
        msy = year_round_msy(closed, catchable)
        threshold = index.unfished_index * index_of(msy.spawners / spawners.sum(), strategy.survey)
    mortality = settings.natural_mortality
    if mortality is None:
        mortality = float(np.average(life.mortality[0], weights=spawners))
    return Escapement(settings.buffer * float(threshold), mortality, settings.lag_weeks)


def _check_references(rule: str, survey: SurveyDesign, names: Sequence[str]) -> None:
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
    alone = fished if survey.reserves is None else fished & ~survey.reserves.references.has_one
    if alone.any():
        raise InputError(
            f"limit.rule = '{rule}' needs a reserve for each unit to refer to, but unit "
            f"{listed(np.array(names)[alone])} has no way by water to any. Add a reserve there, "
            "or leave that shore out of the units."
        )
