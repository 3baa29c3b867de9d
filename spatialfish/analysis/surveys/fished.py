"""Which transects were fished, by the rule of Hand et al. (2009)."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialfish.analysis.surveys.source import RUN_LABELS, Source
from spatialfish.analysis.surveys.transects import TRANSECT
from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.geodesy import LONLAT, Window, move, project
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.layers import find_column, label_column, read_layer

NEAR_M = 400.0
_RECENT_YEARS, _OFTEN = 5, 3


def fished(
    source: Source,
    rows: pd.DataFrame,
    transects: pd.DataFrame,
    logbook: str | Path,
    layer: str | None,
    near_m: float,
) -> Bools:
    """Whether each of ``transects`` had a dive near it the year before, or in 3 of the last 5."""
    places = _positions(source, rows)
    dives = _read_dives(source, logbook, layer)
    years = _years(dives, logbook)
    place, dive = _near(places.to_numpy(), dives, near_m)
    if not len(place):
        warn(
            f"No dive in {logbook} lies within {near_m:g} m of a transect. Check that both files "
            "cover the same shore, and that western longitudes are negative."
        )
    later = transects.loc[transects.duplicated(TRANSECT), "year"]
    if unknown := sorted(set(later - 1) - set(years)):
        warn(f"{logbook} has no dives at all in {listed(unknown)}: taken to be unfished years.")

    dived = pd.DataFrame({"place": place, "dived": years[dive]}).drop_duplicates()
    own = places.index.get_indexer(pd.MultiIndex.from_frame(transects[TRANSECT]))
    visits = pd.DataFrame({"place": own, "year": transects["year"].to_numpy()})
    history = visits.reset_index(names="visit").merge(dived)
    ago = history["year"] - history["dived"]
    last_year = np.bincount(history["visit"], ago == 1, len(visits))
    recent = np.bincount(history["visit"], ago.between(1, _RECENT_YEARS), len(visits))
    return (last_year > 0) | (recent >= _OFTEN)


def _positions(source: Source, rows: pd.DataFrame) -> pd.DataFrame:
    """Where each transect starts: the first position given for it."""
    table = source.table
    lon, lat = (
        long if table.has(long) and not table.has(short) else short
        for short, long in (("lon", "longitude"), ("lat", "latitude"))
    )
    given = table.text(lon, blank_ok=True) != ""
    located = table.take(given)
    degrees = rows[given].assign(lon=located.longitudes(lon), lat=located.latitudes(lat))
    places = degrees.groupby(TRANSECT)[["lon", "lat"]].first()
    lost = ~pd.MultiIndex.from_frame(rows[TRANSECT]).isin(places.index)
    if lost.any():
        raise table.error(lost, lon, "with a logbook, every transect needs a position. Add it.")
    return places


def _read_dives(source: Source, path: str | Path, layer: str | None) -> gpd.GeoDataFrame:
    dives = read_layer(path, want=("lines", "points", "polygons"), layer=layer, keep_repeats=True)
    for name in RUN_LABELS:
        if find_column(dives, name, path, required=False) is None:
            continue
        labels = label_column(dives, name, path)
        if name not in source.run and len(set(labels)) > 1:
            raise InputError(
                f"{path} holds more than one {name} ({listed(pd.unique(labels))}). Give "
                f"{source.path} a column '{name}' to say which it belongs to."
            )
        chosen = labels == source.run.get(name, labels[0])
        if not chosen.any():
            raise InputError(
                f"{path} has no dives of {name} '{source.run[name]}', only of "
                f"{listed(pd.unique(labels))}. Pick one of those with --where."
            )
        dives = dives[chosen]
    return dives


def _years(dives: gpd.GeoDataFrame, path: str | Path) -> Ints:
    values = dives[find_column(dives, "year", path)]
    years = values.dt.year if values.dtype.kind == "M" else pd.to_numeric(values, errors="coerce")
    unread = ~(years.between(0, 9999) & (years % 1 == 0))
    if unread.any():
        raise InputError(
            f"{path}, field 'year', feature {listed(values.index[unread] + 1)}: a year such as "
            "2005 is needed. Fill it in or remove the feature."
        )
    return years.to_numpy(dtype=np.int64)


def _near(lonlat: Floats, dives: gpd.GeoDataFrame, near_m: float) -> Ints:
    """Pairs of a place and a dive near it, measured on a projection centred on the places."""
    crs = Window.around(shapely.points(lonlat), LONLAT).local_crs()
    tree = shapely.STRtree(project(dives.geometry.to_numpy(), dives.crs, crs))
    return tree.query(shapely.points(move(lonlat, LONLAT, crs)), "dwithin", near_m)
