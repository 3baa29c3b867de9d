"""What a logbook is set against: the coast, its closures, and where animals are dense."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools, Floats
from spatialfish.coast.build import load_coast
from spatialfish.coast.geodesy import LONLAT, move
from spatialfish.coast.model import Coast
from spatialfish.coast.reserves import select_reserves
from spatialfish.coast.saved import holds_segments
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.files import existing
from spatialfish.inputs.tables import read_table
from spatialfish.scenario.coast import CoastSettings
from spatialfish.scenario.zoning import ReservesSettings

_DENSITIES = ("unfished_density_per_m", "density_per_m")
_MEASURED = ("density_per_m", "density_per_m2", "count")
_TRANSECT_REACH_M = 1000.0


def read_coast(path: str | Path) -> Coast:
    path = existing(path)
    if not holds_segments(path):
        raise InputError(
            f"{path} has no layer 'segments' with segment_id and exposure. Give the segments.gpkg "
            f"of a run, or make one: spatialfish coast {path} --out segments.gpkg"
        )
    return load_coast(CoastSettings.model_validate({"patches": path}))


def closed_segments(coast: Coast, closures: str | Path | None, layer: str | None) -> Bools:
    """The coast's own reserves, and the segments whose middles lie in ``closures``."""
    if closures is None and layer is not None:
        raise InputError("--closures-layer names a layer of --closures. Give that file too.")
    given = None if closures is None else ReservesSettings(file=existing(closures), layer=layer)
    closed = select_reserves(coast, given)
    if closed.all():
        raise InputError("The closures cover the whole coast, so no shore is open. Check the file.")
    return closed


def known_density(coast: Coast, transects: str | Path | None) -> Floats:
    """Each segment's density in any one unit, or NaN: from transects, or the coast's column."""
    if transects is not None:
        return _surveyed(coast, transects)
    for name in _DENSITIES:
        if name in coast.segments:
            return coast.segments[name].to_numpy(dtype=float)
    return np.full(len(coast), np.nan)


def _surveyed(coast: Coast, path: str | Path) -> Floats:
    table = read_table(path)
    column = next(filter(table.has, _MEASURED), None)
    if column is None or not (table.has("lon") and table.has("lat")):
        raise InputError(
            f"{table.path} needs the columns lon, lat and one of {listed(_MEASURED)}. It has "
            f"{listed(table.columns, most=30)}. Rename them."
        )
    values = table.numbers(column, blank_ok=True, minimum=0)
    lonlat = np.column_stack([table.longitudes("lon"), table.latitudes("lat")])
    xy = move(lonlat, LONLAT, coast.segments.crs)
    usable = np.isfinite(xy).all(axis=1) & ~np.isnan(values)
    row, segment = coast.segments.sindex.nearest(
        np.where(usable, shapely.points(xy), None), return_all=False, max_distance=_TRANSECT_REACH_M
    )
    fault = f"no {column}, or over {_TRANSECT_REACH_M:g} m from the shore"
    if not len(row):
        raise InputError(f"{table.path}: every row has {fault}. Check that west is negative.")
    if len(lost := np.delete(table.rows, row)):
        warn(f"{table.path}, row {listed(lost)}: {fault}. Left out.")
    return pd.Series(values[row]).groupby(segment).mean().reindex(range(len(coast))).to_numpy()
