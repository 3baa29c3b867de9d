"""The coast, as everything after it sees it."""

from dataclasses import dataclass
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialfish.arrays import Floats, Ints
from spatialfish.scenario.base import EXPOSURES


@dataclass(frozen=True, eq=False)
class Coast:
    """Patches of habitat, called segments whatever their shape. Arrays follow the table's rows.

    ``segments`` has ``segment_id``, ``length_m``, ``area``, ``exposure`` and ``reserve``, fetch
    where it was measured, any columns from the user's layer, and a geometry in a local CRS in
    metres. Shore cut from land runs with the land on its left. Go along it by ``following``:
    in a file that a user has edited, neighbours need not be consecutive rows.
    """

    segments: gpd.GeoDataFrame
    kind: Literal["shore", "straight", "lines", "polygons", "points"]
    size: Floats  # true metres of shore, or square metres if `measure` is "m2"
    measure: Literal["m", "m2"]
    midpoints: Floats  # [segment, (x, y)], on the geometry
    following: Ints  # the segment that touches each one's end, or -1
    preceding: Ints  # the segment that touches each one's start, or -1
    land: gpd.GeoSeries | None  # polygons in the same CRS, with a margin around the segments
    extent: tuple[float, float, float, float]  # the box within which `land` is complete
    key: str  # a digest of the inputs, for caching whatever is derived from the coast
    exposure_assumed: bool = False  # some classes were neither given nor computed from fetch
    credit: str | None = None  # what maps of the land must say, where that is known

    def __len__(self) -> int:
        return len(self.size)

    @property
    def exposure(self) -> Ints:
        """Each segment's class, as a position in ``EXPOSURES``."""
        classes = pd.Categorical(self.segments["exposure"], categories=EXPOSURES)
        return classes.codes.astype(np.int64)
