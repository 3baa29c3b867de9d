"""The animals that traps can reach, through the weeks of one season.

Traps are spread evenly over a unit's open ground. So segments of one unit that grow and die alike
meet the same hazards, and the season is worked out once for each such cell.
"""

from typing import NamedTuple, Self

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.population import Population
from spatialfish.biology.stock import Stock
from spatialfish.coast.groups import Groups
from spatialfish.compiled import kernel
from spatialfish.fleet.gear import Gear, sought_shares
from spatialfish.fleet.landings import Tallies
from spatialfish.scenario.traps import WEEKS


class Cells(NamedTuple):
    of_segment: Ints  # -1 where nothing may be taken
    unit: Ints
    kind: Ints
    size: Floats
    units: Groups

    @classmethod
    def of(cls, unit_of_segment: Ints, units: int, population: Population) -> Self:
        fished, kinds = unit_of_segment >= 0, len(population.life.mass_g)
        code = (unit_of_segment * kinds + population.kind)[fished]
        codes, cell = np.unique(code, return_inverse=True)
        of_segment = np.full(len(fished), -1)
        of_segment[fished] = cell
        unit, kind = np.divmod(codes, kinds)
        size = np.bincount(cell, population.size[fished]).astype(float)
        return cls(of_segment, unit, kind, size, Groups.of(unit, units))


class SeasonStock:
    """Arrays are [replicate, cell, age], and fates are shares of the animals at the opening."""

    def __init__(self, stock: Stock, cells: Cells, gear: Gear) -> None:
        self._stock, self._cells, self._gear = stock, cells, gear
        self._opening = _pooled(stock.fishable, cells.of_segment, len(cells.kind))
        self._sought = sought_shares(gear, self._opening, cells.kind, cells.size)
        self._natural = stock.population.life.mortality[cells.kind] / WEEKS
        self._alive, self._escaped = np.ones((2, *self._opening.shape))
        self._landed, self._killed = np.zeros((2, *self._opening.shape))

    def living(self, weights: Floats) -> Floats:
        """[replicate, unit], of the animals now alive, weighted by [kind, age]."""
        return self._by_unit(self._alive, weights)

    def fish_for_a_week(self, pressure: Floats, most_kg: Floats) -> tuple[Floats, Floats]:
        """Baranov's catch at a weekly fishing mortality, and the share of the week that it took.

        A unit that would pass ``most_kg`` is fished for only part of the week.
        """
        cells, gear = self._cells, self._gear
        hazard = pressure[:, cells.unit, None]
        fishing, indirect = hazard * self._sought, hazard * gear.injury[cells.kind]
        total = fishing + indirect + self._natural
        dying = self._alive * -np.expm1(-total) / total
        possible_kg = self._by_unit(dying * fishing, gear.mass_kg)
        worked = np.divide(most_kg, possible_kg, out=pressure * 0 + 1, where=possible_kg > most_kg)
        share = worked[:, cells.unit, None]
        self._landed += share * dying * fishing
        self._killed += share * dying * indirect
        escaping = 1 + share * np.expm1(-fishing - indirect)
        self._escaped *= escaping
        self._alive *= escaping * np.exp(-self._natural)
        return np.minimum(possible_kg, most_kg), worked

    def settle(self, tallies: Tallies) -> None:
        """Take the fleet's toll from the stock, which applies natural mortality by itself."""
        cells, gear = self._cells, self._gear
        landed_kg = self._landed * gear.mass_kg[cells.kind]
        _take(self._stock.fishable, cells.of_segment, self._escaped, landed_kg, tallies.catch_kg)
        ones = np.ones_like(gear.value)
        tallies.landed[:] = self._by_unit(self._landed, ones).sum(axis=1)
        tallies.killed[:] = self._by_unit(self._killed, ones).sum(axis=1)
        tallies.revenue[:] = self._by_unit(self._landed, gear.value).sum(axis=1)

    def _by_unit(self, shares: Floats, weights: Floats) -> Floats:
        by_age = self._opening * shares * weights[self._cells.kind]
        return self._cells.units.sum(by_age.sum(axis=2))


@kernel
def _pooled(numbers: Floats, cell_of_segment: Ints, cells: int) -> Floats:
    replicates, _, ages = numbers.shape
    pooled = np.zeros((replicates, cells, ages))
    for replicate in range(replicates):
        for segment, cell in enumerate(cell_of_segment):
            if cell >= 0:
                for age in range(ages):
                    pooled[replicate, cell, age] += numbers[replicate, segment, age]
    return pooled


@kernel
def _take(
    numbers: Floats, cell_of_segment: Ints, escaped: Floats, landed_kg: Floats, catch_kg: Floats
) -> None:
    for replicate in range(len(numbers)):
        for segment, cell in enumerate(cell_of_segment):
            if cell >= 0:
                for age in range(numbers.shape[2]):
                    animals = numbers[replicate, segment, age]
                    catch_kg[replicate, segment] += animals * landed_kg[replicate, cell, age]
                    numbers[replicate, segment, age] = animals * escaped[replicate, cell, age]
