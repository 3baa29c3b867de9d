"""A coast laid out along one axis, so that a stretch of shore is an interval.

Positions are whole millimetres of true length, which makes overlaps exact. Segments that follow
each other make a chain, and are side by side on the axis. A gap parts one chain from the next.
"""

from dataclasses import dataclass
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialfish.analysis.patterns.intervals import within
from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.model import Coast
from spatialfish.errors import InputError
from spatialfish.results.stretches import parts_of_lines

STEPS_PER_M = 1000


@dataclass(frozen=True, eq=False)
class Axis:
    coast: Coast
    low: Ints  # [segment]
    length: Ints
    chain: Ints
    chain_low: Ints  # [chain]
    chain_length: Ints
    is_ring: Bools

    @classmethod
    def of(cls, coast: Coast) -> Self:
        if coast.kind in ("polygons", "points") or coast.measure != "m":
            raise InputError(
                "Harvest patterns are measured along a shore, and this coast's patches are areas "
                "or points. Give a shoreline, such as `spatialfish coast` writes."
            )
        order, chain = _in_chains(coast)
        length = np.maximum(np.round(coast.size * STEPS_PER_M), 1).astype(np.int64)
        low = np.empty_like(length)
        low[order] = np.cumsum(length[order]) - length[order] + STEPS_PER_M * chain[order]
        heads = order[np.diff(chain[order], prepend=-1) > 0]
        chain_length = np.bincount(chain, length).astype(np.int64)
        is_ring = (coast.preceding[heads] >= 0) | coast.segments.is_closed.to_numpy()[heads]
        return cls(coast, low, length, chain, low[heads], chain_length, is_ring)

    def position(self, segment: Ints, share: Floats) -> Ints:
        return self.low[segment] + np.round(share * self.length[segment]).astype(np.int64)

    def by_segment(self, intervals: pd.DataFrame) -> pd.DataFrame:
        """The intervals cut where segments meet, with each part's ``segment`` and ``km``."""
        order = np.argsort(self.low)
        windows = {"low": self.low[order], "high": (self.low + self.length)[order]}
        parts = within(intervals, pd.DataFrame(windows | {"segment": order}))
        return parts.assign(km=kilometres(parts))

    def km_on_each_segment(self, intervals: pd.DataFrame) -> Floats:
        parts = self.by_segment(intervals)
        return np.bincount(parts["segment"], parts["km"], len(self.low)).astype(float)

    def as_layer(self, intervals: pd.DataFrame) -> gpd.GeoDataFrame:
        """The intervals as lines that follow the shore, cut where segments meet."""
        parts, segments = self.by_segment(intervals), self.coast.segments
        row = parts["segment"].to_numpy()
        start, end = (
            (parts[side].to_numpy() - self.low[row]) / self.length[row] for side in ("low", "high")
        )
        table = parts.drop(columns=["low", "high", "segment", "km"]).assign(
            segment_id=segments["segment_id"].to_numpy()[row], length_m=1000 * parts["km"]
        )
        lines = parts_of_lines(segments.geometry.to_numpy(), row, start, end)
        return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(lines), crs=segments.crs)


def kilometres(intervals: pd.DataFrame) -> pd.Series:
    return (intervals["high"] - intervals["low"]) / (1000 * STEPS_PER_M)


def _in_chains(coast: Coast) -> tuple[Ints, Ints]:
    """The segments in order along each chain, and the chain of each. Rings start anywhere."""
    following, chain = coast.following.tolist(), [-1] * len(coast)
    order, chains = [], 0
    for head in np.argsort(coast.preceding >= 0, kind="stable").tolist():
        segment = head
        while segment >= 0 and chain[segment] < 0:
            chain[segment] = chains
            order.append(segment)
            segment = following[segment]
        chains += chain[head] == chains
    return np.array(order), np.array(chain)
