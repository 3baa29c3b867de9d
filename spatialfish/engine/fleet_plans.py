"""Compiling a strategy's fleets for one population and zoning."""

from dataclasses import replace

import numpy as np

from spatialfish.biology.geography import Geography
from spatialfish.biology.population import Population
from spatialfish.coast.zones.zoning import Zoning
from spatialfish.errors import InputError
from spatialfish.fleet.base import FleetPlan
from spatialfish.fleet.catch_error import CatchError
from spatialfish.fleet.divers.fleet import DiverPlan, Logged, plan_divers
from spatialfish.fleet.fixed_rate import FixedRateFleet, Pressure, crowding
from spatialfish.fleet.gear import Gear, make_creep, make_gear
from spatialfish.fleet.sectors import Sector, unit_shares
from spatialfish.fleet.traps import plan_traps, with_full_catchability
from spatialfish.scenario.fleet import DiverSettings, FleetSettings, TrapSettings
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.strategy import StrategySettings


def plan_sectors(
    strategy: StrategySettings,
    settings: Settings,
    geography: Geography,
    population: Population,
    zoning: Zoning,
) -> tuple[Sector, ...]:
    """The strategy's fleets, largest allocation first."""
    sectors = []
    for name, fleet in strategy.all_fleets.items():
        alone = strategy.model_copy(update={"fleet": fleet})
        gear = make_gear(alone, population.life, settings.economics)
        if isinstance(fleet, TrapSettings) and fleet.catchability_is_mean:
            fleet = with_full_catchability(fleet, strategy.survey, gear, population)
            alone = strategy.model_copy(update={"fleet": fleet})
        own = _within_access(fleet, geography, zoning)
        plan = _plan_fleet(alone, settings, gear, geography, population, own)
        if name or fleet.access:
            _check_has_shore(strategy, name, plan, own, settings.calendar[-1])
        creep = make_creep(fleet, gear, population.life, settings.start_year)
        allocation = strategy.allocation.get(name, 1 / len(strategy.all_fleets))
        sectors.append(
            Sector(name, fleet, plan, own, allocation, None, creep, CatchError.of(fleet))
        )
    if not (strategy.fleets or strategy.fleet.access):
        return tuple(sectors)
    allocations, zonings = [s.allocation for s in sectors], [s.zoning for s in sectors]
    shares = unit_shares(allocations, zonings, settings.start_year)
    return tuple(replace(s, unit_share=own) for s, own in zip(sectors, shares, strict=True))


def _within_access(fleet: FleetSettings, geography: Geography, zoning: Zoning) -> Zoning:
    if fleet.access is None:
        return zoning
    allowed = geography.access(fleet.access, getattr(fleet, "ports", []))
    of_segment = np.where(allowed, zoning.units.of_segment, -1)
    return replace(zoning, units=zoning.units._replace(of_segment=of_segment))


def _check_has_shore(
    strategy: StrategySettings, name: str, plan: FleetPlan, zoning: Zoning, year: int
) -> None:
    fleet = f"The fleet '{name}'" if name else "The fleet"
    if not (zoning.units.of_segment >= 0).any():
        reason = "its access holds no shore that is in a unit. Widen its access, or check its ports"
    elif not (zoning.fishable_unit(year) >= 0).any():
        reason = "all of its shore is in reserves. Widen its access, or move the reserves"
    elif isinstance(plan, DiverPlan) and not plan.sites.unit_start[-1]:
        reason = (
            "its exposure_preference is 0 for all of its shore. Raise that, or widen its access"
        )
    else:
        return
    if strategy.opening.rule != "never":
        raise InputError(f"{fleet} has nowhere to fish under strategy '{strategy.name}': {reason}.")


def _plan_fleet(
    strategy: StrategySettings,
    settings: Settings,
    gear: Gear,
    geography: Geography,
    population: Population,
    zoning: Zoning,
) -> FleetPlan:
    fleet, output = strategy.fleet, settings.output
    if isinstance(fleet, DiverSettings):
        logged = Logged(output.logbook_replicates, settings.logbook_calendar.start)
        return plan_divers(fleet, settings.economics, gear, geography, population, zoning, logged)
    if isinstance(fleet, TrapSettings):
        return plan_traps(
            fleet, strategy.survey, gear, population, zoning, output.survey_replicates
        )
    crowded = crowding(zoning, population.size, fleet.displaced_share)
    return FixedRateFleet(Pressure.of(fleet), gear, zoning, crowded)
