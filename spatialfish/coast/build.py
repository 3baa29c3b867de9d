"""From the ``[coast]`` table to a ``Coast``, through the cache."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from spatialfish.coast.areas import WHOLE_COAST, Areas, read_areas
from spatialfish.coast.cutting import count_pieces, cut_shore
from spatialfish.coast.edges import Edges
from spatialfish.coast.geodesy import LONLAT, Window, move, padded
from spatialfish.coast.land import read_land
from spatialfish.coast.model import Coast
from spatialfish.scenario.coast import CoastSettings
from spatialfish.storage.cache import fingerprint


def load_coast(settings: CoastSettings) -> Coast:
    key = fingerprint(settings, Path(__file__).read_bytes())
    if settings.straight_km is not None:
        total = settings.straight_km * 1000
        n = int(count_pieces(np.array([total]), settings.segment_length_m)[0])
        x = np.linspace(0, total, n + 1)
        xy = np.column_stack([x, 0 * x])
        lines = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
        size, following = np.full(n, total / n), np.r_[1:n, -1]
        mid = (xy[:-1] + xy[1:]) / 2
        area = np.full(n, WHOLE_COAST)
        if settings.areas and settings.areas.length_km:
            area = (mid[:, 0] // (settings.areas.length_km * 1000) + 1).astype(int).astype(str)
        crs, land, extent = "EPSG:4087", None, padded(xy, 1000)
    else:
        areas: Areas | None = read_areas(settings.areas)
        study = Window.from_bbox(settings.bbox) if settings.bbox else areas and areas.window
        found = read_land(settings.land, study)
        crs, shore = found.crs, found.shore
        if study:
            edges = Edges.of(shore)
            shore = edges.joined(study.widened(1000).holds(move(edges.start, crs, LONLAT)))
        pieces = cut_shore(shore, crs, settings.segment_length_m)
        mid = shapely.get_coordinates(
            shapely.line_interpolate_point(pieces.lines, 0.5, normalized=True)
        )
        keep = study.holds(move(mid, crs, LONLAT)) if study else np.ones(len(mid), bool)
        area = np.full(len(mid), WHOLE_COAST)
        if areas:
            where = areas.locate(mid, crs)
            area, keep = areas.labels[where], keep & (where >= 0)
        row = np.r_[np.where(keep, np.cumsum(keep) - 1, -1), -1]
        lines, size, mid, area = pieces.lines[keep], pieces.length_m[keep], mid[keep], area[keep]
        following = row[pieces.following[keep]]
        polygons, extent = found.around(tuple(shapely.total_bounds(lines)))
        land = gpd.GeoSeries(polygons, crs=crs)
    preceding = np.full(len(size), -1)
    preceding[following[following >= 0]] = np.flatnonzero(following >= 0)
    columns = {"segment_id": np.arange(len(size)), "length_m": size, "area": area}
    frame = gpd.GeoDataFrame(
        {**columns, "exposure": "semi_protected", "reserve": False}, geometry=lines, crs=crs
    )
    kind = "straight" if land is None else "shore"
    return Coast(frame, kind, size, "m", mid, following, preceding, land, extent, key)
