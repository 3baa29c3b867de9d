"""Separate reserves, and the shore that lies nearest to each by water."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from spatialfish.arrays import Bools, Ints
from spatialfish.coast.model import Coast
from spatialfish.coast.water import water_network
from spatialfish.coast.water_mesh import widths_m

_SAME_RESERVE_M = 2000.0  # closed shores this near, such as an islet and its island, are one


class NearestReserves(NamedTuple):
    """Arrays of [segment], which hold a reserve's number, or -1 for none."""

    reserves: int
    within: Ints
    nearest: Ints  # for shore outside the reserves that has a way by water to one


def nearest_reserves(coast: Coast, closed: Bools) -> NearestReserves:
    within, nearest = np.full((2, len(coast)), -1)
    if not closed.any():
        return NearestReserves(0, within, nearest)
    network, rows = water_network(coast), np.flatnonzero(closed)
    links, widths = network.segment_graph[rows][:, rows].tocoo(), widths_m(coast)[rows]
    near = links.data <= np.maximum(_SAME_RESERVE_M, widths[links.row] + widths[links.col])
    joined = coo_array((links.data[near], (links.row[near], links.col[near])), links.shape)
    count, within[rows] = connected_components(joined, directed=False)
    *_, source = dijkstra(network.routes, indices=rows, min_only=True, return_predecessors=True)
    reached = ~closed & (source[: len(coast)] >= 0)
    nearest[reached] = within[source[: len(coast)][reached]]
    return NearestReserves(count, within, nearest)
