"""Cutting a transect to the same ground in every year, after Hand et al. (2009).

Divers start and stop at different depths from one survey to the next, which would otherwise
pass for a change in density.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from spatialfish.analysis.surveys.source import ONE_AREA, Source
from spatialfish.analysis.surveys.transects import TRANSECT
from spatialfish.arrays import Floats, Ints
from spatialfish.errors import InputError, listed, warn


def comparable_rows(source: Source, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows to compare between years: all of them, unless they are quadrats with depths."""
    table = source.table
    depth = next(filter(table.has, ("depth_m", "depth")), None)
    if "quadrat" not in rows or rows["year"].nunique() == 1:
        return rows
    if depth is None:
        warn(
            f"{source.path} has no column 'depth_m', so years are compared over whole transects. "
            "Name yours with --column depth_m=YOURS, or add --no-trim to accept this."
        )
        return rows
    try:
        rows = rows.assign(quadrat=table.integers("quadrat"), depth_m=table.numbers(depth))
    except InputError as error:
        raise InputError(
            f"{error} Trimming needs each quadrat's number and depth; --no-trim does without."
        ) from None
    kept, lost = [], []
    for (area, name), transect in rows.sort_values("quadrat").groupby(TRANSECT, sort=False):
        years = [year for _, year in transect.groupby("year")]
        runs = matching_runs([(y["quadrat"].to_numpy(), y["depth_m"].to_numpy()) for y in years])
        kept += [year.index[run] for year, run in zip(years, runs, strict=True)]
        if not len(runs[0]):
            lost.append(name if area == ONE_AREA else f"{name} ({area})")
    if lost:
        warn(
            f"{source.path}: no depths were surveyed in every year on transect {listed(lost)}, "
            "so these were left out of comparisons between years."
        )
    return rows.loc[np.sort(np.concatenate(kept))]


def matching_runs(years: list[tuple[Ints, Floats]]) -> list[Ints]:
    """Which quadrats to keep in each year, given their numbers in order and their depths.

    Within the depths common to all years, the shortest of the years' longest unbroken runs is the
    target. Every year keeps the run of that length whose depths are closest to it by least squares.
    """
    if len(years) == 1:
        return [np.arange(len(years[0][0]))]
    shallowest = max(depths.min() for _, depths in years)
    deepest = min(depths.max() for _, depths in years)
    runs = [
        _unbroken(numbers, np.flatnonzero((depths >= shallowest) & (depths <= deepest)))
        for numbers, depths in years
    ]
    longest = [max(found, key=len) for found in runs]
    shortest = int(np.argmin([len(run) for run in longest]))
    target = years[shortest][1][longest[shortest]]
    return [_closest(found, depths, target) for found, (_, depths) in zip(runs, years, strict=True)]


def _unbroken(numbers: Ints, inside: Ints) -> list[Ints]:
    return np.split(inside, np.flatnonzero(np.diff(numbers[inside]) != 1) + 1)


def _closest(runs: list[Ints], depths: Floats, target: Floats) -> Ints:
    if not len(target):
        return np.empty(0, dtype=np.int64)
    windows = np.concatenate(
        [sliding_window_view(run, len(target)) for run in runs if len(run) >= len(target)]
    )
    return windows[np.argmin(((depths[windows] - target) ** 2).sum(axis=1))]
