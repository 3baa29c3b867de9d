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
    positive,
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
_LARGEST_SIGMA = 5  # the most that a scenario takes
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
    """Fit ``ln(R / S) = a - b S`` to ``spawners`` and the ``recruits`` that they gave.

    With ``phi`` unfished spawners per recruit, ``h = exp((a + ln phi) / 1.25) / 5`` and
    ``S0 = 1.25 ln(5 h) / b``. A scenario's recruitment error has a mean of one, so ``steepness``
    puts ``a + sigma^2 / 2`` for ``a``; ``steepness_of_median`` is the study's, which does not.
    The tables are ``draws``, ``estimates`` and ``models``.
    """
    check_free(out, overwrite=overwrite, inputs=[series])
    check_sampling(draws, seed)
    check_positive(spawners_per_recruit=spawners_per_recruit)
    with collected_warnings() as warnings:
        source = Source(series, _COLUMNS, table)
        spawners, recruits = _read_series(source)
        survival = np.log(recruits / spawners)
        line = fit_lines(spawners, survival, np.zeros(len(spawners), np.int64), "one-line")
        intercepts, slopes, sigma = line.posterior(draws, np.random.default_rng(seed))
        a, b = intercepts[:, 0], -slopes[:, 0]
        gain = a + sigma**2 / 2 + np.log(spawners_per_recruit)
        possible = keep_possible(
            source.path,
            (gain > 0) & (b > 0) & (sigma <= _LARGEST_SIGMA),
            "a stock that replaces itself (check --spawners-per-recruit and its units) and does "
            "less well when crowded",
        )
        a, b, sigma, gain = (values[possible] for values in (a, b, sigma, gain))
        steepness = _steepness(gain)
        models = _models(survival, line)
        _warn_if_doubtful(models, steepness)

    parameters = {"steepness": steepness, "recruitment_sigma": sigma}
    median_gain = gain - sigma**2 / 2
    others = {
        "unfished_spawners": gain / b,
        "steepness_of_median": _steepness(median_gain),
        "unfished_spawners_of_median": np.maximum(median_gain, 0) / b,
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
    spawners, recruits = (positive(table, name, blank_ok=True) for name in _COLUMNS[1:])
    whole = np.isfinite(spawners + recruits)
    for name, blank in (("spawners", np.isnan(spawners)), ("recruits", np.isnan(recruits))):
        if blank.any():
            warn(str(table.error(blank, name, "with no value, the year was left out.")))
    if whole.sum() < _FEWEST_YEARS or np.ptp(spawners[whole]) == 0:
        raise InputError(
            f"{table.path} has {whole.sum()} usable years. A curve needs at least "
            f"{_FEWEST_YEARS}, with spawners that differ between them."
        )
    return spawners[whole], recruits[whole]


def _steepness(log_gain: Floats) -> Floats:
    return np.exp(log_gain / 1.25) / 5


def _models(survival: Floats, line: Lines) -> pd.DataFrame:
    """Ricker's curve against recruits in mere proportion to spawners."""
    squares, residual_df = float(np.sum((survival - survival.mean()) ** 2)), len(survival) - 1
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
