"""The coast as a map layer."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
from pydantic import ValidationError

from spatialfish.coast.build import load_coast
from spatialfish.coast.coast import Coast
from spatialfish.coast.saved import SEGMENTS, segments_layer, write_land
from spatialfish.errors import InputError
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.coast import CoastSettings
from spatialfish.storage.folders import staged_file

__all__ = ["build_coast", "segments_layer", "shore_by_exposure", "write_coast", "write_land"]


def build_coast(
    file: str | Path | None = None,
    *,
    bbox: Sequence[float] | None = None,
    segment_length_m: float = 500,
    min_islet_m: float = 0,
    areas: str | Path | None = None,
    area_field: str | None = None,
    reserves: str | Path | None = None,
    layer: str | None = None,
    crs: str | None = None,
    clipped: bool = True,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> gpd.GeoDataFrame:
    """Cut a shore into segments with true lengths, neighbours, fetch, exposure, area and reserve.

    ``file`` holds land polygons or a shoreline; ``layer`` and ``crs`` settle what it leaves open.
    With ``clipped=False``, straight edges along the land's bounds are shore too.
    ``bbox`` is west, south, east, north in degrees. With no file, land comes from the ``world``
    extra. ``areas`` and ``reserves`` are polygon files, and ``area_field`` names the areas.
    ``out`` is a GeoPackage to write, which a scenario can take as its ``patches``.

    >>> segments = build_coast("maps/howe-sound.gpkg", bbox=(-123.55, 49.3, -123.1, 49.72))
    """
    if file is None and bbox is None:
        raise InputError("Give a file of land polygons or shoreline, or a bbox, or both.")
    if file is None and (layer or crs):
        raise InputError(
            "A layer or crs describes the land file. Give the file, or leave them out."
        )
    if areas is None and area_field:
        raise InputError("An area field is a column of the areas file. Give that file too.")
    land = {"file": file, "layer": layer, "crs": crs, "clipped": clipped}
    given = {
        "land": None if file is None else land,
        "bbox": None if bbox is None else [float(side) for side in bbox],
        "segment_length_m": float(segment_length_m),
        "min_islet_m": float(min_islet_m),
        "areas": None if areas is None else {"file": areas, "field": area_field},
        "reserves": reserves,
    }
    settings = _validated(given)
    if out is None:
        return segments_layer(load_coast(settings))
    _check_out(Path(out), file, areas, reserves)
    with staged_file(out, overwrite=overwrite) as staged:
        coast = load_coast(settings)
        write_coast(coast, staged)
    return segments_layer(coast)


def write_coast(coast: Coast, path: Path) -> None:
    """Write a GeoPackage that loads again as the same coast."""
    segments_layer(coast).to_file(path, layer=SEGMENTS, driver="GPKG")
    write_land(coast, path)


def shore_by_exposure(segments: pd.DataFrame) -> pd.DataFrame:
    """Segments, size and per cent of habitat in each class, and in all."""
    column, unit, per = (
        ("area_m2", "km2", 1e6) if "area_m2" in segments else ("length_m", "km", 1e3)
    )
    classes = segments.groupby("exposure")[column].agg(["size", "sum"])
    classes = classes.reindex(EXPOSURES, fill_value=0)
    count, size = classes["size"], classes["sum"]
    return pd.DataFrame(
        {
            "exposure": [*EXPOSURES, "all"],
            "segments": [*count, count.sum()],
            unit: [*size / per, size.sum() / per],
            "percent": [*(100 * size / size.sum()), 100.0],
        }
    )


def _check_out(out: Path, *inputs: str | Path | None) -> None:
    if out.suffix.lower() != ".gpkg" or out.is_dir():
        raise InputError(f"--out {out} should name a GeoPackage, such as segments.gpkg.")
    if out.exists() and any(path is not None and out.samefile(path) for path in inputs):
        raise InputError(f"--out {out} is one of the input files. Choose another name.")


def _validated(given: dict[str, Any]) -> CoastSettings:
    try:
        return CoastSettings.model_validate(given)
    except ValidationError as error:
        problem = error.errors()[0]
        message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
        message = message.partition(". Paths are relative")[0]  # here there is no scenario file
        raise InputError(f"{problem['loc'][0]}: {message}.") from None
