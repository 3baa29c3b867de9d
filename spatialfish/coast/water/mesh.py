"""A quadtree mesh of the water around a coast, for larval diffusion and routes by water.

Cells are small beside the segments and larger away from them. Each connected body of water within a
cell is a separate "piece" with its exact outline, so that at any cell size a narrow channel stays
open and a neck of land is never crossed.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.coast import Coast, derived
from spatialfish.coast.geodesy import Shapes
from spatialfish.errors import InputError

_OFFSHORE_M = 0.25  # how far from the shore a segment's water point lies
_TOUCHING_M = 1e-3
_GRADING = 1.5  # a cell is split if its centre is within this many of its widths of a segment
_QUADRANTS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


@dataclass(frozen=True, eq=False)
class Gates:
    """The mesh's faces: each gate is a stretch of cell side that two pieces share."""

    pieces: Ints  # [gate, 2]: the piece to the west or south, then the one to the east or north
    axis: Ints  # 0 if it is crossed going east, 1 if going north
    width_m: Floats
    centres: Floats  # [gate, (x, y)]


@dataclass(frozen=True, eq=False)
class WaterMesh:
    area_m2: Floats  # [piece]
    centroids: Floats  # [piece, (x, y)]
    waypoints: Floats  # [piece, (x, y)]: the centroid, or a point in the water if that is on land
    gates: Gates
    piece_of_segment: Ints
    water_points: Floats  # [segment, (x, y)]: in the water beside each midpoint


def water_mesh(coast: Coast, cell_m: float) -> WaterMesh:
    """The water that reaches the segments, in cells that are ``cell_m`` wide beside them."""
    return derived(coast, lambda: _build(coast, cell_m), settings=("mesh", cell_m))


def widths_m(coast: Coast) -> Floats:
    """Each segment's extent in metres: its length, or the square root of its area."""
    return coast.size if coast.size_units == "m" else np.sqrt(coast.size)


def typical_width_m(coast: Coast) -> float:
    """The size-weighted median of `widths_m`, which many tiny islets can't pull down."""
    return float(np.quantile(widths_m(coast), 0.5, weights=coast.size, method="inverted_cdf"))


def cell_near(metres: float) -> float:
    """The nearest cell size in the series ... 250, 500, 1,000 m ..., so meshes are reused."""
    return float(1000 * 2.0 ** np.round(np.log2(metres / 1000)))


def merged_land(coast: Coast) -> shapely.Geometry:
    if coast.land is None or coast.land.empty:
        return shapely.Polygon()
    parts = shapely.get_parts(coast.land.to_numpy())
    whole = shapely.multipolygons(parts)
    return whole if whole.is_valid else shapely.union_all(parts)


def _build(coast: Coast, cell_m: float) -> WaterMesh:
    water_points = _beside_midpoints(coast)
    box = _box(coast, cell_m)
    origin = np.array(box.bounds[:2])
    shapes, cells = _split(_seas(coast, box, water_points), origin, cell_m, KDTree(water_points))
    piece_of_segment, water_points = _locate_in_water(shapes, water_points)
    gates = _gates(shapes, cells, origin, cell_m)

    links = coo_array((gates.width_m, tuple(gates.pieces.T)), shape=(len(shapes),) * 2)
    _, body = connected_components(links, directed=False)
    kept = np.isin(body, body[piece_of_segment])
    new_index, used, shapes = np.cumsum(kept) - 1, kept[gates.pieces[:, 0]], shapes[kept]

    centroids = shapely.get_coordinates(shapely.centroid(shapes))
    waypoints = centroids.copy()
    on_land = ~shapely.contains_xy(shapes, *centroids.T)
    waypoints[on_land] = shapely.get_coordinates(shapely.point_on_surface(shapes[on_land]))
    gates = Gates(
        new_index[gates.pieces[used]], gates.axis[used], gates.width_m[used], gates.centres[used]
    )
    return WaterMesh(
        shapely.area(shapes), centroids, waypoints, gates, new_index[piece_of_segment], water_points
    )


def _beside_midpoints(coast: Coast) -> Floats:
    if coast.geometry_type != "shore":
        return coast.midpoints
    lines = coast.segments.geometry.to_numpy()
    middle = shapely.line_locate_point(lines, shapely.points(coast.midpoints))
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(middle + step, 0)))
        for step in (-0.01, 0.01)
    )
    east, north = (ahead - behind).T
    to_the_right = np.column_stack([north, -east]) / np.hypot(east, north).clip(1e-9)[:, None]
    return coast.midpoints + _OFFSHORE_M * to_the_right


def _box(coast: Coast, cell_m: float) -> shapely.Polygon:
    if coast.land is not None:
        return shapely.box(*coast.extent)
    margin = 64 * cell_m  # beyond the reach of larvae, since cells scale with dispersal distance
    return shapely.box(*coast.midpoints.min(axis=0) - margin, *coast.midpoints.max(axis=0) + margin)


