"""Finding the land that a shoreline of unordered lines encloses."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from spatialfish.arrays import Floats
from spatialfish.coast.geodesy import Shapes, padded_bounds
from spatialfish.coast.geometry import single_parts, without_lakes

_GAP_M = 25.0  # loose ends this close are joined


@dataclass(frozen=True)
class Enclosed:
    land: Shapes
    closures: Shapes  # lines that were added to close the land, and are not shore
    note: str | None  # a warning about any guess made


def merge_lines(lines: Shapes, unit_m: float) -> Shapes:
    """Merge pieces into the longest lines, removing duplicates, small gaps and overshoots."""
    gap = _GAP_M / unit_m
    lines = _merge(lines)
    ends = _loose_ends(lines)
    lines = _merge(np.r_[lines, _bridges(ends, np.full(len(ends), gap))[0]])
    loose = shapely.STRtree(lines).query(shapely.points(_loose_ends(lines)), "intersects")[1]
    spur = (np.bincount(loose, minlength=len(lines)) == 1) & (shapely.length(lines) < gap)
    return lines if spur.all() else _merge(lines[~spur])


def enclose(lines: Shapes, as_drawn: Shapes) -> Enclosed | None:
    """The land within the lines, or None if they don't divide land from sea.

    Rings are islands. Open lines bound the mainland, which is the side with fewer rings. A loose
    end is joined to the nearest other one, or to the map's edge if that is nearer.
    """
    xy = shapely.get_coordinates(lines)
    frame = shapely.box(*padded_bounds(xy, 0.01 * np.ptp(xy, axis=0).max())).exterior
    ends = _loose_ends(lines)
    bridges, loose = _bridges(ends, 2 * shapely.distance(shapely.points(ends), frame))
    faces, cuts, dangles, _ = shapely.polygonize_full(_merge(np.r_[lines, bridges]))
    islands = shapely.get_parts(faces)
    if not len(loose):
        return Enclosed(without_lakes(islands), bridges, _gaps(bridges)) if len(islands) else None

    outward = shapely.get_coordinates(shapely.shortest_line(shapely.points(loose), frame))[1::2]
    exits = shapely.linestrings(np.stack([loose, outward], axis=1))
    overshot = shapely.linestrings(np.stack([loose, outward + (outward - loose) * 1e-3], axis=1))
    mainland = shapely.union_all(np.r_[[cuts, dangles], overshot])
    sides = shapely.get_parts(shapely.polygonize([shapely.union(mainland, frame)]))
    if len(sides) < 2:
        return None
    is_land, note = _land_faces(sides, mainland, islands, as_drawn)
    land = without_lakes(np.r_[sides[is_land], islands])
    return Enclosed(land, np.r_[bridges, exits, [frame]], note or _gaps(bridges))


def _land_faces(
    sides: Shapes, mainland: shapely.Geometry, islands: Shapes, as_drawn: Shapes
) -> tuple[np.ndarray, str | None]:
    """Which faces are land, with a warning if unsure. Land and sea alternate across the shore."""
    inside = shapely.point_on_surface(sides)
    paths = shapely.intersection(shapely.shortest_line(inside, inside[0]), mainland)
    odd = shapely.get_num_coordinates(paths) % 2 == 1
    _, side = shapely.STRtree(sides).query(shapely.point_on_surface(islands), "within")
    rings_on_odd, rings_on_even = odd[side].sum(), (~odd[side]).sum()
    if rings_on_odd != rings_on_even:
        close_call = 3 * min(rings_on_odd, rings_on_even) > max(rings_on_odd, rings_on_even)
        note = "the sea was taken to be the side of the shoreline with more islands."
        return odd != (rings_on_odd > rings_on_even), note if close_call else None
    longest = as_drawn[np.argmax(shapely.length(as_drawn))]
    behind, ahead = shapely.get_coordinates(
        shapely.line_interpolate_point(longest, [0.4999, 0.5001], normalized=True)
    )
    on_left = shapely.Point((behind + ahead) / 2 + (ahead - behind)[::-1] * [-1, 1])
    note = "no islands show which side is sea, so land was taken to lie left of the longest line."
    return odd == odd[np.argmin(shapely.distance(sides, on_left))], note


def _gaps(bridges: Shapes) -> str | None:
    if not len(bridges):
        return None
    return f"gaps in the shoreline were closed with straight lines ({len(bridges):,} of them)."


def _merge(lines: Shapes) -> Shapes:
    return single_parts(np.array([shapely.line_merge(shapely.union_all(lines))]), 1)


def _loose_ends(lines: Shapes) -> Floats:
    ends = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]))
    points, counts = np.unique(ends, axis=0, return_counts=True)
    return points[counts == 1]


def _bridges(ends: Floats, reach: Floats) -> tuple[Shapes, Floats]:
    """Lines that pair ends within each other's reach, nearest first, and the ends left over."""
    free = np.ones(len(ends), dtype=bool)
    pairs = []
    if len(ends) > 1:
        distance, other = KDTree(ends).query(ends, k=range(2, min(len(ends), 5) + 1))
        for one, rank in zip(
            *np.unravel_index(np.argsort(distance, None), other.shape), strict=True
        ):
            pair = [one, other[one, rank]]
            if free[pair].all() and distance[one, rank] <= reach[pair].min():
                free[pair] = False
                pairs.append(pair)
    return shapely.linestrings(ends[np.array(pairs, dtype=int).reshape(-1, 2)]), ends[free]
