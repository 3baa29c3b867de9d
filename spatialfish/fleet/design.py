"""A strategy's fleet, of whichever kind it asks for."""

from spatialfish.biology.geography import Geography
from spatialfish.biology.population import Population
from spatialfish.coast.zoning import Zoning
from spatialfish.fleet.divers.fleet import design_divers
from spatialfish.fleet.fixed_rate import FixedRateFleet, Pressure, crowding
from spatialfish.fleet.gear import Gear
from spatialfish.fleet.landings import FleetDesign
from spatialfish.fleet.traps.fleet import design_traps
from spatialfish.scenario.fleet import DiverSettings, TrapSettings
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.strategy import StrategySettings


def design_fleet(
    strategy: StrategySettings,
    settings: Settings,
    gear: Gear,
    geography: Geography,
    population: Population,
    zoning: Zoning,
) -> FleetDesign:
    if isinstance(strategy.fleet, DiverSettings):
        logged = settings.output.logbook_replicates
        return design_divers(strategy.fleet, gear, geography, population, zoning, logged)
    if isinstance(strategy.fleet, TrapSettings):
        logged = settings.output.survey_replicates
        return design_traps(strategy.fleet, strategy.survey, gear, population, zoning, logged)
    crowded = crowding(zoning, population.size, strategy.fleet.displaced_share)
    return FixedRateFleet(Pressure.of(strategy.fleet), gear, zoning, crowded)
