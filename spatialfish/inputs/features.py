"""The features that every map format is read into, and the repair of their geometry."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from spatialfish.arrays import Bools
from spatialfish.errors import InputError, listed

Shapes = NDArray[Any]  # shapely geometries, and None for a feature that has none

KINDS = ("points", "lines", "polygons")  # by dimension
ROW_ID_FIELDS = frozenset({"fid", "objectid", "ogc_fid", "oid"})  # fields that a GIS numbers itself

_MULTI_CONSTRUCTORS = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
_LEAP_DEGREES = 270  # an edge that spans more longitude than this goes the short way round


@dataclass(frozen=True, eq=False)
class Features:
    attributes: pd.DataFrame
    shapes: Shapes
    crs: str | None  # as the file states it
    open_rings: int = 0  # features whose outline had to be closed


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    read: Callable[[], Features]
    kind: str | None = None  # one of KINDS, if the file states it
    is_folder: bool = False  # a KML folder, which is part of one map and not a separate map


def concatenated(parts: list[Features], place: object) -> Features:
    if len(parts) == 1:
        return parts[0]
    if len({part.crs for part in parts}) > 1:
        raise InputError(f"{place}: its parts differ in their CRS. Merge them in a GIS.")
    attributes = pd.concat([part.attributes for part in parts], ignore_index=True)
    shapes = np.concatenate([part.shapes for part in parts])
    return Features(attributes, shapes, parts[0].crs, sum(part.open_rings for part in parts))


def line_of(positions: list[Any]) -> shapely.LineString:
    """A line. One of a single position gets zero length, for `Repairs` to drop and report."""
    return shapely.LineString(_xy(positions * 2 if len(positions) == 1 else positions))


def polygon_of(rings: list[list[Any]]) -> shapely.Polygon:
    """The first ring is the outline. Open rings are closed."""
    if not rings or len(rings[0]) < 3:
        return shapely.Polygon()
    return shapely.Polygon(_xy(rings[0]), [_xy(ring) for ring in rings[1:] if len(ring) >= 3])


def point_of(position: list[Any]) -> shapely.Point:
    return shapely.Point(_xy([position])) if position else shapely.Point()


def _xy(positions: list[Any]) -> NDArray[np.float64]:
    xy = np.array([(x, y) for x, y, *_ in positions], dtype=np.float64).reshape(-1, 2)
    if not np.isfinite(xy).all():
        raise ValueError("a coordinate is not a number")
    return xy


class Repairs:
    """A layer's shapes under repair, with a log in ``done``. A dropped shape becomes None."""

    def __init__(self, shapes: Shapes, chosen: Bools) -> None:
        self.shapes = shapes.copy()
        self.shapes[~chosen] = None
        self._chosen = chosen
        self.done: list[str] = []

    @property
    def kept(self) -> Bools:
        return ~shapely.is_missing(self.shapes)

    def drop_unusable(self) -> None:
        xy, owner = shapely.get_coordinates(self.shapes, return_index=True)
        unusable = ~self.kept | shapely.is_empty(self.shapes)
        unusable[owner[~np.isfinite(xy).all(axis=1)]] = True
        self._drop(unusable & self._chosen, "with empty or unreadable geometry")

    def keep_kinds(self, dimensions: Collection[int]) -> None:
        """Drop shapes of other dimensions. A collection keeps its highest wanted dimension.

        For example, a polygon with a point for its label becomes the polygon.
        """
        mixed = shapely.get_type_id(self.shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
        trimmed = np.zeros(len(mixed), dtype=bool)
        for index in np.flatnonzero(mixed):
            parts = _single_parts(self.shapes[index])
            present = shapely.get_dimensions(parts)
            best = max(set(present) & set(dimensions) or set(present))
            self.shapes[index] = _MULTI_CONSTRUCTORS[best](parts[present == best])
            trimmed[index] = best in dimensions and (present != best).any()
        self._note(trimmed, "left out the parts of other kinds in {} of mixed geometry")
        for dimension, kind in enumerate(KINDS):
            if dimension not in dimensions:
                self._drop(shapely.get_dimensions(self.shapes) == dimension, f"drawn as {kind}")

    def join_across_180(self) -> None:
        """Give a shape that jumps from 179 to -179 degrees the longitudes 179 to 181."""
        west, _, east, _ = shapely.bounds(self.shapes).T
        joined = np.zeros(len(west), dtype=bool)
        for index in np.flatnonzero(east - west > _LEAP_DEGREES):
            shape = self.shapes[index]
            runs = (shapely.get_coordinates(part)[:, 0] for part in shapely.get_parts(shape))
            steps = np.concatenate([np.abs(np.diff(run)) for run in runs])
            eastward = shapely.transform(shape, lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]])
            is_compact = eastward.bounds[2] - eastward.bounds[0] < 180
            if is_compact and ((steps > _LEAP_DEGREES) & (steps < 360)).any():
                self.shapes[index], joined[index] = eastward, True
        self._note(joined, "joined {} across the 180th meridian")

    def make_valid(self) -> None:
        invalid = self.kept & ~shapely.is_valid(self.shapes)
        self.shapes[invalid] = shapely.make_valid(
            self.shapes[invalid], method="structure", keep_collapsed=False
        )
        collapsed = shapely.is_empty(self.shapes)
        self._note(invalid & ~collapsed, "repaired {} with invalid geometry")
        self._drop(collapsed, "with no length or area")

    def drop_repeats(self, attributes: pd.DataFrame) -> None:
        """Drop exact duplicates. A repeated shape with different attributes stays."""
        wkb = pd.Series(shapely.to_wkb(shapely.normalize(self.shapes)), dtype=object)
        same_shape = wkb.duplicated().to_numpy() & self.kept
        if not same_shape.any():
            return
        values = attributes.loc[:, [name.lower() not in ROW_ID_FIELDS for name in attributes]]
        same = pd.concat([values.astype(str), wkb], axis=1, ignore_index=True).duplicated()
        self._drop(same_shape & same.to_numpy(), "that repeated another exactly")
        self._note(same_shape & self.kept, "kept {} with the shape of another but other values")

    def _drop(self, which: Bools, reason: str) -> None:
        self.shapes[which] = None
        self._note(which, f"left out {{}} {reason}")

    def _note(self, which: Bools, action: str) -> None:
        if count := int(which.sum()):
            features = f"{count:,} feature{'s' * (count > 1)}"
            self.done.append(f"{action.format(features)} (no. {listed(which.nonzero()[0] + 1, 5)})")


def dimensions_in(shapes: Shapes) -> set[int]:
    return set(shapely.get_dimensions(_single_parts(shapes)).tolist())


def _single_parts(shapes: Shapes | shapely.Geometry) -> Shapes:
    parts = shapely.get_parts(shapes)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return parts[~shapely.is_empty(parts)]
