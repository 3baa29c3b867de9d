"""Sums over groups of segments, such as units."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.compiled import kernel


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups held as runs of consecutive segments, which is how a shore falls into units."""

    count: int
    _runs: Ints  # [run, (group, start, stop)]

    @classmethod
    def of(cls, group_of_segment: Ints, count: int) -> Self:
        """A segment whose group is -1 is left out."""
        starts = np.flatnonzero(np.diff(group_of_segment, prepend=-2))
        stops = np.append(starts[1:], len(group_of_segment))
        runs = np.column_stack([group_of_segment[starts], starts, stops]).astype(np.int64)
        return cls(count, runs[runs[:, 0] >= 0])

    def sum(self, values: Floats) -> Floats:
        """From [..., segment] to [..., group]. Each row is added up in the same order."""
        rows = np.ascontiguousarray(values, dtype=np.float64).reshape(-1, values.shape[-1])
        return _sum_runs(rows, self._runs, self.count).reshape(*values.shape[:-1], self.count)


@kernel
def _sum_runs(rows: Floats, runs: Ints, count: int) -> Floats:
    sums = np.zeros((len(rows), count))
    for row in range(len(rows)):
        for run in range(len(runs)):
            group, start, stop = runs[run, 0], runs[run, 1], runs[run, 2]
            total = 0.0
            for segment in range(np.uint64(start), np.uint64(stop)):
                total += rows[row, segment]
            sums[row, group] += total
    return sums
