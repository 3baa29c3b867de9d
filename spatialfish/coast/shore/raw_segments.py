"""Segments as first cut or read, before they are given an area, a reserve flag and an exposure."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.geodesy import Shapes, Window, transform_points
from spatialfish.coast.geometry import Edges
from spatialfish.coast.shore.cutting import count_pieces, cut_shore
from spatialfish.coast.shore.land import Land
from spatialfish.inputs.crs import LONLAT

GeometryType = Literal["shore", "straight", "lines", "polygons", "points"]

EQUATOR_CRS = "EPSG:4087"  # equidistant cylindrical: true to scale along the equator
_OVERHANG_M = 1100.0  # more than the longest edge, so none that enters the study area is lost


@dataclass(frozen=True)
class RawSegments:
    table: gpd.GeoDataFrame
    geometry_type: GeometryType
    size: Floats
    size_units: Literal["m", "m2"]
    following: Ints

    @property
    def shapes(self) -> Shapes:
        return self.table.geometry.to_numpy()

    def midpoints(self) -> Floats:
        if self.geometry_type in ("polygons", "points"):
            return shapely.get_coordinates(shapely.point_on_surface(self.shapes))
        middles = shapely.line_interpolate_point(self.shapes, 0.5, normalized=True)
        return shapely.get_coordinates(middles)

    def preceding(self) -> Ints:
        preceding = np.full(len(self.size), -1)
        linked = self.following >= 0
        preceding[self.following[linked]] = np.flatnonzero(linked)
        return preceding

    def take(self, keep: Bools) -> Self:
        row = np.r_[np.where(keep, np.cumsum(keep) - 1, -1), -1]
        table = self.table[keep].reset_index(drop=True)
        return replace(self, table=table, size=self.size[keep], following=row[self.following[keep]])


def straight_segments(length_m: float, segment_length_m: float) -> RawSegments:
    """A line along the equator, east from 0 degrees."""
    count = int(count_pieces(np.array([length_m]), segment_length_m)[0])
    xy = np.column_stack([np.linspace(0, length_m, count + 1), np.zeros(count + 1)])
    lines = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
    size = np.full(count, length_m / count)
    return RawSegments(
        _table(lines, size, CRS(EQUATOR_CRS)), "straight", size, "m", np.r_[1:count, -1]
    )


def shore_segments(
    land: Land, study: Window | None, segment_length_m: float, min_islet_m: float
) -> RawSegments | None:
    """Cut the shore in and just around the study area into segments. None if it has no shore."""
    shore = land.shore
    shore = shore[~shapely.is_closed(shore) | (shapely.length(shore) >= min_islet_m)]
    if study is not None and len(shore):
        edges = Edges.of(shore)
        near = study.widened(_OVERHANG_M).contains(transform_points(edges.start, land.crs, LONLAT))
        shore = edges.joined(near)
    if not len(shore):
        return None
    lines, length_m, following = cut_shore(shore, land.crs, segment_length_m)
    return RawSegments(_table(lines, length_m, land.crs), "shore", length_m, "m", following)


def _table(lines: Shapes, length_m: Floats, crs: CRS) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame({"length_m": length_m}, geometry=lines, crs=crs)
