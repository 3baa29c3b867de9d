"""Fits to weekly trap records: catchability (DeLury 1947) and effort response (Smith 2013)."""

from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from spatialfish.errors import InputError, collected_warnings, listed, warn
from spatialfish.field_data.source import Source, TableOptions, areas_of, refuse_repeats
from spatialfish.field_data.surveys.mass import in_surveyed_areas
from spatialfish.fitting import figures
from spatialfish.fitting.posterior import DRAWS, check_sampling, keep_possible, percentiles
from spatialfish.fitting.regression import Lines, compare_models, mean_over_seasons
from spatialfish.report.output import write_findings
from spatialfish.results.findings import Findings
from spatialfish.storage.folders import check_free

_COLUMNS = ("area", "year", "week", "traps", "catch_kg", "index")
_SEASON = ["area", "year"]
_WEEK = ["area", "year", "week"]
_FEWEST_DEGREES_OF_FREEDOM = 3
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
    """Estimate catchability from the decline of CPUE within trap seasons (DeLury 1947).

    Fits ``ln(catch / traps) + M t = ln(q N0) - q K``, with normal errors and flat priors. ``K`` is
    the season's cumulative traps before that week, ``t`` the years since it opened, and ``N0`` the
    opening stock.

    ``q`` is the mean over the animals in the catch. The draws set ``fleet.catchability_is_mean``,
    so a scenario converts ``q`` to that of a fully selected animal.

    Parameters
    ----------
    weekly
        A table of ``year``, ``week``, ``traps`` and ``catch_kg``, and optionally ``area``.
    out
        The folder to write. By default nothing is written.
    natural_mortality
        The instantaneous yearly rate ``M``. By default it is 0, with a warning, since ignoring
        natural deaths overstates ``q``.
    model
        ``"one-line"`` for all seasons, ``"common-slope"`` or ``"separate-slopes"``. By default,
        the fullest that a nested F test finds significant at 5%.
    draws
        The number of posterior draws. Any with ``q <= 0`` are dropped.
    seed
        The seed of the draws.
    overwrite
        Whether to replace earlier results in ``out``.
    **table
        How to read the main table:

        columns
            Your name for each of our columns, such as ``{"count": "Cukes"}``.
        where
            Read only the rows with these values, such as ``{"replicate": "1"}``.
        sheet, encoding, decimal
            The workbook's sheet, the text encoding and the decimal mark, where they can't be
            detected.

    Returns
    -------
    Findings
        The tables ``draws`` (for a scenario's ``[uncertainty]``), ``estimates`` (percentiles),
        ``models`` (the F tests) and ``seasons`` (each season's catchability and opening stock).

    Examples
    --------
    >>> import spatialfish
    >>> import pandas as pd
    >>> weeks = {"year": 2022, "week": range(8, 14), "traps": 5000}
    >>> pd.DataFrame(weeks | {"catch_kg": [9800, 9300, 8700, 8300, 7800, 7400]}).to_csv("log.csv")
    >>> found = spatialfish.fit_depletion("log.csv", natural_mortality=0.88)
    >>> print(f"{found['draws']['fleet.catchability'].median():.0e}")
    8e-06
    """
    check_free(out, overwrite=overwrite, inputs=[weekly])
    check_sampling(draws, seed)
    if not 0 <= (natural_mortality or 0) <= 10:
        raise InputError(f"--natural-mortality is {natural_mortality:g}. Give a rate from 0 to 10.")
    rng = np.random.default_rng(seed)
    with collected_warnings() as warnings:
        source = Source(weekly, _COLUMNS, table)
        fit = _SeasonalFit(source.path, _depletion_points(source, natural_mortality or 0.0), model)
        intercepts, slopes, sigma = fit.lines.posterior(draws, rng)
        catchability = -mean_over_seasons(slopes, rng)
        possible = keep_possible(
            source.path, catchability > 0, "catch rates that fall as effort adds up"
        )
        if natural_mortality is None:
            warn(
                "The whole fall in catch rates was put down to fishing, which overstates "
                "catchability if many animals die naturally in a season. Give "
                "--natural-mortality, or 0 to accept this."
            )

    # A draw in which CPUE doesn't fall implies an unbounded stock, which is shown as blank.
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
    return write_findings(
        Findings(tables, warnings),
        {"depletion": fit.figure("Traps so far", y_label)},
        out,
        overwrite,
    )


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
    """Estimate how a trap fleet's weekly effort responds to the spawner index (Smith 2013).

    Fits ``ln(traps) = a + b ln(last week's index)``, with normal errors and flat priors. A
    scenario's effort error has a mean of one, so its ``effort_intercept`` is ``a + sigma^2 / 2``.

    Parameters
    ----------
    weekly
        A table of ``year``, ``week``, ``traps`` and ``index``, and optionally ``area``. The index
        is spawners per trap.
    out
        The folder to write. By default nothing is written.
    samples
        A table of sampled strings of traps, with ``year``, ``week``, ``traps``, ``transitional``
        and ``female``. The week's mean of ``(transitional + female) / traps`` replaces ``index``.
    model
        ``"one-line"`` for all seasons, ``"common-slope"`` or ``"separate-slopes"``. By default,
        the fullest that a nested F test finds significant at 5%.
    draws
        The number of posterior draws.
    seed
        The seed of the draws.
    overwrite
        Whether to replace earlier results in ``out``.
    **table
        How to read the main table:

        columns
            Your name for each of our columns, such as ``{"count": "Cukes"}``.
        where
            Read only the rows with these values, such as ``{"replicate": "1"}``.
        sheet, encoding, decimal
            The workbook's sheet, the text encoding and the decimal mark, where they can't be
            detected.

    Returns
    -------
    Findings
        The tables ``draws`` (for a scenario's ``[uncertainty]``), ``estimates`` (percentiles),
        ``models`` (the F tests) and ``seasons`` (each season's intercept and slope).

    Examples
    --------
    >>> import spatialfish
    >>> import pandas as pd
    >>> weeks = {"year": 2022, "week": range(8, 15), "index": [9.1, 8.0, 7.7, 6.6, 6.3, 5.4, 5.0]}
    >>> weeks["traps"] = [6100, 6400, 5700, 5600, 4900, 4800, 4400]
    >>> pd.DataFrame(weeks).to_csv("weekly.csv")
    >>> found = spatialfish.fit_effort("weekly.csv")
    >>> print(found["draws"]["fleet.effort_exponent"].median().round(1))
    0.7
    """
    check_free(out, overwrite=overwrite, inputs=[weekly, samples])
    check_sampling(draws, seed)
    rng = np.random.default_rng(seed)
    with collected_warnings() as warnings:
        source = Source(weekly, _COLUMNS, table)
        fit = _SeasonalFit(source.path, _effort_points(source, samples), model)
        if fit.model != "one-line":
            warn(
                f"The model is {fit.model}, but a scenario's fleet has one line. The draws are of "
                "the mean over seasons, and effort_sigma leaves out the differences between them."
            )
    intercepts, slopes, sigma = fit.lines.posterior(draws, rng)
    # The same seed gives both the same weights, since a season's intercept and slope covary.
    intercept, exponent = (
        mean_over_seasons(v, np.random.default_rng([seed, 1])) for v in (intercepts, slopes)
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
    return write_findings(
        Findings(tables, warnings),
        {"effort": fit.figure("ln(last week's index)", "ln(traps)")},
        out,
        overwrite,
    )


def _depletion_points(source: Source, natural_mortality: float) -> pd.DataFrame:
    weeks = _read_weeks(source).assign(catch_kg=source.table.numbers("catch_kg", minimum=0))
    without_traps = ((weeks["traps"] == 0) & (weeks["catch_kg"] > 0)).to_numpy()
    if without_traps.any():
        raise source.table.error(
            without_traps, "traps", "there is a catch but no traps. Correct it."
        )
    weeks = weeks.sort_values(_WEEK)
    seasons = weeks.groupby(_SEASON)
    weeks["x"] = seasons["traps"].cumsum() - weeks["traps"]
    _warn_of_rows(
        source.path,
        weeks.loc[seasons["week"].diff() > 1, "row"],
        "the week before is missing, and was taken to be unfished. If a season runs past New "
        "Year, give it one year and number its weeks on from 52.",
    )
    _warn_of_rows(
        source.path,
        weeks.loc[(weeks["traps"] > 0) & (weeks["catch_kg"] == 0), "row"],
        "a catch of zero has no logarithm, so only the week's traps were used.",
    )
    opening = weeks["week"].where(weeks["traps"] > 0).groupby([weeks[k] for k in _SEASON])
    deaths = natural_mortality * (weeks["week"] - opening.transform("min")) / _WEEKS_A_YEAR
    caught = weeks[weeks["catch_kg"] > 0]
    return caught.assign(y=np.log(caught["catch_kg"] / caught["traps"]) + deaths[caught.index])


def _effort_points(source: Source, samples: str | Path | None) -> pd.DataFrame:
    weeks = _read_weeks(source)
    if samples is None:
        indices = weeks[_WEEK].assign(index=source.table.numbers("index", blank_ok=True, minimum=0))
    else:
        indices = _sampled_indices(source, samples, weeks)
    followed = weeks.merge(indices.assign(week=indices["week"] + 1)).sort_values(_WEEK)
    followed = followed[followed["traps"] > 0]  # a closed week shows no effort response
    usable = followed["index"] > 0
    _warn_of_rows(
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
            "index": spawners / table.positive("traps"),
        }
    )
    return in_surveyed_areas(strings, weeks, table.path).groupby(_WEEK, as_index=False).mean()


