"""The public `build_coast`, and writing a coast as a GeoPackage."""

from collections.abc import Mapping, Sequence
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
    reserves_where: Mapping[str, Any] | None = None,
    layer: str | None = None,
    crs: str | None = None,
    clipped: bool = True,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> gpd.GeoDataFrame:
    """Cut a shore into segments, each with a length, neighbours, exposure, area and reserve flag.

    Each ring or run of shore is cut into equal segments, measured on the WGS 84 ellipsoid. Fetch is
    the median over three stations on a segment, each of which casts 72 rays. Maximum fetch is the
    longest ray. Effective fetch is ``sum(F cos a) / sum(cos a)``, where ``F`` is the ray at ``a`` =
    -45, 0 and 45 degrees from the shore's normal. The wave exposure class follows from these by the
    limits of the ShoreZone mapping system, as used by Hand et al. (2009).

    Parameters
    ----------
    file
        A map of land polygons, or of a shoreline as lines in any order. By default, land comes
        from the ``world`` extra, and ``bbox`` is required.
    bbox
        The study area as west, south, east, north, in degrees. By default, all of ``file``.
    segment_length_m
        The segment length to aim for, in metres.
    min_islet_m
        Islets with less shore than this, in metres, get no segments but still block waves and
        larvae. By default every islet is kept.
    areas
        A map of management areas, as polygons. Shore more than 250 m from every area is left out.
        By default the coast is one area, ``all``.
    area_field
        The column of ``areas`` that names them. By default, its only column, or one called
        ``label``, ``name``, ``area`` or ``id``.
    reserves
        A map of reserves (no-take MPAs), as polygons. By default there are none.
    reserves_where
        Use only the ``reserves`` with these values, or with any of a list, such as
        ``{"NO_TAKE": "All"}``.
    layer
        The layer of ``file`` to read, if it has several.
    crs
        The coordinate reference system of ``file``, such as ``"EPSG:3005"``, if the one that it
        states is missing or wrong.
    clipped
        Whether straight edges along the land's bounds are the edge of the map. If False, they are
        shore too.
    out
        The GeoPackage to write, which a scenario can take as its ``patches``. By default nothing
        is written.
    overwrite
        Whether to replace the file ``out``.

    Returns
    -------
    geopandas.GeoDataFrame
        One row for each segment, in a local equal-area projection, with ``segment_id``,
        ``length_m``, ``area``, ``exposure``, ``reserve``, ``max_fetch_km``,
        ``effective_fetch_km``, ``preceding_id`` and ``following_id``.

    Examples
    --------
    A round island of radius 1 km, alone in the ocean:

    >>> import spatialfish
    >>> import geopandas
    >>> centre = geopandas.GeoSeries.from_xy([500_000], [5_900_000], crs="EPSG:32609")
    >>> centre.buffer(1000).to_file("island.gpkg")
    >>> segments = spatialfish.build_coast("island.gpkg", segment_length_m=500)
    >>> len(segments), round(segments["length_m"].mean())
    (13, 483)
    >>> set(segments["exposure"])
    {'very_exposed'}
    """
    if file is None and bbox is None:
        raise InputError("Give a file of land polygons or shoreline, or a bbox, or both.")
    if file is None and (layer or crs):
        raise InputError(
            "A layer or crs describes the land file. Give the file, or leave them out."
        )
    if areas is None and area_field:
        raise InputError("An area field is a column of the areas file. Give that file too.")
    if reserves is None and reserves_where:
        raise InputError("--reserves-where picks from a file of reserves. Give that file too.")
    land = {"file": file, "layer": layer, "crs": crs, "clipped": clipped}
    given = {
        "land": None if file is None else land,
        "bbox": None if bbox is None else [float(side) for side in bbox],
        "segment_length_m": float(segment_length_m),
        "min_islet_m": float(min_islet_m),
        "areas": None if areas is None else {"file": areas, "field": area_field},
        "reserves": None
        if reserves is None
        else {"file": reserves, "where": dict(reserves_where or {})},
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
    """The number of segments, size and percentage of habitat in each exposure class and in all."""
    column, unit, divisor = (
        ("area_m2", "km2", 1e6) if "area_m2" in segments else ("length_m", "km", 1e3)
    )
    classes = segments.groupby("exposure")[column].agg(["size", "sum"])
    classes = classes.reindex(EXPOSURES, fill_value=0)
    count, size = classes["size"], classes["sum"]
    return pd.DataFrame(
        {
            "exposure": [*EXPOSURES, "all"],
            "segments": [*count, count.sum()],
            unit: [*size / divisor, size.sum() / divisor],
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
