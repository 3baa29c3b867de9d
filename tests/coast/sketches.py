"""Maps whose lengths and fetches are known, drawn in metres around 53 N, 129 W."""

import geopandas as gpd
import numpy as np
import shapely
from pyproj import Geod

from spatialfish.coast.build import load_coast
from spatialfish.scenario.coast import CoastSettings

PLANE = "+proj=aeqd +lat_0=53 +lon_0=-129 +datum=WGS84"


def circle(radius, x=0, y=0):
    return shapely.Point(x, y).buffer(radius, quad_segs=90)


def geodesic_circle(lon, lat, radius=5000):
    """In degrees, with longitudes that run on past 180."""
    ones = np.ones(360)
    x, y, _ = Geod(ellps="WGS84").fwd(lon * ones, lat * ones, np.arange(360.0), radius * ones)
    return shapely.Polygon(np.column_stack([(x - lon + 180) % 360 - 180 + lon, y]))


def split_at_180(island):
    east = shapely.transform(island & shapely.box(180, -90, 190, 90), lambda xy: xy - [360, 0])
    return [island & shapely.box(170, -90, 180, 90), east]


def wavy_shore(half_length=20_000):
    """A line from south to north, and the mainland east of it as a box would cut it."""
    y = np.linspace(-half_length, half_length, 401)
    shore = shapely.LineString(np.column_stack([800 * np.sin(y / 1500), y]))
    return shore, shapely.Polygon([*shore.coords, (30_000, y[-1]), (30_000, y[0])])


def save(path, shapes, *, crs=PLANE, to=None, **columns):
    frame = gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)
    (frame.to_crs(to) if to else frame).to_file(path)
    return path


def coast_of(**keys):
    return load_coast(CoastSettings.model_validate(keys))


def midpoints(coast, crs=PLANE):
    points = gpd.GeoSeries.from_xy(*coast.midpoints.T, crs=coast.segments.crs)
    return shapely.get_coordinates(points.to_crs(crs))


def nearest(coast, x, y):
    return coast.segments.iloc[np.argmin(np.hypot(*(midpoints(coast) - [x, y]).T))]


def gaps(coast):
    """Metres from each segment's end to the start of the one that follows it."""
    lines, linked = coast.segments.geometry.to_numpy(), coast.following >= 0
    starts = shapely.get_point(lines[coast.following[linked]], 0)
    return shapely.distance(shapely.get_point(lines[linked], -1), starts)
