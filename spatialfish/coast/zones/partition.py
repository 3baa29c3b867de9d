"""Partitioning a graph into connected, compact parts of nearly equal weight."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array, sparray
from scipy.sparse.csgraph import connected_components, dijkstra

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.kernels.decorators import inlined, kernel

_TOLERANCE = 0.02  # the imbalance allowed, as a share of the mean weight of a part
_MAX_PASSES = 2000
_LOCAL_NODES = 400  # the most nodes searched to check that a move keeps a part connected
_LANDMARKS = 4
_FREE_IMBALANCE = 0.03  # a cut with less imbalance is judged mainly by the length of its border


def partition(graph: sparray, weights: Floats, count: int) -> Ints:
    """Give each node a part from 0 to ``count - 1``. ``count`` must not exceed the nodes.

    ``graph`` is symmetric and holds distances. It is bisected recursively between distant nodes,
    and then heavy parts pass nodes to their lighter neighbours. Every part is connected, except
    that a component too light to be a part of its own joins the lightest part.
    """
    graph, weights = csr_array(graph), np.asarray(weights, dtype=np.float64)
    weights = weights + 1e-9 * (weights.mean() or 1)  # so that weightless nodes are split too
    _, component = connected_components(graph, directed=False)
    allotted = apportion(np.bincount(component, weights), np.bincount(component), count)
    part = np.full(len(weights), -1, dtype=np.int64)
    for index in np.argsort(-allotted, kind="stable"):
        nodes, parts = np.flatnonzero(component == index), allotted[index]
        if parts:
            subgraph = graph[nodes][:, nodes]
            bisected = _bisect(subgraph, weights[nodes], parts)
            part[nodes] = part.max() + 1 + _balance(subgraph, weights[nodes], bisected)
        else:
            part[nodes] = np.bincount(part[part >= 0], weights[part >= 0]).argmin()
    return part


def apportion(weights: Floats | Ints, caps: Ints, count: int) -> Ints:
    """Divide ``count`` by weight, by the Sainte-Laguë highest averages method, up to ``caps``."""
    shares = np.zeros(len(weights), dtype=np.int64)
    for _ in range(count):
        shares[np.where(shares < caps, weights / (shares + 0.5), -1).argmax()] += 1
    return shares


def _bisect(graph: csr_array, weights: Floats, count: int) -> Ints:
    if count in (1, len(weights)):
        return np.arange(len(weights)) % count
    _, side, share = min(_candidate_cuts(graph, weights, count), key=lambda cut: cut[0])
    part = np.empty(len(weights), dtype=np.int64)
    for nodes, parts, first in ((side, share, 0), (~side, count - share, share)):
        part[nodes] = first + _bisect(graph[nodes][:, nodes], weights[nodes], parts)
    return part


def _candidate_cuts(
    graph: csr_array, weights: Floats, count: int
) -> Iterator[tuple[float, Bools, int]]:
    """Cuts into two connected sides, as (cost, one side's nodes, that side's number of parts)."""
    landmarks, metres = _landmarks(graph)
    links, part_weight = graph.tocoo(), weights.sum() / count
    for a, b in combinations(range(len(landmarks)), 2):
        order = np.lexsort((metres[a], np.round(metres[a] - metres[b], 3)))
        middles = np.cumsum(weights[order]) - weights[order] / 2
        side = np.zeros(len(weights), dtype=bool)
        side[order[: np.searchsorted(middles, count // 2 * part_weight)]] = True
        side[landmarks[[a, b]]] = True, False
        side = ~_reachable(links, ~_reachable(links, side, landmarks[a]), landmarks[b])

        inside, parts = int(side.sum()), weights[side].sum() / part_weight
        share = int(np.clip(round(parts), 1, count - 1))
        share = int(np.clip(share, count - (len(side) - inside), inside))
        imbalance = abs(parts - share) / min(share, count - share)
        border = np.count_nonzero(side[links.row] != side[links.col])
        evenness = np.sqrt(share * (count - share))
        cost = border / evenness * (1 + (imbalance / _FREE_IMBALANCE) ** 2)
        yield cost, side, share


def _landmarks(graph: csr_array) -> tuple[Ints, list[Floats]]:
    """Nodes that are each farthest from the earlier ones, and the distances from them."""
    landmarks, metres = [], []
    nearest = dijkstra(graph, indices=0)
    for _ in range(min(_LANDMARKS, graph.shape[0])):
        landmarks.append(nearest.argmax())
        metres.append(dijkstra(graph, indices=landmarks[-1]))
        nearest = np.min(metres, axis=0)
    return np.array(landmarks), metres


def _reachable(links: sparray, side: Bools, node: int) -> Bools:
    """The nodes that can be reached from ``node`` without leaving its side."""
    within = side[links.row] & side[links.col]
    graph = csr_array((links.data[within], (links.row[within], links.col[within])), links.shape)
    _, component = connected_components(graph, connection="strong")
    return component == component[node]


def _balance(graph: csr_array, weights: Floats, part: Ints) -> Ints:
    """Move nodes from heavier parts to lighter neighbours. Connected parts stay connected."""
    totals = np.bincount(part, weights).astype(float)
    if np.abs(totals / totals.mean() - 1).max() <= _TOLERANCE:
        return part
    part = part.copy()
    _shift(graph.indptr.astype(np.int64), graph.indices.astype(np.int64), weights, part, totals)
    return part


@kernel
def _shift(starts: Ints, neighbours: Ints, weights: Floats, part: Ints, totals: Floats) -> None:
    """Move nodes, in place, while that lowers the sum of the squared part totals.

    To keep borders short, a node moves only if ``min_share`` of its neighbours in the two parts lie
    in the lighter one. That threshold is relaxed when no node can move.
    """
    mean = totals.sum() / len(totals)
    seen, queue = np.zeros(len(part), dtype=np.bool_), np.empty(len(part), dtype=np.int64)
    min_share = 0.5
    for _ in range(_MAX_PASSES):
        before, moves = part.copy(), 0
        for node in range(len(part)):
            adjacent = neighbours[starts[node] : starts[node + 1]]
            own, best = part[node], part[node]
            for other in adjacent:
                # Advance a border by one layer a pass, or it would race along in node order.
                if part[other] == before[other] and totals[part[other]] < totals[best]:
                    best = part[other]
            if totals[own] - totals[best] <= weights[node] * (1 + 1e-9):
                continue
            in_best, in_own = _count(adjacent, part, best), _count(adjacent, part, own)
            compact = in_own > 0 and in_best >= min_share * (in_best + in_own)
            if compact and _can_leave(starts, neighbours, part, node, in_own, seen, queue):
                part[node], moves = best, moves + 1
                totals[own] -= weights[node]
                totals[best] += weights[node]
        worst = max(totals.max() - mean, mean - totals.min())
        if worst <= _TOLERANCE * mean or (not moves and min_share == 0):
            return
        min_share = min(min_share + 0.125, 0.5) if moves else min_share - 0.125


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
    in_own: int,
    seen: np.ndarray,
    queue: Ints,
) -> bool:
    """Whether the node's ``in_own`` neighbours in its own part stay connected without it."""
    adjacent = neighbours[starts[node] : starts[node + 1]]
    for other in adjacent:
        if part[other] == part[node]:
            queue[0] = other
    seen[node] = seen[queue[0]] = True
    head, tail, found = 0, 1, 1
    while head < min(tail, _LOCAL_NODES) and found < in_own:
        for other in neighbours[starts[queue[head]] : starts[queue[head] + 1]]:
            if part[other] == part[node] and not seen[other]:
                seen[other], queue[tail], tail = True, other, tail + 1
                found += other in adjacent
        head += 1
    seen[node] = False
    for index in range(tail):
        seen[queue[index]] = False
    return found == in_own
