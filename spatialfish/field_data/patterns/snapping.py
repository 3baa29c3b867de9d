"""Snapping lines and points to a shore.

Each position of a dive has several candidate points, on the shores nearby. The Viterbi algorithm
picks them for the whole dive at once, to minimise distance from the positions and detours along the
shore. So a dive in a narrow channel keeps to one side, even if one end was logged nearer the other.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.field_data.patterns.axis import STEPS_PER_M, ShoreAxis, ranks
from spatialfish.kernels.decorators import inlined, kernel

_CANDIDATES = 5  # points of shore considered for each position
_WINDING = 1.5  # shore up to this multiple of the straight line is no detour
_DETOUR_COST = 0.1  # a metre of detour counts as this far from shore
_BROKEN_COST = 1e6  # for a leg whose ends no shore joins


class Legs(NamedTuple):
    """The result of snapping, by vertex. A *leg* runs from a vertex to the next of its line."""

    is_lost: Bools  # the vertex is near no shore
    is_leg: Bools  # another vertex of its line follows it
    is_placed: Bools
    intervals: pd.DataFrame  # with the `vertex` that each starts from


class _Candidates(NamedTuple):
    """The points of shore to which each position could be snapped, nearest first.

    Arrays are [distinct position, candidate], with a chain of -1 where candidates run out.
    """

    away_m: Floats
    chain: Ints
    position: Ints
    ring_length: Ints  # 0 if the chain is no ring


def snap(axis: ShoreAxis, xy: Floats, line: Ints, *, within_m: float, longest_m: float) -> Legs:
    """Snap lines to the shore. ``xy`` are their vertices, in order and in the coast's CRS."""
    distinct, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    candidates = _candidates(axis, shapely.points(distinct.real, distinct.imag), within_m)
    is_leg = np.diff(line, append=-1) == 0
    chord_m = np.append(np.hypot(*np.diff(xy, axis=0).T), 0)
    chosen, along, is_placed = _best_path(candidates, place, is_leg, chord_m, float(longest_m))

    vertex = np.flatnonzero(is_placed & (along != 0))
    at = place[vertex], chosen[vertex]
    low = candidates.position[at] + np.minimum(along[vertex], 0)
    intervals = _wrapped(axis, candidates.chain[at], low, np.abs(along[vertex]), vertex=vertex)
    is_lost = candidates.chain[place, 0] < 0
    return Legs(is_lost, is_leg, is_placed, intervals)


def centred(axis: ShoreAxis, xy: Floats, length_m: Floats, *, within_m: float) -> pd.DataFrame:
    """A stretch centred on the shore nearest each ``point``, if any is near.

    It slides back from the end of a shore to keep its length, and is at most the whole shore.
    """
    nearest = _candidates(axis, shapely.points(xy), within_m)
    point = np.flatnonzero(nearest.chain[:, 0] >= 0)
    chain = nearest.chain[point, 0]
    first, room = axis.chain_low[chain], axis.chain_length[chain]
    length = np.clip(np.round(length_m[point] * STEPS_PER_M), 1, room).astype(np.int64)
    low = nearest.position[point, 0] - length // 2
    low = np.where(axis.is_ring[chain], low, np.clip(low, first, first + room - length))
    return _wrapped(axis, chain, low, length, point=point)


def _wrapped(axis: ShoreAxis, chain: Ints, low: Ints, length: Ints, **labels: Ints) -> pd.DataFrame:
    """The stretches as intervals: two for one that passes the start of a ring."""
    first, room = axis.chain_low[chain], axis.chain_length[chain]
    low = np.where(low < first, low + room, low)
    past = np.maximum(low + length - first - room, 0)
    ends = {"low": np.r_[low, first], "high": np.r_[low + length - past, first + past]}
    intervals = pd.DataFrame({name: np.tile(each, 2) for name, each in labels.items()} | ends)
    return intervals[intervals["high"] > intervals["low"]]


