"""One strategy on one population, with all geometry turned into arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spatialfish.biology.geography import Geography
from spatialfish.biology.population import Population
from spatialfish.coast.zoning import Zoning
from spatialfish.engine.maps import MapLayout
from spatialfish.fleet.design import design_fleet
from spatialfish.fleet.landings import FleetDesign
from spatialfish.monitoring.survey import SurveyDesign, design_survey
from spatialfish.rules.base import Rule
from spatialfish.rules.policy import Policy, make_policy
from spatialfish.rules.reach import check_thresholds
from spatialfish.scenario.fleet import EconomicsSettings
from spatialfish.scenario.limits import QuotaSettings
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.strategy import StrategySettings


@dataclass(frozen=True, eq=False)
class Plan:
    """Nothing in a plan changes during a run, so threads share it and a cluster gets a copy."""

    name: str
    seed: int
    years: range
    population: Population
    zoning: Zoning
    survey: SurveyDesign
    policy: Policy
    fleet: FleetDesign
    economics: EconomicsSettings
    maps: MapLayout
    survey_replicates: int


def make_plan(
    strategy: StrategySettings,
    settings: Settings,
    geography: Geography,
    population: Population,
    maps: MapLayout,
    own_rules: Sequence[Rule] = (),
) -> Plan:
    start_year = strategy.reserves.start_year if strategy.reserves else None
    zoning = Zoning(
        geography.units(strategy.units), geography.reserves(strategy.reserves), start_year
    )
    leave_out = isinstance(strategy.limit, QuotaSettings) and strategy.limit.leave_out_exposed
    survey = design_survey(strategy.survey, geography.coast, zoning, leave_out_exposed=leave_out)
    unfished = population.unfished_census
    ground = survey.ground(settings.calendar[-1])
    animals, kg = (ground.units.sum(each[0]) for each in (unfished.animals, unfished.biomass_kg))
    with np.errstate(invalid="ignore"):
        density, mass_g = animals / ground.size, 1000 * kg / animals
    check_thresholds(strategy, zoning.units.names, density, mass_g, geography.coast.measure)
    policy = make_policy(
        strategy,
        zoning.units,
        ground.size,
        years=settings.calendar,
        usual_mass_g=float(1000 * np.sum(unfished.biomass_kg) / np.sum(unfished.animals)),
        own_rules=own_rules,
    )
    return Plan(
        name=strategy.name,
        seed=settings.seed,
        years=settings.calendar,
        population=population,
        zoning=zoning,
        survey=survey,
        policy=policy,
        fleet=design_fleet(strategy, settings, geography, population, zoning),
        economics=settings.economics,
        maps=maps,
        survey_replicates=settings.output.survey_replicates,
    )
