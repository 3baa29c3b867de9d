"""The reserves that each unit is compared with."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.groups import Groups
from spatialfish.coast.nearest_reserves import NearestReserves


@dataclass(frozen=True, eq=False)
class References:
    """A unit weighs each reserve by the share of its fished shore that is nearest to that one."""

    _reserve: Ints  # [pair of a unit and a reserve]
    _unit: Ints
    _weight: Floats
    _by_unit: Groups
    _by_reserve: Groups
    has_one: Bools  # [unit]

    @classmethod
    def of(cls, places: NearestReserves, unit_of_segment: Ints, units: int, size: Floats) -> Self:
        counted = (unit_of_segment >= 0) & (places.nearest >= 0)
        code = (unit_of_segment * places.reserves + places.nearest)[counted]
        pairs, pair = np.unique(code, return_inverse=True)
        unit, reserve = np.divmod(pairs, places.reserves)
        shore = np.bincount(pair, size[counted])
        total = np.bincount(unit, shore, minlength=units)
        by_unit, by_reserve = Groups.of(unit, units), Groups.of(reserve, places.reserves)
        return cls(reserve, unit, shore / total[unit], by_unit, by_reserve, total > 0)

    def mean(self, of_reserves: Floats) -> Floats:
        """From [replicate, reserve] to [replicate, unit], with NaN for a unit that has none."""
        means = self._by_unit.sum(of_reserves[:, self._reserve] * self._weight)
        return np.where(self.has_one, means, np.nan)

    def needed_by(self, units: Bools) -> Bools:
        """From [replicate, unit] to [replicate, reserve]."""
        return self._by_reserve.sum(units[:, self._unit] * 1.0) > 0
