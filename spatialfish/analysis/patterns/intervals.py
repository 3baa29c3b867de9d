"""Sets of intervals on a line, as frames with whole-number ``low`` and ``high`` columns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spatialfish.arrays import Ints


def dissolve(intervals: pd.DataFrame, by: Sequence[str] = ()) -> pd.DataFrame:
    """The union of the intervals in each group, as disjoint ones in order."""
    ordered = intervals[[*by, "low", "high"]].sort_values([*by, "low"], ignore_index=True)
    group = ordered.groupby(list(by)).ngroup() if by else pd.Series(0, ordered.index)
    reach = ordered["high"].groupby(group).cummax()
    begins = (ordered["low"] > reach.shift()) | (group != group.shift())
    ends = begins.shift(-1, fill_value=True)
    return ordered[begins].assign(high=reach[ends].to_numpy()).reset_index(drop=True)


def depths(intervals: pd.DataFrame) -> pd.DataFrame:
    """Disjoint intervals in order, each with the ``depth`` to which the given ones cover it."""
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
    frames = windows.iloc[first[row] + ranks(row)].reset_index(drop=True)
    return parts.assign(**frames).assign(
        low=np.maximum(parts["low"], frames["low"]), high=np.minimum(parts["high"], frames["high"])
    )


def ranks(group: Ints) -> Ints:
    """Each item's position within its group, where the groups are in order."""
    return np.arange(len(group)) - np.searchsorted(group, group)
