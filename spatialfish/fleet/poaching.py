"""Poaching: unreported fishing in reserves and closed units."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.biology.stock import Stock
from spatialfish.coast.zones.zoning import Zoning
from spatialfish.fleet.base import Landings
from spatialfish.fleet.gear import Gear, effective_selectivities
from spatialfish.rules.base import Regulations

Poach = Callable[[Landings], Landings]


@dataclass(eq=False)
class Poachers:
    """They use the fleet's gear, evenly over closed shore."""

    share: float  # of the harvest rate on open shore
    zoning: Zoning
    open_rate: Floats  # [replicate], in the last year that anything was open

    def watch(self, gear: Gear, stock: Stock, regulations: Regulations) -> Poach:
        """Call this as the fleet's season opens, and what it returns once that is over."""
        life_index = stock.population.life_index
        selected = effective_selectivities(gear, stock.fishable, life_index, stock.population.size)
        unit = self.zoning.fishable_unit(regulations.year)
        is_open = (unit >= 0) & (regulations.is_open & (regulations.limit_kg > 0))[:, unit]
        catchable_kg = gear.tally(stock.fishable * selected, life_index, gear.mass_kg)
        return partial(self._poach, gear, stock, selected, is_open, (catchable_kg * is_open).sum(1))

    def _poach(
        self,
        gear: Gear,
        stock: Stock,
        selected: Floats,
        is_open: Bools,
        open_kg: Floats,
        landings: Landings,
    ) -> Landings:
        """The fleet's tallies hold only the legal catch."""
        catch_kg, life_index = (
            landings.tallies.unit_catch_kg.sum(axis=1),
            stock.population.life_index,
        )
        # Poachers carry on through a closure of the whole coast, or it would look safer than it is.
        self.open_rate = np.where(open_kg > 0, catch_kg / open_kg.clip(1e-300), self.open_rate)
        is_closed = ~is_open & (self.zoning.units.of_segment >= 0)
        rate = self.share * self.open_rate[:, None] * is_closed
        landed = dying = np.minimum(rate[..., None] * selected, 1)
        if gear.injures:
            rows = life_index + gear.row_stride * np.arange(len(rate))[:, None]
            fishing = _hazard(landed)
            both = fishing + _hazard(rate)[..., None] * gear.incidental[rows]
            dying = -np.expm1(-both)
            landed = dying * fishing / both.clip(1e-300)
        taken = stock.fishable * landed
        stock.fishable[:] *= 1 - dying
        return replace(landings, poached_kg=gear.tally(taken, life_index, gear.mass_kg).sum(axis=1))


def _hazard(share: Floats) -> Floats:
    return -np.log1p(-np.minimum(share, 1 - 1e-15))
