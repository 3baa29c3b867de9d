"""A tree through all the segments, along which correlated fields can be drawn in one pass."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components, depth_first_order, minimum_spanning_tree

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.model import Coast
from spatialfish.coast.water import symmetric, water_network
from spatialfish.coast.water_cache import derived


class Tree(NamedTuple):
    order: Ints  # every segment once, parents before their children
    parent: Ints  # [segment]; -1 at the root of each separate body of water
    distance_m: Floats  # [segment], by water to the parent; 0 at a root


def spanning_tree(coast: Coast) -> Tree:
    """A forest that follows each run of shore, and joins the runs by their shortest crossings."""
    if coast.kind == "straight" or len(coast) == 1:
        rows = np.arange(len(coast))
        return Tree(rows, rows - 1, np.append(0.0, (coast.size[:-1] + coast.size[1:]) / 2))
    return derived(coast, lambda: _build(coast), code=("coast/tree.py",))


def _build(coast: Coast) -> Tree:
    graph, count = water_network(coast).segment_graph, len(coast)
    costs = graph.tocoo(copy=True)
    along_shore = coast.following[costs.row] == costs.col
    costs.data += 3
    # A ring is opened where its rows wrap round, so that the rest of it stays consecutive.
    costs.data[along_shore] = np.where(costs.col == costs.row + 1, 1, 2)[along_shore]
    forest = minimum_spanning_tree(costs.tocsr()).tocoo()

    # One walk covers the forest if its roots hang from an extra node.
    roots = np.unique(connected_components(forest, directed=False)[1], return_index=True)[1]
    hung = roots, np.full(len(roots), count), np.ones(len(roots))
    tree = symmetric(count + 1, (forest.row, forest.col, forest.data), hung)
    order, parent = depth_first_order(tree, count)
    parent = parent[:count].astype(np.int64)
    parent[roots] = -1

    distance_m, children = np.zeros(count), np.flatnonzero(parent >= 0)
    if len(children):
        distance_m[children] = graph[children, parent[children]]
    return Tree(order[1:].astype(np.int64), parent, distance_m)
