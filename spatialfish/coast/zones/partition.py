"""Splitting a graph into connected, compact parts of nearly equal weight."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array, sparray
from scipy.sparse.csgraph import connected_components, dijkstra

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.kernels.decorators import inlined, kernel

_TOLERANCE = 0.02  # of the mean weight
_MOST_PASSES = 2000
_LOCAL_NODES = 400  # how far to look for another way round a node that is to move

_LANDMARKS = 4
_FREE_IMBALANCE = 0.03  # a cut that is off by less is judged by its shape alone


def balance(graph: csr_array, weights: Floats, part: Ints) -> Ints:
    """Move nodes from heavier parts to lighter neighbours. Connected parts stay connected."""
    totals = np.bincount(part, weights).astype(float)
    if np.abs(totals / totals.mean() - 1).max() <= _TOLERANCE:
        return part
    part = part.copy()
    _level(graph.indptr.astype(np.int64), graph.indices.astype(np.int64), weights, part, totals)
    return part


@kernel
def _level(starts: Ints, neighbours: Ints, weights: Floats, part: Ints, totals: Floats) -> None:
    """Each move lowers the sum of squared totals. Those that keep the border short come first."""
    mean = totals.sum() / len(totals)
    seen, queue = np.zeros(len(part), dtype=np.bool_), np.empty(len(part), dtype=np.int64)
    least_pull = 0.5
    for _ in range(_MOST_PASSES):
        before, moves = part.copy(), 0
        for node in range(len(part)):
            around = neighbours[starts[node] : starts[node + 1]]
            own, best = part[node], part[node]
            for other in around:
                # A border advances by one layer a pass, so it can't run along the rows.
                if part[other] == before[other] and totals[part[other]] < totals[best]:
                    best = part[other]
            if totals[own] - totals[best] <= weights[node] * (1 + 1e-9):
                continue
            there, here = _count(around, part, best), _count(around, part, own)
            pulled = there >= least_pull * (there + here)
            if here and pulled and _can_leave(starts, neighbours, part, node, here, seen, queue):
                part[node], moves = best, moves + 1
                totals[own] -= weights[node]
                totals[best] += weights[node]
        worst = max(totals.max() - mean, mean - totals.min())
        if worst <= _TOLERANCE * mean or (not moves and least_pull == 0):
            return
        least_pull = min(least_pull + 0.125, 0.5) if moves else least_pull - 0.125


@inlined
def _count(nodes: Ints, part: Ints, wanted: int) -> int:
    count = 0
    for node in nodes:
        count += part[node] == wanted
    return count


@inlined
def _can_leave(
    starts: Ints,
    neighbours: Ints,
    part: Ints,
    node: int,
    wanted: int,
    seen: np.ndarray,
    queue: Ints,
) -> bool:
    """Whether the node's ``wanted`` neighbours in its own part reach each other without it."""
    around = neighbours[starts[node] : starts[node + 1]]
    for other in around:
        if part[other] == part[node]:
            queue[0] = other
    seen[node] = seen[queue[0]] = True
    head, tail, found = 0, 1, 1
    while head < min(tail, _LOCAL_NODES) and found < wanted:
        for other in neighbours[starts[queue[head]] : starts[queue[head] + 1]]:
            if part[other] == part[node] and not seen[other]:
                seen[other], queue[tail], tail = True, other, tail + 1
                found += other in around
        head += 1
    seen[node] = False
    for index in range(tail):
        seen[queue[index]] = False
    return found == wanted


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
