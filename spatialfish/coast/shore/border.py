"""Finding a map's border: the edges made by clipping land to a box, and the open sea beyond it.

Files don't record the clipping box, so it is inferred from the edges that lie along the land's
bounds. Three coordinate frames are tried: the file's CRS, degrees, and a rotated frame for land
that was projected after it was clipped.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from spatialfish.arrays import Bools, Floats
from spatialfish.coast.geodesy import (
    METRES_PER_DEGREE,
    Shapes,
    metres_per_unit,
    transform_points,
    unwrapped,
)
from spatialfish.coast.geometry import Edges, single_parts
from spatialfish.inputs.crs import LONLAT

_ROUNDING_M = 0.5  # how far rounding may move a cut edge from its side of the box
_SHORTEST_CUT_M = 100.0  # a shorter run may lie along a side by chance
_LEAST_CORNER = np.radians(15)  # a smooth shore may graze a side, but a cut leaves corners
_OPEN_WATER_M = 50_000.0  # taken to be sea beyond a side that cuts no land
_OCEAN_WIDTH_M = 100_000.0  # a gap in the land at least this wide is not a strait


@dataclass(frozen=True)
class Border:
    """The stretches of the map's outline that cross water, in the local CRS."""

    stretches: Shapes
    seaward: Bools  # whether each opens onto the ocean


@dataclass(frozen=True)
class _Frame:
    """The land's edges in a coordinate frame whose axes the clipping box may follow."""

    ends: Floats  # [edge, (start, end), (x, y)]
    unit_m: float
    to_local: Callable[[Floats], Floats]
    slack_m: float = _ROUNDING_M
    shortest_m: float = 0  # a cut side has an edge at least this long

    @property
    def bounds(self) -> Floats:
        return np.r_[self.ends.min(axis=(0, 1)), self.ends.max(axis=(0, 1))]

    def along_sides(self) -> Bools:
        """[side, edge]: whether the edge was cut by the left, bottom, right or top side."""
        steps = (self.ends[:, 1] - self.ends[:, 0]) * self.unit_m
        heading = np.arctan2(steps[:, 1], steps[:, 0])
        corner = np.cos(np.diff(heading)) < np.cos(_LEAST_CORNER)
        corner &= (self.ends[:-1, 1] == self.ends[1:, 0]).all(axis=1)
        run = np.abs(steps)
        along = np.zeros((4, len(run)), dtype=bool)
        for side, limit in enumerate(self.bounds):
            across, length = run[:, side % 2], run[:, 1 - side % 2]
            offset = np.abs(self.ends[:, :, side % 2] - limit).max(axis=1) * self.unit_m
            on = (offset <= self.slack_m) & (across <= 0.02 * length)
            if length[on].sum() >= _SHORTEST_CUT_M and length[on].max() >= self.shortest_m:
                along[side] = on & (corner & np.diff(on)).any()
        return along


def find_border(edges: Edges, crs: CRS, local: CRS, *, clipped: bool) -> tuple[Bools, Border]:
    """Which edges of the land's outer rings were made by clipping, and the map's border."""
    frames = list(_frames(edges, crs, local))
    found = [_without_sketched_islands(frame.along_sides(), edges) & clipped for frame in frames]
    cut_lengths = np.array([edges.lengths[along.any(axis=0)].sum() for along in found])
    best = int(np.argmax(cut_lengths >= 0.98 * cut_lengths.max()))  # unrotated frames first
    return np.logical_or.reduce(found[best]), _border(frames[best], found[best])


def _frames(edges: Edges, crs: CRS, local: CRS) -> Iterator[_Frame]:
    ends = np.stack([edges.start, edges.end], axis=1)
    yield _Frame(ends, metres_per_unit(crs), lambda xy: _to_local(xy, crs, local))
    if not crs.is_geographic:
        lonlat = transform_points(ends.reshape(-1, 2), crs, LONLAT)
        lonlat[:, 0] = unwrapped(lonlat[:, 0])
        yield _Frame(
            lonlat.reshape(ends.shape), METRES_PER_DEGREE, lambda xy: _to_local(xy, LONLAT, local)
        )
    projected = transform_points(ends.reshape(-1, 2), crs, local).reshape(ends.shape)
    runs = projected[:, 1] - projected[:, 0]
    lengths = np.hypot(*runs.T)
    cos, sin = runs[lengths.argmax()] / lengths.max()
    rotation = np.array([[cos, -sin], [sin, cos]])
    # Reprojection bows a straight cut, so allow a wide tolerance but demand a very long edge.
    yield _Frame(
        projected @ rotation,
        1.0,
        lambda xy: xy @ rotation.T,
        slack_m=0.003 * np.ptp(projected, axis=(0, 1)).max(),
        shortest_m=max(50 * float(np.median(lengths)), 0.1 * np.ptp(projected, axis=(0, 1)).min()),
    )


def _to_local(xy: Floats, crs: CRS | str, local: CRS) -> Floats:
    if CRS(crs).is_geographic:
        xy = np.column_stack([xy[:, 0], xy[:, 1].clip(-90, 90)])
    return transform_points(xy, crs, local)


def _without_sketched_islands(along: Bools, edges: Edges) -> Bools:
    """Unmark the islands of a hand-drawn map, whose straight sides may lie on its bounds.

    An island is a ring whose every edge was marked, or a quadrilateral in a map of mostly
    quadrilaterals. A quadrilateral that alone touches three or more sides is mainland.
    """
    rings = edges.line.max() + 1
    count = np.bincount(edges.line)
    sides = sum(np.bincount(edges.line[on], minlength=rings) > 0 for on in along)
    all_border = np.bincount(edges.line[along.any(axis=0)], minlength=rings) == count
    mainland = (np.asarray(sides) >= 3) & (np.sum(np.asarray(sides) >= 3) == 1)
    sketched = (count == 4) & ~mainland & (np.median(count) == 4)
    return along & ~(all_border | sketched)[edges.line]


def _border(frame: _Frame, along: Bools) -> Border:
    """A stretch is seaward if it is wide, or includes a side of the box that cuts no land."""
    is_open = ~along.any(axis=1)
    bounds = frame.bounds + is_open * np.array([-1, -1, 1, 1]) * _OPEN_WATER_M / frame.unit_m
    outline = shapely.box(*bounds).exterior
    cuts = shapely.multilinestrings(shapely.linestrings(frame.ends[along.any(axis=0)]))
    wet = shapely.difference(
        outline, shapely.buffer(cuts, frame.slack_m / frame.unit_m, quad_segs=1)
    )
    stretches = single_parts(np.array([shapely.line_merge(wet)]), 1)
    open_side = (is_open & (shapely.bounds(stretches) == bounds)).any(axis=1)
    dense = shapely.segmentize(stretches, 1000 / frame.unit_m)
    stretches = shapely.transform(dense, frame.to_local)
    wide = shapely.length(stretches) >= _OCEAN_WIDTH_M
    return Border(stretches, wide | open_side)
