"""What every format of map is read into, before any check or repair."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

Shapes = NDArray[Any]  # shapely geometries, and None for a feature that has none

KINDS = ("points", "lines", "polygons")  # by dimension
LONLAT = "EPSG:4326"
ROW_COUNTERS = frozenset({"fid", "objectid", "ogc_fid", "oid"})  # fields that a GIS numbers itself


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
    kind: str | None = None  # if the file states one
    is_folder: bool = False  # of a KML file, where folders arrange one map rather than part several


def line_of(positions: list[Any]) -> shapely.LineString:
    """A line of one position has no length, but is left for the repairs to count."""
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
