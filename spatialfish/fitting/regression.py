"""Straight lines through seasons of data: least squares, nested F tests and exact posteriors."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import stats

from spatialfish.arrays import Floats, Ints
from spatialfish.errors import InputError, suggestion

MODELS = ("one-line", "common-slope", "separate-slopes")
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Lines:
    """Least-squares lines, one for each group, each through its group's mean x and y."""

    x_means: Floats  # [group]
    y_means: Floats  # [group]
    points: Ints  # [group]
    slopes: Floats  # one for all groups, or [group]: NaN where x does not vary
    x_squares: Floats  # the sum of squared deviations of x behind each slope
    fitted: Floats
    residual_squares: float

    @property
    def residual_df(self) -> int:
        return int(self.points.sum() - len(self.points) - np.isfinite(self.slopes).sum())

    def posterior(self, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Intercepts and slopes ``[draw, group]`` and sigma ``[draw]``, under flat priors.

        With flat priors on the coefficients and on log sigma, ``sigma^2`` is ``RSS / chi^2`` and
        the coefficients are normal given it (Gelman et al. 2013, Bayesian Data Analysis, 14.2).
        """
        sigma = np.sqrt(self.residual_squares / rng.chisquare(self.residual_df, (draws, 1)))
        slopes = rng.normal(self.slopes, sigma / np.sqrt(self.x_squares))
        levels = rng.normal(self.y_means, sigma / np.sqrt(self.points))
        return levels - slopes * self.x_means, np.broadcast_to(slopes, levels.shape), sigma[:, 0]


def fit_lines(x: Floats, y: Floats, season: Ints, model: str) -> Lines:
    group = np.zeros_like(season) if model == "one-line" else season
    slope_of = group if model == "separate-slopes" else np.zeros_like(season)
    points = np.bincount(group)
    x_means, y_means = np.bincount(group, x) / points, np.bincount(group, y) / points
    dx, dy = x - x_means[group], y - y_means[group]
    x_squares = np.bincount(slope_of, dx**2).astype(float)
    x_squares[x_squares <= 1e-20 * np.bincount(slope_of, x**2)] = np.nan
    slopes = np.bincount(slope_of, dx * dy) / x_squares
    fitted = y_means[group] + np.nan_to_num(slopes)[slope_of] * dx
    return Lines(x_means, y_means, points, slopes, x_squares, fitted, np.sum((y - fitted) ** 2))


def f_test(simple_squares: float, simple_df: int, fuller: Lines) -> tuple[float, float]:
    """F and its p-value, for a fuller model against a simpler one nested in it."""
    extra_df = simple_df - fuller.residual_df
    if extra_df < 1 or fuller.residual_df < 1:
        return np.nan, np.nan
    rounding = 1e-20 * float(1 + np.sum(fuller.fitted**2))  # a perfect fit leaves only this
    explained = max(simple_squares - fuller.residual_squares - rounding, 0)
    ratio = explained / extra_df / (max(fuller.residual_squares, rounding) / fuller.residual_df)
    return ratio, float(stats.f.sf(ratio, extra_df, fuller.residual_df))


def compare_models(
    x: Floats, y: Floats, season: Ints, wanted: str | None
) -> tuple[Lines, pd.DataFrame]:
    """Test each model against the one before it, and choose the fullest that is significant."""
    if wanted not in (None, *MODELS):
        raise InputError(f"--model is '{wanted}'. {suggestion(str(wanted), MODELS)}")
    fits = [fit_lines(x, y, season, model) for model in MODELS]
    tests = [f_test(less.residual_squares, less.residual_df, more) for less, more in pairwise(fits)]
    table = pd.DataFrame([(np.nan, np.nan), *tests], columns=["f", "p"])
    table.insert(0, "model", MODELS)
    table.insert(1, "residual_df", [fit.residual_df for fit in fits])
    table.insert(2, "residual_squares", [fit.residual_squares for fit in fits])
    best = (
        MODELS.index(wanted) if wanted else max(table.index[table["p"] < SIGNIFICANCE], default=0)
    )
    return fits[best], table.assign(chosen=table.index == best)


def mean_over_seasons(by_season: Floats, rng: np.random.Generator) -> Floats:
    """Posterior draws of the mean over seasons, which are only a sample of all possible seasons.

    The weights are those of the Bayesian bootstrap (Rubin 1981).
    """
    known = by_season[:, np.isfinite(by_season[0])]
    return (known * rng.dirichlet(np.ones(known.shape[1]), len(known))).sum(axis=1)
