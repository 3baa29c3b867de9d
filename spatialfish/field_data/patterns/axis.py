"""A coast laid out on one axis, so that stretches of shore are integer intervals.

Positions are whole millimetres of true length, which makes overlaps exact. A *chain* is a series of
joined segments, which are side by side on the axis. A gap separates one chain from the next.
Intervals are the rows of a table with the columns ``low`` and ``high``.

Patches lie on the axis too, each as long as its size, and are only ever covered whole.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.geometry import parts_of_lines
from spatialfish.field_data.patterns.terms import Terms

STEPS_PER_M = 1000


def dissolve(intervals: pd.DataFrame, by: Sequence[str] = ()) -> pd.DataFrame:
    """The union of the intervals in each group, as disjoint ones in order."""
    ordered = intervals[[*by, "low", "high"]].sort_values([*by, "low"], ignore_index=True)
    group = ordered.groupby(list(by)).ngroup() if by else pd.Series(0, ordered.index)
    reach = ordered["high"].groupby(group).cummax()
    begins = (ordered["low"] > reach.shift()) | (group != group.shift())
    ends = begins.shift(-1, fill_value=True)
    return ordered[begins].assign(high=reach[ends].to_numpy()).reset_index(drop=True)


def depths(intervals: pd.DataFrame) -> pd.DataFrame:
    """Disjoint intervals in order, each with a ``depth``: how many of the given ones cover it."""
    edges, edge = np.unique(np.r_[intervals["low"], intervals["high"]], return_inverse=True)
    change = np.bincount(edge, np.repeat([1, -1], len(intervals))).astype(np.int64)
    edges, depth = edges[change != 0], np.cumsum(change[change != 0])
    layers = pd.DataFrame({"low": edges[:-1], "high": edges[1:], "depth": depth[:-1]})
    return layers[layers["depth"] > 0].reset_index(drop=True)


def within(intervals: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    """The parts of intervals that lie in windows, which are disjoint and in order.

    Each part has the other columns of both its interval and its window.
    """
    first = np.searchsorted(windows["high"], intervals["low"], "right")
    count = np.maximum(np.searchsorted(windows["low"], intervals["high"]) - first, 0)
    row = np.repeat(np.arange(len(intervals)), count)
    parts = intervals.iloc[row].reset_index(drop=True)
    matched = windows.iloc[first[row] + ranks(row)].reset_index(drop=True)
    return parts.assign(**matched).assign(
        low=np.maximum(parts["low"], matched["low"]),
        high=np.minimum(parts["high"], matched["high"]),
    )


def ranks(group: Ints) -> Ints:
    """Each item's position within its group. ``group`` must be sorted."""
    return np.arange(len(group)) - np.searchsorted(group, group)


@dataclass(frozen=True, eq=False)
class ShoreAxis:
    coast: Coast
    terms: Terms
    km: Floats  # [segment] its size, in the unit of the terms
    low: Ints  # [segment] where it starts on the axis
    length: Ints
    chain: Ints
    chain_low: Ints  # [chain]
    chain_length: Ints
    is_ring: Bools  # [chain] whether it closes on itself, as round an island

    @classmethod
    def of(cls, coast: Coast) -> Self:
        terms, (order, chain) = Terms.of(coast), _in_chains(coast)
        size = coast.size / 10 if terms.unit == "ha" else coast.size  # in thousandths of the unit
        length = np.maximum(np.round(size * STEPS_PER_M), 1).astype(np.int64)
        low = np.empty_like(length)
        low[order] = np.cumsum(length[order]) - length[order] + STEPS_PER_M * chain[order]
        heads = order[np.diff(chain[order], prepend=-1) > 0]
        chain_length = np.bincount(chain, length).astype(np.int64)
        is_ring = (coast.preceding[heads] >= 0) | coast.segments.is_closed.to_numpy()[heads]
        km = (length / STEPS_PER_M if terms.by_patch else size) / 1000  # so all patches make 100%
        return cls(coast, terms, km, low, length, chain, low[heads], chain_length, is_ring)

    def position(self, segment: Ints, share: Floats) -> Ints:
        return self.low[segment] + np.round(share * self.length[segment]).astype(np.int64)

    def whole(self, segment: Ints) -> pd.DataFrame:
        """The interval of each of these segments."""
        return pd.DataFrame({"low": self.low[segment], "high": (self.low + self.length)[segment]})

    def by_segment(self, intervals: pd.DataFrame) -> pd.DataFrame:
        """The intervals cut where segments meet, with each part's ``segment`` and ``km``."""
        order = np.argsort(self.low)
        parts = within(intervals, self.whole(order).assign(segment=order))
        return parts.assign(km=kilometres(parts))

    def km_on_each_segment(self, intervals: pd.DataFrame) -> Floats:
        parts = self.by_segment(intervals)
        return np.bincount(parts["segment"], parts["km"], len(self.low)).astype(float)

    def as_layer(self, intervals: pd.DataFrame) -> gpd.GeoDataFrame:
        """The intervals as patches, or as lines that follow the shore, cut where segments meet."""
        parts, segments = self.by_segment(intervals), self.coast.segments
        row, shapes = parts["segment"].to_numpy(), segments.geometry.to_numpy()
        table = parts.drop(columns=["low", "high", "segment", "km"])
        table["segment_id"] = segments["segment_id"].to_numpy()[row]
        if self.terms.by_patch:
            table[self.size_column], shapes = self.coast.size[row], shapes[row]
        else:
            start, end = (
                (parts[side].to_numpy() - self.low[row]) / self.length[row]
                for side in ("low", "high")
            )
            table["length_m"], shapes = 1000 * parts["km"], parts_of_lines(shapes, row, start, end)
        return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(shapes), crs=segments.crs)

    @property
    def size_column(self) -> str:
        return "area_m2" if self.coast.size_units == "m2" else "length_m"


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
