"""Drawing units: polygons that tile the chart, and hold about equal stocks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats, Ints
from spatialfish.design.zones.anneal import (
    MOST_CORNERS,
    Annealer,
    Ring,
    edges_of,
    rectangle,
    sample_of,
)
from spatialfish.design.zones.chart import Chart, Corner
from spatialfish.errors import InputError

_TOLERANCE = 0.22  # a unit this far from an even share costs as much as a line across it
_SPLIT_AREA_COST = 5.0  # for a unit whose shore is all from parts of the user's areas
_CUTS = 40  # tried for each halving
_STEPS_PER_UNIT, _MOST_STEPS = 600, 12_000


def draw_units(chart: Chart, stock: Floats, count: int, seed: int) -> list[Ring]:
    """``count`` polygons, from north to south. They keep the coast's areas whole where they can."""
    points, point = sample_of(chart, count)
    share = np.bincount(point, stock + 1e-9 * stock.mean()) * count / stock.sum()
    low, high = (tuple(each.tolist()) for each in (chart.low, chart.high))
    rings = _with_shared_corners(list(_cut(chart, points, share, low, high, count)))
    if count > 1:
        area = pd.factorize(chart.coast.segments["area"])[0][np.unique(point, return_index=True)[1]]
        whole = np.bincount(area, share)

        def misfit(rows: Ints) -> float:
            held = np.bincount(area[rows], share[rows], len(whole))
            split = np.minimum(held, whole - held).sum() * (len(whole) > 1)
            return float(((held.sum() - 1) / _TOLERANCE) ** 2 + _SPLIT_AREA_COST * split)

        annealer = Annealer(chart, points, misfit, chart.width_km / count**0.5, tile=True)
        steps = min(_STEPS_PER_UNIT * count, _MOST_STEPS)
        rings = annealer.improve(rings, steps, np.random.default_rng([seed, count]))
    rings = [
        ring if len(ring) <= MOST_CORNERS else _without_straight_corners(ring) for ring in rings
    ]
    return sorted(rings, key=lambda ring: (-np.mean(ring, axis=0)[1], ring))


def _cut(
    chart: Chart, points: Floats, share: Floats, low: Corner, high: Corner, count: int
) -> Iterator[Ring]:
    """Halve a rectangle along a meridian or a parallel, again and again."""
    if count == 1:
        yield rectangle(low, high)
        return
    options, sides_km = [], np.subtract(high, low) * chart.km_per_tick
    for axis in (0, 1):
        for first in dict.fromkeys([count // 2, count - count // 2]):
            levels = (first + np.array([-0.25, 0.25])).clip(0.01) / count
            near = np.quantile(points[:, axis], levels, weights=share, method="inverted_cdf")
            for at in (
                np.unique(np.linspace(near[0] - 1, near[1] + 1, _CUTS).round()).astype(int).tolist()
            ):
                before = points[:, axis] < at
                if (
                    low[axis] < at < high[axis]
                    and first <= before.sum() <= len(share) - count + first
                ):
                    ends = (
                        ((at, high[1]), (at, low[1]))
                        if axis == 0
                        else ((high[0], at), (low[0], at))
                    )
                    miss = (share[before].sum() / share.sum() * count - first) / _TOLERANCE
                    # The line's whole length counts too, or the units could be long strips.
                    cost = chart.cost(*ends) + sides_km[1 - axis] + sides_km.min() * miss**2
                    options.append((cost, ends, first, before))
    if not options:
        raise InputError(
            "The coast is too small for so many units with corners in tenths of a minute. Ask for "
            "fewer."
        )
    _, (upper, lower), first, before = min(options, key=lambda option: option[0])
    yield from _cut(chart, points[before], share[before], low, upper, first)
    yield from _cut(chart, points[~before], share[~before], lower, high, count - first)


def _with_shared_corners(rectangles: list[Ring]) -> list[Ring]:
    """Give each rectangle any neighbour's corner that lies on its side."""
    corners = np.unique(np.concatenate(rectangles), axis=0)

    def along(start: Corner, end: Corner) -> list[Corner]:
        is_on = (corners >= np.minimum(start, end)) & (corners <= np.maximum(start, end))
        found = [(east, north) for east, north in corners[is_on.all(axis=1)].tolist()]
        return sorted(found, reverse=end < start)[:-1]

    return [tuple(c for edge in edges_of(each) for c in along(*edge)) for each in rectangles]


def _without_straight_corners(ring: Ring) -> Ring:
    after = np.diff([*ring, ring[0]], axis=0)
    before = np.roll(after, 1, axis=0)
    turns = before[:, 0] * after[:, 1] != before[:, 1] * after[:, 0]
    return tuple(corner for corner, is_turn in zip(ring, turns, strict=True) if is_turn)
