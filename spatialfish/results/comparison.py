"""Strategies side by side: summaries, paired differences, and objectives."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri, stdtrit

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, suggestion
from spatialfish.scenario.schema import Objective

CONFIDENCE = 0.95
Z_95 = float(ndtri((1 + CONFIDENCE) / 2))
_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}


class Change(NamedTuple):
    """A change between two strategies, and half of its 95% interval: NaN for one replicate."""

    mean: float
    half: float

    def exceeds(self, least: float) -> bool:
        """Whether the change is an increase of over ``least``, and statistically significant."""
        return bool(self.mean > np.fmax(least, self.half))

    def negated(self) -> "Change":
        return Change(-self.mean, self.half)

    def words(self, suffix: str) -> str:
        """The change as text, multiplied by 100 to give per cent or percentage points."""
        if np.isnan(self.mean):
            return "-"
        interval = f" ±{100 * self.half:.1f}" if self.half >= 0.0005 else ""
        return f"{100 * self.mean:+z.1f}{suffix}{interval}"


def paired_change(own: Floats, base: Floats, *, relative: bool) -> Change:
    """The mean change from ``base`` to ``own``, paired by replicate.

    If ``relative``, the ratio ``r = mean(a) / mean(b)`` has the error of ``mean(a - r b) /
    mean(b)`` (the delta method).
    """
    if not relative:
        return Change(float((own - base).mean()), half_interval(own - base))
    if not base.mean():
        return Change(np.nan, np.nan)
    ratio = own.mean() / base.mean()
    return Change(float(ratio - 1), half_interval(own - ratio * base) / abs(float(base.mean())))


def half_interval(values: Floats) -> float:
    """Half the width of the 95% t interval of the mean."""
    return float(stdtrit(max(len(values) - 1, 1), (1 + CONFIDENCE) / 2) * standard_error(values))


def replicates_needed(probability: float) -> int:
    """The fewest replicates that can show, with 95% confidence, that an objective is met.

    If all n replicates meet it, the lower Wilson bound is n / (n + z²).
    """
    return math.ceil(Z_95**2 * probability / (1 - probability))


def summarise(measures: xr.Dataset) -> pd.DataFrame:
    """Each performance measure's mean and quantiles, with Monte Carlo standard errors."""
    rows = [
        {"strategy": strategy, "measure": name, **_spread(_known(values))}
        for position, strategy in enumerate(measures["strategy"].to_numpy())
        for name, values in ((name, each.to_numpy()[position]) for name, each in measures.items())
    ]
    columns = ["mean", *_QUANTILES]
    return pd.DataFrame(
        rows, columns=["strategy", "measure", *columns, *(f"{c}_se" for c in columns)]
    )


def differences(measures: xr.Dataset, baseline: str) -> pd.DataFrame:
    """Each strategy minus the baseline, replicate by replicate, with a 95% t interval.

    Strategies have common random numbers, so pairing removes most of the noise.
    """
    strategies = list(measures["strategy"].to_numpy())
    if baseline not in strategies:
        raise InputError(f"There is no strategy '{baseline}'. {suggestion(baseline, strategies)}")
    base = strategies.index(baseline)
    rows = [
        (strategy, baseline, name, *_paired(each.to_numpy()[position], each.to_numpy()[base]))
        for position, strategy in enumerate(strategies)
        if position != base
        for name, each in measures.items()
    ]
    columns = ["difference", "lower", "upper", "baseline_mean", "share_higher"]
    return pd.DataFrame(rows, columns=["strategy", "baseline", "measure", *columns])


def judge(measures: xr.Dataset, objectives: Sequence[Objective]) -> pd.DataFrame:
    """The share of replicates that meet each objective, with a 95% Wilson interval."""
    rows = []
    for position, strategy in enumerate(measures["strategy"].to_numpy()):
        for goal in objectives:
            values = np.full(measures.sizes["replicate"], np.nan)
            if goal.measure in measures:
                values = measures[goal.measure].to_numpy()[position]
            kept = values <= goal.at_most if goal.at_least is None else values >= goal.at_least
            lower, upper = wilson_interval(kept.mean(), len(kept))
            found = {"achieved": kept.mean(), "lower": lower, "upper": upper}
            meets = bool(kept.mean() >= goal.probability - 1e-12)
            rows.append({"strategy": strategy, **goal.model_dump(), **found, "meets": meets})
    return pd.DataFrame(rows).astype({"at_least": float, "at_most": float})


def wilson_interval(share: float, count: int) -> tuple[float, float]:
    z = Z_95
    centre, weight = share + z * z / (2 * count), 1 + z * z / count
    half = z * np.sqrt(share * (1 - share) / count + (z / (2 * count)) ** 2)
    lower, upper = (centre - half) / weight, (centre + half) / weight
    return lower if share > 0 else 0.0, upper if share < 1 else 1.0


def standard_error(values: Floats) -> float:
    return values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _spread(values: Floats) -> dict[str, float]:
    if not len(values):
        return {}
    levels = np.array(list(_QUANTILES.values()))
    # A quantile's error is half the span of the quantiles one binomial error to each side of it.
    step = np.sqrt(levels * (1 - levels) / len(values))
    low, at, high = np.quantile(values, np.clip([levels - step, levels, levels + step], 0, 1))
    errors = (high - low) / 2 if len(values) > 1 else np.full(len(levels), np.nan)
    return {
        "mean": values.mean(),
        "mean_se": standard_error(values),
        **dict(zip(_QUANTILES, at, strict=True)),
        **{f"{name}_se": error for name, error in zip(_QUANTILES, errors, strict=True)},
    }


def _paired(values: Floats, baseline: Floats) -> tuple[float, ...]:
    both = ~np.isnan(values - baseline)
    gaps = (values - baseline)[both]
    if not len(gaps):
        return (np.nan,) * 5
    mean, half = gaps.mean(), half_interval(gaps)
    return mean, mean - half, mean + half, baseline[both].mean(), (gaps > 0).mean()
