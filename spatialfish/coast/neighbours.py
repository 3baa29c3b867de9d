"""Which ready-made lines follow each other."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from spatialfish.arrays import Bools, Ints
from spatialfish.coast.geodesy import Shapes

_TOUCHING_M = 5.0


def chain(lines: Shapes, stated: Ints) -> tuple[Shapes, Ints]:
    """The lines, turned where need be to run one way along each chain, and the one after each.

    Only lines that touch are joined. Where several do, the ``stated`` follower (or -1) comes first.
    """
    partner = _partners(lines, stated)
    turned = _turned(partner)
    exits = 2 * np.arange(len(lines)) + ~turned
    lines = lines.copy()
    lines[turned] = [_reversed(line) for line in lines[turned]]
    return lines, partner[exits] // 2


def _partners(lines: Shapes, stated: Ints) -> Ints:
    """For each end (``2 * line`` at the start, one more at the end), the end it meets, or -1."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    outermost = [np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0]
    ends = np.stack([xy[chosen] for chosen in outermost], axis=1).reshape(-1, 2)
    one, other = KDTree(ends).query_pairs(_TOUCHING_M, output_type="ndarray").T
    gap = np.hypot(*(ends[one] - ends[other]).T).round(3)
    exits, entries = np.where(one % 2, [one, other], [other, one])
    same_way = one % 2 != other % 2
    is_stated = same_way & (stated[exits // 2] == entries // 2)
    is_ring = (one // 2 == other // 2) & (gap == 0)
    # At a junction, the pair that runs the same way and is closest in the file is joined.
    order = np.lexsort((other // 2 - one // 2, ~same_way, gap, ~(is_stated | is_ring)))
    partner = np.full(len(ends), -1)
    for a, b in zip(one[order].tolist(), other[order].tolist(), strict=True):
        if partner[a] < 0 and partner[b] < 0:
            partner[a], partner[b] = b, a
    partner[partner // 2 == np.arange(len(ends)) // 2] = -1  # a ring of one has no neighbour
    return partner


def _turned(partner: Ints) -> Bools:
    """The lines that run against the first line of their chain."""
    seen = np.zeros(len(partner) // 2, dtype=bool)
    turned = np.zeros_like(seen)
    for first in range(len(seen)):
        if seen[first]:
            continue
        seen[first] = True
        for side in (1, 0):
            end = partner[2 * first + side]
            while end >= 0 and not seen[end // 2]:
                seen[end // 2] = True
                turned[end // 2] = end % 2 == side
                end = partner[end ^ 1]
    return turned


def _reversed(line: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.reverse(shapely.get_parts(line))[::-1]
    return parts[0] if len(parts) == 1 else shapely.multilinestrings(parts)
