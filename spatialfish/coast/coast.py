"""The ``Coast``: a table of segments with its land, and a cache for data derived from it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialfish.arrays import Floats, Ints
from spatialfish.scenario.base import EXPOSURES
from spatialfish.storage.cache import cached, fingerprint

T = TypeVar("T")

_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True, eq=False)
class Coast:
    """Patches of habitat, called segments whatever their shape. Arrays follow the table's rows.

    ``segments`` has ``segment_id``, ``length_m``, ``area``, ``exposure`` and ``reserve``, fetch
    where it was measured, any columns from the user's layer, and a geometry in a local CRS in
    metres. Shore cut from land runs with the land on its left. Use ``following`` to walk along the
    shore: in a file that a user has edited, neighbours need not be consecutive rows.
    """

    segments: gpd.GeoDataFrame
    geometry_type: Literal["shore", "straight", "lines", "polygons", "points"]
    size: Floats  # true metres of shore, or square metres if `size_units` is "m2"
    size_units: Literal["m", "m2"]
    midpoints: Floats  # [segment, (x, y)], on the geometry
    following: Ints  # the segment that touches each one's end, or -1
    preceding: Ints  # the segment that touches each one's start, or -1
    land: gpd.GeoSeries | None  # polygons in the same CRS, with a margin around the segments
    extent: tuple[float, float, float, float]  # the box within which `land` is complete
    key: str  # a digest of the inputs and the code, used in the cache keys of derived data
    exposure_assumed: bool = False  # some classes were neither given nor computed from fetch
    credit: str | None = None  # the attribution that maps of the land must show, if known

    def __len__(self) -> int:
        return len(self.size)

    @functools.cached_property
    def exposure(self) -> Ints:
        """Each segment's wave exposure class, as an index into ``EXPOSURES``."""
        classes = pd.Categorical(self.segments["exposure"], categories=EXPOSURES)
        return classes.codes.astype(np.int64)


def derived(
    coast: Coast, build: Callable[[], T], *, code: tuple[str, ...] = (), settings: object = None
) -> T:
    """The result of ``build``, cached by the coast, the ``settings`` and the source code.

    ``code`` lists globs, relative to the package, of any source files outside ``coast/`` on which
    the result depends.
    """
    if coast.geometry_type == "straight" and len(coast) < 200:  # quicker to build than to read
        return build()
    key = fingerprint(coast.key, settings, *map(_source_digest, code))
    return cached("water", key, build)


@functools.cache
def _source_digest(pattern: str) -> str:
    return fingerprint(*(path.read_bytes() for path in sorted(_PACKAGE.glob(pattern))))
