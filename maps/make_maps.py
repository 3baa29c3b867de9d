"""Remake the maps in this folder: ``python maps/make_maps.py``, with the ``world`` extra."""

from pathlib import Path

import geopandas as gpd
import shapely

from spatialfish.coast.geodesy import Window
from spatialfish.coast.shore.land import CREDIT, world_land
from spatialfish.inputs.crs import LONLAT

MAPS = {
    "north-coast": Window(-130.0, 51.9, -127.8, 54.1),
    "channel-islands": Window(-120.55, 33.85, -119.3, 34.15),
    "howe-sound": Window(-123.55, 49.3, -123.1, 49.72),
}

if __name__ == "__main__":
    for name, study in MAPS.items():
        path = Path(__file__).with_name(f"{name}.gpkg")
        path.unlink(missing_ok=True)
        # As one feature with no index, thousands of islets take half the space.
        land = shapely.multipolygons(world_land(study))
        frame = gpd.GeoDataFrame({"credit": [CREDIT]}, geometry=[land], crs=LONLAT)
        frame.to_file(path, layer="land", SPATIAL_INDEX="NO")
