"""How a trap fleet's effort follows last week's index, after Smith (2013)."""

from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from spatialfish.analysis.delivery import deliver
from spatialfish.analysis.fits.regression import typical
from spatialfish.analysis.fits.seasons import COLUMNS, WEEK, SeasonalFit, read_weeks, warn_of_rows
from spatialfish.analysis.fits.summaries import DRAWS, check_sampling, percentiles
from spatialfish.analysis.surveys.mass import in_surveyed_areas
from spatialfish.analysis.surveys.source import Source, TableOptions, areas_of, positive
from spatialfish.errors import collected_warnings, warn
from spatialfish.results.findings import Findings
from spatialfish.storage.folders import check_free


def fit_effort(
    weekly: str | Path,
    *,
    out: str | Path | None = None,
    samples: str | Path | None = None,
    model: str | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    overwrite: bool = False,
    **table: Unpack[TableOptions],
) -> Findings:
    """Fit ``ln(traps) = a + b ln(last week's index)`` to ``year, week, traps, index``.

    With ``samples``, a table of strings with ``year, week, traps, transitional, female``, the index
    is the week's mean of spawners a trap. The fleet's error has a mean of one, so its intercept is
    ``a + sigma^2 / 2``. The tables are ``draws``, ``estimates``, ``models`` and ``seasons``.
    """
    check_free(out, overwrite=overwrite, inputs=[weekly, samples])
    check_sampling(draws, seed)
    rng = np.random.default_rng(seed)
    with collected_warnings() as warnings:
        source = Source(weekly, COLUMNS, table)
        fit = SeasonalFit(source.path, _points(source, samples), model)
        if fit.model != "one-line":
            warn(
                f"The model is {fit.model}, but a scenario's fleet has one line. The draws are of "
                "the mean over seasons, and effort_sigma leaves out the differences between them."
            )
    intercepts, slopes, sigma = fit.lines.posterior(draws, rng)
    # One set of weights for both, since a season's intercept and slope go together.
    intercept, exponent = (
        typical(v, np.random.default_rng([seed, 1])) for v in (intercepts, slopes)
    )
    parameters = {
        "effort_intercept": intercept + sigma**2 / 2,
        "effort_exponent": exponent,
        "effort_sigma": sigma,
    }
    by_season = [fit.by_season("intercept", intercepts), fit.by_season("slope", slopes)]
    tables = {
        "draws": pd.DataFrame(parameters).add_prefix("fleet."),
        "estimates": percentiles({**parameters, "regression_intercept": intercept}),
        "models": fit.models,
        "seasons": pd.concat([fit.seasons, *by_season], axis=1),
    }
    return deliver(
        Findings(tables, warnings),
        {"effort": fit.figure("ln(last week's index)", "ln(traps)")},
        out,
        overwrite,
    )


def _points(source: Source, samples: str | Path | None) -> pd.DataFrame:
    weeks = read_weeks(source)
    if samples is None:
        indices = weeks[WEEK].assign(index=source.table.numbers("index", blank_ok=True, minimum=0))
    else:
        indices = _sampled_indices(source, samples, weeks)
    followed = weeks.merge(indices.assign(week=indices["week"] + 1)).sort_values(WEEK)
    followed = followed[followed["traps"] > 0]  # a closed week says nothing of the fleet's will
    usable = followed["index"] > 0
    warn_of_rows(
        source.path,
        followed.loc[~usable, "row"],
        "last week's index is blank or zero, so the week was left out.",
    )
    points = followed[usable]
    return points.assign(x=np.log(points["index"]), y=np.log(points["traps"]))


def _sampled_indices(source: Source, path: str | Path, weeks: pd.DataFrame) -> pd.DataFrame:
    table = source.companion(path)
    spawners = table.numbers("transitional", minimum=0) + table.numbers("female", minimum=0)
    strings = pd.DataFrame(
        {
            "area": areas_of(table),
            "year": table.years("year"),
            "week": table.integers("week"),
            "index": spawners / positive(table, "traps"),
        }
    )
    return in_surveyed_areas(strings, weeks, table.path).groupby(WEEK, as_index=False).mean()