def _read_weeks(source: Source) -> pd.DataFrame:
    """``area, year, week, traps`` and the ``row`` of each, in the file's order."""
    table = source.table
    weeks = pd.DataFrame(
        {
            "area": areas_of(table),
            "year": table.years("year"),
            "week": table.integers("week"),
            "traps": table.numbers("traps", minimum=0),
            "row": table.rows,
        }
    )
    refuse_repeats(
        table, weeks, _WEEK, "Add them up in one row, or name their areas with --column area=YOURS."
    )
    if (areas := weeks["area"].nunique()) > 1:
        warn(
            f"{table.path} holds {areas} areas. A trap takes a larger share of a smaller ground, "
            "so the fit treats them as grounds of one size, and its numbers are for one of them: "
            "set fleet.ground_share to that share of the coast, or pick an area with --where."
        )
    return weeks


def _warn_of_rows(path: Path, rows: pd.Series, problem: str) -> None:
    if len(rows):
        warn(f"{path}, row {listed(sorted(rows))}: {problem}")


class _SeasonalFit:
    """Three nested regressions of ``y`` on ``x`` by season, and the one chosen."""

    def __init__(self, path: Path, points: pd.DataFrame, model: str | None) -> None:
        too_few = InputError(
            f"{path} has {len(points)} usable weeks, which can't give a slope and its error. The "
            "fit needs at least five that differ, and more for a line in each season."
        )
        if points.empty:
            raise too_few
        seasons = points.groupby(_SEASON)
        x, y = points["x"].to_numpy(), points["y"].to_numpy()
        self.lines: Lines
        self.lines, self.models = compare_models(x, y, seasons.ngroup().to_numpy(), model)
        if self.lines.residual_df < _FEWEST_DEGREES_OF_FREEDOM or np.isnan(self.lines.slopes).all():
            raise too_few
        self.model: str = self.models.loc[self.models["chosen"], "model"].item()
        self.seasons = seasons.size().reset_index(name="weeks")
        self._points = points

    def by_season(self, name: str, draws: np.ndarray) -> pd.DataFrame:
        """The median and 90% bounds of ``draws[draw, season]``. A single column is broadcast."""
        values = np.quantile(draws, [0.5, 0.05, 0.95], axis=0).T
        values = np.broadcast_to(values, (len(self.seasons), 3))
        return pd.DataFrame(values, columns=[name, f"{name}_q05", f"{name}_q95"])

    def figure(self, x_label: str, y_label: str) -> partial:
        points, names = self._points, self._points["year"].astype(str)
        if points["area"].nunique() > 1:
            names = points["area"] + ", " + names
        drawn = points.assign(season=names, fitted=self.lines.fitted)
        return partial(figures.lines, drawn, self.model, x_label, y_label)
