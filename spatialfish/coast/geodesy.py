"""True lengths and areas, local projections, and longitudes across 180 degrees."""

from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Geod

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.inputs.crs import LONLAT, transformer

Shapes = NDArray[Any]  # shapely geometries
Bounds = tuple[float, float, float, float]

METRES_PER_DEGREE = 111_320.0
_LONGEST_EDGE_M = 1000.0  # projecting an edge this long bends it by a few centimetres
_ELLIPSOID = Geod(ellps="WGS84")


class Window(NamedTuple):
    """A box in degrees. Across the 180th meridian, ``east`` runs on past 180."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def from_bbox(cls, bbox: list[float]) -> Self:
        west, south, east, north = bbox
        return cls(west, south, west + (east - west) % 360, north)

    @classmethod
    def around(cls, shapes: Shapes, crs: Any) -> Self:
        lon, lat = transform_points(shapely.get_coordinates(shapes), crs, LONLAT).T
        lon = unwrapped(lon)
        return cls(float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max()))

    def widened(self, metres: float) -> "Window":
        degrees = metres / METRES_PER_DEGREE
        south, north = max(self.south - degrees, -90), min(self.north + degrees, 90)
        poleward = np.radians(max(abs(self.south), abs(self.north)))
        lon_degrees = min(degrees / np.cos(poleward), 60)
        return Window(self.west - lon_degrees, south, self.east + lon_degrees, north)

    def contains(self, lonlat: Floats) -> Bools:
        lon, lat = lonlat.T
        within = (lon - self.west) % 360 <= self.east - self.west
        return within & (lat >= self.south) & (lat <= self.north)

    def overlaps(self, other: "Window") -> bool:
        in_longitude = (other.west - self.west) % 360 <= self.east - self.west
        in_longitude |= (self.west - other.west) % 360 <= other.east - other.west
        return in_longitude and other.north >= self.south and other.south <= self.north

    def local_crs(self) -> CRS:
        """An equal-area projection in metres, centred on the box."""
        lon = ((self.west + self.east) / 2 + 180) % 360 - 180
        lat = (self.south + self.north) / 2
        return CRS(f"+proj=laea +lat_0={lat:.2f} +lon_0={lon:.2f} +datum=WGS84 +units=m")


def unwrapped(lon: Floats) -> Floats:
    """Longitudes from -180 to 180 or from 0 to 360, whichever keeps them closer together."""
    return lon % 360 if np.ptp(lon % 360) < min(float(np.ptp(lon)) - 1, 180) else lon


def padded_bounds(xy: Floats, margin: float) -> Bounds:
    (left, bottom), (right, top) = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    return float(left), float(bottom), float(right), float(top)


def transform_points(xy: Floats, source: Any, destination: Any) -> Floats:
    """Transform points to another CRS, with x east and y north in both."""
    x, y = transformer(source, destination).transform(xy[:, 0].tolist(), xy[:, 1].tolist())
    return np.column_stack([x, y])


def project(shapes: Shapes, source: Any, destination: Any) -> Shapes:
    """Transform shapes to another CRS. Long edges are densified first, to keep their course."""
    dense = shapely.segmentize(shapes, _LONGEST_EDGE_M / metres_per_unit(source))
    return shapely.transform(dense, lambda xy: transform_points(xy, source, destination))


def metres_per_unit(crs: Any) -> float:
    """The approximate metres in one unit of the CRS. Use it for tolerances, never for lengths."""
    crs = CRS(crs)
    return METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor


def edge_lengths_m(xy: Floats, line: Ints, crs: Any) -> Floats:
    """Metres on the WGS 84 ellipsoid from each vertex to the next, or 0 at the end of a line."""
    lon, lat = transform_points(xy, crs, LONLAT).T
    metres = _ELLIPSOID.inv(lon, lat, np.roll(lon, -1), np.roll(lat, -1))[2]
    return np.where(np.diff(line, append=-1) == 0, metres, 0.0)


def true_lengths(lines: Shapes, crs: Any) -> Floats:
    parts, owner = shapely.get_parts(lines, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    return np.bincount(owner[part], edge_lengths_m(xy, part, crs), len(lines)).astype(float)
