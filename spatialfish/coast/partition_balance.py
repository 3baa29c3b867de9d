"""Evening out the parts of a graph by moving nodes across their borders."""

import numpy as np
from scipy.sparse import csr_array

from spatialfish.arrays import Floats, Ints
from spatialfish.compiled import inlined, kernel

_TOLERANCE = 0.02  # of the mean weight
_MOST_PASSES = 2000
_LOCAL_NODES = 400  # how far to look for another way round a node that is to move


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
