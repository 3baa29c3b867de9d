"""A coast in longitude and latitude, with the cost of drawing a boundary through each place.

Positions are in *ticks*: tenths of a minute of arc, east and north. Corners are whole ticks, and a
boundary runs straight between them in longitude and latitude.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import transform_points
from spatialfish.errors import InputError
from spatialfish.inputs.crs import LONLAT

TICKS_PER_DEGREE = 600
_KM_PER_TICK = 0.1852  # of latitude
_MARGIN_KM = 1.0
_CELLS_ACROSS = 400
_NEAR_SHORE_M = 250.0
# Costs are in kilometres of open water. A boundary costs most beside the habitat, where a diver
# can't tell which side is which. So lines cut few shores, and cut them squarely, at narrows.
_LAND, _WATER, _CUTTING_A_SHORE = 0.1, 1.0, 8.0

Corner = tuple[int, int]


class Chart:
    """``bbox`` is the study area, if the user gave one. Its edges are then the outer boundaries."""

    def __init__(self, coast: Coast, bbox: Sequence[float] | None = None) -> None:
        if coast.geometry_type == "straight":
            raise InputError("Zones need a real coast. Give [coast] a bbox, land or patches.")
        self.coast = coast
        self._lon = transform_points(coast.midpoints[:1], coast.segments.crs, LONLAT)[0, 0]
        self.midpoints = self.to_ticks(coast.midpoints)
        latitude = math.radians(self.midpoints[:, 1].mean() / TICKS_PER_DEGREE)
        self.km_per_tick = _KM_PER_TICK * np.array([math.cos(latitude), 1])
        shore, margin = self.to_ticks(self._shore_points), _MARGIN_KM / self.km_per_tick
        low, high = shore.min(axis=0) - margin, shore.max(axis=0) + margin
        if bbox is not None:
            box = self.from_degrees(np.reshape(bbox, (2, 2))).round(6)
            low = np.minimum(box[0], self.midpoints.min(axis=0))
            high = np.maximum(box[1], self.midpoints.max(axis=0))
        self.low: Ints = np.floor(low).astype(np.int64)
        self.high: Ints = np.ceil(high).astype(np.int64)
        self._costs: dict[tuple[Corner, Corner], float] = {}

    @property
    def width_km(self) -> float:
        """The side of a square with the chart's area."""
        return math.sqrt(np.prod((self.high - self.low) * self.km_per_tick))

    def to_ticks(self, xy: Floats) -> Floats:
        return self.from_degrees(transform_points(xy, self.coast.segments.crs, LONLAT))

    def to_metres(self, ticks: Floats) -> Floats:
        return transform_points(ticks / TICKS_PER_DEGREE, LONLAT, self.coast.segments.crs)

    def length_km(self, start: Corner, end: Corner) -> float:
        east, north = self.km_per_tick
        return math.hypot(east * (end[0] - start[0]), north * (end[1] - start[1]))

    def is_outer(self, start: Corner, end: Corner) -> bool:
        """Whether the line runs along the edge of the chart."""
        return any(
            start[axis] == end[axis] and start[axis] in (self.low[axis], self.high[axis])
            for axis in (0, 1)
        )

    def cost(self, start: Corner, end: Corner) -> float:
        """A line's cost, in kilometres of open water."""
        if (line := (min(start, end), max(start, end))) not in self._costs:
            mean = self._cost_grid[self._cells(*line)].mean()
            self._costs[line] = float(mean) * self.length_km(*line)
        return self._costs[line]

    def over_water(self, start: Corner, end: Corner) -> Bools:
        """Whether the line is over water, at even steps of about 25 m."""
        steps = max(2, round(40 * self.length_km(start, end)))
        return ~self.is_land(np.linspace(start, end, steps))

    def is_land(self, ticks: Floats) -> Bools:
        return np.asarray(shapely.contains_xy(self._land, *self.to_metres(ticks).T))

    def from_degrees(self, lonlat: Floats) -> Floats:
        """In ticks, with longitudes that run on across the 180th meridian."""
        turns = np.round((lonlat[:, 0] - self._lon) / 360)
        return TICKS_PER_DEGREE * (lonlat - np.outer(turns, [360, 0]))

    def _cells(self, start: Corner, end: Corner) -> tuple[Ints, Ints]:
        ends = (np.array([start, end]) - self.low) / (self.high - self.low) * _CELLS_ACROSS
        steps = int(np.abs(ends[1] - ends[0]).max()) + 2
        along = (np.arange(steps)[:, None] + 0.5) / steps
        east, north = (
            (ends[0] + along * (ends[1] - ends[0])).astype(int).clip(0, _CELLS_ACROSS - 1).T
        )
        return east, north

    @cached_property
    def _land(self) -> shapely.Geometry:
        land = shapely.union_all([] if self.coast.land is None else self.coast.land.to_numpy())
        shapely.prepare(land)
        return land

    @cached_property
    def _shore_points(self) -> Floats:
        shapes = self.coast.segments.geometry.to_numpy()
        return shapely.get_coordinates(shapely.segmentize(shapes, _NEAR_SHORE_M))

    @cached_property
    def _cost_grid(self) -> Floats:
        middles = (np.indices((_CELLS_ACROSS,) * 2).reshape(2, -1).T + 0.5) / _CELLS_ACROSS
        ticks = self.low + middles * (self.high - self.low)
        xy, reach_m = self.to_metres(ticks), max(_NEAR_SHORE_M, 700 * self.width_km / _CELLS_ACROSS)
        is_near = KDTree(self._shore_points).query(xy, distance_upper_bound=reach_m)[0] < np.inf
        if self.coast.geometry_type == "polygons":
            is_near[self.coast.segments.sindex.query(shapely.points(xy), "within")[0]] = True
        cost = np.where(
            is_near,
            _CUTTING_A_SHORE / (2 * reach_m / 1000),
            np.where(self.is_land(ticks), _LAND, _WATER),
        )
        return cost.reshape(_CELLS_ACROSS, _CELLS_ACROSS)
