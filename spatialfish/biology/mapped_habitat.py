"""Each segment's habitat, from a map of polygons or a raster.

Habitat in the water goes to its nearest segment, so none is counted twice.
"""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import Shapes, Window, project, transform_points
from spatialfish.coast.geometry import merged, repaired, single_parts, within_window
from spatialfish.errors import InputError, warn
from spatialfish.inputs.crs import LONLAT
from spatialfish.inputs.layers import read_layer
from spatialfish.inputs.rasters import is_raster_file, open_raster
from spatialfish.scenario.habitat import HabitatLayer
from spatialfish.wording import rounded

_KEY = "[habitat.layer]"
_DEFAULT_REACH_M = 1000.0
_PIECES_ACROSS = 8  # steps across a typical segment, or the reach if that is less
_LARGEST_PIECE = 16  # of a polygon, in the same steps
_SLIVER_M2 = 1.0  # less comes from rounding, where habitat ends at a segment's border
_MOST_SAMPLES = 10_000_000  # of a raster; more would take minutes
_TILES_AT_ONCE = 256
_FEWEST_CELLS_ACROSS = 2  # a narrower band of habitat is hit or missed by chance


class _Pieces(NamedTuple):
    xy: Floats
    area_m2: Floats


class _Neighbourhood:
    """The water near a coast, in which habitat counts."""

    def __init__(self, coast: Coast, max_distance_km: float | None) -> None:
        self.coast, self.crs = coast, coast.segments.crs
        self.shapes = coast.segments.geometry.to_numpy()
        self.tree = shapely.STRtree(self.shapes)
        default_m = 0.0 if coast.geometry_type == "polygons" else _DEFAULT_REACH_M
        self.reach_m = default_m if max_distance_km is None else 1000 * max_distance_km
        typical_m = float(np.median(coast.size)) ** (1 if coast.size_units == "m" else 0.5)
        self.piece_m = min(typical_m, self.reach_m or math.inf) / _PIECES_ACROSS

    @property
    def words(self) -> str:
        return f"within {self.reach_m / 1000:g} km" if self.reach_m else "inside its patches"

    def narrowed(self, reach_m: float) -> "_Neighbourhood":
        narrow = copy.copy(self)
        narrow.reach_m = min(self.reach_m, reach_m)
        return narrow

    def reaches(self, shapes: Shapes) -> Bools:
        return self._nearest(shapes) >= 0

    def areas_m2(self, pieces: _Pieces) -> Floats:
        """The area that goes to each segment, as [in the water or on land, segment]."""
        segment = self._nearest(shapely.points(pieces.xy))
        kept = segment >= 0
        xy, area_m2, segment = pieces.xy[kept], pieces.area_m2[kept], segment[kept]
        on_land = np.zeros(len(xy), bool)
        if self.coast.land is not None:
            points = shapely.STRtree(shapely.points(xy))
            on_land[points.query(self.coast.land.to_numpy(), predicate="contains")[1]] = True
        sums = [np.bincount(segment, area_m2 * on, len(self.coast)) for on in (~on_land, on_land)]
        return np.array(sums, dtype=float)

    def nearest_cells(self, habitat: Shapes) -> tuple[Shapes, Ints]:
        """Voronoi cells of points along the segments, cut off at the reach, and their segments.

        Only those that meet the habitat are given.
        """
        edges = (
            shapely.boundary(self.shapes) if self.coast.geometry_type == "polygons" else self.shapes
        )
        points, segment = edges, np.arange(len(edges))
        if self.coast.geometry_type != "points":
            counts = np.maximum(1, np.round(shapely.length(edges) / self.piece_m)).astype(np.int64)
            segment = np.repeat(segment, counts)
            along = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
            points = shapely.line_interpolate_point(edges[segment], along, normalized=True)
        xy, first = np.unique(
            shapely.get_coordinates(shapely.centroid(points)).round(3), axis=0, return_index=True
        )
        # Far corners close every cell, even for one point or a straight row of them.
        margin = 4 * self.reach_m
        corners = shapely.get_coordinates(
            shapely.box(*(xy.min(axis=0) - margin), *(xy.max(axis=0) + margin))
        )[:4]
        cells = shapely.get_parts(
            shapely.voronoi_polygons(shapely.multipoints(np.vstack([xy, corners])))
        )
        cells = repaired(cells[np.unique(shapely.STRtree(habitat).query(cells)[0])])
        cell, point = shapely.STRtree(shapely.points(xy)).query(cells, predicate="contains")
        discs = shapely.buffer(shapely.points(xy[point]), self.reach_m, quad_segs=16)
        return shapely.intersection(cells[cell], discs), segment[first[point]]

    def _nearest(self, shapes: Shapes) -> Ints:
        rows, found = self.tree.query_nearest(shapes, max(self.reach_m, 1e-6), all_matches=False)
        segment = np.full(len(shapes), -1)
        segment[rows] = found
        return segment