def _candidates(axis: ShoreAxis, points: np.ndarray, within_m: float) -> _Candidates:
    coast = axis.coast
    lines = coast.segments.geometry.to_numpy()
    point, segment = shapely.STRtree(lines).query(points, "dwithin", within_m)
    away_m = shapely.distance(points[point], lines[segment])
    share = shapely.line_locate_point(lines[segment], points[point], normalized=True)

    # Drop a segment's end as a candidate if the adjoining segment comes nearer.
    beyond = np.select(
        [share <= 0, share >= 1], [coast.preceding[segment], coast.following[segment]], -1
    )
    kept = beyond < 0
    kept[~kept] = (
        shapely.distance(points[point[~kept]], lines[beyond[~kept]]) > away_m[~kept] - 1e-6
    )
    order = np.lexsort((away_m, point))
    order = order[kept[order]]
    order = order[ranks(point[order]) < _CANDIDATES]

    shape, chain = (len(points), _CANDIDATES), axis.chain[segment]
    candidates = _Candidates(np.zeros(shape), np.full(shape, -1), *np.zeros((2, *shape), np.int64))
    found = away_m, chain, axis.position(segment, share), (axis.chain_length * axis.is_ring)[chain]
    for table, values in zip(candidates, found, strict=True):
        table[point[order], ranks(point[order])] = values[order]
    return candidates


@kernel
def _best_path(
    candidates: _Candidates, place: Ints, is_leg: Bools, chord_m: Floats, longest_m: float
) -> tuple[Ints, Ints, Bools]:
    """The Viterbi path: each vertex's candidate, and its leg's signed length and success.

    Lengths are in steps of the axis, and 0 for a leg that can't be placed.
    """
    count = len(place)
    cost = np.full((count, _CANDIDATES), np.inf)  # of the best path from here to the line's end
    onward = np.zeros((count, _CANDIDATES), np.int64)
    for vertex in range(count - 1, -1, -1):
        for candidate in range(_CANDIDATES):
            if candidate > 0 and candidates.chain[place[vertex], candidate] < 0:
                break
            least = np.inf if is_leg[vertex] else 0.0
            for other in range(_CANDIDATES if is_leg[vertex] else 0):
                along_m = abs(
                    _shore_distance(candidates, place[vertex], candidate, place[vertex + 1], other)
                )
                along_m /= STEPS_PER_M
                leg = _DETOUR_COST * max(0.0, along_m - _WINDING * chord_m[vertex])
                total = cost[vertex + 1, other] + (leg if along_m <= longest_m else _BROKEN_COST)
                if total < least:
                    least, onward[vertex, candidate] = total, other
            cost[vertex, candidate] = least + candidates.away_m[place[vertex], candidate]

    chosen, lengths = np.zeros(count, np.int64), np.zeros(count, np.int64)
    is_placed = np.zeros(count, np.bool_)
    for vertex in range(count):
        if vertex == 0 or not is_leg[vertex - 1]:
            chosen[vertex] = np.argmin(cost[vertex])
        if is_leg[vertex]:
            chosen[vertex + 1] = other = onward[vertex, chosen[vertex]]
            along = _shore_distance(
                candidates, place[vertex], chosen[vertex], place[vertex + 1], other
            )
            if abs(along) <= longest_m * STEPS_PER_M:
                lengths[vertex], is_placed[vertex] = int(along), True
    return chosen, lengths, is_placed


@inlined
def _shore_distance(
    candidates: _Candidates, start: int, candidate: int, end: int, other: int
) -> float:
    """Signed distance on the axis, the shorter way round a ring. Infinite between chains."""
    chain = candidates.chain[start, candidate]
    if chain < 0 or chain != candidates.chain[end, other]:
        return np.inf
    along = candidates.position[end, other] - candidates.position[start, candidate]
    ring = candidates.ring_length[start, candidate]
    return float((along + ring // 2) % ring - ring // 2 if ring else along)
