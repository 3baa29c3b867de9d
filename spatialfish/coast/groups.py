"""Sums over groups of segments, such as units."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spatialfish.arrays import Floats, Ints
from spatialfish.compiled import kernel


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
            # Two sums run side by side, where one would wait on each addition.
            evens, odds = values[own[-1]] if len(own) % 2 else 0.0, 0.0
            for pair in range(len(own) // 2):
                evens += values[own[2 * pair]]
                odds += values[own[2 * pair + 1]]
            sums[row, group] = evens + odds
    return sums