def habitat_per_size(layer: HabitatLayer, coast: Coast) -> Floats:
    """Each segment's square metres of habitat, for each of its own metres or square metres."""
    if coast.geometry_type == "straight":
        raise InputError(f"{_KEY} places habitat on a map, and a straight coast is on none.")
    near = _Neighbourhood(coast, layer.max_distance_km)
    amount = (_from_raster if is_raster_file(layer.file) else _from_polygons)(layer, near)
    if not amount.all():
        warn(
            f"{layer.file}: {_share(amount == 0, coast)} has no habitat {near.words}, and is left "
            f"with no stock. Check that the map covers the coast, and max_distance_km in {_KEY}."
        )
    return amount


def _from_polygons(layer: HabitatLayer, near: _Neighbourhood) -> Floats:
    if layer.range is not None:
        raise InputError(
            f"{layer.file} is not a GeoTIFF (.tif), and range in {_KEY} is for a raster. Export a "
            "raster in that format; or, for polygons, remove range and pick them with where."
        )
    frame = read_layer(
        layer.file, want=("polygons",), layer=layer.layer, crs=layer.crs, where=layer.where
    )
    window = Window.around(near.shapes, near.crs).widened(2 * near.reach_m + near.piece_m)
    polygons = merged(project(frame.geometry.to_numpy(), frame.crs, LONLAT))
    polygons = merged(project(within_window(polygons, window), LONLAT, near.crs))
    advice = "Check the file's CRS, and that it is of this coast."
    areas_m2 = np.zeros((2, len(near.coast)))  # in the water, and on land
    habitat = shapely.MultiPolygon(list(polygons))
    if near.coast.geometry_type == "polygons":
        areas_m2[0] = _overlaps_m2(near.shapes, polygons)
        habitat = shapely.difference(habitat, shapely.union_all(near.shapes))
    if near.reach_m:
        land = near.coast.land.to_numpy() if near.coast.land is not None else polygons[:0]
        land = shapely.MultiPolygon(list(merged(land)))
        pieces = [
            _cut_up(part(habitat, land), near)
            for part in (shapely.difference, shapely.intersection)
        ]
        cells, segment = near.nearest_cells(np.concatenate(pieces))
        areas_m2 += [
            np.bincount(segment, _overlaps_m2(cells, each), len(near.coast)) for each in pieces
        ]
    return _per_size(areas_m2 * (areas_m2 >= _SLIVER_M2), layer, near, advice)


def _overlaps_m2(shapes: Shapes, polygons: Shapes) -> Floats:
    """The area of each shape that the polygons cover."""
    shape, polygon = shapely.STRtree(polygons).query(shapes, predicate="intersects")
    overlaps = shapely.intersection(shapes[shape], polygons[polygon])
    return np.bincount(shape, shapely.area(overlaps), len(shapes)).astype(float)


def _cut_up(habitat: shapely.Geometry, near: _Neighbourhood) -> Shapes:
    """Halve the polygons within reach until each is small, and so quick to intersect."""
    polygons = single_parts(np.array([habitat]), 2)
    small = [polygons[:0]]
    while len(polygons := polygons[near.reaches(shapely.envelope(polygons))]):
        bounds = shapely.bounds(polygons)
        sides = bounds[:, 2:] - bounds[:, :2]
        to_cut = sides.max(axis=1) > _LARGEST_PIECE * near.piece_m
        small.append(polygons[~to_cut])
        polygons, bounds, axis = polygons[to_cut], bounds[to_cut], sides[to_cut].argmax(axis=1)
        rows, lower, upper = np.arange(len(axis)), bounds.copy(), bounds.copy()
        lower[rows, axis + 2] = upper[rows, axis] = (lower[rows, axis] + upper[rows, axis + 2]) / 2
        halves = [shapely.intersection(polygons, shapely.box(*half.T)) for half in (lower, upper)]
        polygons = single_parts(np.concatenate(halves), 2)
    return np.concatenate(small)


