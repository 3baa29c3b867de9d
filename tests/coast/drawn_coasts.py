"""Coasts of simple shapes, whose distances by water are known. Drawings are in kilometres."""

import functools
from itertools import pairwise

import geopandas as gpd
import numpy as np
import shapely
import shapely.affinity
import shapely.ops
from shapely import box

from spatialfish.coast.build import load_coast
from spatialfish.coast.coast import Coast
from spatialfish.scenario.coast import CoastSettings
from spatialfish.storage.cache import fingerprint

CRS = "+proj=laea +lat_0=53 +lon_0=-129 +datum=WGS84 +units=m"


def straight(km, segment_length_m=500):
    return load_coast(CoastSettings(straight_km=km, segment_length_m=segment_length_m))


def in_metres(shape):
    return shapely.transform(shape, lambda xy: 1000 * xy)


def shore_of(land, extent, *, segment_m=500, turned_deg=0):
    """The shore of ``land``, where it is clear of the sides of ``extent``."""
    frame = in_metres(box(*extent))
    land = shapely.affinity.rotate(in_metres(land), turned_deg, origin=(0, 0)) & frame
    land = shapely.orient_polygons(shapely.get_parts(land))
    lines, following = [], []
    for ring in shapely.get_rings(land):
        inside = shapely.line_merge(ring & frame.buffer(-1), directed=True)
        for run in shapely.get_parts(inside)[: 0 if inside.is_empty else None]:
            cuts = np.linspace(0, run.length, max(1, round(run.length / segment_m)) + 1)
            first = len(lines)
            lines += [shapely.ops.substring(run, *ends) for ends in pairwise(cuts)]
            following += [*range(first + 1, len(lines)), first if run.is_closed else -1]
    midpoints = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    return _coast(lines, "shore", shapely.length(lines), midpoints, following, land, frame.bounds)


def sites(positions_km, length_m=1000.0, ids=None):
    """Points in open water."""
    xy = 1000 * np.array(positions_km, dtype=float)
    size = np.full(len(xy), length_m)
    coast = _coast(shapely.points(xy), "points", size, xy, [-1] * len(xy), None, (0, 0, 1, 1))
    if ids is not None:
        coast.segments["segment_id"] = ids
    return coast


def _coast(shapes, geometry_type, size, midpoints, following, land, extent):
    following = np.array(following)
    preceding = np.full(len(size), -1)
    preceding[following[following >= 0]] = np.flatnonzero(following >= 0)
    columns = {"segment_id": np.arange(len(size)), "length_m": size, "area": "all"}
    columns |= {"exposure": "protected", "reserve": False}
    return Coast(
        segments=gpd.GeoDataFrame(columns, geometry=list(shapes), crs=CRS),
        geometry_type=geometry_type,
        size=size,
        size_units="m",
        midpoints=midpoints,
        following=following,
        preceding=preceding,
        land=None if land is None else gpd.GeoSeries(land, crs=CRS),
        extent=extent,
        key=fingerprint(midpoints.tobytes(), size.tobytes(), extent),
    )


def nearest(coast, x_km, y_km):
    return int(np.hypot(*(coast.midpoints - [1000 * x_km, 1000 * y_km]).T).argmin())


@functools.cache
def open_coast(turned_deg=0, segment_m=500):
    """A straight shore through the origin, with open sea to its north before it is turned."""
    land = box(-500, -500, 500, 0)
    return shore_of(land, (-80, -60.3, 80, 60), turned_deg=turned_deg, segment_m=segment_m)


@functools.cache
def channel(turned_deg=0, width_km=0.3):
    land = box(-500, -500, 500, 500) - box(-500, 0, 500, width_km)
    return shore_of(land, (-70, -60.1, 70, 60), turned_deg=turned_deg)


@functools.cache
def two_inlets(neck_km=1.0):
    """Inlets 400 m wide run 29.5 km south from the open sea, on either side of x = 0."""
    half = neck_km / 2
    inlets = box(-half - 0.4, -29.5, -half, 1) | box(half, -29.5, half + 0.4, 1)
    return shore_of(box(-500, -500, 500, 0) - inlets, (-40.7, -35, 40, 30))


@functools.cache
def archipelago():
    """Round islands, 1 km across and 3 km apart."""
    steps = np.arange(-30, 31, 3)
    islands = [shapely.Point(x, y).buffer(0.5, quad_segs=3) for x in steps for y in steps]
    return shore_of(shapely.MultiPolygon(islands), (-50, -50, 50, 50), segment_m=1000)


@functools.cache
def two_seas():
    """A strip of land from edge to edge, with 20 km of shore on each side."""
    return shore_of(box(-500, 0, 500, 0.2), (-10, -10, 10, 10))
