"""The segments, land and data credit that all maps of one coast share."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.results.results import Results, details

Box = tuple[float, float, float, float]  # left, bottom, right, top

WATER, LAND, COAST, RESERVE = "#E1EDF6", "#F4F1E9", "#C2CBD1", "#A5DDB0"

_PADDING = 0.03  # these three are shares of the coast's longer side
_LEAST_SIDE = 0.3
_SURROUNDINGS = 0.25


@dataclass(frozen=True, eq=False)
class Outlines:
    """Geometries as flat arrays of vertices.

    Each part is a point, a line or a polygon's ring. Holes wind against their shells.
    """

    xy: Floats  # [vertex, (x, y)]
    part: Ints  # [vertex]: its part, ascending
    shape: Ints  # [part]: the index of its geometry

    @classmethod
    def of(cls, shapes: NDArray[Any]) -> Self:
        parts, shape = shapely.get_parts(shapes, return_index=True)
        if (shapely.get_dimensions(parts) == 2).any():
            parts, polygon = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
            shape = shape[polygon]
        xy, part = shapely.get_coordinates(parts, return_index=True)
        return cls(xy, part, shape)

    @property
    def starts_part(self) -> NDArray[np.bool_]:
        return np.diff(self.part, prepend=-1) > 0

    def thinned(self, step: float) -> Self:
        """Drop each vertex in the same grid cell as the one before, but keep every part's ends."""
        cell = np.floor(self.xy / step)
        keep = self.starts_part
        keep |= np.roll(keep, -1)
        keep[1:] |= (cell[1:] != cell[:-1]).any(axis=1)
        return type(self)(self.xy[keep], self.part[keep], self.shape)


@dataclass(frozen=True, eq=False)
class Scene:
    """``segments`` are lines, polygons or points, in the same CRS in metres as ``land``."""

    segments: gpd.GeoDataFrame | gpd.GeoSeries
    land: gpd.GeoSeries | None = None
    credit: str | None = None
    is_straight: bool = False  # an idealised coast, with no real location
    extent: Box | None = None  # the box within which the land is fully mapped
    shown: Box | None = None  # the box to show, if it is not that of the segments

    @classmethod
    def of(cls, coast: Coast) -> Self:
        return cls(
            coast.segments,
            coast.land,
            coast.credit,
            coast.geometry_type == "straight",
            coast.extent,
        )

    @classmethod
    def of_results(cls, results: Results) -> Self:
        credit = "; ".join(credits_of(results)) or None
        is_straight = results.dataset.attrs["coast_kind"] == "straight"
        layers = details(results).layers
        return cls(layers.segments, layers.land, credit, is_straight, layers.extent)

    def showing(self, xy: Floats) -> Self:
        """A scene whose maps take in these points too."""
        points = np.vstack([xy, self._bounds.reshape(2, 2)])
        (left, bottom), (right, top) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return replace(self, shown=(left, bottom, right, top))

    def __len__(self) -> int:
        return len(self.segments)

    @cached_property
    def kind(self) -> Literal["points", "lines", "polygons"]:
        dimensions = shapely.get_dimensions(self.segments.geometry.to_numpy()).max()
        return "points" if dimensions == 0 else "lines" if dimensions == 1 else "polygons"

    @cached_property
    def typical_length(self) -> float:
        return float(np.median(shapely.length(self.segments.geometry.to_numpy())))

    @cached_property
    def outlines(self) -> Outlines:
        return Outlines.of(self.segments.geometry.to_numpy())

    @cached_property
    def land_outlines(self) -> Outlines:
        """The land within ``surroundings``. A straight coast gets a strip, to look like a shore."""
        left, _, right, top = self.surroundings
        if self.is_straight:
            return Outlines.of(np.array([shapely.box(left, self._bounds[3], right, top)]))
        land = np.array([], dtype=object) if self.land is None else self.land.to_numpy()
        pieces = shapely.get_parts(shapely.clip_by_rect(land, *self.surroundings))
        return Outlines.of(pieces[shapely.get_dimensions(pieces) == 2])

    @cached_property
    def view(self) -> Box:
        """The box that a whole map shows."""
        least = self._span * (_LEAST_SIDE / 2 if self.is_straight else _LEAST_SIDE)
        sides = np.maximum(self._bounds[2:] - self._bounds[:2], least) + 2 * _PADDING * self._span
        return self._around_centre(sides)

    @cached_property
    def surroundings(self) -> Box:
        """The box for land and water. It stops at ``extent``: unmapped land would look like sea."""
        sides = self._bounds[2:] - self._bounds[:2] + 2 * _SURROUNDINGS * self._span
        box = self._around_centre(sides)
        if self.land is None or self.extent is None:
            return box
        left, bottom = np.maximum(box[:2], self.extent[:2]).tolist()
        right, top = np.minimum(box[2:], self.extent[2:]).tolist()
        return left, bottom, right, top

    @cached_property
    def _bounds(self) -> Floats:
        return np.asarray(self.shown or self.segments.total_bounds, dtype=float)

    @property
    def _span(self) -> float:
        return float((self._bounds[2:] - self._bounds[:2]).max()) or 10_000.0  # for a lone point

    def _around_centre(self, sides: Floats) -> Box:
        centre = (self._bounds[:2] + self._bounds[2:]) / 2
        (left, bottom), (right, top) = (centre - sides / 2).tolist(), (centre + sides / 2).tolist()
        return left, bottom, right, top


def credits_of(results: Results) -> list[str]:
    """The scenario's and the land's data credits, less any that is contained in another."""
    credits = json.loads(results.dataset.attrs["credits"])
    return [each for each in credits if sum(each in other for other in credits) == 1]
