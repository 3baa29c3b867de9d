"""Fetch by ray casting, and the ShoreZone wave exposure class that follows from it.

Rays traverse a grid of edges as in Amanatides and Woo (1987), "A fast voxel traversal algorithm for
ray tracing".
"""

from typing import NamedTuple

import numpy as np
import shapely

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.geodesy import Shapes
from spatialfish.coast.geometry import Edges
from spatialfish.coast.shore.border import Border
from spatialfish.coast.shore.land import LONGEST_FETCH_M, Land
from spatialfish.errors import warn
from spatialfish.inputs.cells import Texts
from spatialfish.kernels.decorators import inlined, kernel
from spatialfish.scenario.base import EXPOSURES

_MAX_CELLS_ACROSS = 2048
_SMALLEST_CELL_M = 250.0

_RAYS = 72  # every 5 degrees, starting from the shore's normal
_STATIONS = np.array([1, 3, 5]) / 6  # the middles of a segment's thirds
_OFFSHORE_M = 1.0  # rays start this far out, clear of their own edge
_SNAP_M = 100.0  # a patch this near the shore is moved onto it
_BATCH = 20_000
_NEAR_BORDER_M = 50_000.0  # with less fetch, a ray cut short by the border can change the class
_OCEAN_KM = LONGEST_FETCH_M / 1000


class Fetch(NamedTuple):
    max_km: Floats
    effective_km: Floats


class EdgeGrid(NamedTuple):
    """A spatial index that lists the edges in each cell of a square grid."""

    edges: Floats  # [edge, (x0, y0, x1, y1)], from the grid's corner
    corner: Floats
    cell_m: float
    columns: int
    rows: int
    first: Ints  # where each cell's edges begin in `members`
    members: Ints


def classify(fetch: Fetch) -> Texts:
    """The ShoreZone exposure class, from maximum fetch and, on open coast, effective fetch.

    The class limits are 1, 10, 50, 500 and 1,000 km of maximum fetch. Past 500 km, shore with an
    effective fetch of 50 km or less sees the ocean only through a gap, and stays semi-exposed.
    """
    rank = np.digitize(fetch.max_km, [1, 10, 50, 500, _OCEAN_KM])
    rank[(rank > 3) & (fetch.effective_km <= 50)] = 3
    return np.array(EXPOSURES, dtype=object)[rank]


def shore_fetch(lines: Shapes, land: Land, border: Border) -> Fetch:
    """The median fetch of three stations on each line, which has the land on its left."""
    behind, ahead = (
        shapely.get_coordinates(
            shapely.line_interpolate_point(lines[:, None], _STATIONS + shift, normalized=True)
        )
        for shift in (-1e-5, 1e-5)
    )
    origins, normals = _offshore((behind + ahead) / 2, ahead - behind)
    return _medians(_fetch(origins, normals, land, border))


def patch_fetch(patches: Shapes, midpoints: Floats, land: Land, border: Border) -> Fetch:
    """Each patch's fetch, measured from the nearest shore if the patch is on land or near it."""
    if (shapely.get_dimensions(patches) == 1).all():
        sites = shapely.line_interpolate_point(patches[:, None], _STATIONS, normalized=True).ravel()
    else:
        sites = shapely.points(midpoints)
    edges = Edges.of(land.shore)
    shapes = edges.shapes()
    (_, edge), distance = shapely.STRtree(shapes).query_nearest(
        sites, all_matches=False, return_distance=True
    )
    on_shore = distance < _SNAP_M
    on_shore[shapely.STRtree(sites).query(land.polygons, "intersects")[1]] = True
    edge = edge[on_shore]
    share = shapely.line_locate_point(shapes[edge], sites[on_shore], normalized=True)
    run = edges.end[edge] - edges.start[edge]
    origins, normals = shapely.get_coordinates(sites), np.full(len(sites), np.nan)
    origins[on_shore], normals[on_shore] = _offshore(
        edges.start[edge] + share.clip(0.01, 0.99)[:, None] * run, run
    )
    fetch = _fetch(origins, normals, land, border)
    return fetch if len(sites) == len(patches) else _medians(fetch)


def _offshore(points: Floats, heading: Floats) -> tuple[Floats, Floats]:
    """Points moved just off the shore, and the seaward normal at each, in radians."""
    normals = np.arctan2(-heading[:, 0], heading[:, 1])
    return points + _OFFSHORE_M * np.column_stack([np.cos(normals), np.sin(normals)]), normals


def _medians(fetch: Fetch) -> Fetch:
    return Fetch(*(np.median(km.reshape(-1, len(_STATIONS)), axis=1) for km in fetch))