def _seas(coast: Coast, box: shapely.Polygon, water_points: Floats) -> Shapes:
    """The bodies of water in the box, less the lakes that hold no segment."""
    bodies = shapely.get_parts(box.difference(merged_land(coast)))
    wanted = shapely.intersects(bodies, box.exterior)
    wanted[shapely.STRtree(shapely.points(water_points)).query(bodies, "intersects")[0]] = True
    if not wanted.any():
        raise InputError(
            "The coast's land covers all of the study area, which leaves no water between the "
            "patches. Check that the file holds land and not sea, or leave it out."
        )
    return bodies[wanted]


def _split(shapes: Shapes, origin: Floats, cell_m: float, segments: KDTree) -> tuple[Shapes, Ints]:
    """The pieces of water, and their cells as [piece, (west, south, east, north)] grid lines."""
    span = (shapely.total_bounds(shapes)[2:] - origin).max()
    width = 2 ** max(0, int(np.ceil(np.log2(span / cell_m))))
    corners = np.zeros((len(shapes), 2), dtype=np.int64)
    pieces, cells = [], []
    while len(shapes):
        distance, _ = segments.query(origin + (corners + width / 2) * cell_m)
        split = (distance < _GRADING * width * cell_m) & (width > 1)
        pieces.append(shapes[~split])
        cells.append(np.hstack([corners, corners + width])[~split])
        width //= 2
        corners = (corners[split, None] + width * _QUADRANTS).reshape(-1, 2)
        low, high = origin + corners * cell_m, origin + (corners + width) * cell_m
        quarters = shapely.intersection(shapes[split].repeat(4), shapely.box(*low.T, *high.T))
        parts, quarter = shapely.get_parts(quarters, return_index=True)
        wet = shapely.area(parts) > 0
        shapes, corners = parts[wet], corners[quarter[wet]]
    return np.concatenate(pieces), np.concatenate(cells)


def _locate_in_water(shapes: Shapes, water_points: Floats) -> tuple[Ints, Floats]:
    """The piece that holds each point, and the points, with any on land moved into the water."""
    points, index = shapely.points(water_points), shapely.STRtree(shapes)
    piece = np.full(len(points), -1)
    point, container = index.query(points, "intersects")
    piece[point] = container
    on_land = piece < 0
    piece[on_land] = index.query_nearest(points[on_land], all_matches=False)[1]
    paths = shapely.shortest_line(points[on_land], shapes[piece[on_land]])
    step = shapely.get_coordinates(paths)[1::2] - water_points[on_land]
    water_points = water_points.copy()
    water_points[on_land] += step * (1 + _OFFSHORE_M / shapely.length(paths).clip(1e-9))[:, None]
    return piece, water_points


def _gates(shapes: Shapes, cells: Ints, origin: Floats, cell_m: float) -> Gates:
    """Find gates by matching the pieces' edges on either side of each grid line."""
    xy, owner = shapely.get_coordinates(shapely.get_exterior_ring(shapes), return_index=True)
    xy -= origin
    line_spacing = xy.max() + cell_m  # grid lines are laid end to end, to be searched as one

    def on_side(axis: int, side: int) -> tuple[Ints, Floats, Floats]:
        line = cells[owner, side]
        on = np.abs(xy[:, axis] - line * cell_m) < _TOUCHING_M / 10
        along = line * line_spacing + xy[:, 1 - axis]
        edge = np.flatnonzero(on[:-1] & on[1:] & (owner[:-1] == owner[1:]))
        low, high = np.sort([along[edge], along[edge + 1]], axis=0)
        order = np.lexsort((high, low))
        return owner[edge[order]], low[order], high[order]

    found = []
    for axis in (0, 1):
        (near, low, high), (far, far_low, far_high) = on_side(axis, axis + 2), on_side(axis, axis)
        first = np.searchsorted(np.maximum.accumulate(far_high), low, side="right")
        counts = (np.searchsorted(far_low, high) - first).clip(0)
        a = np.repeat(np.arange(len(near)), counts)
        b = first[a] + np.arange(len(a)) - (np.cumsum(counts) - counts)[a]
        start, end = np.maximum(low[a], far_low[b]), np.minimum(high[a], far_high[b])
        line = cells[far[b], axis]
        centres = np.column_stack([line * cell_m, (start + end) / 2 - line * line_spacing])
        columns = (
            np.column_stack([near[a], far[b]]),
            np.full(len(a), axis),
            end - start,
            centres[:, [axis, 1 - axis]] + origin,
        )
        found.append([column[end - start > _TOUCHING_M] for column in columns])
    return Gates(*map(np.concatenate, zip(*found, strict=True)))
