"""Simulated annealing over the units of a rotation and their years, and the cost it minimises."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.zones.partition import partition
from spatialfish.coast.zones.stretches import in_map_order
from spatialfish.design.rotation.pieces import FishableCoast, Pieces
from spatialfish.kernels.decorators import kernel

YEAR_TOLERANCE, UNIT_TOLERANCE = 0.05, 0.15  # how far from an even share the stock may be

# Weights of the cost's terms, relative to the spread of the starting units, which costs 1.
_UNEVENNESS = 0.1  # the cost of a stock that is exactly at the tolerance
_PENALTY = 1.0  # the added cost for each tolerance's width beyond `_SAFE`
_SAFE = 0.9  # a share of the tolerance
_TRAVEL = 0.1
_SMALLEST_EXCESS = 0.02  # added to any trip's relative excess, so that a small one still costs
_BORDER = 0.7
_SAME_YEAR_BORDER = 0.05

_SWAPS = 0.03  # the share of steps in which two units trade years

# The search is bounded by work and not by time, so that every machine draws the same units.
_STEPS_PER_PIECE = 600  # in one cooling run
_FEWEST_STEPS, _MOST_STEPS = 15_000, 2_400_000  # in one cooling, and in all
_MOST_COOLINGS = 8
_ROUNDS = 100  # calls to the kernel; Ctrl-C takes effect between them
# Temperatures, in units of (a piece's share of a unit) squared. The first cooling only shifts
# borders. Later ones start hot enough to rebuild the layout, since a fjord may need more or fewer
# units than it began with.
_COLD, _WARM, _HOT = 0.05, 50.0, 1000.0


class Pattern(NamedTuple):
    """A rotation's counts. The last units are the insurance units, and the rest open in turn."""

    units: int
    period: int
    insurance_units: int

    def __str__(self) -> str:
        spare = f" ({self.insurance_units} spare)" * bool(self.insurance_units)
        return f"{self.units} unit{'s' * (self.units > 1)}{spare}, {self.period}-year rotation"

    @property
    def primary(self) -> int:
        return self.units - self.insurance_units

    @property
    def turn(self) -> Ints:
        """Each unit's year from 0, or -1 for an insurance unit."""
        return np.r_[np.arange(self.primary) % self.period, [-1] * self.insurance_units].astype(int)

    @property
    def target(self) -> Floats:
        """Each unit's even share of the stock. A year with fewer units needs larger ones."""
        turn = self.turn[: self.primary]
        own = self.primary / self.period / np.bincount(turn)[turn]
        return np.r_[own, np.ones(self.insurance_units)] / self.units


@dataclass(frozen=True, eq=False)
class Layout:
    fishable: FishableCoast
    pattern: Pattern
    unit: Ints  # [segment], from 0

    @property
    def first_year(self) -> Ints:
        """[unit], from 1. An insurance unit may be called on from the first."""
        return self.pattern.turn.clip(0) + 1

    @cached_property
    def unit_from_even(self) -> Floats:
        """[unit]: its stock over its even share, less 1, in the worst case."""
        return _worst(self.fishable.shares(self.unit) / self.pattern.target[:, None] - 1)

    @cached_property
    def year_from_even(self) -> Floats:
        """[year]: the stock that opens over the mean of all years, less 1, in the worst case."""
        shares, turn = self.fishable.shares(self.unit), self.pattern.turn
        opened = np.array([shares[turn == year].sum(axis=0) for year in range(turn.max() + 1)])
        return _worst(opened / opened.mean(axis=0) - 1)

    @cached_property
    def farthest_km(self) -> Floats:
        """[unit, port]."""
        return self.fishable.farthest_km(self.unit)


class Problem(NamedTuple):
    """The search's fixed inputs, as arrays that compiled kernels can take."""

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


