"""A strategy compiled for one population, with all geometry turned into arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.biology.equilibrium import Equilibrium
from spatialfish.biology.geography import Geography
from spatialfish.biology.legal_sizes import LegalRange
from spatialfish.biology.life_history import LifeHistory
from spatialfish.biology.migration import Spillover
from spatialfish.biology.population import Population
from spatialfish.coast.coast import Coast
from spatialfish.coast.zones.reserves import last_stated_year
from spatialfish.coast.zones.zoning import Zoning
from spatialfish.engine.fleet_plans import plan_sectors
from spatialfish.engine.history import History
from spatialfish.engine.maps import MapLayout
from spatialfish.errors import collected_warnings, warn
from spatialfish.fleet.base import FleetPlan
from spatialfish.fleet.divers.fleet import DiverPlan
from spatialfish.fleet.gear import make_gear
from spatialfish.fleet.sectors import Sector
from spatialfish.monitoring.lengths import Lengths
from spatialfish.monitoring.survey_plan import SurveyPlan, plan_survey
from spatialfish.rules.adaptive import check_thresholds
from spatialfish.rules.base import Rule
from spatialfish.rules.policy import Biology, Policy, make_closure, make_limit, make_policy
from spatialfish.scenario.fleet import EconomicsSettings
from spatialfish.scenario.limits import CatchRateSettings, ReferencedSettings
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.scenario.unused_keys import closes_too_early


class Agents(NamedTuple):
    """The user's class of vessel, with the coast that its Mesa model shows it."""

    harvester: type
    coast: Coast


@dataclass(frozen=True, eq=False)
class Plan:
    """Nothing in a plan changes during a run, so threads share it and a cluster gets a copy."""

    name: str
    seed: int
    years: range
    history: History
    population: Population
    spillover: Spillover | None
    zoning: Zoning
    survey: SurveyPlan
    policy: Policy
    sectors: tuple[Sector, ...]  # the fleets, largest allocation first
    economics: EconomicsSettings
    maps: MapLayout
    lengths: Lengths | None
    survey_replicates: int
    agents: Agents | None = None

    @property
    def fleet(self) -> FleetPlan:
        """The only fleet, or the one with the largest allocation."""
        return self.sectors[0].plan

    @property
    def divers(self) -> list[DiverPlan]:
        return [each.plan for each in self.sectors if isinstance(each.plan, DiverPlan)]


def make_plan(
    strategy: StrategySettings,
    settings: Settings,
    geography: Geography,
    population: Population,
    history: History,
    maps: MapLayout,
    own_rules: Sequence[Rule] = (),
) -> Plan:
    coast, years = geography.coast, settings.calendar
    zoning = _zoning(strategy, settings, geography)
    sectors = plan_sectors(strategy, settings, geography, population, zoning)
    strategy = strategy.model_copy(update={"fleet": sectors[0].settings})
    uses_reserve_index = bool(own_rules) or isinstance(strategy.limit, ReferencedSettings)
    reference_reserves = None
    if zoning.reserve.any() and uses_reserve_index:
        reference_reserves = geography.nearest_reserves(strategy.reserves)
    survey = plan_survey(
        strategy.survey,
        coast,
        zoning,
        population,
        leave_out_exposed=getattr(strategy.limit, "leave_out_exposed", False),
        compared_with=reference_reserves,
        reports_catch_rate=bool(own_rules) or isinstance(strategy.limit, CatchRateSettings),
    )
    return Plan(
        name=strategy.name,
        seed=settings.seed,
        years=years,
        history=history,
        population=population,
        spillover=Spillover.of(strategy.reserves, geography, population.unfished_recruits),
        zoning=zoning,
        survey=survey,
        policy=_policy(strategy, settings, survey, population, history, own_rules),
        sectors=sectors,
        economics=settings.economics,
        maps=maps,
        lengths=_lengths(strategy, population.life.of_replicate(0), maps.length_bins_mm),
        survey_replicates=settings.output.survey_replicates,
    )


def _lengths(
    strategy: StrategySettings, life: LifeHistory, bins_mm: Floats | None
) -> Lengths | None:
    if bins_mm is None or life.areas is None:
        return None
    return Lengths.of(life, bins_mm, LegalRange.of(strategy, life))


def _zoning(strategy: StrategySettings, settings: Settings, geography: Geography) -> Zoning:
    """The units and reserves. With no ``start_year``, reserves close when management begins."""
    start_year = strategy.reserves.start_year if strategy.reserves else None
    if (start_year is None and settings.history) or closes_too_early(strategy, settings):
        start_year = settings.start_year
    closed, closing = geography.reserves(strategy.reserves), start_year or settings.start_year
    if (reserves := strategy.reserves) and reserves.file:
        stated = geography.remember(("year", repr(reserves)), lambda: last_stated_year(reserves))
        if stated > closing:
            warn(
                f"{reserves.file} has a reserve whose first_year is {stated}, but all reserves "
                f"close together, in {closing}. To delay them, set the strategy's "
                "reserves.start_year."
            )
    return Zoning(geography.units(strategy.units), closed, start_year)


def _policy(
    strategy: StrategySettings,
    settings: Settings,
    survey: SurveyPlan,
    population: Population,
    history: History,
    own_rules: Sequence[Rule],
) -> Policy:
    years, units = settings.calendar, survey.zoning.units
    unfished, surveyed = population.unfished_census, survey.area(years[-1])
    animals, kg = (surveyed.units.sum(each[0]) for each in (unfished.animals, unfished.biomass_kg))
    with np.errstate(invalid="ignore"):
        density, mass_g = animals / surveyed.size, 1000 * kg / animals
    depleted = bool(history.eras or history.start.depletion)
    check_thresholds(strategy, units.names, density, mass_g, survey.size_units, depleted=depleted)

    def biology() -> Biology:
        closed = Equilibrium.closed(settings.species, population.curve)
        with collected_warnings(show=False):  # the fleet's gear has given these warnings
            catchable = make_gear(strategy, closed.life, settings.economics).catchable
        return Biology(closed, catchable)

    return make_policy(
        strategy,
        units,
        surveyed.size,
        years=years,
        limit=make_limit(strategy, survey, population, biology, years),
        closure=make_closure(strategy, population, biology),
        own_rules=own_rules,
    )
