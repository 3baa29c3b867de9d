"""Simulated annealing over which unit holds each piece of the coast."""

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.compiled import kernel
from spatialfish.design.rotation.cost import Problem, cost_of

_SWAPS = 0.03  # the share of steps in which two units trade years


@kernel
def anneal(problem: Problem, unit: Ints, best: Ints, temperatures: Floats, draws: Floats) -> None:
    """Take a step at each temperature. ``unit`` and ``best`` are [piece], and change in place."""
    cost, least = cost_of(problem, unit), cost_of(problem, best)
    for step in range(len(temperatures)):
        piece, tried = int(draws[step, 0] * len(unit)), unit.copy()
        if not _change(problem, tried, piece, draws[step, 1], draws[step, 2] < _SWAPS):
            continue
        new_cost = cost_of(problem, tried)
        if new_cost - cost < -temperatures[step] * np.log(draws[step, 3]):
            cost = new_cost
            _assign(unit, tried)
        if cost < least:
            least = cost
            _assign(best, unit)


@kernel
def _change(problem: Problem, unit: Ints, piece: int, draw: float, swap: bool) -> bool:
    """Whether it made a new layout, with another unit or a neighbour that ``draw`` picks."""
    if swap:
        return _trade_years(problem, unit, unit[piece], int(draw * len(problem.turn)))
    first, end = problem.starts[piece], problem.starts[piece + 1]
    if first == end:
        return False
    taker = unit[problem.neighbours[first + int(draw * (end - first))]]
    return taker != unit[piece] and _hand_over(problem, unit, piece, taker)


@kernel
def _trade_years(problem: Problem, unit: Ints, first: int, second: int) -> bool:
    for piece, own in enumerate(unit):
        unit[piece] = second if own == first else first if own == second else own
    return problem.turn[first] != problem.turn[second]


@kernel
def _hand_over(problem: Problem, unit: Ints, piece: int, taker: int) -> bool:
    """Move a piece, and all that it cuts off, unless that would leave nothing of its unit."""
    giver, unit[piece] = unit[piece], taker
    remnant = np.full(len(unit), -1)
    kept, most = -1, 0
    for link in range(problem.starts[piece], problem.starts[piece + 1]):
        first = problem.neighbours[link]
        if unit[first] == giver and remnant[first] < 0:
            count = _flood(problem, unit, first, remnant)
            if count > most:
                kept, most = first, count
    for each, mark in enumerate(remnant):
        if mark >= 0 and mark != kept:
            unit[each] = taker
    return kept >= 0


@kernel
def _flood(problem: Problem, unit: Ints, first: int, remnant: Ints) -> int:
    """Mark with ``first`` the pieces that it reaches within its unit, and count them."""
    queue, head, tail = np.empty(len(unit), np.int64), 0, 1
    queue[0] = remnant[first] = first
    while head < tail:
        for link in range(problem.starts[queue[head]], problem.starts[queue[head] + 1]):
            other = problem.neighbours[link]
            if unit[other] == unit[first] and remnant[other] < 0:
                remnant[other], queue[tail], tail = first, other, tail + 1
        head += 1
    return tail


@kernel
def _assign(destination: Ints, source: Ints) -> None:
    for index in range(len(source)):  # numba takes seconds to compile a slice assignment
        destination[index] = source[index]
