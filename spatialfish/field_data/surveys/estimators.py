"""The ratio estimator of mean density, its bounds, and tests of a decline.

The methods are those of Hand et al. (2009), DFO Research Document 2008/065. A transect has a
density (or a change in density) ``d`` and a size ``s``: its width for density per metre of shore,
and its area for density per square metre.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from spatialfish.arrays import Floats

CONFIDENCE = 0.9
RESAMPLES = 9_999
_VALUES_IN_A_BATCH = 2_000_000  # bounds the memory of a survey with thousands of transects


@dataclass(frozen=True)
class Sample:
    """The transects of one group. A statistic that can't be estimated from them is NaN.

    >>> Sample(values=np.array([0.125, 0.5]), sizes=np.array([400.0, 100.0])).mean
    0.2
    """

    values: Floats
    sizes: Floats
    seed: int = 0
    confidence: float = CONFIDENCE

    def __len__(self) -> int:
        return len(self.values)

    @property
    def mean(self) -> float:
        """``sum(d s) / sum(s)``."""
        return float(_ratio(self.values * self.sizes, self.sizes))

    @property
    def varies(self) -> bool:
        """Whether there is any spread to resample, beyond rounding error."""
        return bool(np.ptp(self.values) > 1e-12 * np.abs(self.values).max())

    @property
    def standard_error(self) -> float:
        """``sqrt(sum(s^2 (d - mean)^2) / (n (n - 1))) / mean(s)``."""
        if not self.varies:
            return np.nan
        squares = np.sum((self.sizes * (self.values - self.mean)) ** 2)
        return float(np.sqrt(squares / (len(self) * (len(self) - 1))) / self.sizes.mean())

    @property
    def bounds(self) -> tuple[float, float]:
        """The two-sided 90% bias-corrected and accelerated bootstrap interval (Efron 1987)."""
        if not self.varies:
            return np.nan, np.nan
        low, high = self._bootstrap.confidence_interval
        return float(low), float(high)

    @property
    def p_decline_t(self) -> float:
        """The one-sided p-value of a mean below zero, by t on ``n - 1`` degrees of freedom."""
        return float(stats.t.cdf(self.mean / self.standard_error, len(self) - 1))

    @property
    def p_decline_bootstrap(self) -> float:
        """The share of resampled means that show no decline."""
        return _share_not_negative(self.resampled_means) if self.varies else np.nan

    @property
    def resampled_means(self) -> Floats:
        if not self.varies:
            return np.full(RESAMPLES, self.mean)
        return self._bootstrap.bootstrap_distribution

    def columns(self, name: str) -> dict[str, float]:
        """The mean, its bounds and its standard error, as the cells of a table's row."""
        lower, upper = self.bounds
        cells = {"": self.mean, "_lower": lower, "_upper": upper, "_se": self.standard_error}
        return {name + suffix: value for suffix, value in cells.items()}

    def transects_needed(self, precision: float) -> float:
        """The fewest transects whose 90% interval is within ``precision`` x the mean either way.

        That is the least ``n`` with ``t(0.95, n - 1) cv / sqrt(n) <= precision``, where ``cv`` is
        the coefficient of variation between these transects.
        """
        if not self.varies:
            return np.nan
        spread = self.standard_error * np.sqrt(len(self)) / (self.mean * precision)
        upper = (1 + CONFIDENCE) / 2
        needed = max(2, int((stats.norm.ppf(upper) * spread) ** 2))  # t needs at least this many
        while stats.t.ppf(upper, needed - 1) * spread > np.sqrt(needed):
            needed += 1
        return needed

    @cached_property
    def _bootstrap(self) -> Any:
        # Sorted, so that the order of a file's rows can't move the bounds.
        order = np.lexsort((self.sizes, self.values))
        return stats.bootstrap(
            ((self.values * self.sizes)[order], self.sizes[order]),
            _ratio,
            paired=True,
            vectorized=True,
            method="BCa",
            confidence_level=self.confidence,
            n_resamples=RESAMPLES,
            batch=max(1, _VALUES_IN_A_BATCH // len(self)),
            rng=self.seed,
        )


@dataclass(frozen=True)
class Contrast:
    """One group's mean less another's, with percentile bounds and a one-sided p-value."""

    difference: float
    lower: float
    upper: float
    p_greater_decline: float


def contrast(fished: Sample, control: Sample) -> Contrast:
    """Test whether ``fished`` fell by more than ``control``, by resampling both."""
    difference = fished.mean - control.mean
    if min(len(fished), len(control)) < 2 or not (fished.varies or control.varies):
        return Contrast(difference, np.nan, np.nan, np.nan)
    # Groups of equal size and seed resample the same rows, so shuffle one to make them independent.
    shuffled = np.random.default_rng(control.seed).permutation(control.resampled_means)
    differences = fished.resampled_means - shuffled
    lower, upper = np.quantile(differences, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return Contrast(difference, float(lower), float(upper), _share_not_negative(differences))


def _ratio(totals: Floats, sizes: Floats, axis: int = -1) -> Floats:
    return totals.sum(axis=axis) / sizes.sum(axis=axis)


def _share_not_negative(resampled: Floats) -> float:
    # Adding 1 for the sample itself keeps the p-value above zero. The margin allows for rounding.
    margin = 1e-12 * np.abs(resampled).max()
    return float((np.sum(resampled >= -margin) + 1) / (len(resampled) + 1))
