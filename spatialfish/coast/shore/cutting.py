"""Cutting shore into segments of nearly equal length."""

import numpy as np
import shapely
from pyproj import CRS

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.geodesy import (
    Shapes,
    Window,
    edge_lengths_m,
    metres_per_unit,
    transform_points,
)
from spatialfish.errors import InputError
from spatialfish.inputs.crs import LONLAT

MAX_SEGMENTS = 1_000_000
_ESTIMATE_SLACK = 1.25  # nearer the limit than this, the exact count decides


def count_pieces(length_m: Floats, segment_length_m: float) -> Ints:
    """How many segments each length makes: the nearest whole number, and at least one."""
    counts = np.maximum(np.round(length_m / segment_length_m), 1)
    if counts.sum() > MAX_SEGMENTS:
        raise InputError(
            f"{length_m.sum() / 1000:,.0f} km of shore in segments of {segment_length_m:g} m makes "
            f"about {counts.sum():,.0f} segments, and the limit is {MAX_SEGMENTS:,}. Use longer "
            "segments, or a smaller study area."
        )
    return counts.astype(np.int64)


def check_rough_count(polygons: Shapes, crs: CRS, study: Window, segment_length_m: float) -> None:
    """Refuse land that would make far too many segments, before the slow search for its shore."""
    limit_m = _ESTIMATE_SLACK * MAX_SEGMENTS * segment_length_m
    if shapely.length(polygons).sum() * metres_per_unit(crs) < limit_m:
        return
    xy, ring = shapely.get_coordinates(shapely.get_exterior_ring(polygons), return_index=True)
    slanted = (xy != np.roll(xy, -1, axis=0)).all(axis=1)  # skips the sides of boxes and tiles
    counted = slanted & study.contains(transform_points(xy, crs, LONLAT))
    length_m = np.bincount(ring[counted], edge_lengths_m(xy, ring, crs)[counted]).astype(float)
    if length_m.sum() > limit_m:
        count_pieces(length_m[length_m > 0], segment_length_m)


def cut_shore(shore: Shapes, crs: CRS, segment_length_m: float) -> tuple[Shapes, Floats, Ints]:
    """Cut each line into segments of equal true length.

    Returns the segments' lines, their lengths in metres, and the segment that follows each (or -1).
    """
    xy, line = shapely.get_coordinates(shore, return_index=True)
    step = edge_lengths_m(xy, line, crs)
    length = np.bincount(line, step).astype(float)
    counts = count_pieces(length, segment_length_m)
    piece_length = length / counts

    # Lay all lines end to end on one axis, a metre apart, to interpolate them in one call.
    origin = np.cumsum(length + 1) - (length + 1)
    along = np.cumsum(step) - step + line
    first = np.cumsum(counts) - counts
    owner = np.repeat(np.arange(len(shore)), counts)
    piece = np.arange(len(owner))
    last = piece == (first + counts - 1)[owner]
    begins = origin[owner] + (piece - first[owner]) * piece_length[owner]
    starts = np.column_stack([np.interp(begins, along, values) for values in xy.T])
    starts[first] = xy[np.diff(line, prepend=-1) != 0]
    ends = np.roll(starts, -1, axis=0)
    ends[last] = xy[np.diff(line, append=-1) != 0]

    rank = ((along - origin[line]) // piece_length[line]).clip(0, counts[line] - 1)
    indices = np.r_[piece, first[line] + rank.astype(np.int64), piece]
    order = np.argsort(indices, kind="stable")
    lines = shapely.linestrings(np.vstack([starts, xy, ends])[order], indices=indices[order])

    following = piece + 1
    following[last] = np.where(shapely.is_closed(shore) & (counts > 1), first, -1)
    return shapely.remove_repeated_points(lines), piece_length[owner], following
