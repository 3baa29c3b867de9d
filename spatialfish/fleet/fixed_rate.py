"""The classical fleet: no agents, and the same local harvest rate wherever it may fish."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.stock import Stock
from spatialfish.coast.zoning import Zoning
from spatialfish.compiled import inlined, lean_kernel
from spatialfish.fleet.gear import Gear, fates, hazard, sought_shares
from spatialfish.fleet.landings import Constraint, Landings, Tallies
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from spatialfish.scenario.fleet import FixedRateSettings


class _Pressure(NamedTuple):
    rate: float
    is_hazard: bool  # a fishing mortality, rather than a share taken


class _Ground(NamedTuple):
    unit: Ints
    kind: Ints
    size: Floats
    sought: Floats  # [replicate, segment, age]


@dataclass(eq=False)
class FixedRateFleet:
    settings: FixedRateSettings
    gear: Gear
    zoning: Zoning

    def launch(self, streams: Streams) -> Self:
        return replace(self)

    def harvest(self, stock: Stock, regulations: Regulations) -> Landings:
        """Where the rate would pass a unit's limit, all its catch is scaled down to meet it."""
        settings, population, limit_kg = self.settings, stock.population, regulations.limit_kg
        stock.survive_until(settings.season_start)
        rate = settings.fishing_mortality or settings.local_harvest_rate or 0.0
        pressure = _Pressure(float(rate), settings.fishing_mortality is not None)
        sought = sought_shares(self.gear, stock.fishable, population.kind, population.size)
        unit = self.zoning.fishable_unit(regulations.year)
        ground = _Ground(unit, population.kind, population.size, sought)

        def fish(effort: Floats, *, trial: bool) -> Tallies:
            tallies = Tallies.empty(stock, len(self.zoning))
            _fish(stock.fishable, ground, self.gear, pressure, effort, trial, tallies)
            return tallies

        effort = regulations.is_open * 1.0
        limited = regulations.is_open & np.isfinite(limit_kg)
        if limited.any():
            possible_kg = fish(effort, trial=True).unit_catch_kg
            np.divide(limit_kg, possible_kg, out=effort, where=limited & (possible_kg > limit_kg))
            limited &= possible_kg < limit_kg
        tallies = fish(effort, trial=False)
        tallies.constraint[limited] = Constraint.HARVEST_RATE
        return Landings(tallies)


@lean_kernel
def _fish(
    numbers: Floats,
    ground: _Ground,
    gear: Gear,
    pressure: _Pressure,
    effort: Floats,
    trial: bool,
    tallies: Tallies,
) -> None:
    for replicate in range(len(numbers)):
        for segment, unit in enumerate(ground.unit):
            if unit < 0 or effort[replicate, unit] == 0:
                continue
            animals, kind = numbers[replicate, segment], ground.kind[segment]
            sought = ground.sought[replicate, segment]
            catch_kg = all_landed = all_killed = revenue = 0.0
            for age in range(len(animals)):
                landed, killed = _shares(pressure, sought[age], gear.injury[kind, age])
                landed *= effort[replicate, unit] * animals[age]
                killed *= effort[replicate, unit] * animals[age]
                catch_kg += landed * gear.mass_kg[kind, age]
                revenue += landed * gear.value[kind, age]
                all_landed += landed
                all_killed += killed
                if not trial:
                    animals[age] = max(animals[age] - landed - killed, 0.0)
            tallies.catch_kg[replicate, segment] = catch_kg
            tallies.fished_size[replicate, segment] = ground.size[segment] * (pressure.rate > 0)
            tallies.unit_catch_kg[replicate, unit] += catch_kg
            tallies.landed[replicate] += all_landed
            tallies.killed[replicate] += all_killed
            tallies.revenue[replicate] += revenue


@inlined
def _shares(pressure: _Pressure, sought: float, injury: float) -> tuple[float, float]:
    if pressure.is_hazard:
        return fates(pressure.rate * sought, pressure.rate * injury)
    if injury == 0:
        return min(pressure.rate * sought, 1.0), 0.0
    return fates(hazard(pressure.rate * sought), hazard(pressure.rate) * injury)
