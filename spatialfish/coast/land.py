"""Land, from a file or the world map, as polygons and shore in a local CRS."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from spatialfish.coast.border import Border, find_border
from spatialfish.coast.edges import Edges
from spatialfish.coast.geodesy import (
    LONLAT,
    Bounds,
    Shapes,
    Window,
    clipped,
    merged,
    move,
    padded,
    parts_of,
    project,
    repaired,
    within_window,
)
from spatialfish.errors import InputError
from spatialfish.inputs.layers import read_layer
from spatialfish.scenario.coast import LandFile

LONGEST_FETCH_M = 1_000_000.0  # the last of the class limits: land farther off changes nothing
MARGIN_M = 35_000.0  # land kept around the segments, since it blocks larvae


@dataclass(frozen=True)
class Land:
    polygons: Shapes
    shore: Shapes  # lines with the land on their left
    border: Border | None  # None if the shore doesn't tell land from sea
    crs: CRS

    def around(self, bounds: Bounds) -> tuple[Shapes, Bounds]:
        """The polygons near a box, and the wider box within which they are complete."""
        corners = np.reshape(bounds, (2, 2))
        extent = np.array(padded(corners, MARGIN_M))
        if self.border is not None:
            mapped = shapely.total_bounds(np.r_[self.polygons, self.border.stretches])
            extent[:2] = np.maximum(extent[:2], np.minimum(mapped[:2], corners[0]))
            extent[2:] = np.minimum(extent[2:], np.maximum(mapped[2:], corners[1]))
        box = padded(extent.reshape(2, 2), 0)
        return clipped(self.polygons, box), box


def read_land(source: LandFile, study: Window | None) -> Land:
    """Read the land that bears on the study area, or all of it."""
    frame = read_layer(source.file, want=("polygons", "lines"), layer=source.layer, crs=source.crs)
    shapes, crs = frame.geometry.to_numpy(), frame.crs
    window = study or Window.around(shapes, crs)
    polygons = parts_of(shapes, 2)
    if crs.is_geographic:
        polygons = shapely.transform(polygons, lambda xy: move(xy, frame.crs, LONLAT))
        polygons, crs = within_window(polygons, window.widened(LONGEST_FETCH_M)), CRS(LONLAT)
    if not len(polygons):
        raise InputError(f"{source.file} has no land near the study area.")
    return outline_land(without_lakes(polygons), crs, window.local_crs(), cut=source.clipped)


def without_lakes(polygons: Shapes) -> Shapes:
    """Merged land with its holes filled, which also covers the islands in them."""
    filled = shapely.polygons(shapely.get_exterior_ring(merged(polygons)))
    _, inner = shapely.STRtree(filled).query(filled, predicate="contains_properly")
    return np.delete(filled, inner)


def outline_land(polygons: Shapes, crs: CRS, local: CRS, *, cut: bool = True) -> Land:
    """Find the shore and the border of merged polygons, which a box may have ``cut``."""
    edges = Edges.of(shapely.get_rings(shapely.orient_polygons(polygons)))
    on_border, border = find_border(edges, crs, local, clipped=cut)
    shore = project(edges.joined(~on_border), crs, local)
    return Land(parts_of(repaired(project(polygons, crs, local)), 2), shore, border, local)
