"""Which segments may follow one another in a unit or a reserve."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from spatialfish.coast.model import Coast
from spatialfish.coast.water import water_network
from spatialfish.coast.water_mesh import widths_m

_WIDEST_GAP_M = 2000.0  # or a design would take in far-off rocks that face it over open sea


def shore_links(coast: Coast, graph: csr_array | None = None) -> csr_array:
    """The ``graph``'s links along the shore, across narrow water, or by the only way there is."""
    graph = water_network(coast).segment_graph if graph is None else graph
    links, widths = graph.tocoo(), widths_m(coast)
    near = links.data <= np.maximum(_WIDEST_GAP_M, widths[links.row] + widths[links.col])
    short = csr_array((links.data[near], (links.row[near], links.col[near])), shape=graph.shape)
    tree = minimum_spanning_tree(graph)
    return csr_array(short.maximum(tree + tree.T))
