"""Dives around a round island, where every length along the shore is known from its angle."""

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from spatialfish import build_coast
from spatialfish.coast.saved import SEGMENTS, segments_layer
from tests.coast.sketches import PLANE, circle, coast_of, save

RADIUS_M = 3600 * 10 / (2 * np.pi)  # so that a degree is 100 m, and the shore is 36 km
_TO_DEGREES = Transformer.from_crs(PLANE, 4326, always_xy=True)


def make_coast(folder):
    """The island, with the area "north" from 0 to 180 degrees and "south" from there on."""
    halves = [shapely.box(-9000, 0, 9000, 9000), shapely.box(-9000, -9000, 9000, 0)]
    areas = save(folder / "areas.gpkg", halves, name=["north", "south"])
    land, out = save(folder / "land.gpkg", [circle(RADIUS_M)]), folder / "segments.gpkg"
    build_coast(land, areas=areas, area_field="name", out=out)
    return out


def make_patches(folder, shapes, **columns):
    """A coast of ready-made patches, as a run would save it."""
    coast = coast_of(patches=save(folder / "beds.gpkg", shapes, **columns))
    segments_layer(coast).to_file(folder / "coast.gpkg", layer=SEGMENTS)
    return folder / "coast.gpkg"


def at(degrees, offshore_m=30):
    angle, radius = np.radians(degrees), RADIUS_M + offshore_m
    return radius * np.cos(angle), radius * np.sin(angle)


def lonlat(xy):
    return _TO_DEGREES.transform(*xy)


def between(start, end, year=2001, vessel="A", catch_kg=100):
    positions = zip(
        ("start_lon", "start_lat", "end_lon", "end_lat"), lonlat(start) + lonlat(end), strict=True
    )
    return {"date": f"{year}-10-20", "vessel": vessel, "catch_kg": catch_kg, **dict(positions)}


def dive(start, end, *rest, **more):
    return between(at(start), at(end), *rest, **more)


def write(folder, *dives):
    pd.DataFrame(dives).to_csv(folder / "logbook.csv", index=False)
    return folder / "logbook.csv"
