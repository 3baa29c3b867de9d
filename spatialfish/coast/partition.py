"""Splitting a graph into connected, compact parts of nearly equal weight."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array, sparray
from scipy.sparse.csgraph import connected_components, dijkstra

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.partition_balance import balance

_LANDMARKS = 4
_FREE_IMBALANCE = 0.03  # a cut that is off by less is judged by its shape alone


def partition(graph: sparray, weights: Floats, count: int) -> Ints:
    """Label nodes from 0 to ``count - 1``, which must not exceed the number of nodes.

    ``graph`` is symmetric and holds distances. It is cut in two again and again, between nodes that
    are far apart, and then heavy parts hand nodes to their lighter neighbours. Every part is
    connected, unless a separate piece of the graph is too light to be a part: that joins the
    lightest one.
    """
    graph, weights = csr_array(graph), np.asarray(weights, dtype=np.float64)
    weights = weights + 1e-9 * (weights.mean() or 1)  # so that empty stretches are split too
    _, piece = connected_components(graph, directed=False)
    allotted = apportion(np.bincount(piece, weights), np.bincount(piece), count)
    part = np.full(len(weights), -1, dtype=np.int64)
    for index in np.argsort(-allotted, kind="stable"):
        nodes, parts = np.flatnonzero(piece == index), allotted[index]
        if parts:
            own = graph[nodes][:, nodes]
            first = _bisect(own, weights[nodes], parts)
            part[nodes] = part.max() + 1 + balance(own, weights[nodes], first)
        else:
            part[nodes] = np.bincount(part[part >= 0], weights[part >= 0]).argmin()
    return part


def apportion(weights: Floats | Ints, most: Ints, count: int) -> Ints:
    """Share ``count`` out by weight, by highest averages, giving none more than its ``most``."""
    shares = np.zeros(len(weights), dtype=np.int64)
    for _ in range(count):
        shares[np.where(shares < most, weights / (shares + 0.5), -1).argmax()] += 1
    return shares


def _bisect(graph: csr_array, weights: Floats, count: int) -> Ints:
    if count in (1, len(weights)):
        return np.arange(len(weights)) % count
    _, side, share = min(_cuts(graph, weights, count), key=lambda cut: cut[0])
    part = np.empty(len(weights), dtype=np.int64)
    for nodes, parts, first in ((side, share, 0), (~side, count - share, share)):
        part[nodes] = first + _bisect(graph[nodes][:, nodes], weights[nodes], parts)
    return part


def _cuts(graph: csr_array, weights: Floats, count: int) -> Iterator[tuple[float, Bools, int]]:
    """Cuts into two connected sides: the cost of each, one side, and that side's share of parts."""
    landmarks, metres = _far_apart(graph)
    links, each = graph.tocoo(), weights.sum() / count
    for a, b in combinations(range(len(landmarks)), 2):
        order = np.lexsort((metres[a], np.round(metres[a] - metres[b], 3)))
        middles = np.cumsum(weights[order]) - weights[order] / 2
        side = np.zeros(len(weights), dtype=bool)
        side[order[: np.searchsorted(middles, count // 2 * each)]] = True
        side[landmarks[[a, b]]] = True, False
        side = ~_joined(links, ~_joined(links, side, landmarks[a]), landmarks[b])

        inside, parts = int(side.sum()), weights[side].sum() / each
        share = int(np.clip(round(parts), 1, count - 1))
        share = int(np.clip(share, count - (len(side) - inside), inside))
        imbalance = abs(parts - share) / min(share, count - share)
        border = np.count_nonzero(side[links.row] != side[links.col])
        evenness = np.sqrt(share * (count - share))
        cost = border / evenness * (1 + (imbalance / _FREE_IMBALANCE) ** 2)
        yield cost, side, share


def _far_apart(graph: csr_array) -> tuple[Ints, list[Floats]]:
    """Nodes each as far as can be from those before, and the distances from them."""
    landmarks, metres = [], []
    nearest = dijkstra(graph, indices=0)
    for _ in range(min(_LANDMARKS, graph.shape[0])):
        landmarks.append(nearest.argmax())
        metres.append(dijkstra(graph, indices=landmarks[-1]))
        nearest = np.min(metres, axis=0)
    return np.array(landmarks), metres


def _joined(links: sparray, side: Bools, node: int) -> Bools:
    """The nodes that can be reached from ``node`` without leaving its side."""
    within = side[links.row] & side[links.col]
    graph = csr_array((links.data[within], (links.row[within], links.col[within])), links.shape)
    _, piece = connected_components(graph, connection="strong")
    return piece == piece[node]
