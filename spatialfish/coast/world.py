"""Land anywhere on Earth, from the OpenStreetMap data in the ``world`` extra."""

import numpy as np
import shapely
from pyproj import CRS

from spatialfish.coast.cutting import check_rough_count
from spatialfish.coast.geodesy import LONLAT, METRES_PER_DEGREE, Shapes, Window
from spatialfish.coast.polygons import clipped, merged, parts_of, repaired, within_window
from spatialfish.errors import missing_extra

CREDIT = "© OpenStreetMap contributors, ODbL 1.0"

# Distant land only ends rays, so it can be coarse: (reach beyond the box, detail), in metres.
_ZONES = ((40_000.0, 0.0), (150_000.0, 250.0), (1_000_000.0, 2000.0))


def world_land(study: Window, segment_length_m: float = np.inf) -> Shapes:
    """Polygons in degrees: in full detail near the study area, and coarser out to 1,000 km."""
    polygons = within_window(_world(), study.widened(1.02 * _ZONES[-1][0]))
    check_rough_count(polygons, CRS(LONLAT), study, segment_length_m)
    zones: list[Shapes] = []
    inner = None
    for reach_m, detail_m in _ZONES:
        window = study.widened(reach_m)
        zone = clipped(_thinned(polygons, detail_m) if detail_m else polygons, window)
        if inner is not None:
            zone = parts_of(shapely.difference(zone, shapely.box(*inner)), 2)
        zones.append(zone)
        inner = window
    return merged(np.concatenate(zones))


def _thinned(polygons: Shapes, detail_m: float) -> Shapes:
    detail = detail_m / METRES_PER_DEGREE
    large = polygons[shapely.area(polygons) > detail**2]
    return parts_of(repaired(shapely.simplify(large, detail, preserve_topology=False)), 2)


def _world() -> Shapes:
    try:
        from roaring_landmask import LandmaskProvider
        from roaring_landmask import Shapes as Landmass
    except ImportError:
        raise missing_extra("A coast from a bbox, with no land file,", "world") from None
    return shapely.get_parts(shapely.from_wkb(Landmass.wkb(LandmaskProvider.Osm)))
