"""Array operations on geometry: edges of lines, parts of lines, and polygon repair and clipping."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.geodesy import Bounds, Shapes, Window


@dataclass(frozen=True)
class Edges:
    """The straight edges of some lines, in order along each. None has zero length."""

    start: Floats  # [edge, (x, y)]
    end: Floats
    line: Ints

    @classmethod
    def of(cls, lines: Shapes) -> Self:
        xy, line = shapely.get_coordinates(lines, return_index=True)
        real = (line[:-1] == line[1:]) & (xy[:-1] != xy[1:]).any(axis=1)
        return cls(xy[:-1][real], xy[1:][real], line[:-1][real])

    @property
    def lengths(self) -> Floats:
        return np.hypot(*(self.end - self.start).T)

    def shapes(self) -> Shapes:
        return shapely.linestrings(np.stack([self.start, self.end], axis=1))

    def joined(self, keep: Bools) -> Shapes:
        """The unbroken runs of kept edges, as lines. A run may continue through a ring's start."""
        if not keep.any():
            return np.empty(0, dtype=object)
        order = self._from_first_gap(keep)
        keep, line = keep[order], self.line[order]
        continues = np.r_[False, keep[:-1] & (line[1:] == line[:-1])][keep]
        kept = order[keep]
        run = np.cumsum(~continues) - 1
        firsts = np.flatnonzero(~continues)
        xy = np.insert(self.end[kept], firsts, self.start[kept][firsts], axis=0)
        return shapely.linestrings(xy, indices=np.insert(run, firsts, run[firsts]))

    def _from_first_gap(self, keep: Bools) -> Ints:
        """An order of the edges in which each broken ring starts at a dropped edge."""
        order = np.arange(len(keep))
        _, firsts, counts = np.unique(self.line, return_index=True, return_counts=True)
        lasts = firsts + counts - 1
        ring = (self.start[firsts] == self.end[lasts]).all(axis=1)
        broken = ring & keep[firsts] & ~np.logical_and.reduceat(keep, firsts)
        for first, last in zip(firsts[broken], lasts[broken], strict=True):
            span = slice(first, last + 1)
            order[span] = np.roll(order[span], -np.argmin(keep[span]))
        return order


def single_parts(shapes: Shapes, dimension: int) -> Shapes:
    """The single lines (dimension 1) or polygons (2) in shapes of any kind."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]


def repaired(polygons: Shapes) -> Shapes:
    """The polygons made valid, since projecting or simplifying can make a ring cross itself."""
    polygons = polygons.copy()
    broken = ~shapely.is_valid(polygons)
    polygons[broken] = shapely.make_valid(
        polygons[broken], method="structure", keep_collapsed=False
    )
    return polygons


def merged(polygons: Shapes) -> Shapes:
    """Dissolve tiles, duplicates and overlaps, whose shared edges are not shore."""
    polygons = single_parts(repaired(polygons), 2)
    polygons = polygons[np.argsort(-shapely.get_num_coordinates(polygons), kind="stable")]
    pairs = shapely.STRtree(polygons).query(polygons)
    pairs = pairs[:, pairs[0] < pairs[1]]  # `intersects` is fast only with the larger one first
    shapely.prepare(polygons)
    touching = pairs[:, shapely.intersects(*polygons[pairs])]
    shapely.destroy_prepared(polygons)
    meets = np.isin(np.arange(len(polygons)), touching)
    joined = single_parts(np.array([shapely.union_all(polygons[meets])]), 2)
    return np.concatenate([joined, polygons[~meets]])


def without_lakes(polygons: Shapes) -> Shapes:
    """Merged land with its holes filled. Islands in lakes are dropped with the lakes."""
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
    return single_parts(np.concatenate([cut, polygons[inside]]), 2)


def within_window(polygons: Shapes, window: Window) -> Shapes:
    """Polygons in degrees, clipped to a window and shifted into its range of longitudes."""
    west, south, east, north = window
    pieces = [
        shapely.transform(
            clipped(polygons, (west - turn, south, east - turn, north)),
            functools.partial(np.add, [turn, 0]),
        )
        for turn in (-360, 0, 360)
    ]
    return np.concatenate(pieces)


def parts_of_lines(lines: Shapes, which: Ints, start: Floats, end: Floats) -> Shapes:
    """The part of ``lines[which]`` between two fractions of its length, following every bend.

    A vectorised ``shapely.ops.substring``, which is too slow one line at a time.
    """
    if not len(which):
        return np.zeros(0, dtype=object)
    parts = pd.DataFrame({"line": which, "start": start, "end": end})
    part_of_row = parts.groupby(list(parts), sort=False).ngroup().to_numpy()
    distinct = parts.drop_duplicates()
    return _substrings(lines, *(distinct[name].to_numpy() for name in distinct))[part_of_row]


def _substrings(lines: Shapes, which: Ints, start: Floats, end: Floats) -> Shapes:
    points, line = shapely.get_coordinates(lines, return_index=True)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T) + (np.diff(line) > 0)))
    first, last = along[np.searchsorted(line, which)], along[np.searchsorted(line, which + 1) - 1]
    begins, ends = first + start * (last - first), first + end * (last - first)

    before, after = np.searchsorted(along, begins, "right") - 1, np.searchsorted(along, ends)
    counts = np.maximum(after - before + 1, 2)
    part = np.repeat(np.arange(len(which)), counts)
    vertex = before[part] + np.arange(len(part)) - (np.cumsum(counts) - counts)[part]
    distances = np.clip(along[np.minimum(vertex, len(along) - 1)], begins[part], ends[part])
    x, y = (np.interp(distances, along, values) for values in points.T)
    return shapely.linestrings(x, y, indices=part)
