"""Drawing reserves: separate polygons that close a share of the coast, where it is worth most."""

import numpy as np
import shapely

from spatialfish.arrays import Floats, Ints
from spatialfish.design.zones.anneal import Annealer, Ring, inside, rectangle, sample_of
from spatialfish.design.zones.chart import Chart

_TOLERANCE = 0.06  # a reserve this far from its size costs as much as a line across it
_VALUE = 8.0  # and this many such lines are worth the step from the worst shore to the best
_CENTRES, _RECENTRINGS, _CLEARANCE_KM = 150, 4, 0.5
_CROWDING = 25.0  # the cost of a reserve's being right beside another, in such lines
_SHAPES = (0.5, 1, 2)  # of the first boxes: width over height
_STEPS_PER_RESERVE, _MOST_STEPS = 400, 8000


def draw_reserves(
    chart: Chart, open_size: Floats, value: Floats, size: float, count: int, seed: int
) -> list[Ring]:
    """Up to ``count`` polygons, from north to south, that together close ``size``.

    ``open_size`` is 0 for shore that is closed already. ``value`` is each segment's worth as a
    reserve, on a scale of about 0 to 1. Where it is even, the reserves are spread out.
    """
    rng, (points, point) = np.random.default_rng([seed, count]), sample_of(chart, count)
    sizes, worth = (np.bincount(point, open_size * each).astype(float) for each in (1, value))
    boxes = _boxes(chart, points, sizes, size / count, rng)
    extents_km = np.array([np.subtract(box[2], box[0]) for box in boxes]) * chart.km_per_tick
    width_km, each = float(np.median(np.sqrt(extents_km.prod(axis=1)))), size / count

    def misfit(rows: Ints) -> float:
        held = sizes[rows].sum()
        return float(
            ((held / each - 1) / _TOLERANCE) ** 2 - _VALUE * worth[rows].sum() / (held or 1)
        )

    costs = [
        sum(map(chart.cost, box, (*box[1:], box[0]))) / width_km + misfit(inside(box, points))
        for box in boxes
    ]
    rings = _spread_out(chart, boxes, np.array(costs), count)
    each = size / len(rings)
    annealer = Annealer(chart, points, misfit, width_km, tile=False)
    rings = annealer.improve(rings, min(_STEPS_PER_RESERVE * count, _MOST_STEPS), rng)
    rings = [ring for ring in rings if sizes[inside(ring, points)].any()]
    return sorted(rings, key=lambda ring: (-np.mean(ring, axis=0)[1], ring))


def _boxes(
    chart: Chart, points: Floats, sizes: Floats, size: float, rng: np.random.Generator
) -> list[Ring]:
    """Rectangles around random places, each just large enough to hold ``size``."""
    boxes = []
    for centre in points[np.unique(rng.choice(len(points), _CENTRES, p=sizes / sizes.sum()))]:
        for shape in _SHAPES:
            scale, middle = np.array([shape, 1]) / chart.km_per_tick, centre
            for _ in range(_RECENTRINGS):  # which draws a box onto an island or an inlet
                order = np.argsort((np.abs(points - middle) / scale).max(axis=1))
                held = points[
                    order[: np.searchsorted(sizes[order].cumsum(), size * (1 - _TOLERANCE)) + 1]
                ]
                middle = (held.min(axis=0) + held.max(axis=0)) / 2
            clear = _CLEARANCE_KM / chart.km_per_tick
            ends = np.rint([held.min(axis=0) - clear, held.max(axis=0) + clear])
            low, high = ends.clip(chart.low, chart.high).astype(int).tolist()
            boxes.append(rectangle((low[0], low[1]), (high[0], high[1])))
    return list(dict.fromkeys(boxes))


def _spread_out(chart: Chart, boxes: list[Ring], costs: Floats, count: int) -> list[Ring]:
    """Take the cheapest box, make its neighbours dearer, and repeat."""
    polygons, chosen = shapely.polygons(np.array(boxes)), list[Ring]()
    centres_km = np.mean(boxes, axis=1) * chart.km_per_tick
    while len(chosen) < count and np.isfinite(costs).any():
        chosen.append(boxes[best := int(costs.argmin())])
        apart = np.hypot(*(centres_km - centres_km[best]).T) / (chart.width_km / count**0.5)
        costs = costs + _CROWDING * np.exp(-3 * apart)
        costs[shapely.intersects(polygons, polygons[best])] = np.inf
    return chosen
