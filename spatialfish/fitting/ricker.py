"""Ricker recruitment from a series of spawners and recruits, after Smith (2013)."""

from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, collected_warnings, warn
from spatialfish.field_data.source import (
    Source,
    TableOptions,
    check_positive,
    refuse_repeats,
)
from spatialfish.fitting import figures
from spatialfish.fitting.posterior import DRAWS, check_sampling, keep_possible, percentiles
from spatialfish.fitting.regression import SIGNIFICANCE, Lines, f_test, fit_lines
from spatialfish.report.output import write_findings
from spatialfish.results.findings import Findings
from spatialfish.storage.folders import check_free

_COLUMNS = ("year", "spawners", "recruits")
_FEWEST_YEARS = 5
_LARGEST_SIGMA = 5  # the largest recruitment_sigma that a scenario accepts
_UNLIKELY_STEEPNESS = 5


def fit_ricker(
    series: str | Path,
    *,
    out: str | Path | None = None,
    spawners_per_recruit: float,
    draws: int = DRAWS,
    seed: int = 0,
    overwrite: bool = False,
    **table: Unpack[TableOptions],
) -> Findings:
    """Estimate steepness and recruitment variability with a Ricker stock-recruitment curve.

    Fits ``ln(R / S) = a - b S``, after Smith (2013), with normal errors and flat priors. With
    ``phi`` unfished spawners per recruit, steepness is ``h = exp((a + ln phi) / 1.25) / 5`` and the
    unfished stock is ``S0 = 1.25 ln(5 h) / b``. A scenario's recruitment error has a mean of one,
    so ``steepness`` uses ``a + sigma^2 / 2`` for ``a``. ``steepness_of_median`` is Smith's form,
    without that bias correction.

    Parameters
    ----------
    series
        A table of ``spawners`` and the ``recruits`` that they produced, for at least five years.
    out
        The folder to write. By default nothing is written.
    spawners_per_recruit
        Unfished spawners per recruit, ``phi``, in the units of the table.
    draws
        The number of posterior draws. Any with ``h <= 0.2``, ``b <= 0`` or ``sigma > 5`` are
        dropped.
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
        The tables ``draws`` (for the ``[uncertainty]`` of a scenario with Ricker recruitment),
        ``estimates`` (percentiles) and ``models`` (an F test of density dependence).

    Examples
    --------
    >>> import spatialfish
    >>> import pandas as pd
    >>> spawners = [310, 180, 420, 120, 510, 260, 380]
    >>> recruits = [7100, 5900, 6800, 5200, 7300, 7900, 6100]
    >>> pd.DataFrame({"spawners": spawners, "recruits": recruits}).to_csv("series.csv")
    >>> found = spatialfish.fit_ricker("series.csv", spawners_per_recruit=0.0714)
    >>> found["draws"].median().round(2)
    species.steepness            0.64
    species.recruitment_sigma    0.12
    dtype: float64
    """
    check_free(out, overwrite=overwrite, inputs=[series])
    check_sampling(draws, seed)
    check_positive(spawners_per_recruit=spawners_per_recruit)
    with collected_warnings() as warnings:
        source = Source(series, _COLUMNS, table)
        spawners, recruits = _read_series(source)
        log_survival = np.log(recruits / spawners)
        line = fit_lines(spawners, log_survival, np.zeros(len(spawners), np.int64), "one-line")
        intercepts, slopes, sigma = line.posterior(draws, np.random.default_rng(seed))
        a, b = intercepts[:, 0], -slopes[:, 0]
        log_compensation = a + sigma**2 / 2 + np.log(spawners_per_recruit)
        possible = keep_possible(
            source.path,
            (log_compensation > 0) & (b > 0) & (sigma <= _LARGEST_SIGMA),
            "a stock that replaces itself (check --spawners-per-recruit and its units) and does "
            "less well when crowded",
        )
        a, b, sigma, log_compensation = (
            values[possible] for values in (a, b, sigma, log_compensation)
        )
        steepness = _steepness(log_compensation)
        models = _models(log_survival, line)
        _warn_if_doubtful(models, steepness)

    parameters = {"steepness": steepness, "recruitment_sigma": sigma}
    log_compensation_of_median = log_compensation - sigma**2 / 2
    others = {
        "unfished_spawners": log_compensation / b,
        "steepness_of_median": _steepness(log_compensation_of_median),
        "unfished_spawners_of_median": np.maximum(log_compensation_of_median, 0) / b,
        "a": a,
        "b": b,
    }
    tables = {
        "draws": pd.DataFrame(parameters).add_prefix("species."),
        "estimates": percentiles(parameters | others),
        "models": models,
    }
    curves = partial(figures.ricker, spawners, recruits, a + sigma**2 / 2, b)
    return write_findings(Findings(tables, warnings), {"ricker": curves}, out, overwrite)


def _read_series(source: Source) -> tuple[Floats, Floats]:
    table = source.table
    if table.has("year"):
        years = pd.DataFrame({"year": table.years("year")})
        refuse_repeats(table, years, ["year"], "Fit one stock at a time: pick it with --where.")
    spawners, recruits = (table.positive(name, blank_ok=True) for name in _COLUMNS[1:])
    complete = np.isfinite(spawners + recruits)
    for name, blank in (("spawners", np.isnan(spawners)), ("recruits", np.isnan(recruits))):
        if blank.any():
            warn(str(table.error(blank, name, "with no value, the year was left out.")))
    if complete.sum() < _FEWEST_YEARS or np.ptp(spawners[complete]) == 0:
        raise InputError(
            f"{table.path} has {complete.sum()} usable years. A curve needs at least "
            f"{_FEWEST_YEARS}, with spawners that differ between them."
        )
    return spawners[complete], recruits[complete]


def _steepness(log_compensation: Floats) -> Floats:
    """From the log of the compensation ratio, ``a + ln phi``."""
    return np.exp(log_compensation / 1.25) / 5


def _models(log_survival: Floats, line: Lines) -> pd.DataFrame:
    """An F test of the Ricker curve against recruitment in proportion to spawners."""
    squares, residual_df = (
        float(np.sum((log_survival - log_survival.mean()) ** 2)),
        len(log_survival) - 1,
    )
    rows = [
        ("proportional", residual_df, squares, np.nan, np.nan),
        ("ricker", line.residual_df, line.residual_squares, *f_test(squares, residual_df, line)),
    ]
    return pd.DataFrame(rows, columns=["model", "residual_df", "residual_squares", "f", "p"])


def _warn_if_doubtful(models: pd.DataFrame, steepness: Floats) -> None:
    if (p := models["p"].iloc[-1]) >= SIGNIFICANCE:
        warn(
            f"The series shows no clear effect of crowding (p = {p:.2f}), so it says little about "
            "the unfished stock."
        )
    if (median := np.median(steepness)) > _UNLIKELY_STEEPNESS:
        warn(
            f"A steepness of {median:.3g} is hardly credible. Check that --spawners-per-recruit "
            "is in the units of the file's spawners and recruits."
        )
