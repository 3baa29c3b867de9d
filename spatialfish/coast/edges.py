"""Lines as flat arrays of straight edges."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.geodesy import Shapes


@dataclass(frozen=True)
class Edges:
    """The edges of some lines, in order along each. None has zero length."""

    start: Floats  # [edge, (x, y)]
    end: Floats
    line: Ints

    @classmethod
    def of(cls, lines: Shapes) -> Self:
        xy, line = shapely.get_coordinates(lines, return_index=True)
        real = (line[:-1] == line[1:]) & (xy[:-1] != xy[1:]).any(axis=1)
        return cls(xy[:-1][real], xy[1:][real], line[:-1][real])

    @property
    def lengths(self) -> Floats:
        return np.hypot(*(self.end - self.start).T)

    def shapes(self) -> Shapes:
        return shapely.linestrings(np.stack([self.start, self.end], axis=1))

    def joined(self, keep: Bools) -> Shapes:
        """The unbroken runs of kept edges, as lines. A run goes on through a ring's start."""
        if not keep.any():
            return np.empty(0, dtype=object)
        order = self._from_first_gap(keep)
        keep, line = keep[order], self.line[order]
        continues = np.r_[False, keep[:-1] & (line[1:] == line[:-1])][keep]
        kept = order[keep]
        run = np.cumsum(~continues) - 1
        firsts = np.flatnonzero(~continues)
        xy = np.insert(self.end[kept], firsts, self.start[kept][firsts], axis=0)
        return shapely.linestrings(xy, indices=np.insert(run, firsts, run[firsts]))

    def _from_first_gap(self, keep: Bools) -> Ints:
        """An order of the edges in which each broken ring starts at a dropped edge."""
        order = np.arange(len(keep))
        _, firsts, counts = np.unique(self.line, return_index=True, return_counts=True)
        lasts = firsts + counts - 1
        ring = (self.start[firsts] == self.end[lasts]).all(axis=1)
        broken = ring & keep[firsts] & ~np.logical_and.reduceat(keep, firsts)
        for first, last in zip(firsts[broken], lasts[broken], strict=True):
            span = slice(first, last + 1)
            order[span] = np.roll(order[span], -np.argmin(keep[span]))
        return order
