"""Snapping a logbook's dives to the shore, and reporting those that can't be placed.

Each of its positions may belong to any shore nearby. The shores are chosen together (by Viterbi's
algorithm), to be near the positions and to need no long way round. So a dive in a narrow channel
keeps to one side, though one of its ends was logged nearer the other.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import LONLAT, move
from spatialfish.errors import InputError, warn
from spatialfish.field_data.patterns.axis import STEPS_PER_M, ShoreAxis, dissolve, ranks
from spatialfish.field_data.patterns.logbook import Logbook
from spatialfish.kernels.decorators import inlined, kernel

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


def snap(axis: ShoreAxis, xy: Floats, line: Ints, *, within_m: float, longest_m: float) -> Legs:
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


def _options(axis: ShoreAxis, points: np.ndarray, within_m: float) -> _Options:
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


_INLAND_M = 50.0  # shores are drawn no better than this
_SLIVER_KM = 0.001  # rounding carries a dive this far into the next segment, or a closure
_NOWHERE = 1e9

# In order of precedence: a dive gets the first that fits.
_MENDS = {
    "no position": "a position is blank, or there is no line. Fill it in",
    "longitude and latitude swapped": "longitude and latitude seem to be swapped. Swap them back",
    "wrong sign": "a position seems to have the wrong sign. West and south are negative",
    "on land": "a position is on land, over {within_m:g} m from the shore. Correct it",
    "far from shore": "a position is over {within_m:g} m from any shore of the coast. Correct it, "
    "or raise --snap-m",
    "ends not joined by shore": "the ends lie on different shores, or over {longest_m:g} m apart "
    "along one. Correct them, split the dive, or raise --longest-m",
    "no length": "the dive starts and ends at the same point of the shore. Give its real end",
}
_DOUBTS = {
    "repeated": "a repeat of an earlier dive in every column. Remove what was entered twice",
    "on land": f"a position is over {_INLAND_M:g} m inland, and was moved to the shore. Check it",
    "partly placed": "some of the line is far from shore or crosses to another, and was left out",
}


class Placed(NamedTuple):
    pieces: pd.DataFrame  # a dive's interval on one segment, with the dive's columns and `dive`
    unplaced: pd.DataFrame  # the other dives, with their `reason`
    doubtful: pd.DataFrame  # dives that count, with a `reason` to look at them


def place_dives(logbook: Logbook, axis: ShoreAxis, *, within_m: float, longest_m: float) -> Placed:
    parts, dive_of_part = shapely.get_parts(logbook.lines, return_index=True)
    given, part = shapely.get_coordinates(parts, return_index=True)
    dive, coast = dive_of_part[part], axis.coast
    xy = _on_map(given, logbook.crs, coast)
    legs = snap(axis, xy, part, within_m=within_m, longest_m=longest_m)
    intervals = dissolve(legs.intervals.assign(dive=dive[legs.intervals["vertex"]]), ["dive"])

    def any_of(vertices: Bools | Ints) -> Bools:
        return np.bincount(dive[vertices], minlength=len(logbook.dives)) > 0

    lost = np.flatnonzero(legs.is_lost)
    lonlat = move(given[lost], logbook.crs, LONLAT)

    def would_fit(mended: Floats) -> Bools:
        return any_of(lost[_near_shore(coast, _on_map(mended, LONLAT, coast), within_m)])

    is_inland = any_of(_inland(coast, xy))
    is_broken = any_of(legs.is_leg & ~legs.is_placed)
    signs = ([-1, 1], [1, -1], [-1, -1])
    faults = [
        shapely.is_missing(logbook.lines),
        np.any([would_fit(lonlat[:, ::-1] * each) for each in ([1, 1], *signs)], axis=0),
        np.any([would_fit(lonlat * each) for each in signs], axis=0),
        any_of(lost[_inland(coast, xy[lost])]),
        any_of(lost),
        is_broken,
    ]
    reason = np.select(faults, list(_MENDS)[:-1], "no length")
    is_placed = np.isin(np.arange(len(reason)), intervals["dive"])
    unplaced = logbook.dives.assign(reason=reason)[~is_placed]
    _report_unplaced(logbook, unplaced, within_m=within_m, longest_m=longest_m)
    doubts = [which & is_placed for which in (logbook.is_repeat, is_inland, is_broken)]
    return Placed(_pieces(axis, intervals, logbook.dives), unplaced, _doubtful(logbook, doubts))


def _report_unplaced(logbook: Logbook, unplaced: pd.DataFrame, **limits: float) -> None:
    counts = {
        f"{logbook.naming(dives)}: {_MENDS[str(reason)].format(**limits)}.": len(dives)
        for reason, dives in unplaced.groupby("reason", sort=False)
    }
    if len(unplaced) == len(logbook.dives):
        raise InputError(f"No dive could be placed on the shore. {' '.join(counts)}")
    for message, count in counts.items():
        warn(f"{message} Dives left out for this: {count:,}, listed in unplaced.csv.")


def _doubtful(logbook: Logbook, doubts: list[Bools]) -> pd.DataFrame:
    found = []
    for (reason, doubt), which in zip(_DOUBTS.items(), doubts, strict=True):
        found.append(dives := logbook.dives[which].assign(reason=reason))
        if len(dives):
            warn(f"{logbook.naming(dives)}: {doubt}. They count, and are listed in doubtful.csv.")
    return pd.concat(found)


def _pieces(axis: ShoreAxis, intervals: pd.DataFrame, dives: pd.DataFrame) -> pd.DataFrame:
    """Cut dives where segments meet, and share out their catch by length."""
    pieces = axis.by_segment(intervals)
    longest = pieces.groupby("dive")["km"].transform("max")
    pieces = pieces[pieces["km"] >= np.minimum(_SLIVER_KM, longest)].join(dives, on="dive")
    share = pieces["km"] / pieces.groupby("dive")["km"].transform("sum")
    return pieces.assign(catch_kg=pieces["catch_kg"] * share)


def _on_map(xy: Floats, crs: object, coast: Coast) -> Floats:
    moved = xy if crs == coast.segments.crs else move(xy, crs, coast.segments.crs)
    return np.where(np.isfinite(moved), moved, _NOWHERE)


def _near_shore(coast: Coast, xy: Floats, metres: float) -> Bools:
    point, _ = coast.segments.sindex.query(shapely.points(xy), "dwithin", distance=metres)
    return np.isin(np.arange(len(xy)), point)


def _inland(coast: Coast, xy: Floats) -> Bools:
    if coast.land is None:
        return np.zeros(len(xy), dtype=bool)
    distinct, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    points = np.column_stack([distinct.real, distinct.imag])
    off_shore = np.flatnonzero(~_near_shore(coast, points, _INLAND_M))
    _, on_land = shapely.STRtree(shapely.points(points[off_shore])).query(coast.land, "contains")
    return np.isin(place, off_shore[on_land])
