"""Repairing, merging and clipping arrays of polygons."""

import functools

import numpy as np
import shapely

from spatialfish.coast.geodesy import Bounds, Shapes, Window


def parts_of(shapes: Shapes, dimension: int) -> Shapes:
    """The single lines (dimension 1) or polygons (2) in shapes of any kind."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]


def repaired(polygons: Shapes) -> Shapes:
    """Projecting and thinning can make a ring cross itself."""
    polygons = polygons.copy()
    broken = ~shapely.is_valid(polygons)
    polygons[broken] = shapely.make_valid(
        polygons[broken], method="structure", keep_collapsed=False
    )
    return polygons


def merged(polygons: Shapes) -> Shapes:
    """Join tiles, repeats and overlaps, whose shared edges are not shore."""
    polygons = parts_of(repaired(polygons), 2)
    polygons = polygons[np.argsort(-shapely.get_num_coordinates(polygons), kind="stable")]
    pairs = shapely.STRtree(polygons).query(polygons)
    pairs = pairs[:, pairs[0] < pairs[1]]  # the test is quick only with the larger one first
    shapely.prepare(polygons)
    touching = pairs[:, shapely.intersects(*polygons[pairs])]
    shapely.destroy_prepared(polygons)
    meets = np.isin(np.arange(len(polygons)), touching)
    joined = parts_of(np.array([shapely.union_all(polygons[meets])]), 2)
    return np.concatenate([joined, polygons[~meets]])


def without_lakes(polygons: Shapes) -> Shapes:
    """Merged land with its holes filled, which also covers the islands in them."""
    filled = shapely.polygons(shapely.get_exterior_ring(merged(polygons)))
    _, inner = shapely.STRtree(filled).query(filled, predicate="contains_properly")
    return np.delete(filled, inner)


def clipped(polygons: Shapes, bounds: Bounds) -> Shapes:
    """The parts of valid polygons inside a box."""
    left, bottom, right, top = bounds
    x0, y0, x1, y1 = shapely.bounds(polygons).T
    inside = (x0 >= left) & (x1 <= right) & (y0 >= bottom) & (y1 <= top)
    crossing = (x1 > left) & (x0 < right) & (y1 > bottom) & (y0 < top) & ~inside
    cut = shapely.intersection(polygons[crossing], shapely.box(*bounds))
    return parts_of(np.concatenate([cut, polygons[inside]]), 2)


def within_window(polygons: Shapes, window: Window) -> Shapes:
    """Polygons in degrees, clipped to a window and given its run of longitudes."""
    west, south, east, north = window
    pieces = [
        shapely.transform(
            clipped(polygons, (west - turn, south, east - turn, north)),
            functools.partial(np.add, [turn, 0]),
        )
        for turn in (-360, 0, 360)
    ]
    return np.concatenate(pieces)
