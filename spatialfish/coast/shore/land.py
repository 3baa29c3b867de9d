"""Land polygons and their shore in a local CRS, from a file or the ``world`` extra's map."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from pyproj import CRS

from spatialfish.coast.geodesy import (
    METRES_PER_DEGREE,
    Bounds,
    Shapes,
    Window,
    metres_per_unit,
    padded_bounds,
    project,
    transform_points,
)
from spatialfish.coast.geometry import (
    Edges,
    clipped,
    merged,
    repaired,
    single_parts,
    within_window,
    without_lakes,
)
from spatialfish.coast.shore.border import Border, find_border
from spatialfish.coast.shore.cutting import check_rough_count
from spatialfish.coast.shore.shoreline import enclose, merge_lines
from spatialfish.errors import InputError, missing_extra, warn
from spatialfish.inputs.crs import LONLAT
from spatialfish.inputs.layers import read_layer
from spatialfish.scenario.coast import WIDEST_DEGREES, LandFile

CREDIT = "© OpenStreetMap contributors, ODbL 1.0"
BOX_ORDER = "A bbox is west, south, east, north, with western and southern degrees negative."
LONGEST_FETCH_M = 1_000_000.0  # the highest exposure class limit: farther land has no effect

# Distant land only stops fetch rays, so it can be coarse: (reach past the bbox, detail) in metres.
_DETAIL_BANDS = ((40_000.0, 0.0), (150_000.0, 250.0), (1_000_000.0, 2000.0))
_MARGIN_M = 35_000.0  # land kept around the segments, since it blocks larvae
_GLOBAL_WIDTH_M = 15_000_000.0
_MAX_SKETCH_VERTICES = 200
_MIN_SHORE_SHARE = 0.7  # lines are a shoreline only if this share of their length bounds land


@dataclass(frozen=True)
class Land:
    polygons: Shapes
    shore: Shapes  # lines with the land on their left
    border: Border | None  # None if the shore doesn't divide land from sea
    crs: CRS
    credit: str | None = None

    def around(self, bounds: Bounds) -> tuple[Shapes, Bounds]:
        """The polygons near a box, and the wider box within which no land is missing."""
        corners = np.reshape(bounds, (2, 2))
        extent = np.array(padded_bounds(corners, _MARGIN_M))
        if self.border is not None:
            mapped = shapely.total_bounds(np.r_[self.polygons, self.border.stretches])
            extent[:2] = np.maximum(extent[:2], np.minimum(mapped[:2], corners[0]))
            extent[2:] = np.minimum(extent[2:], np.maximum(mapped[2:], corners[1]))
        box = padded_bounds(extent.reshape(2, 2), 0)
        return clipped(self.polygons, box), box


def read_land(source: LandFile, study: Window | None, segment_length_m: float = np.inf) -> Land:
    """Read the land within fetch range of the study area, or all of it if there is none."""
    frame = read_layer(
        source.file,
        want=("polygons", "lines"),
        layer=source.layer,
        crs=source.crs,
        where=source.where,
    )
    shapes, crs = _in_degrees_if_global(frame.geometry.to_numpy(), frame.crs)
    window = study or Window.around(shapes, crs)
    if window.east - window.west > WIDEST_DEGREES:
        raise InputError(
            f"{'The study area' if study else source.file} spans {window.east - window.west:.0f} "
            f"degrees of longitude, which is too wide for one coast. Give a bbox of at most "
            f"{WIDEST_DEGREES}."
        )
    polygons = single_parts(shapes, 2)
    if not len(polygons):
        return _from_shoreline(single_parts(shapes, 1), crs, window, source)
    check_rough_count(polygons, crs, window, segment_length_m)
    if crs.is_geographic:
        polygons = within_window(repaired(polygons), window.widened(LONGEST_FETCH_M))
    elif study and not study.widened(LONGEST_FETCH_M).overlaps(Window.around(polygons, crs)):
        polygons = polygons[:0]
    if not len(polygons):
        raise InputError(f"{source.file} has no land near the study area. {BOX_ORDER}")
    polygons = without_lakes(polygons)
    land = _outline(polygons, crs, window.local_crs(), cut=source.clipped)
    if shapely.get_num_coordinates(polygons).sum() < _MAX_SKETCH_VERTICES:
        _warn_of_clipped_edges(land, source)
    credits = frame["credit"].dropna().astype(str).unique() if "credit" in frame else []
    return replace(land, credit="; ".join(credits) or None)


def read_world_land(study: Window, segment_length_m: float) -> Land:
    """The ``world`` extra's land around the study area."""
    polygons = world_land(study, segment_length_m)
    if not len(polygons):
        raise InputError(f"There is no land near the bbox. {BOX_ORDER}")
    return replace(_outline(polygons, CRS(LONLAT), study.local_crs()), credit=CREDIT)


