"""Placing a logbook's dives on the shore, and saying what is wrong with those that won't go."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatialfish.analysis.patterns.axis import Axis
from spatialfish.analysis.patterns.intervals import dissolve
from spatialfish.analysis.patterns.logbook import Logbook
from spatialfish.analysis.patterns.snapping import snap
from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.geodesy import LONLAT, move
from spatialfish.coast.model import Coast
from spatialfish.errors import InputError, warn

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


def place_dives(logbook: Logbook, axis: Axis, *, within_m: float, longest_m: float) -> Placed:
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


def _pieces(axis: Axis, intervals: pd.DataFrame, dives: pd.DataFrame) -> pd.DataFrame:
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
