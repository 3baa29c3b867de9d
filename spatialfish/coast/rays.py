"""How far a ray runs over water: a grid of edges, walked cell by cell.

The walk is that of Amanatides and Woo (1987), "A fast voxel traversal algorithm for ray tracing".
"""

from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.compiled import inlined, kernel

_MOST_CELLS_ACROSS = 2048
_SMALLEST_CELL_M = 250.0


class Grid(NamedTuple):
    edges: Floats  # [edge, (x0, y0, x1, y1)], from the grid's corner
    corner: Floats
    cell_m: float
    columns: int
    rows: int
    first: Ints  # where each cell's edges begin in `members`
    members: Ints


def index_edges(start: Floats, end: Floats, origins: Floats) -> Grid:
    """List the edges whose bounds reach each cell of a grid that also covers the ``origins``."""
    points = np.vstack([start, end, origins])
    corner = points.min(axis=0)
    cell_m = max(float(np.ptp(points, axis=0).max()) / _MOST_CELLS_ACROSS, _SMALLEST_CELL_M)
    columns, rows = (np.ptp(points, axis=0) // cell_m).astype(np.int64) + 1
    start, end = start - corner, end - corner
    low = (np.minimum(start, end) // cell_m).astype(np.int64)
    wide, high = ((np.maximum(start, end) // cell_m).astype(np.int64) - low + 1).T
    counts = wide * high
    edge = np.repeat(np.arange(len(start)), counts)
    up, across = np.divmod(np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge], wide[edge])
    cell = (low[edge, 1] + up) * columns + low[edge, 0] + across
    first = np.r_[0, np.cumsum(np.bincount(cell, minlength=columns * rows))]
    members = edge[np.argsort(cell, kind="stable")]
    return Grid(np.hstack([start, end]), corner, cell_m, int(columns), int(rows), first, members)


@kernel
def cast_rays(grid: Grid, origins: Floats, angles: Floats) -> tuple[Floats, Ints]:
    """The distance to the first edge on each ``[origin, ray]``, and that edge: or inf and -1."""
    distance = np.empty(angles.shape)
    struck = np.empty(angles.shape, dtype=np.int64)
    for origin in range(len(origins)):
        x, y = origins[origin, 0] - grid.corner[0], origins[origin, 1] - grid.corner[1]
        for ray in range(angles.shape[1]):
            dx, dy = np.cos(angles[origin, ray]), np.sin(angles[origin, ray])
            distance[origin, ray], struck[origin, ray] = _first_edge(grid, x, y, dx, dy)
    return distance, struck


@inlined
def _first_edge(grid: Grid, x: float, y: float, dx: float, dy: float) -> tuple[float, int]:
    size = grid.cell_m
    column, row = int(x // size), int(y // size)
    to_column = ((column + (dx > 0)) * size - x) / dx if dx != 0 else np.inf
    to_row = ((row + (dy > 0)) * size - y) / dy if dy != 0 else np.inf
    nearest, struck = np.inf, -1
    while 0 <= column < grid.columns and 0 <= row < grid.rows:
        cell = row * grid.columns + column
        for place in range(grid.first[cell], grid.first[cell + 1]):
            edge = grid.members[place]
            ax, ay = grid.edges[edge, 0] - x, grid.edges[edge, 1] - y
            bx, by = grid.edges[edge, 2] - x, grid.edges[edge, 3] - y
            # Both edges at a vertex see it on the same side, so no ray slips between them.
            side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
            if (side_a > 0) != (side_b > 0):
                distance = (ax * by - ay * bx) / (side_b - side_a)
                if 0 <= distance < nearest:
                    nearest, struck = distance, edge
        if nearest <= min(to_column, to_row):
            break
        if to_column < to_row:
            column += 1 if dx > 0 else -1
            to_column += size / abs(dx)
        else:
            row += 1 if dy > 0 else -1
            to_row += size / abs(dy)
    return nearest, struck
