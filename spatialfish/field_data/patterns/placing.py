"""Placing a logbook's dives on the shore or in patches, and reporting those that can't be."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import Shapes, transform_points
from spatialfish.errors import InputError, warn
from spatialfish.field_data.patterns.axis import ShoreAxis, dissolve
from spatialfish.field_data.patterns.logbook import Logbook
from spatialfish.field_data.patterns.patches import nearest_patches, patches_of
from spatialfish.field_data.patterns.snapping import centred, snap
from spatialfish.inputs.crs import LONLAT
from spatialfish.scenario.fleet import DiverSettings

_USUAL_DIVE_M: float = DiverSettings.model_fields["dive_length_m"].default
_INLAND_M = 50.0  # the accuracy of a mapped shoreline
_SLIVER_KM = 0.001  # rounding carries a dive this far into the next segment, or a closure
_NOWHERE = 1e9  # stands in for a coordinate that can't be projected

# Why a dive can't be placed, and the remedy. A dive gets the first reason that applies.
_UNPLACED = {
    "no position": "a position is blank, or there is no shape. Fill it in",
    "longitude and latitude swapped": "longitude and latitude seem to be swapped. Swap them back",
    "wrong sign": "a position seems to have the wrong sign. West and south are negative",
    "on land": "a position is on land, over {within_m:g} m from the shore. Correct it",
    "far from shore": "a position is over {within_m:g} m from any shore of the coast. Correct it, "
    "or raise --snap-m",
    "far from any patch": "the dive is over {within_m:g} m from any patch. Correct it, or raise "
    "--snap-m",
    "ends not joined by shore": "the ends lie on different shores, or over {longest_m:g} m apart "
    "along one. Correct them, split the dive, or raise --longest-m",
    "no length": "the dive starts and ends at the same point of the shore. Give its real end",
}
_DOUBTFUL = {
    "repeated": "a repeat of an earlier dive in every column. Remove what was entered twice",
    "on land": f"a position is over {_INLAND_M:g} m inland, and was moved to the shore. Check it",
    "partly placed": "some of the line is far from shore or crosses to another, and was left out",
    "outside its patch": f"the dive is over {_INLAND_M:g} m from any patch, and was given to the "
    "nearest. Check it",
}


class Placed(NamedTuple):
    pieces: pd.DataFrame  # a dive's interval on one segment, with the dive's columns and `dive`
    unplaced: pd.DataFrame  # the other dives, with their `reason`
    doubtful: pd.DataFrame  # dives that are counted, with a `reason` to check them
    notes: list[str]  # what the results rest on, for the answer


class _Found(NamedTuple):
    intervals: pd.DataFrame  # with the `dive` of each
    faults: dict[str, Bools]  # [dive], by the keys of `_UNPLACED`
    doubts: dict[str, Bools]  # [dive], by the keys of `_DOUBTFUL`


def place_dives(
    logbook: Logbook,
    axis: ShoreAxis,
    *,
    within_m: float,
    longest_m: float,
    dive_length_m: float | None,
) -> Placed:
    dives = logbook.dives.assign(catch_kg=_catches_kg(logbook, axis))
    shapes = shapely.transform(logbook.lines, lambda xy: _in_coast_crs(xy, logbook.crs, axis.coast))
    needs_length = (shapely.get_num_coordinates(shapes) == 1) & (not axis.terms.by_patch)
    length_m, notes = _lengths_m(logbook, needs_length, dive_length_m)
    if axis.terms.by_patch:
        found = _in_patches(axis, shapes, within_m)
    else:
        found = _on_shore(axis, shapes, length_m, within_m=within_m, longest_m=longest_m)

    is_placed = _any_of(found.intervals["dive"].to_numpy(), shapes)
    faults = _mistyped(logbook, axis, ~is_placed, within_m) | found.faults
    reason = np.select(list(faults.values()), list(faults), "no length")
    unplaced = dives.assign(reason=reason)[~is_placed]
    _report_unplaced(logbook, axis, unplaced, within_m=within_m, longest_m=longest_m)
    doubts = {"repeated": logbook.is_repeat} | found.doubts
    doubtful = pd.concat(
        [_doubtful(logbook, dives[doubts[why] & is_placed], why) for why in doubts]
    )
    return Placed(_pieces(axis, found.intervals, dives), unplaced, doubtful, notes)


def _catches_kg(logbook: Logbook, axis: ShoreAxis) -> Floats:
    catch_kg = logbook.catches_kg()
    if axis.terms.by_patch:
        measure, filled = "catch per dive", "Such dives are left out of kg per dive."
    else:
        measure = "shore fished per tonne"
        filled = (
            "For km per tonne, such dives are taken to have caught as much on each km as the "
            "year's others."
        )
    if not logbook.table.has("catch_kg"):
        warn(
            f"{logbook.path} has no column 'catch_kg', so there is no {measure}. If it has the "
            "catch in kilograms, name that with --column catch_kg=YOURS."
        )
    elif len(blank := logbook.dives[np.isnan(catch_kg)]):
        warn(f"{logbook.locate(blank)}: the catch is blank. {filled}")
    return catch_kg


def _lengths_m(logbook: Logbook, needed: Bools, given_m: float | None) -> tuple[Floats, list[str]]:
    """The length of each dive that has one position (NaN for the rest), and where it came from."""
    if not needed.any():
        if given_m is not None:
            warn("--dive-length-m has no effect: it is for dives of one position, on a shore.")
        return np.full(len(needed), np.nan), []
    stated, notes = logbook.lengths_m(), []
    is_stated, rest = needed & (stated > 0), needed & ~(stated > 0)
    if is_stated.any():
        notes.append(
            f"Dives with one position ({is_stated.sum():,}) have the length in the logbook, "
            f"{stated[is_stated].mean():,.0f} m on average."
        )
    if not rest.any():
        if given_m is not None:
            warn(f"--dive-length-m has no effect, since {logbook.path} gives each dive's length.")
    elif given_m is not None:
        notes.append(f"Dives with one position ({rest.sum():,}) are {given_m:,g} m long, as given.")
    else:
        notes.append(
            f"Dives with one position and no length ({rest.sum():,}) are ASSUMED to be "
            f"{_USUAL_DIVE_M:g} m long, which scales every length and share of shore. Give their "
            "real length with --dive-length-m, or in a column length_m."
        )
        warn(
            f"{logbook.locate(logbook.dives[rest])}: {notes[-1]} If the rows are GPS fixes, name "
            "their column of dives with --column dive=YOURS."
        )
    return np.where(needed, np.where(is_stated, stated, given_m or _USUAL_DIVE_M), np.nan), notes


def _on_shore(
    axis: ShoreAxis, shapes: Shapes, length_m: Floats, *, within_m: float, longest_m: float
) -> _Found:
    """A polygon is the shore that its outline snaps to, and several points are a track."""
    outlines = shapes.copy()
    is_polygon = shapely.get_dimensions(shapes) == 2
    outlines[is_polygon] = shapely.boundary(shapes[is_polygon])
    parts, dive_of_part = shapely.get_parts(outlines, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    dive = dive_of_part[part]
    line = np.where(
        shapely.get_dimensions(shapes)[dive] == 0, np.searchsorted(dive_of_part, dive), part
    )
    legs = snap(axis, xy, line, within_m=within_m, longest_m=longest_m)
    alone = np.flatnonzero(~np.isnan(length_m[dive]))
    around = centred(axis, xy[alone], length_m[dive[alone]], within_m=within_m)
    intervals = pd.concat([legs.intervals, around.assign(vertex=alone[around["point"]])])

    is_inland = _inland(axis.coast, xy)
    is_broken = _any_of(dive[legs.is_leg & ~legs.is_placed], shapes)
    return _Found(
        dissolve(intervals.assign(dive=dive[intervals["vertex"]]), ["dive"]),
        faults={
            "on land": _any_of(dive[legs.is_lost & is_inland], shapes),
            "far from shore": _any_of(dive[legs.is_lost], shapes),
            "ends not joined by shore": is_broken,
        },
        doubts={"on land": _any_of(dive[is_inland], shapes), "partly placed": is_broken},
    )


def _in_patches(axis: ShoreAxis, shapes: Shapes, within_m: float) -> _Found:
    found = patches_of(axis.coast, shapes, within_m)
    dive = found["dive"].to_numpy()
    return _Found(
        axis.whole(found["segment"].to_numpy()).assign(dive=dive),
        faults={"far from any patch": ~_any_of(dive, shapes)},
        doubts={"outside its patch": _any_of(dive[found["away_m"] > _INLAND_M], shapes)},
    )


def _mistyped(logbook: Logbook, axis: ShoreAxis, which: Bools, within_m: float) -> dict[str, Bools]:
    """Which of these dives have no position, or one that a simple correction would bring near."""
    coast, shapes = axis.coast, logbook.lines
    given, owner = shapely.get_coordinates(shapes[which], return_index=True)
    dive = np.flatnonzero(which)[owner]

    def is_near(xy: Floats, crs: object) -> Bools:
        xy = _in_coast_crs(xy, crs, coast)
        if axis.terms.by_patch:
            return np.isin(np.arange(len(xy)), nearest_patches(coast, xy, within_m).index)
        return _near_shore(coast, xy, within_m)

    lost = ~is_near(given, logbook.crs)
    lonlat = transform_points(given[lost], logbook.crs, LONLAT)

    def would_fit(xy: Floats, *signs: list[int]) -> Bools:
        fits = np.any([is_near(xy * each, LONLAT) for each in signs], axis=0)
        return _any_of(dive[lost][fits], shapes)

    signs = ([-1, 1], [1, -1], [-1, -1])
    return {
        "no position": shapely.is_missing(shapes),
        "longitude and latitude swapped": would_fit(lonlat[:, ::-1], [1, 1], *signs),
        "wrong sign": would_fit(lonlat, *signs),
    }


def _any_of(dive: Ints, shapes: Shapes) -> Bools:
    return np.bincount(dive, minlength=len(shapes)) > 0


def _report_unplaced(
    logbook: Logbook, axis: ShoreAxis, unplaced: pd.DataFrame, **limits: float
) -> None:
    counts = {
        f"{logbook.locate(dives)}: {_UNPLACED[str(reason)].format(**limits)}.": len(dives)
        for reason, dives in unplaced.groupby("reason", sort=False)
    }
    if len(unplaced) == len(logbook.dives):
        where = "in a patch" if axis.terms.by_patch else "on the shore"
        raise InputError(f"No dive could be placed {where}. {' '.join(counts)}")
    for message, count in counts.items():
        warn(f"{message} Dives left out for this: {count:,}, listed in unplaced.csv.")


def _doubtful(logbook: Logbook, dives: pd.DataFrame, reason: str) -> pd.DataFrame:
    if len(dives):
        warn(
            f"{logbook.locate(dives)}: {_DOUBTFUL[reason]}. They count, and are listed in "
            "doubtful.csv."
        )
    return dives.assign(reason=reason)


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
