"""Snapping a logbook's dives to the shore, and reporting those that can't be placed.

Each position of a dive has several candidate points, on the shores nearby. The Viterbi algorithm
picks them for the whole dive at once, to minimise distance from the positions and detours along the
shore. So a dive in a narrow channel keeps to one side, even if one end was logged nearer the other.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import LONLAT, transform_points
from spatialfish.errors import InputError, warn
from spatialfish.field_data.patterns.axis import STEPS_PER_M, ShoreAxis, dissolve, ranks
from spatialfish.field_data.patterns.logbook import Logbook
from spatialfish.kernels.decorators import inlined, kernel

_CANDIDATES = 5  # points of shore considered for each position
_WINDING = 1.5  # shore up to this multiple of the straight line is no detour
_DETOUR_COST = 0.1  # a metre of detour counts as this far from shore
_BROKEN_COST = 1e6  # for a leg whose ends no shore joins
_INLAND_M = 50.0  # the accuracy of a mapped shoreline
_SLIVER_KM = 0.001  # rounding carries a dive this far into the next segment, or a closure
_NOWHERE = 1e9  # stands in for a coordinate that can't be projected

# Why a dive can't be placed, and the remedy. A dive gets the first reason that applies.
_UNPLACED = {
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
_DOUBTFUL = {
    "repeated": "a repeat of an earlier dive in every column. Remove what was entered twice",
    "on land": f"a position is over {_INLAND_M:g} m inland, and was moved to the shore. Check it",
    "partly placed": "some of the line is far from shore or crosses to another, and was left out",
}


class Placed(NamedTuple):
    pieces: pd.DataFrame  # a dive's interval on one segment, with the dive's columns and `dive`
    unplaced: pd.DataFrame  # the other dives, with their `reason`
    doubtful: pd.DataFrame  # dives that are counted, with a `reason` to check them


def place_dives(logbook: Logbook, axis: ShoreAxis, *, within_m: float, longest_m: float) -> Placed:
    parts, dive_of_part = shapely.get_parts(logbook.lines, return_index=True)
    given, part = shapely.get_coordinates(parts, return_index=True)
    dive, coast = dive_of_part[part], axis.coast
    xy = _in_coast_crs(given, logbook.crs, coast)
    legs = _snap(axis, xy, part, within_m=within_m, longest_m=longest_m)
    intervals = dissolve(legs.intervals.assign(dive=dive[legs.intervals["vertex"]]), ["dive"])

    def any_of(vertices: Bools | Ints) -> Bools:
        return np.bincount(dive[vertices], minlength=len(logbook.dives)) > 0

    lost = np.flatnonzero(legs.is_lost)
    lonlat = transform_points(given[lost], logbook.crs, LONLAT)

    def would_fit(corrected: Floats) -> Bools:
        return any_of(lost[_near_shore(coast, _in_coast_crs(corrected, LONLAT, coast), within_m)])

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
    reason = np.select(faults, list(_UNPLACED)[:-1], "no length")
    is_placed = np.isin(np.arange(len(reason)), intervals["dive"])
    unplaced = logbook.dives.assign(reason=reason)[~is_placed]
    _report_unplaced(logbook, unplaced, within_m=within_m, longest_m=longest_m)
    doubts = [which & is_placed for which in (logbook.is_repeat, is_inland, is_broken)]
    return Placed(_pieces(axis, intervals, logbook.dives), unplaced, _doubtful(logbook, doubts))


class _Legs(NamedTuple):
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


def _snap(axis: ShoreAxis, xy: Floats, line: Ints, *, within_m: float, longest_m: float) -> _Legs:
    """Snap lines to the shore. ``xy`` are their vertices, in order and in the coast's CRS."""
    distinct, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    candidates = _candidates(axis, shapely.points(distinct.real, distinct.imag), within_m)
    is_leg = np.diff(line, append=-1) == 0
    chord_m = np.append(np.hypot(*np.diff(xy, axis=0).T), 0)
    chosen, along, is_placed = _best_path(candidates, place, is_leg, chord_m, float(longest_m))

    vertex = np.flatnonzero(is_placed & (along != 0))
    at = place[vertex], chosen[vertex]
    first, ring = axis.chain_low[candidates.chain[at]], candidates.ring_length[at]
    low = candidates.position[at] + np.minimum(along[vertex], 0)
    low = np.where(low < first, low + ring, low)
    high = low + np.abs(along[vertex])
    past = np.maximum(
        high - first - axis.chain_length[candidates.chain[at]], 0
    )  # wraps round a ring
    intervals = pd.DataFrame(
        {
            "vertex": np.tile(vertex, 2),
            "low": np.r_[low, first],
            "high": np.r_[high - past, first + past],
        }
    )
    is_lost = candidates.chain[place, 0] < 0
    return _Legs(is_lost, is_leg, is_placed, intervals[intervals["high"] > intervals["low"]])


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


def _report_unplaced(logbook: Logbook, unplaced: pd.DataFrame, **limits: float) -> None:
    counts = {
        f"{logbook.locate(dives)}: {_UNPLACED[str(reason)].format(**limits)}.": len(dives)
        for reason, dives in unplaced.groupby("reason", sort=False)
    }
    if len(unplaced) == len(logbook.dives):
        raise InputError(f"No dive could be placed on the shore. {' '.join(counts)}")
    for message, count in counts.items():
        warn(f"{message} Dives left out for this: {count:,}, listed in unplaced.csv.")


def _doubtful(logbook: Logbook, doubts: list[Bools]) -> pd.DataFrame:
    found = []
    for (reason, doubt), which in zip(_DOUBTFUL.items(), doubts, strict=True):
        found.append(dives := logbook.dives[which].assign(reason=reason))
        if len(dives):
            warn(f"{logbook.locate(dives)}: {doubt}. They count, and are listed in doubtful.csv.")
    return pd.concat(found)


def _pieces(axis: ShoreAxis, intervals: pd.DataFrame, dives: pd.DataFrame) -> pd.DataFrame:
    """Cut dives where segments meet, and share out their catch by length."""
    pieces = axis.by_segment(intervals)
    longest = pieces.groupby("dive")["km"].transform("max")
    pieces = pieces[pieces["km"] >= np.minimum(_SLIVER_KM, longest)].join(dives, on="dive")
    share = pieces["km"] / pieces.groupby("dive")["km"].transform("sum")
    return pieces.assign(catch_kg=pieces["catch_kg"] * share)


def _in_coast_crs(xy: Floats, crs: object, coast: Coast) -> Floats:
    moved = xy if crs == coast.segments.crs else transform_points(xy, crs, coast.segments.crs)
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
