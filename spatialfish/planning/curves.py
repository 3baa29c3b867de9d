"""Each future's catch and risk as smooth curves against the harvest rate, from a few runs."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline, PchipInterpolator

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.design.tuning.search import margin
from spatialfish.results.comparison import Z_95, Change
from spatialfish.scenario.schema import Objective

STEP = 0.005  # of the curves, in the logarithm of the rate
_MOST_UNCAUGHT = 0.05  # a quota that goes uncaught looks safe only because the fleet is small
_RESAMPLES = 100


class Aims(NamedTuple):
    measure: str  # to make the most of
    objectives: Sequence[Objective]
    most_years_shut: float  # on average: shutting the fishery often is a cheap way to be safe


class Tuned(NamedTuple):
    """The best rate within the objectives or, if none meets them, the one that comes nearest."""

    meets: bool
    performance: float
    rate: float
    is_at_end: int  # -1 or 1 if it is the lowest or the highest that was tried


class Curves:
    """Arrays are [rate, replicate]. ``runs`` has the measures of one strategy at each rate."""

    def __init__(self, runs: Mapping[float, xr.Dataset], aims: Aims) -> None:
        tried, self.aims = np.log(sorted(runs)), aims
        self.log_rates = np.linspace(tried[0], tried[-1], math.ceil(np.ptp(tried) / STEP) + 1)

        def stacked(name: str) -> Floats:
            return np.array([runs[rate][name].to_numpy() for rate in sorted(runs)])

        def curve(name: str, blank: float = 0.0) -> Floats:
            values = np.nan_to_num(stacked(name), nan=blank)
            return np.asarray(PchipInterpolator(tried, values)(self.log_rates))

        self.performance: Floats = CubicSpline(tried, stacked(aims.measure))(self.log_rates)
        # A blank misses its objective.
        self._judged = [curve(g.measure, _missed(g)) for g in aims.objectives]
        self._uncaught, self._shut = curve("uncaught_fraction"), curve("years_nothing_open")

    @property
    def replicates(self) -> int:
        return self.performance.shape[1]

    def tuned(self, futures: Ints | None = None, shifts: Ints | None = None) -> Tuned:
        """Tune on these ``futures``. ``shifts`` moves each one's rate by so many steps."""
        futures = np.arange(self.replicates) if futures is None else futures
        steps = np.arange(len(self.log_rates))[:, None]
        if shifts is not None:
            steps = (steps + shifts[futures]).clip(0, len(steps) - 1)
        pairs = zip(self._judged, self.aims.objectives, strict=True)
        margins = [margin(values[steps, futures], goal) for values, goal in pairs]
        uncaught = np.median(self._uncaught[steps, futures], axis=1)
        margins.append(uncaught.min() + _MOST_UNCAUGHT - uncaught)
        margins.append(self.aims.most_years_shut - self._shut[steps, futures].mean(axis=1))
        safety = np.min([each / (np.abs(each).max() or 1) for each in margins], axis=0)
        performance, meets = self.performance[steps, futures].mean(axis=1), safety >= 0
        best = int(
            np.where(meets, performance, -np.inf).argmax() if meets.any() else safety.argmax()
        )
        at_end = (best == len(steps) - 1) - (best == 0)
        return Tuned(bool(meets[best]), performance[best], math.exp(self.log_rates[best]), at_end)

    def own_best_steps(self) -> Ints:
        """[replicate]: the best rate for each future alone, which only hindsight could know."""
        kept: Bools = np.logical_and.reduce(
            [is_kept(*pair) for pair in zip(self._judged, self.aims.objectives, strict=True)]
        )
        return np.where(kept, self.performance, -np.inf).argmax(axis=0)


def is_kept(values: Floats, goal: Objective) -> Bools:
    return values <= (goal.at_most or 0) if goal.at_least is None else values >= goal.at_least


def gain(own: Curves, other: Curves, shifts: Ints | None = None) -> Change:
    """The relative gain at equal risk, with a bootstrap interval. Both are tuned in each resample.

    It is NaN if either can't meet the objectives at the rates that were run.
    """
    count = own.replicates
    resamples = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    pairs = [(own.tuned(each, shifts), other.tuned(each)) for each in (None, *resamples)]
    ours, theirs = pairs[0]
    if not (ours.meets and theirs.meets and theirs.performance):
        return Change(math.nan, math.nan)
    gains = np.array([a.performance - b.performance for a, b in pairs]) / abs(theirs.performance)
    return Change(float(gains[0]), Z_95 * float(gains[1:].std()))


def _missed(goal: Objective) -> float:
    return (goal.at_most or 0) + 1 if goal.at_least is None else goal.at_least - 1
