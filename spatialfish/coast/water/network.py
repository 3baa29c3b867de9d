"""Distances by water between segments, and a spanning tree for spatially correlated noise."""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import (
    connected_components,
    depth_first_order,
    dijkstra,
    minimum_spanning_tree,
)
from scipy.spatial import KDTree

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.coast import Coast, derived
from spatialfish.coast.water.mesh import cell_near, merged_land, typical_width_m, water_mesh

Links = tuple[Ints, Ints, Floats]  # one end, the other end, metres

_SIGHTLINES = 20  # on a square grid these run in 16 directions, so no path is 3% too long
_SHORTEST_M = 1e-3  # a sparse matrix reads 0 as no link
_LINES_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class WaterNetwork:
    """Routes that never cross land. Both matrices are symmetric and hold metres.

    ``segment_graph`` links each segment to its neighbours along the shore and across the water,
    and is connected wherever the water is.
    """

    routes: csr_array  # the nodes are the segments, followed by the mesh's waypoints
    segment_graph: csr_array

    def distance_from(self, segments: ArrayLike, *, limit_m: float = np.inf) -> Floats:
        """Metres from each segment to the nearest of ``segments``, given as rows or as a mask.

        It is infinite where there is no way by water, or none within ``limit_m``.
        """
        count, given = self.segment_graph.shape[0], np.atleast_1d(segments)
        if not given.size or not (rows := np.arange(count)[given]).size:
            return np.full(count, np.inf)
        return dijkstra(self.routes, indices=rows, min_only=True, limit=limit_m)[:count]


_networks: WeakKeyDictionary[Coast, dict[float | None, WaterNetwork]] = WeakKeyDictionary()


def water_network(coast: Coast, *, cell_m: float | None = None) -> WaterNetwork:
    """The coast's network. Inshore waypoints are ``cell_m`` apart: by default about 2 segments."""
    networks = _networks.setdefault(coast, {})
    if cell_m not in networks:
        if coast.geometry_type == "straight":
            chain = symmetric(len(coast), _along_shore(coast))
            networks[cell_m] = WaterNetwork(chain, chain)
        else:
            cell = cell_m or cell_near(2 * typical_width_m(coast))
            networks[cell_m] = derived(
                coast, lambda: _build_network(coast, cell), settings=("network", cell)
            )
    return networks[cell_m]


def symmetric(count: int, *links: Links) -> csr_array:
    """A symmetric sparse matrix of the links. A repeated pair keeps its shortest distance."""
    a, b, metres = map(np.concatenate, zip(*links, strict=True))
    pair = np.minimum(a, b).astype(np.int64) * count + np.maximum(a, b)
    order = np.lexsort((metres, pair))
    order = order[(np.diff(pair[order], prepend=-1) != 0) & (a != b)[order]]
    ends = a[order].astype(np.int32), b[order].astype(np.int32)
    one_way = csr_array((metres[order].clip(_SHORTEST_M), ends), shape=(count, count))
    return csr_array(one_way + one_way.T)


def _build_network(coast: Coast, cell_m: float) -> WaterNetwork:
    mesh, count = water_mesh(coast, cell_m), len(coast)
    points = np.vstack([mesh.water_points, mesh.waypoints])
    land = merged_land(coast)
    shapely.prepare(land)

    # Links through the gates keep connected water connected, even with no line of sight.
    a, b = (count + mesh.gates.pieces).T
    by_gate = _distance(points[a], mesh.gates.centres) + _distance(mesh.gates.centres, points[b])
    own_piece = count + mesh.piece_of_segment
    to_own_piece = np.arange(count), own_piece, _distance(mesh.water_points, points[own_piece])

    sightlines = _sightlines(points, land, (a, b, by_gate), to_own_piece)
    routes = symmetric(len(points), (a, b, by_gate), to_own_piece, _along_shore(coast), sightlines)
    return WaterNetwork(routes, symmetric(count, _voronoi_links(routes, count)))


