"""What is wrong with a layout: units that sprawl, are far from a port, or hold uneven stock."""

from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.compiled import kernel

YEAR_TOLERANCE, UNIT_TOLERANCE = 0.05, 0.15  # how far from even each one's stock may be

# Costs are measured against the spread of the units at the start, which counts 1.
_UNEVENNESS = 0.1  # of being at the tolerance
_BREACH = 1.0  # of each further tolerance's width past `_SAFE`
_SAFE = 0.9
_TRAVEL = 0.1
_SMALLEST_EXCESS = 0.02  # a trip that is at all too long counts as too long by this share
_BORDER = 0.7
_SAME_YEAR_BORDER = 0.05


class Problem(NamedTuple):
    starts: Ints  # each piece's neighbours are neighbours[starts[piece] : starts[piece + 1]]
    neighbours: Ints
    apart: Floats  # [piece, piece], weighted by the sizes of both, and scaled
    size: Floats
    shares: Floats  # [piece, case]
    travel: Floats  # [piece, port], to its farthest shore, scaled
    most_travel: float
    turn: Ints  # [unit]: its year from 0, or -1 for an insurance unit
    target: Floats  # [unit]: its even share of the stock
    year_target: Floats


@kernel
def cost_of(problem: Problem, unit: Ints) -> float:
    shape = _spread(problem, unit) + _borders(problem, unit)
    return shape + _imbalance(problem, unit) + _travel(problem, unit)


@kernel
def _spread(problem: Problem, unit: Ints) -> float:
    """The mean distance between two places in the same unit."""
    units = len(problem.turn)
    size, apart = np.zeros(units), np.zeros(units)
    latest, earlier = np.full(units, -1), np.empty_like(unit)  # a linked list for each unit
    for piece, own in enumerate(unit):
        other = earlier[piece] = latest[own]
        latest[own] = piece
        size[own] += problem.size[piece]
        while other >= 0:
            apart[own] += problem.apart[piece, other]
            other = earlier[other]
    spread = 0.0
    for each in range(units):
        spread += apart[each] / size[each]
    return spread


@kernel
def _imbalance(problem: Problem, unit: Ints) -> float:
    units, years, cases = len(problem.turn), len(problem.year_target), problem.shares.shape[1]
    held, opened = np.zeros((units, cases)), np.zeros((years, cases))
    for piece, own in enumerate(unit):
        for case in range(cases):
            held[own, case] += problem.shares[piece, case]
            if problem.turn[own] >= 0:
                opened[problem.turn[own], case] += problem.shares[piece, case]
    of_years = _unevenness(opened, problem.year_target, YEAR_TOLERANCE)
    return of_years + _unevenness(held, problem.target, UNIT_TOLERANCE)


@kernel
def _unevenness(stock: Floats, even: Floats, tolerance: float) -> float:
    """Each row of ``stock`` counts in the case where it is furthest from even."""
    cost = 0.0
    for row in range(len(stock)):
        miss = 0.0
        for share in stock[row]:
            miss = max(miss, abs(share / even[row] - 1) / tolerance)
        cost += _UNEVENNESS * miss * miss / len(stock) + _BREACH * max(miss - _SAFE, 0.0)
    return cost


@kernel
def _travel(problem: Problem, unit: Ints) -> float:
    """By the longest trip in each unit, from the port that makes it shortest."""
    longest = np.zeros((len(problem.turn), problem.travel.shape[1]))
    for piece, own in enumerate(unit):
        for port in range(longest.shape[1]):
            longest[own, port] = max(longest[own, port], problem.travel[piece, port])
    cost = 0.0
    for trips in longest:
        trip = np.inf
        for each in trips:
            trip = min(trip, each)
        cost += _TRAVEL * trip / len(longest)
        if trip > problem.most_travel:
            cost += _BREACH * (_SMALLEST_EXCESS + trip / problem.most_travel - 1) / UNIT_TOLERANCE
    return cost


@kernel
def _borders(problem: Problem, unit: Ints) -> float:
    """Fewer are easier to enforce, and a neighbour that rests can reseed one that is open."""
    borders = same_year = 0
    for piece, own in enumerate(unit):
        for link in range(problem.starts[piece], problem.starts[piece + 1]):
            beside = unit[problem.neighbours[link]]
            if beside != own:
                borders += 1
                same_year += problem.turn[beside] == problem.turn[own]
    ragged = _BORDER * borders / max(len(problem.neighbours), 1)
    return ragged + _SAME_YEAR_BORDER * same_year / max(borders, 1)