class RotationSearch:
    """``best`` is a valid layout after every step, so a search may be interrupted."""

    def __init__(
        self, fishable: FishableCoast, pieces: Pieces, pattern: Pattern, max_port_km: float | None
    ) -> None:
        self._fishable, self._pieces, self._pattern = fishable, pieces, pattern
        self._unit = partition(pieces.links, pieces.shares.mean(axis=1), pattern.units)
        self._best = self._unit.copy()
        apart = pieces.apart_km() * np.outer(pieces.size, pieces.size)
        together = self._unit[:, None] == self._unit
        spread = ((apart * together).sum(axis=1) / (together @ pieces.size)).sum() / 2
        usual_km = fishable.farthest_km(self._unit[pieces.of_segment]).min(axis=1).mean() or 1.0
        self._problem = Problem(
            starts=pieces.links.indptr.astype(np.int64),
            neighbours=pieces.links.indices.astype(np.int64),
            apart=apart / (spread or 1),
            size=pieces.size,
            shares=np.ascontiguousarray(pieces.shares),
            travel=np.ascontiguousarray(pieces.farthest_km / usual_km),
            most_travel=(max_port_km or np.inf) / usual_km,
            turn=pattern.turn,
            target=pattern.target,
            year_target=np.full(pattern.period, pattern.primary / pattern.units / pattern.period),
        )

    def run(self, seed: int, tick: Callable[[float], None]) -> None:
        """``tick`` is called with each further share of the search that is done."""
        rng, pieces = np.random.default_rng(seed), len(self._pieces)
        steps = max(_STEPS_PER_PIECE * pieces, _FEWEST_STEPS)
        starts = [_WARM, *[_HOT] * (min(_MOST_STEPS // steps, _MOST_COOLINGS) - 1)]
        schedule = np.concatenate([np.geomspace(start, _COLD, steps) for start in starts])
        for temperatures in np.array_split(schedule * (self._pattern.units / pieces) ** 2, _ROUNDS):
            draws = rng.random((len(temperatures), 4))
            anneal(self._problem, self._unit, self._best, temperatures, draws)
            tick(1 / _ROUNDS)

    @property
    def best(self) -> Layout:
        """The best layout so far, with each year's units numbered in map order."""
        unit, turn = self._best[self._pieces.of_segment], self._pattern.turn
        place = np.empty(len(turn), dtype=np.int64)
        place[unit] = in_map_order(self._fishable.coast, unit)
        number = np.empty_like(place)
        number[np.lexsort((place, turn))] = np.argsort(turn, kind="stable")
        return Layout(self._fishable, self._pattern, number[unit])


@kernel
def anneal(problem: Problem, unit: Ints, best: Ints, temperatures: Floats, draws: Floats) -> None:
    """Take a step at each temperature. ``unit`` and ``best`` are [piece], and change in place."""
    cost, least = cost_of(problem, unit), cost_of(problem, best)
    for step in range(len(temperatures)):
        piece, proposed = int(draws[step, 0] * len(unit)), unit.copy()
        if not _propose(problem, proposed, piece, draws[step, 1], draws[step, 2] < _SWAPS):
            continue
        new_cost = cost_of(problem, proposed)
        if new_cost - cost < -temperatures[step] * np.log(draws[step, 3]):
            cost = new_cost
            _assign(unit, proposed)
        if cost < least:
            least = cost
            _assign(best, unit)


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
    """Each row of ``stock`` is costed in the case where it is furthest from even."""
    cost = 0.0
    for row in range(len(stock)):
        miss = 0.0
        for share in stock[row]:
            miss = max(miss, abs(share / even[row] - 1) / tolerance)
        cost += _UNEVENNESS * miss * miss / len(stock) + _PENALTY * max(miss - _SAFE, 0.0)
    return cost


@kernel
def _travel(problem: Problem, unit: Ints) -> float:
    """The cost of each unit's longest trip, from the port that makes that trip shortest."""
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
            cost += _PENALTY * (_SMALLEST_EXCESS + trip / problem.most_travel - 1) / UNIT_TOLERANCE
    return cost


@kernel
def _borders(problem: Problem, unit: Ints) -> float:
    """Fewer borders are easier to enforce, and a resting neighbour can reseed an open unit."""
    borders = same_year = 0
    for piece, own in enumerate(unit):
        for link in range(problem.starts[piece], problem.starts[piece + 1]):
            beside = unit[problem.neighbours[link]]
            if beside != own:
                borders += 1
                same_year += problem.turn[beside] == problem.turn[own]
    ragged = _BORDER * borders / max(len(problem.neighbours), 1)
    return ragged + _SAME_YEAR_BORDER * same_year / max(borders, 1)


@kernel
def _propose(problem: Problem, unit: Ints, piece: int, draw: float, swap: bool) -> bool:
    """Swap two units' years, or give ``piece`` to a neighbour. Returns whether to score it."""
    if swap:
        return _trade_years(problem, unit, unit[piece], int(draw * len(problem.turn)))
    first, end = problem.starts[piece], problem.starts[piece + 1]
    if first == end:
        return False
    taker = unit[problem.neighbours[first + int(draw * (end - first))]]
    return taker != unit[piece] and _move_piece(problem, unit, piece, taker)


@kernel
def _trade_years(problem: Problem, unit: Ints, first: int, second: int) -> bool:
    for piece, own in enumerate(unit):
        unit[piece] = second if own == first else first if own == second else own
    return problem.turn[first] != problem.turn[second]


@kernel
def _move_piece(problem: Problem, unit: Ints, piece: int, taker: int) -> bool:
    """Move a piece and any fragments that it cuts off. Returns False if its unit is left empty."""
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
    """Label the pieces connected to ``first`` within its unit, in ``remnant``, and count them."""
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


def _worst(misses: Floats) -> Floats:
    return misses[np.arange(len(misses)), np.abs(misses).argmax(axis=1)]
