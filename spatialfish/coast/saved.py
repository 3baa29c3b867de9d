"""A coast in a GeoPackage: its ``segments`` layer, and the ``land`` that lets it be used again."""

import json
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataSourceError
from pyproj import CRS

from spatialfish.coast.geodesy import Bounds, Shapes, padded, project
from spatialfish.coast.model import Coast
from spatialfish.coast.polygons import parts_of, repaired
from spatialfish.inputs.layers import read_layer

SEGMENTS, LAND = "segments", "land"
_NOTE = "spatialfish"  # the item of the land layer's metadata that marks it as ours
_SQLITE_HEADER = b"SQLite format 3\0"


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


def write_land(coast: Coast, path: Path) -> None:
    """Add the coast's land, if it has any, to the GeoPackage that holds its segments."""
    if coast.land is None or coast.land.empty:
        return
    note = {"kind": coast.kind, "extent": coast.extent, "credit": coast.credit}
    land = gpd.GeoDataFrame(geometry=coast.land)
    land.to_file(path, layer=LAND, driver="GPKG", layer_metadata={_NOTE: json.dumps(note)})


def segments_layer_in(path: Path) -> str | None:
    """The layer to take as patches if the user names none."""
    return SEGMENTS if SEGMENTS in _layers(path) else None


def holds_segments(path: Path) -> bool:
    """Whether the file holds a coast that was cut already."""
    if SEGMENTS not in _layers(path):
        return False
    return {"segment_id", "exposure"} <= set(pyogrio.read_info(path, layer=SEGMENTS)["fields"])


def saved_land(path: Path, crs: CRS) -> SavedLand | None:
    """The land that `write_land` put in the file, in a CRS."""
    if LAND not in _layers(path):
        return None
    metadata = pyogrio.read_info(path, layer=LAND)["layer_metadata"] or {}
    if _NOTE not in metadata:
        return None
    note = json.loads(metadata[_NOTE])
    land = read_layer(path, want=("polygons",), layer=LAND)
    shapes = np.r_[land.geometry.to_numpy(), [shapely.box(*note["extent"])]]
    if land.crs != crs:
        shapes = repaired(project(shapes, land.crs, crs))
    extent = padded(shapely.get_coordinates(shapes[-1]), 0)
    return SavedLand(parts_of(shapes[:-1], 2), extent, note["credit"], note["kind"] == "shore")


def _layers(path: Path) -> list[str]:
    """A GeoPackage's layers. Anything else, or a damaged one, is left to the layer reader."""
    if path.suffix.lower() != ".gpkg" or not path.is_file():
        return []
    with path.open("rb") as file:
        if file.read(len(_SQLITE_HEADER)) != _SQLITE_HEADER:
            return []
    try:
        return [name for name, _ in pyogrio.list_layers(path)]
    except DataSourceError:
        return []
