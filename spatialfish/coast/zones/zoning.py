"""One strategy's division of the coast into units and reserves, and sums over those groups."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.zones.units import Units
from spatialfish.kernels.decorators import kernel
from spatialfish.kernels.intrinsics import load


@dataclass(frozen=True, eq=False)
class Groups:
    """A grouping of segments, for fast sums by group."""

    count: int
    _members: NDArray[np.uint32]  # the segments, group by group
    _starts: Ints  # [group + 1]: where each group begins in `_members`

    @classmethod
    def of(cls, group_of_segment: Ints, count: int) -> Self:
        """A segment whose group is -1 is left out."""
        members = np.argsort(group_of_segment, kind="stable")
        starts = np.searchsorted(group_of_segment[members], np.arange(count + 1))
        return cls(count, members.astype(np.uint32), starts)

    def sum(self, values: Floats) -> Floats:
        """Sum [..., segment] to [..., group]. Every row is added in the same order."""
        rows = np.ascontiguousarray(values, dtype=np.float64).reshape(-1, values.shape[-1])
        return _sums(rows, self._members, self._starts).reshape(*values.shape[:-1], self.count)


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
        """The segments grouped by unit, including those in reserves."""
        return Groups.of(self.units.of_segment, len(self))

    @cached_property
    def _outside_reserves(self) -> Ints:
        return np.where(self.reserve, -1, self.units.of_segment)


@kernel
def _sums(rows: Floats, members: NDArray[np.uint32], starts: Ints) -> Floats:
    sums = np.empty((len(rows), len(starts) - 1))
    for row, values in enumerate(rows):
        for group in range(len(starts) - 1):
            segments = members[starts[group] : starts[group + 1]]
            # Four independent accumulators let the CPU overlap the additions.
            first = second = third = fourth = 0.0
            unrolled = len(segments) - len(segments) % 4
            for at in range(0, unrolled, 4):
                first += load(values, load(segments, at))
                second += load(values, load(segments, at + 1))
                third += load(values, load(segments, at + 2))
                fourth += load(values, load(segments, at + 3))
            for segment in segments[unrolled:]:
                first += values[segment]
            sums[row, group] = (first + second) + (third + fourth)
    return sums
