"""A rotation's units and their years, and the search that draws them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.partition import partition
from spatialfish.coast.stretches import in_map_order
from spatialfish.design.rotation.annealing import anneal
from spatialfish.design.rotation.cost import Problem
from spatialfish.design.rotation.ground import Ground, Pieces

# The search is bounded by work and not by time, so that every machine draws the same units.
_STEPS_PER_PIECE = 600  # in one cooling
_FEWEST_STEPS, _MOST_STEPS = 15_000, 2_400_000  # in one cooling, and in all
_MOST_COOLINGS = 8
_ROUNDS = 100  # between which Ctrl-C is heard
# Temperatures, in squares of a piece's share of a unit. The first cooling only shifts borders.
# Later ones melt the layout, since a fjord may need another number of units than it began with.
_COLD, _WARM, _MOLTEN = 0.05, 50.0, 1000.0


class Pattern(NamedTuple):
    """``insurance_units`` are the last of the ``units``. The others take the years in turn."""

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
    ground: Ground
    pattern: Pattern
    unit: Ints  # [segment], from 0

    @property
    def first_year(self) -> Ints:
        """[unit], from 1. An insurance unit may be called on from the first."""
        return self.pattern.turn.clip(0) + 1

    @cached_property
    def unit_miss(self) -> Floats:
        """[unit]: its stock over its even share, less 1, in the case where that is worst."""
        return _worst(self.ground.shares(self.unit) / self.pattern.target[:, None] - 1)

    @cached_property
    def year_miss(self) -> Floats:
        """[year]: likewise."""
        shares, turn = self.ground.shares(self.unit), self.pattern.turn
        opened = np.array([shares[turn == year].sum(axis=0) for year in range(turn.max() + 1)])
        return _worst(opened / opened.mean(axis=0) - 1)

    @cached_property
    def farthest_km(self) -> Floats:
        """[unit, port]."""
        return self.ground.farthest_km(self.unit)


class Search:
    """``best`` is whole at any moment, so a search may be interrupted."""

    def __init__(
        self, ground: Ground, pieces: Pieces, pattern: Pattern, max_port_km: float | None
    ) -> None:
        self._ground, self._pieces, self._pattern = ground, pieces, pattern
        self._unit = partition(pieces.links, pieces.shares.mean(axis=1), pattern.units)
        self._best = self._unit.copy()
        apart = pieces.apart_km() * np.outer(pieces.size, pieces.size)
        together = self._unit[:, None] == self._unit
        spread = ((apart * together).sum(axis=1) / (together @ pieces.size)).sum() / 2
        usual_km = ground.farthest_km(self._unit[pieces.of_segment]).min(axis=1).mean() or 1.0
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
        """``tick`` is told of the share of the search that is done."""
        rng, pieces = np.random.default_rng(seed), len(self._pieces)
        steps = max(_STEPS_PER_PIECE * pieces, _FEWEST_STEPS)
        starts = [_WARM, *[_MOLTEN] * (min(_MOST_STEPS // steps, _MOST_COOLINGS) - 1)]
        schedule = np.concatenate([np.geomspace(start, _COLD, steps) for start in starts])
        for temperatures in np.array_split(schedule * (self._pattern.units / pieces) ** 2, _ROUNDS):
            draws = rng.random((len(temperatures), 4))
            anneal(self._problem, self._unit, self._best, temperatures, draws)
            tick(1 / _ROUNDS)

    @property
    def best(self) -> Layout:
        """The units of each year are numbered in the order that a map is read."""
        unit, turn = self._best[self._pieces.of_segment], self._pattern.turn
        place = np.empty(len(turn), dtype=np.int64)
        place[unit] = in_map_order(self._ground.coast, unit)
        number = np.empty_like(place)
        number[np.lexsort((place, turn))] = np.argsort(turn, kind="stable")
        return Layout(self._ground, self._pattern, number[unit])


def _worst(misses: Floats) -> Floats:
    return misses[np.arange(len(misses)), np.abs(misses).argmax(axis=1)]