def world_land(study: Window, segment_length_m: float = np.inf) -> Shapes:
    """Polygons in degrees: in full detail near the study area, and coarser out to 1,000 km."""
    polygons = within_window(_world(), study.widened(1.02 * _DETAIL_BANDS[-1][0]))
    check_rough_count(polygons, CRS(LONLAT), study, segment_length_m)
    bands: list[Shapes] = []
    inner = None
    for reach_m, detail_m in _DETAIL_BANDS:
        window = study.widened(reach_m)
        band = clipped(_simplified(polygons, detail_m) if detail_m else polygons, window)
        if inner is not None:
            band = single_parts(shapely.difference(band, shapely.box(*inner)), 2)
        bands.append(band)
        inner = window
    return merged(np.concatenate(bands))


def _world() -> Shapes:
    try:
        from roaring_landmask import LandmaskProvider
        from roaring_landmask import Shapes as Landmass
    except ImportError:
        raise missing_extra("A coast from a bbox, with no land file,", "world") from None
    return shapely.get_parts(shapely.from_wkb(Landmass.wkb(LandmaskProvider.Osm)))


def _simplified(polygons: Shapes, detail_m: float) -> Shapes:
    detail = detail_m / METRES_PER_DEGREE
    large = polygons[shapely.area(polygons) > detail**2]
    return single_parts(repaired(shapely.simplify(large, detail, preserve_topology=False)), 2)


def _in_degrees_if_global(shapes: Shapes, crs: CRS) -> tuple[Shapes, CRS]:
    """Convert a geographic or global map to WGS 84, so it can be joined across 180 and clipped."""
    if not crs.is_geographic:
        left, _, right, _ = shapely.total_bounds(shapes)
        if (right - left) * metres_per_unit(crs) < _GLOBAL_WIDTH_M:
            return shapes, crs
    # Rounding to a tenth of a millimetre lets both sides of the 180th meridian meet exactly.
    return shapely.transform(shapes, lambda xy: transform_points(xy, crs, LONLAT).round(9)), CRS(
        LONLAT
    )


def _warn_of_clipped_edges(land: Land, source: LandFile) -> None:
    """In a hand-drawn map, a straight side taken for the map's edge may well be shore."""
    cut_km = (shapely.length(land.polygons).sum() - shapely.length(land.shore).sum()) / 1000
    if cut_km > 0.05:
        warn(
            f"{source.file}: {cut_km:,.1f} km of straight outer edges were taken for the edge of "
            "the map. If they are shore, add --unclipped (clipped = false in a scenario's land)."
        )


def _outline(
    polygons: Shapes, crs: CRS, local: CRS, *, cut: bool = True, closures: Shapes | None = None
) -> Land:
    """Find the shore of merged polygons, less clipped edges (if ``cut``) and the ``closures``."""
    edges = Edges.of(shapely.get_rings(shapely.orient_polygons(polygons)))
    false_shore, border = find_border(edges, crs, local, clipped=cut)
    if closures is not None:
        middles = shapely.STRtree(shapely.points((edges.start + edges.end) / 2))
        false_shore[middles.query(closures, "dwithin", 0.01 / metres_per_unit(crs))[1]] = True
    shore = project(edges.joined(~false_shore), crs, local)
    return Land(single_parts(repaired(project(polygons, crs, local)), 2), shore, border, local)


def _from_shoreline(drawn: Shapes, crs: CRS, window: Window, source: LandFile) -> Land:
    if crs.is_geographic:
        centre = (window.west + window.east) / 2
        drawn = shapely.transform(
            drawn, lambda xy: xy - np.outer(np.round((xy[:, 0] - centre) / 360), [360, 0])
        )
    local = window.local_crs()
    lines = merge_lines(drawn, metres_per_unit(crs))
    shore = project(lines, crs, local)
    enclosed = enclose(lines, drawn)
    if enclosed is not None:
        was_cut = len(enclosed.closures) > 0
        land = _outline(enclosed.land, crs, local, cut=was_cut, closures=enclosed.closures)
        total_km, kept_km = (shapely.length(each).sum() / 1000 for each in (shore, land.shore))
        if kept_km >= _MIN_SHORE_SHARE * total_km:
            if enclosed.note:
                warn(f"{source.file}: {enclosed.note} Check the map, or give land polygons.")
            if kept_km < 0.995 * total_km:
                warn(
                    f"{source.file}: {total_km - kept_km:,.1f} km of lines are lakes or bound no "
                    "land, and were left out. To use every line, give the file as patches."
                )
            return land
    warn(
        f"The lines in {source.file} don't divide land from sea. They are all taken as shore, but "
        "exposure is assumed and nothing blocks larvae. Give land polygons to mend that."
    )
    return Land(np.empty(0, dtype=object), shore, None, local)
