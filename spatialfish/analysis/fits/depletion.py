"""Catchability from the fall of catch rates within seasons (DeLury 1947; Smith 2013)."""

from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from spatialfish.analysis.delivery import deliver
from spatialfish.analysis.fits.regression import typical
from spatialfish.analysis.fits.seasons import (
    COLUMNS,
    SEASON,
    WEEK,
    SeasonalFit,
    read_weeks,
    warn_of_rows,
)
from spatialfish.analysis.fits.summaries import DRAWS, check_sampling, keep_possible, percentiles
from spatialfish.analysis.surveys.source import Source, TableOptions
from spatialfish.errors import InputError, collected_warnings, warn
from spatialfish.results.findings import Findings
from spatialfish.storage.folders import check_free

_WEEKS_A_YEAR = 52


def fit_depletion(
    weekly: str | Path,
    *,
    out: str | Path | None = None,
    natural_mortality: float | None = None,
    model: str | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    overwrite: bool = False,
    **table: Unpack[TableOptions],
) -> Findings:
    """Fit ``ln(catch / traps) + M t = ln(q N0) - q K`` to ``year, week, traps, catch_kg``.

    ``K`` is the season's traps before that week, and ``t`` the years since it opened. ``model`` is
    ``one-line``, ``common-slope`` or ``separate-slopes``; by default F tests choose. The tables
    are ``draws``, ``estimates``, ``models`` and ``seasons``.

    ``q`` is the mean over the animals in the catch. The draws say so, and a scenario that reads
    them raises it to that of fully selected animals by its own selectivity.
    """
    check_free(out, overwrite=overwrite, inputs=[weekly])
    check_sampling(draws, seed)
    if not 0 <= (natural_mortality or 0) <= 10:
        raise InputError(f"--natural-mortality is {natural_mortality:g}. Give a rate from 0 to 10.")
    rng = np.random.default_rng(seed)
    with collected_warnings() as warnings:
        source = Source(weekly, COLUMNS, table)
        fit = SeasonalFit(source.path, _points(source, natural_mortality or 0.0), model)
        intercepts, slopes, sigma = fit.lines.posterior(draws, rng)
        catchability = -typical(slopes, rng)
        possible = keep_possible(
            source.path, catchability > 0, "catch rates that fall as effort adds up"
        )
        if natural_mortality is None:
            warn(
                "The whole fall in catch rates was put down to fishing, which overstates "
                "catchability if many animals die naturally in a season. Give "
                "--natural-mortality, or 0 to accept this."
            )

    # A season whose catch rate may not be falling sets no upper limit on its stock.
    stocks = np.exp(intercepts) / np.maximum(-slopes, 1e-200)
    seasons = pd.concat(
        [
            fit.seasons,
            fit.by_season("catchability", -slopes),
            fit.by_season("opening_stock_kg", stocks).where(lambda kg: kg < 1e100),
        ],
        axis=1,
    )
    tables = {
        "draws": pd.DataFrame(
            {"fleet.catchability": catchability[possible], "fleet.catchability_is_mean": 1}
        ),
        "estimates": percentiles(
            {"catchability": catchability[possible], "catch_rate_sigma": sigma[possible]}
        ),
        "models": fit.models,
        "seasons": seasons,
    }
    y_label = "ln(kg a trap)" + (", natural deaths added back" if natural_mortality else "")
    return deliver(
        Findings(tables, warnings),
        {"depletion": fit.figure("Traps so far", y_label)},
        out,
        overwrite,
    )


def _points(source: Source, natural_mortality: float) -> pd.DataFrame:
    weeks = read_weeks(source).assign(catch_kg=source.table.numbers("catch_kg", minimum=0))
    unearned = ((weeks["traps"] == 0) & (weeks["catch_kg"] > 0)).to_numpy()
    if unearned.any():
        raise source.table.error(unearned, "traps", "there is a catch but no traps. Correct it.")
    weeks = weeks.sort_values(WEEK)
    seasons = weeks.groupby(SEASON)
    weeks["x"] = seasons["traps"].cumsum() - weeks["traps"]
    warn_of_rows(
        source.path,
        weeks.loc[seasons["week"].diff() > 1, "row"],
        "the week before is missing, and was taken to be unfished. If a season runs past New "
        "Year, give it one year and number its weeks on from 52.",
    )
    warn_of_rows(
        source.path,
        weeks.loc[(weeks["traps"] > 0) & (weeks["catch_kg"] == 0), "row"],
        "a catch of zero has no logarithm, so only the week's traps were used.",
    )
    opening = weeks["week"].where(weeks["traps"] > 0).groupby([weeks[k] for k in SEASON])
    deaths = natural_mortality * (weeks["week"] - opening.transform("min")) / _WEEKS_A_YEAR
    caught = weeks[weeks["catch_kg"] > 0]
    return caught.assign(y=np.log(caught["catch_kg"] / caught["traps"]) + deaths[caught.index])
