"""Equal stretches of a coast, from which units, reserves and ports are laid out."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.model import Coast
from spatialfish.coast.partition import apportion, partition
from spatialfish.coast.water import symmetric, water_network
from spatialfish.coast.water_cache import derived

CODE = ("coast/stretches.py", "coast/partition*.py")


def equal_stretches(coast: Coast, count: int) -> Ints:
    """Each segment's stretch, numbered from west to east, or from north to south."""
    if count == 1:
        return np.zeros(len(coast), dtype=np.int64)
    if coast.kind == "straight":
        return (2 * np.arange(len(coast)) + 1) * count // (2 * len(coast))

    def build() -> Ints:
        return in_map_order(coast, partition(bridged(coast, count), coast.size, count))

    return derived(coast, build, code=CODE, settings=count)


def in_map_order(coast: Coast, part: Ints) -> Ints:
    """Renumber parts along the coast's longest direction, as a map is read."""
    centres = _centres(coast, part)
    east, north = np.linalg.svd(centres - centres.mean(axis=0), full_matrices=False)[2][0]
    direction = np.array([east, north]) * np.sign(east if abs(east) > abs(north) else -north)
    return np.argsort(np.argsort(centres @ direction, kind="stable"))[part]


def from_centre_m(coast: Coast, part: Ints) -> Floats:
    """The straight distance from each segment to the centre of its part."""
    return np.hypot(*(coast.midpoints - _centres(coast, part)[part]).T)


def least_in_each(part: Ints, cost: Floats) -> Ints:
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
    """The segments' graph, with waters too small for a stretch joined to the nearest shore."""
    graph = water_network(coast).segment_graph
    _, body = connected_components(graph, directed=False)
    small = (apportion(np.bincount(body, coast.size), np.bincount(body), count) == 0)[body]
    if not small.any():
        return graph
    stranded, main = np.flatnonzero(small), np.flatnonzero(~small)
    metres, nearest = KDTree(coast.midpoints[main]).query(coast.midpoints[stranded])
    best = least_in_each(body[stranded], metres)
    return graph + symmetric(len(coast), (stranded[best], main[nearest[best]], metres[best]))
