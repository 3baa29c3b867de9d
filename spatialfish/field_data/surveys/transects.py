"""Reading transect counts, and trimming each transect to the same depths in every year.

Divers start and stop at different depths from one survey to the next, which would otherwise
look like a change in density.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from spatialfish.arrays import Floats, Ints
from spatialfish.errors import InputError, listed, warn
from spatialfish.field_data.source import Source, SurveySource
from spatialfish.inputs.surveys import ONE_AREA
from spatialfish.inputs.tables import Table

TRANSECT = ["area", "transect"]
VISIT = ["area", "transect", "year"]  # one transect in one year
_LONGEST_LIKELY_QUADRAT_M = 20.0


def read_counts(source: SurveySource, *, lengths_given: bool) -> pd.DataFrame:
    """The survey's samples, each with a ``seabed_m2``, and a ``width_m`` that is NaN for plots."""
    table, rows = source.table, source.survey.samples
    if source.survey.measured == "count" and rows["seabed_m2"].isna().any():
        raise InputError(
            f"{table.path} has no column 'length_m'. Name yours with --column length_m=YOURS, or "
            "give the size of every row with --length-m or --plot-m2. If a column holds each "
            "plot's area, name it with --column plot_m2=YOURS."
        )
    if "quadrat" in rows:
        _check_quadrats(table, rows, lengths_given=lengths_given)
    return rows


def totals(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each transect in each year, with its densities."""
    weighed = rows["count"].where(rows["mean_mass_g"].notna(), 0)
    summed = (
        rows.assign(weighed=weighed, grams=weighed * rows["mean_mass_g"])
        .groupby(VISIT, sort=False)
        .agg(
            count=("count", "sum"),
            width_m=("width_m", "first"),
            seabed_m2=("seabed_m2", "sum"),
            visits=("visits", "min"),
            weighed=("weighed", "sum"),
            grams=("grams", "sum"),
        )
        .reset_index()
    )
    summed["seabed_m2"] = summed["seabed_m2"].replace(0, np.nan)  # of ready-made densities
    summed["mean_mass_g"] = summed.pop("grams") / summed.pop("weighed").replace(0, np.nan)
    summed["density_per_m"] = summed["count"] / summed["width_m"]
    summed["density_per_m2"] = summed["count"] / summed["seabed_m2"]
    return summed


def _check_quadrats(table: Table, rows: pd.DataFrame, *, lengths_given: bool) -> None:
    visits = rows.groupby(VISIT)
    uneven = (visits["width_m"].transform("nunique") > 1).to_numpy()
    if uneven.any():
        raise table.error(uneven, "width_m", "a transect has one width. Correct it.")
    lengths = rows["seabed_m2"] / rows["width_m"]
    repeated = (visits["seabed_m2"].nunique() == 1).all() and visits.size().max() > 1
    if repeated and not lengths_given and lengths.max() > _LONGEST_LIKELY_QUADRAT_M:
        warn(
            f"{table.path}: length_m was read as the length of each quadrat (up to "
            f"{lengths.max():g} m). If it is that of the whole transect, densities a square metre "
            "are too low: give the length of a quadrat with --length-m."
        )


def comparable_rows(source: Source, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows to compare between years. Only quadrats with depths are trimmed."""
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
        _unbroken_runs(numbers, np.flatnonzero((depths >= shallowest) & (depths <= deepest)))
        for numbers, depths in years
    ]
    longest = [max(found, key=len) for found in runs]
    shortest = int(np.argmin([len(run) for run in longest]))
    target = years[shortest][1][longest[shortest]]
    return [
        _closest_run(found, depths, target) for found, (_, depths) in zip(runs, years, strict=True)
    ]


def _unbroken_runs(numbers: Ints, inside: Ints) -> list[Ints]:
    return np.split(inside, np.flatnonzero(np.diff(numbers[inside]) != 1) + 1)


def _closest_run(runs: list[Ints], depths: Floats, target: Floats) -> Ints:
    if not len(target):
        return np.empty(0, dtype=np.int64)
    windows = np.concatenate(
        [sliding_window_view(run, len(target)) for run in runs if len(run) >= len(target)]
    )
    return windows[np.argmin(((depths[windows] - target) ** 2).sum(axis=1))]
