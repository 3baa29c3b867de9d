"""Labelling segments with the management areas and reserves that they lie in."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.geodesy import Window, project, transform_points
from spatialfish.coast.geometry import Edges, repaired
from spatialfish.coast.zones.marks import solution_marks, warn_of_fished_areas
from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.inputs.cells import Texts
from spatialfish.inputs.crs import LONLAT
from spatialfish.inputs.labels import plain_label, plain_labels
from spatialfish.inputs.layers import find_column, label_column, labelled, read_layer
from spatialfish.scenario.coast import AreaSettings, LayerFile

WHOLE_COAST = "all"  # the area label when no areas are given
_LABEL_FIELDS = ("label", "name", "area", "id")
_RESERVE_TOLERANCE_M = 50.0  # reserves may have been drawn to another map's shore


@dataclass(frozen=True)
class Areas:
    file: Path
    polygons: gpd.GeoSeries
    labels: Texts
    kept: Bools
    tolerance_m: float

    @property
    def window(self) -> Window:
        kept = self.polygons.to_numpy()[self.kept]
        return Window.around(kept, self.polygons.crs).widened(self.tolerance_m)

    def locate(self, points: Floats, crs: CRS) -> Ints:
        """Each point's polygon, or -1 if it is in none or in one that is not kept."""
        found = locate(points, crs, self.polygons, self.tolerance_m)
        return np.where(self.kept[found], found, -1)


@dataclass(frozen=True)
class Reserves:
    file: Path
    polygons: gpd.GeoSeries
    closed: Bools  # a planner's solution has open polygons too


def read_areas(settings: AreaSettings | None) -> Areas | None:
    if settings is None or settings.file is None:
        return None
    path = settings.file
    frame = read_layer(
        path, want=("polygons",), layer=settings.layer, crs=settings.crs, where=settings.where
    )
    labels = plain_labels(label_column(frame, settings.field or _label_field(frame, path), path))
    kept = np.full(len(labels), settings.keep is None)
    for pattern in settings.keep or ():
        matches = np.array([is_match(label, pattern) for label in labels])
        if not matches.any():
            raise InputError(
                f"No area in {path} matches '{pattern}' in keep. "
                f"{suggestion(pattern, dict.fromkeys(labels))}"
            )
        kept |= matches
    return Areas(path, frame.geometry, labels, kept, settings.tolerance_m)


def is_match(label: str, pattern: str) -> bool:
    return plain_label(label) == plain_label(pattern) or fnmatchcase(label, pattern)


def read_reserves(source: LayerFile | None) -> Reserves | None:
    if source is None:
        return None
    path = source.file
    frame = read_layer(
        path, want=("polygons",), layer=source.layer, crs=source.crs, where=source.where
    )
    cells = labelled(frame, path)
    closed = solution_marks(cells, path, column=None, filtered=source.where)
    if closed is None:
        warn_of_fished_areas(cells, path, source.where)
        closed = np.ones(len(frame), dtype=bool)
    return Reserves(path, frame.geometry, closed)


def in_reserves(reserves: Reserves, points: Floats, crs: CRS) -> Bools:
    found = locate(points, crs, reserves.polygons, _RESERVE_TOLERANCE_M)
    inside = (found >= 0) & reserves.closed[found]
    if not inside.any():
        warn(
            f"The reserves in {reserves.file} touch no shore of this coast, so they close nothing. "
            "Check that they lie in the study area, and that the file's CRS is right."
        )
    return inside


def locate(points: Floats, crs: CRS, polygons: gpd.GeoSeries, tolerance_m: float) -> Ints:
    """The polygon that holds each point, or else the nearest within the tolerance, or else -1.

    Where polygons overlap, the smallest wins, as a subarea does over its area.
    """
    found = np.full(len(points), -1)
    sites = shapely.points(points)
    near = _near(polygons, Window.around(sites, crs).widened(tolerance_m + 1000))
    shapes = repaired(project(polygons.to_numpy()[near], polygons.crs, crs))
    tree = shapely.STRtree(sites)
    for index in np.argsort(-shapely.area(shapes), kind="stable"):
        found[tree.query(shapes[index], predicate="intersects")] = near[index]
    outside = np.flatnonzero(found < 0)
    if tolerance_m > 0 and len(near) and len(outside):
        rings, owner = shapely.get_parts(shapely.boundary(shapes), return_index=True)
        edges = Edges.of(rings)
        site, edge = shapely.STRtree(edges.shapes()).query_nearest(
            sites[outside], max_distance=tolerance_m, all_matches=False
        )
        found[outside[site]] = near[owner[edges.line[edge]]]
    return found


def _near(polygons: gpd.GeoSeries, window: Window) -> Ints:
    """The polygons whose bounds overlap a window. Distant ones may not project to a local CRS."""
    lonlat = shapely.transform(
        polygons.to_numpy(), lambda xy: transform_points(xy, polygons.crs, LONLAT)
    )
    return np.flatnonzero([window.overlaps(Window(*box)) for box in shapely.bounds(lonlat)])


def _label_field(frame: gpd.GeoDataFrame, path: Path) -> str:
    fields = [str(name) for name in frame.columns if name != frame.geometry.name]
    if len(fields) == 1:
        return fields[0]
    for name in _LABEL_FIELDS:
        field = find_column(frame, name, path, required=False)
        if field is not None and frame[field].dtype.kind != "f" and frame[field].notna().all():
            return field
    raise InputError(
        f"Say which column of {path} names the areas, with field in [coast] areas or with "
        f"--area-field. It has: {listed(fields, most=30) or 'no columns'}."
    )
