"""How one strategy divides the coast into units and reserves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialfish.arrays import Bools, Ints
from spatialfish.coast.groups import Groups
from spatialfish.coast.units import Units


@dataclass(frozen=True, eq=False)
class Zoning:
    units: Units
    reserve: Bools  # [segment]
    reserve_start_year: int | None = None

    def __len__(self) -> int:
        return len(self.units.names)

    def reserves_apply(self, year: int) -> bool:
        return self.reserve_start_year is None or year >= self.reserve_start_year

    def fishable_unit(self, year: int) -> Ints:
        """Each segment's unit, or -1 where nothing may be taken in this year."""
        return self._outside_reserves if self.reserves_apply(year) else self.units.of_segment

    @cached_property
    def whole_units(self) -> Groups:
        """The units with the reserves that lie in them."""
        return Groups.of(self.units.of_segment, len(self))

    @cached_property
    def _outside_reserves(self) -> Ints:
        return np.where(self.reserve, -1, self.units.of_segment)
