"""Which segments may follow one another in a unit or a reserve."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from spatialfish.coast.model import Coast
from spatialfish.coast.water import symmetric
from spatialfish.coast.water_mesh import widths_m


def shore_links(coast: Coast, graph: csr_array, gap_m: float, least_m: float = np.inf) -> csr_array:
    """The ``graph``'s links along the shore, or across no more water than ``gap_m``.

    With them all, a design would take in far-off rocks that face it over open sea.
    A cluster with less than ``least_m`` of shore is also linked to the nearest, however far.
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
