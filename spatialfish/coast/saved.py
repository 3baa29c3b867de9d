"""A coast saved in a GeoPackage: its ``segments`` layer, and the ``land`` needed to reload it."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import Bounds, Shapes, padded_bounds, project
from spatialfish.coast.geometry import repaired, single_parts
from spatialfish.inputs.layers import read_layer
from spatialfish.inputs.map_files import find_layers

SEGMENTS, LAND = "segments", "land"
EXTENT = ["map_left", "map_bottom", "map_right", "map_top"]


@dataclass(frozen=True)
class SavedLand:
    polygons: Shapes
    extent: Bounds
    credit: str | None
    is_shore: bool  # the segments were cut from this land


def segments_layer(coast: Coast) -> gpd.GeoDataFrame:
    """The ``segments`` layer: the coast's table, with each segment's neighbours as ids or null."""
    layer = coast.segments.copy()
    ids = layer["segment_id"].convert_dtypes().array
    for name, rows in (("preceding_id", coast.preceding), ("following_id", coast.following)):
        layer.insert(len(layer.columns) - 1, name, ids.take(rows, allow_fill=True))
    return layer


def land_layer(coast: Coast) -> gpd.GeoDataFrame | None:
    """The coast's land, if any, with the extent and credit that `saved_land` reads back."""
    if coast.land is None or coast.land.empty:
        return None
    meta = dict(zip(EXTENT, coast.extent, strict=True))
    land = gpd.GeoDataFrame(geometry=coast.land)
    return land.assign(credit=coast.credit or "", is_shore=coast.geometry_type == "shore", **meta)


def write_land(coast: Coast, path: Path) -> None:
    """Add the coast's land to the GeoPackage that holds its segments."""
    if (land := land_layer(coast)) is not None:
        land.to_file(path, layer=LAND, driver="GPKG")


def holds_segments(path: Path) -> bool:
    """Whether the file is a GeoPackage with a saved ``segments`` layer."""
    return _has_layer(path, SEGMENTS, fields={"segment_id", "exposure"})


def saved_land(path: Path, crs: CRS) -> SavedLand | None:
    """The land that `write_land` put in the file, projected to ``crs``, or None."""
    if not _has_layer(path, LAND, fields={"credit", "is_shore", *EXTENT}):
        return None
    land = read_layer(path, want=("polygons",), layer=LAND)
    meta = land.bfill().iloc[0]  # polygons that the user added have no metadata
    shapes = np.r_[land.geometry.to_numpy(), [shapely.box(*meta[EXTENT])]]
    if land.crs != crs:
        shapes = repaired(project(shapes, land.crs, crs))
    extent = padded_bounds(shapely.get_coordinates(shapes[-1]), 0)
    polygons = single_parts(shapes[:-1], 2)
    return SavedLand(polygons, extent, meta["credit"] or None, bool(meta["is_shore"]))


def _has_layer(path: Path, name: str, *, fields: set[str]) -> bool:
    if path.suffix.lower() != ".gpkg":
        return False
    with tempfile.TemporaryDirectory(prefix="spatialfish-") as temporary:
        named = (layer for layer in find_layers(path, Path(temporary)) if layer.name == name)
        return any(fields <= set(layer.read().attributes) for layer in named)
