"""The one reader of map layers."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
from numpy.typing import NDArray

from spatialfish.errors import InputError, listed
from spatialfish.inputs.files import existing

_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".kml", ".kmz", ".zip", ".gdb")
_KINDS = {"points": "Point", "lines": "LineString", "polygons": "Polygon"}


def is_layer_file(path: str | Path) -> bool:
    return Path(path).suffix.lower() in _SUFFIXES or Path(path).is_dir()


def read_layer(
    path: str | Path, *, want: tuple[str, ...], layer: str | None = None, crs: Any = None
) -> gpd.GeoDataFrame:
    frame = gpd.read_file(existing(path), layer=layer, force_2d=True)
    if crs is not None or frame.crs is None:
        frame = frame.set_crs(crs or 4326, allow_override=True)
    frame.geometry = frame.geometry.make_valid(method="structure", keep_collapsed=False)
    wanted = frame.geom_type.str.removeprefix("Multi").isin([_KINDS[kind] for kind in want])
    if not wanted.any():
        raise InputError(f"{path} holds no {' or '.join(want)}.")
    return frame[wanted & ~frame.is_empty].reset_index(drop=True)


def find_column(
    frame: gpd.GeoDataFrame, name: str, path: str | Path, *, required: bool = True
) -> str | None:
    for column in frame.columns:
        if column.lower() in (name.lower(), name.lower()[:10]):
            return column
    if required:
        raise InputError(f"{path} has no field '{name}', only {listed(frame.columns)}.")
    return None


def label_column(frame: gpd.GeoDataFrame, name: str, path: str | Path) -> NDArray[np.object_]:
    values = frame[find_column(frame, name, path)]
    return np.array([str(value).removesuffix(".0") for value in values], dtype=object)
