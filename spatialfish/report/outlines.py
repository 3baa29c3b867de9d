"""Shapes as flat arrays of vertices, which can be drawn and stored by the hundred thousand."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from spatialfish.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Outlines:
    """Each part is a point, a line or a polygon's ring. Holes wind against their shells."""

    xy: Floats  # [vertex, (x, y)]
    part: Ints  # of each vertex, ascending
    shape: Ints  # of each part

    @classmethod
    def of(cls, shapes: NDArray[Any]) -> Self:
        parts, shape = shapely.get_parts(shapes, return_index=True)
        if (shapely.get_dimensions(parts) == 2).any():
            parts, polygon = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
            shape = shape[polygon]
        xy, part = shapely.get_coordinates(parts, return_index=True)
        return cls(xy, part, shape)

    @property
    def starts_part(self) -> NDArray[np.bool_]:
        return np.diff(self.part, prepend=-1) > 0

    def thinned(self, step: float) -> Self:
        """Without the vertices that share a grid cell with the one before. Ends always stay."""
        cell = np.floor(self.xy / step)
        keep = self.starts_part
        keep |= np.roll(keep, -1)
        keep[1:] |= (cell[1:] != cell[:-1]).any(axis=1)
        return type(self)(self.xy[keep], self.part[keep], self.shape)
