"""Equal, connected stretches of a coast, from which units, reserves and ports are laid out."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import KDTree

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.coast import Coast, derived
from spatialfish.coast.water.mesh import widths_m
from spatialfish.coast.water.network import symmetric, water_network
from spatialfish.coast.zones.partition import apportion, partition


def equal_stretches(coast: Coast, count: int) -> Ints:
    """Each segment's stretch, numbered from west to east, or from north to south."""
    if count == 1:
        return np.zeros(len(coast), dtype=np.int64)
    if coast.geometry_type == "straight":
        return (2 * np.arange(len(coast)) + 1) * count // (2 * len(coast))

    def build() -> Ints:
        return in_map_order(coast, partition(bridged(coast, count), coast.size, count))

    return derived(coast, build, settings=count)


def in_map_order(coast: Coast, part: Ints) -> Ints:
    """Renumber parts along the coast's principal axis: west to east, or north to south."""
    centres = _centres(coast, part)
    east, north = np.linalg.svd(centres - centres.mean(axis=0), full_matrices=False)[2][0]
    direction = np.array([east, north]) * np.sign(east if abs(east) > abs(north) else -north)
    return np.argsort(np.argsort(centres @ direction, kind="stable"))[part]


def from_centre_m(coast: Coast, part: Ints) -> Floats:
    """The straight distance from each segment to the centre of its part."""
    return np.hypot(*(coast.midpoints - _centres(coast, part)[part]).T)


def least_in_each(part: Ints, cost: Floats) -> Ints:
    """The index of the lowest ``cost`` in each part."""
    order = np.lexsort((cost, part))
    return order[np.unique(part[order], return_index=True)[1]]


def links_within(graph: csr_array, part: Ints) -> csr_array:
    links = graph.tocoo()
    kept = part[links.row] == part[links.col]
    return csr_array((links.data[kept], (links.row[kept], links.col[kept])), shape=graph.shape)


def _centres(coast: Coast, part: Ints) -> Floats:
    sums = [np.bincount(part, coast.size * values) for values in coast.midpoints.T]
    return np.column_stack(sums) / np.bincount(part, coast.size)[:, None]


def bridged(coast: Coast, count: int) -> csr_array:
    """The segment graph, with water bodies too small for a stretch linked to the nearest shore."""
    graph = water_network(coast).segment_graph
    _, body = connected_components(graph, directed=False)
    small = (apportion(np.bincount(body, coast.size), np.bincount(body), count) == 0)[body]
    if not small.any():
        return graph
    stranded, main = np.flatnonzero(small), np.flatnonzero(~small)
    metres, nearest = KDTree(coast.midpoints[main]).query(coast.midpoints[stranded])
    best = least_in_each(body[stranded], metres)
    return graph + symmetric(len(coast), (stranded[best], main[nearest[best]], metres[best]))


def shore_links(coast: Coast, graph: csr_array, gap_m: float, least_m: float = np.inf) -> csr_array:
    """The ``graph``'s links along the shore, or across at most ``gap_m`` of water.

    With longer links, a designed unit or reserve would include distant rocks across open sea. A
    cluster with less than ``least_m`` of shore is still linked to the nearest cluster, however far.
    """
    links, widths = graph.tocoo(), widths_m(coast)
    near = links.data <= np.maximum(gap_m, widths[links.row] + widths[links.col])
    short = links.row[near], links.col[near], links.data[near]
    count, cluster = connected_components(symmetric(len(coast), short), directed=False)
    joined, length_m = DisjointSet(range(count)), np.bincount(cluster, widths)

    tree = minimum_spanning_tree(graph).tocoo()
    gaps = np.flatnonzero(cluster[tree.row] != cluster[tree.col])
    crossed = np.zeros(tree.nnz, dtype=bool)
    for gap in gaps[np.argsort(tree.data[gaps], kind="stable")]:
        ends = [joined[cluster[each[gap]]] for each in tree.coords]
        if length_m[ends].min() < least_m and joined.merge(*ends):
            crossed[gap], length_m[ends] = True, length_m[ends].sum()
    return symmetric(len(coast), short, (tree.row[crossed], tree.col[crossed], tree.data[crossed]))