def _fetch(origins: Floats, normals: Floats, land: Land, border: Border) -> Fetch:
    """Maximum fetch, and modified effective fetch ``sum(F cos a) / sum(cos a)``.

    ``a`` is -45, 0 and 45 degrees from the shore's normal. In open water, where the normal is
    NaN, the longest ray is used instead. A ray that hits nothing is open ocean.
    """
    start, end, leaves_map = _obstacles(land, border)
    grid = index_edges(start, end, origins)
    offsets = np.arange(_RAYS) * 2 * np.pi / _RAYS
    fan: Ints = np.array([-1, 0, 1]) * (_RAYS // 8)
    longest, effective = np.empty((2, len(origins)))
    uncertain = np.empty(len(origins), dtype=bool)
    for first in range(0, len(origins), _BATCH):
        batch = slice(first, first + _BATCH)
        angles = np.nan_to_num(normals[batch, None]) + offsets
        metres, hit = cast_rays(grid, origins[batch], angles)
        km = np.minimum(metres / 1000, _OCEAN_KM)
        facing = np.where(np.isnan(normals[batch]), km.argmax(axis=1), 0)
        ahead = np.take_along_axis(km, (facing[:, None] + fan) % _RAYS, axis=1)
        longest[batch] = km.max(axis=1)
        effective[batch] = np.average(ahead, axis=1, weights=np.cos(offsets[fan]))
        uncertain[batch] = (leaves_map[hit] & (hit >= 0)).any(axis=1)
    _warn_of_border(uncertain & (longest < _NEAR_BORDER_M / 1000))
    return Fetch(longest, effective)


def _obstacles(land: Land, border: Border) -> tuple[Floats, Floats, Bools]:
    """Edges that end a ray: the land's, and the map's border where it isn't seaward."""
    rings = shapely.get_rings(land.polygons)
    edges = Edges.of(shapely.segmentize(np.r_[rings, border.stretches[~border.seaward]], 2000))
    return edges.start, edges.end, edges.line >= len(rings)


def _warn_of_border(uncertain: Bools) -> None:
    if uncertain.mean() > 0.05:
        warn(
            f"For {uncertain.mean():.0%} of the shore, fetch runs off the edge of the map, so its "
            "exposure may be too low; and shore that faces a side with no land is taken to face "
            "the ocean. Give land that reaches 50 km or more beyond the study area."
        )


def index_edges(start: Floats, end: Floats, origins: Floats) -> EdgeGrid:
    """Index edges by the cells that their bounds overlap. The grid also covers the ``origins``."""
    points = np.vstack([start, end, origins])
    corner = points.min(axis=0)
    cell_m = max(float(np.ptp(points, axis=0).max()) / _MAX_CELLS_ACROSS, _SMALLEST_CELL_M)
    columns, rows = (np.ptp(points, axis=0) // cell_m).astype(np.int64) + 1
    start, end = start - corner, end - corner
    low = (np.minimum(start, end) // cell_m).astype(np.int64)
    width, height = ((np.maximum(start, end) // cell_m).astype(np.int64) - low + 1).T
    counts = width * height
    edge = np.repeat(np.arange(len(start)), counts)
    up, across = np.divmod(np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge], width[edge])
    cell = (low[edge, 1] + up) * columns + low[edge, 0] + across
    first = np.r_[0, np.cumsum(np.bincount(cell, minlength=columns * rows))]
    members = edge[np.argsort(cell, kind="stable")]
    return EdgeGrid(
        np.hstack([start, end]), corner, cell_m, int(columns), int(rows), first, members
    )


@kernel
def cast_rays(grid: EdgeGrid, origins: Floats, angles: Floats) -> tuple[Floats, Ints]:
    """As ``[origin, ray]``, the distance to the first edge hit and its index, or inf and -1."""
    distance = np.empty(angles.shape)
    hit = np.empty(angles.shape, dtype=np.int64)
    for origin in range(len(origins)):
        x, y = origins[origin, 0] - grid.corner[0], origins[origin, 1] - grid.corner[1]
        for ray in range(angles.shape[1]):
            dx, dy = np.cos(angles[origin, ray]), np.sin(angles[origin, ray])
            distance[origin, ray], hit[origin, ray] = _first_edge(grid, x, y, dx, dy)
    return distance, hit


@inlined
def _first_edge(grid: EdgeGrid, x: float, y: float, dx: float, dy: float) -> tuple[float, int]:
    size = grid.cell_m
    column, row = int(x // size), int(y // size)
    to_column = ((column + (dx > 0)) * size - x) / dx if dx != 0 else np.inf
    to_row = ((row + (dy > 0)) * size - y) / dy if dy != 0 else np.inf
    nearest, hit = np.inf, -1
    while 0 <= column < grid.columns and 0 <= row < grid.rows:
        cell = row * grid.columns + column
        for index in range(grid.first[cell], grid.first[cell + 1]):
            edge = grid.members[index]
            ax, ay = grid.edges[edge, 0] - x, grid.edges[edge, 1] - y
            bx, by = grid.edges[edge, 2] - x, grid.edges[edge, 3] - y
            # A shared vertex gets the same sign for both its edges, so no ray slips between them.
            side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
            if (side_a > 0) != (side_b > 0):
                distance = (ax * by - ay * bx) / (side_b - side_a)
                if 0 <= distance < nearest:
                    nearest, hit = distance, edge
        if nearest <= min(to_column, to_row):
            break
        if to_column < to_row:
            column += 1 if dx > 0 else -1
            to_column += size / abs(dx)
        else:
            row += 1 if dy > 0 else -1
            to_row += size / abs(dy)
    return nearest, hit