def _along_shore(coast: Coast) -> Links:
    a = np.flatnonzero(coast.following >= 0)
    b = coast.following[a]
    return a, b, (coast.size[a] + coast.size[b]) / 2


def _sightlines(points: Floats, land: shapely.Geometry, *touching: Links) -> Links:
    """Straight lines, clear of land, to each point's nearest others and its neighbours' neighbours.

    The latter keep paths straight where coarse cells meet fine ones.
    """
    count = len(points)
    metres, nearest = KDTree(points).query(points, k=min(count, _SIGHTLINES + 1))
    near = np.arange(count).repeat(nearest.size // count), nearest.ravel(), metres.ravel()
    steps = symmetric(count, *touching)
    candidates = (symmetric(count, near) + steps + steps @ steps).tocoo()
    a, b = (ends[candidates.row < candidates.col] for ends in candidates.coords)
    clear = _is_clear(points[a], points[b], land)
    return a[clear], b[clear], _distance(points[a[clear]], points[b[clear]])


def _is_clear(starts: Floats, ends: Floats, land: shapely.Geometry) -> Bools:
    clear = np.empty(len(starts), dtype=bool)
    for first in range(0, len(starts), _LINES_AT_ONCE):
        batch = slice(first, first + _LINES_AT_ONCE)
        lines = shapely.linestrings(np.stack([starts[batch], ends[batch]], axis=1))
        clear[batch] = ~shapely.intersects(land, lines)
    return clear


def _voronoi_links(routes: csr_array, count: int) -> Links:
    """Link segments whose Voronoi cells on the route graph touch, which preserves connectivity."""
    metres, _, nearest = dijkstra(
        routes, indices=np.arange(count), min_only=True, return_predecessors=True
    )
    links = routes.tocoo()
    crossing = nearest[links.row] < nearest[links.col]
    a, b = links.row[crossing], links.col[crossing]
    return nearest[a], nearest[b], metres[a] + links.data[crossing] + metres[b]


def _distance(a: Floats, b: Floats) -> Floats:
    return np.hypot(*(a - b).T)


class Tree(NamedTuple):
    order: Ints  # every segment once, parents before their children
    parent: Ints  # [segment]; -1 at the root of each separate body of water
    distance_m: Floats  # [segment], by water to the parent; 0 at a root


def spanning_tree(coast: Coast) -> Tree:
    """A forest that follows each run of shore, and joins the runs by their shortest crossings."""
    if coast.geometry_type == "straight" or len(coast) == 1:
        rows = np.arange(len(coast))
        return Tree(rows, rows - 1, np.append(0.0, (coast.size[:-1] + coast.size[1:]) / 2))
    return derived(coast, lambda: _build_tree(coast))


def _build_tree(coast: Coast) -> Tree:
    graph, count = water_network(coast).segment_graph, len(coast)
    costs = graph.tocoo(copy=True)
    along_shore = coast.following[costs.row] == costs.col
    costs.data += 3
    # Links along the shore are cheapest. The link where a ring's rows wrap round costs more than
    # the others, so the ring is broken there and its rows stay consecutive.
    costs.data[along_shore] = np.where(costs.col == costs.row + 1, 1, 2)[along_shore]
    forest = minimum_spanning_tree(costs.tocsr()).tocoo()

    # Link the roots to an extra node, so that one depth-first search covers the forest.
    roots = np.unique(connected_components(forest, directed=False)[1], return_index=True)[1]
    root_links = roots, np.full(len(roots), count), np.ones(len(roots))
    tree = symmetric(count + 1, (forest.row, forest.col, forest.data), root_links)
    order, parent = depth_first_order(tree, count)
    parent = parent[:count].astype(np.int64)
    parent[roots] = -1

    distance_m, children = np.zeros(count), np.flatnonzero(parent >= 0)
    if len(children):
        distance_m[children] = graph[children, parent[children]]
    return Tree(order[1:].astype(np.int64), parent, distance_m)