def _from_raster(layer: HabitatLayer, near: _Neighbourhood) -> Floats:
    if layer.range is None or layer.layer or layer.where:
        raise InputError(
            f"{layer.file} is a raster, so {_KEY} needs the range of values that count as habitat, "
            "such as range = [0, 20], and takes no layer or where."
        )
    (low, high), coast = layer.range, near.coast
    raster = open_raster(layer.file, layer.crs)
    start = transform_points(coast.midpoints[:1], near.crs, raster.crs)
    corners = transform_points(raster.cell_corners(start), raster.crs, near.crs)
    cell_m = float(np.hypot(*np.diff(corners[:3], axis=0).T).max())
    tiles, tile_m, spacing_m = _tiles(near, cell_m)

    inshore = near.narrowed(2 * spacing_m)
    areas_m2, net_known = np.zeros((2, len(coast))), np.zeros(len(coast))
    least, most = math.inf, -math.inf
    for xy in _samples(tiles, tile_m, spacing_m):
        values = raster.values_at(transform_points(xy, near.crs, raster.crs))
        if (known := np.isfinite(values)).any():
            least, most = min(least, values[known].min()), max(most, values[known].max())
        net_known += inshore.areas_m2(_Pieces(xy, np.where(known, 1.0, -1.0)))[0]
        habitat = xy[(values >= low) & (values <= high)]
        areas_m2 += near.areas_m2(_Pieces(habitat, np.full(len(habitat), spacing_m**2)))
    advice = (
        f"Near the coast its values run from {least:g} to {most:g}, and range in {_KEY} is "
        f"[{low:g}, {high:g}]. Check the units, the sign of depths, and whether land is 0."
        if least <= most
        else "It has no data there. Check its CRS, and that it is of this coast."
    )
    amount = _per_size(areas_m2, layer, near, advice)
    _warn_if_coarse(layer, coast, amount, max(cell_m, spacing_m))
    is_mask = low <= least and most <= high  # it has only habitat, so no data means none
    return amount if is_mask else _with_gaps_filled(layer, coast, amount, net_known < 0)


def _with_gaps_filled(layer: HabitatLayer, coast: Coast, amount: Floats, gap: Bools) -> Floats:
    """``gap`` marks the segments where most of the water beside the shore has no data."""
    if not gap.any():
        return amount
    unknown = gap & (amount == 0)
    warn(
        f"{layer.file} has no data beside {_share(gap, coast)}, so habitat there is understated. "
        f"The {unknown.sum():,} where it shows none are given the mean of the rest. Use a raster "
        "that reaches the shore, or leave that shore out of the coast."
    )
    return np.where(unknown, np.average(amount[~unknown], weights=coast.size[~unknown]), amount)


def _tiles(near: _Neighbourhood, cell_m: float) -> tuple[Floats, float, float]:
    """The corners of squares that cover the neighbourhood, their side, and the samples' spacing."""
    tile_m = _PIECES_ACROSS * near.piece_m
    bounds = shapely.bounds(near.shapes) + near.reach_m * np.array([-1, -1, 1, 1])
    cells = {
        (x, y)
        for west, south, east, north in np.floor(bounds / tile_m).astype(int).tolist()
        for x in range(west, east + 1)
        for y in range(south, north + 1)
    }
    corners = tile_m * np.array(sorted(cells))
    corners = corners[near.reaches(shapely.box(*corners.T, *(corners + tile_m).T))]
    affordable = math.isqrt(_MOST_SAMPLES // len(corners))
    across = max(_PIECES_ACROSS, min(math.ceil(tile_m / cell_m), affordable))
    return corners, tile_m, tile_m / across


def _samples(tiles: Floats, tile_m: float, spacing_m: float) -> Iterator[Floats]:
    """A square lattice of points over the tiles, a few tiles at a time to bound the memory."""
    steps = np.arange(spacing_m / 2, tile_m, spacing_m)
    lattice = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    for first in range(0, len(tiles), _TILES_AT_ONCE):
        yield (tiles[first : first + _TILES_AT_ONCE, None] + lattice).reshape(-1, 2)


def _per_size(areas_m2: Floats, layer: HabitatLayer, near: _Neighbourhood, advice: str) -> Floats:
    in_water, on_land = areas_m2
    if not in_water.any():
        raise InputError(
            f"{layer.file} has no habitat in the water of this coast, {near.words}. {advice}"
        )
    if on_land.sum() > in_water.sum():
        warn(
            f"{layer.file}: {on_land.sum() / areas_m2.sum():.0%} of its habitat near the coast "
            f"lies on land, and is left out. {advice}"
        )
    return in_water / near.coast.size


def _warn_if_coarse(layer: HabitatLayer, coast: Coast, amount: Floats, cell_m: float) -> None:
    found = amount[amount > 0]
    on_shore = coast.size_units == "m"
    across_m = float(np.median(found if on_shore else np.sqrt(found * coast.size[amount > 0])))
    if across_m < _FEWEST_CELLS_ACROSS * cell_m:
        warn(
            f"{layer.file} is too coarse for the range asked: it was read in cells of "
            f"{rounded(cell_m)} m, and a typical segment's habitat is {rounded(across_m)} m "
            "across. Steep shores will seem to have none. Use a finer raster, or habitat polygons."
        )


def _share(which: Bools, coast: Coast) -> str:
    share = coast.size[which].sum() / coast.size.sum()
    return f"{rounded(100 * share, 2)}% of the coast ({which.sum():,} of {len(coast):,} segments)"
