"""Laying a dive along the shore.

Each of its positions may belong to any shore nearby. The shores are chosen together (by Viterbi's
algorithm), to be near the positions and to need no long way round. So a dive in a narrow channel
keeps to one side, though one of its ends was logged nearer the other.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatialfish.analysis.patterns.axis import STEPS_PER_M, Axis
from spatialfish.analysis.patterns.intervals import ranks
from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.compiled import inlined, kernel

_OPTIONS = 5  # shores weighed for each position
_WINDING = 1.5  # shore up to this multiple of the straight line is no detour
_DETOUR_COST = 0.1  # a metre of detour counts as this far from shore
_BROKEN_COST = 1e6


class Legs(NamedTuple):
    """What became of each position, and of the leg from it to the next of its line."""

    is_lost: Bools  # it is near no shore
    is_leg: Bools  # another position follows it
    is_placed: Bools
    intervals: pd.DataFrame  # with the `vertex` that each starts from


class _Options(NamedTuple):
    """Arrays are [distinct position, option], with a chain of -1 where options run out."""

    away_m: Floats
    chain: Ints
    position: Ints
    ring_length: Ints  # 0 if the chain is no ring


def snap(axis: Axis, xy: Floats, line: Ints, *, within_m: float, longest_m: float) -> Legs:
    """``xy`` are the vertices of lines, in order and in the coast's CRS."""
    distinct, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    options = _options(axis, shapely.points(distinct.real, distinct.imag), within_m)
    is_leg = np.diff(line, append=-1) == 0
    chord_m = np.append(np.hypot(*np.diff(xy, axis=0).T), 0)
    chosen, run, is_placed = _best_path(options, place, is_leg, chord_m, float(longest_m))

    vertex = np.flatnonzero(is_placed & (run != 0))
    at = place[vertex], chosen[vertex]
    first, ring = axis.chain_low[options.chain[at]], options.ring_length[at]
    low = options.position[at] + np.minimum(run[vertex], 0)
    low = np.where(low < first, low + ring, low)
    high = low + np.abs(run[vertex])
    past = np.maximum(high - first - axis.chain_length[options.chain[at]], 0)  # a ring's seam
    intervals = pd.DataFrame(
        {
            "vertex": np.tile(vertex, 2),
            "low": np.r_[low, first],
            "high": np.r_[high - past, first + past],
        }
    )
    is_lost = options.chain[place, 0] < 0
    return Legs(is_lost, is_leg, is_placed, intervals[intervals["high"] > intervals["low"]])


def _options(axis: Axis, points: np.ndarray, within_m: float) -> _Options:
    coast = axis.coast
    lines = coast.segments.geometry.to_numpy()
    point, segment = shapely.STRtree(lines).query(points, "dwithin", within_m)
    away_m = shapely.distance(points[point], lines[segment])
    share = shapely.line_locate_point(lines[segment], points[point], normalized=True)

    # The end of a segment is no option where the same shore comes nearer just beyond it.
    beyond = np.select(
        [share <= 0, share >= 1], [coast.preceding[segment], coast.following[segment]], -1
    )
    kept = beyond < 0
    kept[~kept] = (
        shapely.distance(points[point[~kept]], lines[beyond[~kept]]) > away_m[~kept] - 1e-6
    )
    order = np.lexsort((away_m, point))
    order = order[kept[order]]
    order = order[ranks(point[order]) < _OPTIONS]

    shape, chain = (len(points), _OPTIONS), axis.chain[segment]
    options = _Options(np.zeros(shape), np.full(shape, -1), *np.zeros((2, *shape), np.int64))
    found = away_m, chain, axis.position(segment, share), (axis.chain_length * axis.is_ring)[chain]
    for table, values in zip(options, found, strict=True):
        table[point[order], ranks(point[order])] = values[order]
    return options


@kernel
def _best_path(
    options: _Options, place: Ints, is_leg: Bools, chord_m: Floats, longest_m: float
) -> tuple[Ints, Ints, Bools]:
    """Each vertex's option, the signed run along the axis to the next, and whether there is one."""
    count = len(place)
    cost = np.full((count, _OPTIONS), np.inf)  # of the best way on from here to the line's end
    onward = np.zeros((count, _OPTIONS), np.int64)
    for vertex in range(count - 1, -1, -1):
        for option in range(_OPTIONS):
            if option > 0 and options.chain[place[vertex], option] < 0:
                break
            least = np.inf if is_leg[vertex] else 0.0
            for other in range(_OPTIONS if is_leg[vertex] else 0):
                run_m = abs(_run(options, place[vertex], option, place[vertex + 1], other))
                run_m /= STEPS_PER_M
                leg = _DETOUR_COST * max(0.0, run_m - _WINDING * chord_m[vertex])
                total = cost[vertex + 1, other] + (leg if run_m <= longest_m else _BROKEN_COST)
                if total < least:
                    least, onward[vertex, option] = total, other
            cost[vertex, option] = least + options.away_m[place[vertex], option]

    chosen, runs = np.zeros(count, np.int64), np.zeros(count, np.int64)
    is_placed = np.zeros(count, np.bool_)
    for vertex in range(count):
        if vertex == 0 or not is_leg[vertex - 1]:
            chosen[vertex] = np.argmin(cost[vertex])
        if is_leg[vertex]:
            chosen[vertex + 1] = other = onward[vertex, chosen[vertex]]
            run = _run(options, place[vertex], chosen[vertex], place[vertex + 1], other)
            if abs(run) <= longest_m * STEPS_PER_M:
                runs[vertex], is_placed[vertex] = int(run), True
    return chosen, runs, is_placed


@inlined
def _run(options: _Options, start: int, option: int, end: int, other: int) -> float:
    """The signed way along the axis, the shorter way round a ring; infinite between chains."""
    chain = options.chain[start, option]
    if chain < 0 or chain != options.chain[end, other]:
        return np.inf
    run = options.position[end, other] - options.position[start, option]
    ring = options.ring_length[start, option]
    return float((run + ring // 2) % ring - ring // 2 if ring else run)
