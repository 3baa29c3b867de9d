"""Improving a set of polygons by simulated annealing: moving, adding and removing their corners.

A corner or an edge that polygons share changes in all of them. So polygons that tile the chart go
on doing so, as long as each stays simple.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import shapely

from spatialfish.arrays import Floats, Ints
from spatialfish.design.zones.chart import Chart, Corner

MOST_CORNERS = 12
_SHARPEST = math.cos(math.radians(35))  # a sharper corner makes a sliver
_CORNER_COST = 0.04  # these three are shares of a zone's width
_HOTTEST, _COLDEST = 0.3, 0.003
_MOST_POINTS = 6000  # of the coast, that stand for it in the search

Ring = tuple[Corner, ...]  # anticlockwise
Misfit = Callable[[Ints], float]  # of a polygon, from the sample points that are inside it


def sample_of(chart: Chart, zones: int) -> tuple[Floats, Ints]:
    """Points that stand for the coast, and the point that stands for each segment."""
    step = math.ceil(len(chart.midpoints) / max(_MOST_POINTS, 60 * zones))
    return chart.midpoints[::step], np.arange(len(chart.midpoints)) // step


def inside(ring: Ring, points: Floats) -> Ints:
    low, high = np.min(ring, axis=0), np.max(ring, axis=0)
    east, north = points.T
    rows = np.flatnonzero(
        (east >= low[0]) & (east <= high[0]) & (north >= low[1]) & (north <= high[1])
    )
    return rows[shapely.intersects_xy(shapely.Polygon(ring), east[rows], north[rows])]


def edges_of(ring: Ring) -> Iterator[tuple[Corner, Corner]]:
    return pairwise((*ring, ring[0]))


def rectangle(low: Corner, high: Corner) -> Ring:
    return low, (high[0], low[1]), high, (low[0], high[1])


class Annealer:
    """``width_km`` is a typical zone's, and a ``misfit`` of 1 costs as much as a line that long.

    Polygons that ``tile`` keep to the chart's edges, and others are kept from overlapping.
    """

    def __init__(
        self, chart: Chart, points: Floats, misfit: Misfit, width_km: float, *, tile: bool
    ) -> None:
        self._chart, self._points, self._misfit = chart, points, misfit
        self._width_km, self._tile = width_km, tile

    def improve(self, rings: list[Ring], steps: int, rng: np.random.Generator) -> list[Ring]:
        rings, costs = list(rings), [self._cost(ring) for ring in rings]
        best, least = list(rings), sum(costs)
        for heat in self._width_km * np.geomspace(_HOTTEST, _COLDEST, steps):
            changed = self._move(rings, rng)
            if not changed or not all(self._is_allowed(rings, *each) for each in changed.items()):
                continue
            new = {at: self._cost(ring) for at, ring in changed.items()}
            if sum(new[at] - costs[at] for at in new) < heat * rng.exponential():
                for at, ring in changed.items():
                    rings[at], costs[at] = ring, new[at]
                if sum(costs) < least:
                    best, least = list(rings), sum(costs)
        return self._pruned(best)

    def _pruned(self, rings: list[Ring]) -> list[Ring]:
        """Without the corners that earn less than they cost."""
        for corner in dict.fromkeys(corner for ring in rings for corner in ring):
            changed = self._without(rings, corner)
            if (
                all(self._is_allowed(rings, *each) for each in changed.items())
                and sum(self._cost(ring) - self._cost(rings[at]) for at, ring in changed.items())
                < 0
            ):
                rings = [changed.get(at, ring) for at, ring in enumerate(rings)]
        return rings

    def _without(self, rings: list[Ring], corner: Corner) -> dict[int, Ring]:
        sharing = {at: ring for at, ring in enumerate(rings) if corner in ring}
        is_free = not self._tile or (len(sharing) == 2 and not self._is_pinned(corner).any())
        return {at: _replaced(ring, {corner: None}) for at, ring in sharing.items() if is_free}

    def _cost(self, ring: Ring) -> float:
        lines = sum(self._chart.cost(*edge) for edge in edges_of(ring)) / (1 + self._tile)
        misfit = self._misfit(inside(ring, self._points))
        return lines + self._width_km * (misfit + _CORNER_COST * len(ring))

    def _move(self, rings: list[Ring], rng: np.random.Generator) -> dict[int, Ring]:
        """The polygons that a random move changes, with their new corners."""
        chart, ring = self._chart, rings[rng.integers(len(rings))]
        start, end = list(edges_of(ring))[rng.integers(len(ring))]
        reach = self._width_km * 10 ** rng.uniform(-1.8, -0.5) / chart.km_per_tick
        shift, kind = np.rint(rng.normal(0, reach)).astype(int), rng.random()
        sharing = {at: each for at, each in enumerate(rings) if start in each}
        if kind < 0.12:
            return self._without(rings, start)
        if kind < 0.27:
            if self._tile and chart.is_outer(start, end):
                return {}
            corner = self._within(start + rng.random() * np.subtract(end, start) + shift)
            return {
                at: _split(each, {start, end}, corner)
                for at, each in sharing.items()
                if end in each
            }
        moved = {
            each: self._within(each + shift * ~self._is_pinned(each))
            for each in ([start, end] if kind < 0.55 else [start])
        }
        return {at: _replaced(each, moved) for at, each in enumerate(rings) if moved.keys() & each}

    def _is_pinned(self, corner: Corner) -> np.ndarray:
        """[axis]: a corner of a tiling can only slide along the chart's edge."""
        return ((self._chart.low == corner) | (self._chart.high == corner)) & self._tile

    def _within(self, ticks: Floats) -> Corner:
        east, north = np.rint(ticks).clip(self._chart.low, self._chart.high).astype(int).tolist()
        return east, north

    def _is_allowed(self, rings: list[Ring], at: int, ring: Ring) -> bool:
        if not 3 <= len(set(ring)) == len(ring) <= max(MOST_CORNERS, len(rings[at])):
            return False
        sides = np.diff([*ring, ring[0]], axis=0) * self._chart.km_per_tick
        sides /= np.hypot(*sides.T)[:, None]
        polygon = shapely.Polygon(ring)
        if (sides * np.roll(sides, 1, axis=0)).sum(axis=1).min() < -_SHARPEST:
            return False
        if not (polygon.is_valid and polygon.exterior.is_ccw):
            return False
        others = () if self._tile else (*rings[:at], *rings[at + 1 :])
        return not any(polygon.intersects(shapely.Polygon(each)) for each in others)


def _replaced(ring: Ring, changes: dict[Corner, Corner] | dict[Corner, None]) -> Ring:
    corners = (changes.get(each, each) for each in ring)
    return tuple(each for each in corners if each is not None)


def _split(ring: Ring, edge: set[Corner], corner: Corner) -> Ring:
    for at, ends in enumerate(edges_of(ring), start=1):
        if set(ends) == edge:
            return (*ring[:at], corner, *ring[at:])
    return ring
