"""Sums over groups of segments, such as units."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spatialfish.arrays import Floats, Ints
from spatialfish.compiled import kernel
from spatialfish.vectors import load


@dataclass(frozen=True, eq=False)
class Groups:
    count: int
    _members: NDArray[np.uint32]  # the segments, group by group
    _starts: Ints  # [group], and the end

    @classmethod
    def of(cls, group_of_segment: Ints, count: int) -> Self:
        """A segment whose group is -1 is left out."""
        members = np.argsort(group_of_segment, kind="stable")
        starts = np.searchsorted(group_of_segment[members], np.arange(count + 1))
        return cls(count, members.astype(np.uint32), starts)

    def sum(self, values: Floats) -> Floats:
        """From [..., segment] to [..., group]. Each row is added up in the same order."""
        rows = np.ascontiguousarray(values, dtype=np.float64).reshape(-1, values.shape[-1])
        return _sums(rows, self._members, self._starts).reshape(*values.shape[:-1], self.count)


@kernel
def _sums(rows: Floats, members: NDArray[np.uint32], starts: Ints) -> Floats:
    sums = np.empty((len(rows), len(starts) - 1))
    for row, values in enumerate(rows):
        for group in range(len(starts) - 1):
            own = members[starts[group] : starts[group + 1]]
            # Four sums run side by side, where one would wait on each addition.
            first = second = third = fourth = 0.0
            whole = len(own) - len(own) % 4
            for at in range(0, whole, 4):
                first += load(values, load(own, at))
                second += load(values, load(own, at + 1))
                third += load(values, load(own, at + 2))
                fourth += load(values, load(own, at + 3))
            for segment in own[whole:]:
                first += values[segment]
            sums[row, group] = (first + second) + (third + fourth)
    return sums
