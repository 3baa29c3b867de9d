"""The stages of tuning: selection on one set of draws, then validation and frontiers on another."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.arrays import Floats
from spatialfish.design.tuning.axes import Axis
from spatialfish.design.tuning.search import (
    NOISE_FREE,
    NOISY,
    Point,
    Position,
    Request,
    TuningSearch,
    margin,
)
from spatialfish.errors import InputError
from spatialfish.results.comparison import Z_95, Change, judge, summarise
from spatialfish.results.measures import MEASURES
from spatialfish.results.results import Results, details
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.variants import on_selection_draws, setting, with_variants
from spatialfish.scenario.loader import Scenario

_SCAN_REPLICATES = 24
_EXPECTED_MISSES = 20  # replicates that miss an objective; resolves a 10% risk to about 4 points
_REPLICATES = (100, 2000)
_FRONTIER_STEPS = (-1.2, -0.35, 0, 0.3, 0.8)
_RESAMPLES = 1000
_FEWEST_LEVELS = 6  # a measure with fewer distinct values is too coarse to adjust for risk


def replicates_for(probabilities: Sequence[float]) -> int:
    """Enough to resolve the rarest outcome that an objective names."""
    rarest = min(min(each, 1 - each) or 0.1 for each in probabilities)
    return int(np.clip(math.ceil(_EXPECTED_MISSES / rarest - 1e-9), *_REPLICATES))


class Tuner:
    """``scenario`` holds the strategies to report, and the replicates to tune with."""

    def __init__(
        self,
        scenario: Scenario,
        axes: Mapping[str, Sequence[Axis]],
        measure: str,
        evaluator: Evaluator,
    ) -> None:
        self.scenario, self.measure, self._evaluator = scenario, measure, evaluator
        self._sign = 1 if MEASURES[measure].higher_is_better else -1
        self.searches = {name: TuningSearch(each) for name, each in axes.items()}
        self.replicates = self._count_replicates()
        self._select()
        tuned = self.with_settings({name: each.best for name, each in self.searches.items()})
        everything = tuned.only([each.name for each in scenario.settings.strategy])
        everything = self._with_replicates(everything, self.replicates)
        (self.results,) = evaluator.results([everything], "Validating")
        self.objectives = self._judged(self.results)
        self.frontier = self._trace_frontiers()
        self.with_shared_years = self._with_shared_years(tuned)

    def with_settings(self, positions: Mapping[str, Position]) -> Scenario:
        variants = {n: setting(self.searches[n].changes(at)) for n, at in positions.items()}
        return with_variants(self.scenario, variants)

    def meets(self, strategy: str) -> bool:
        return bool(self.objectives.loc[self.objectives["strategy"] == strategy, "meets"].all())

    def mean(self, strategy: str) -> float:
        return float(np.nanmean(self._values(self.results, self.measure, strategy)))

    def gain(self, strategy: str, other: str) -> Change:
        """The relative gain in the measure over ``other`` at equal risk, with a bootstrap interval.

        On the validation draws, one strategy may be a little nearer its objective than the other.
        So each is first moved along its frontier to the objective, and the interval includes the
        error of that move.
        """
        count = self.replicates
        resamples = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
        resamples = np.vstack([np.arange(count), resamples])
        own, base = (self._at_objective(name, resamples) for name in (strategy, other))
        if not base[0]:
            return Change(np.nan, np.nan)
        gains = (own - base) / abs(base[0])
        return Change(float(gains[0]), Z_95 * float(gains[1:].std()) if count > 1 else np.nan)

    def _at_objective(self, strategy: str, resamples: np.ndarray) -> Floats:
        values, search = self._values(self.results, self.measure, strategy), self.searches[strategy]
        filled = np.nan_to_num(values, nan=self.mean(strategy))
        performance = self._sign * filled[resamples].mean(axis=1)
        if search.binding is None or np.isnan(search.slope) or self.replicates == 1:
            return performance
        goal = details(self.results).goals[search.binding]
        judged = self._values(self.results, goal.measure, strategy)
        if len(np.unique(judged)) < _FEWEST_LEVELS:
            return performance
        return performance - search.slope * margin(judged[resamples], goal)

    def _count_replicates(self) -> int:
        """The scenario's replicates, or 1 if the results are deterministic."""
        if self.scenario.settings.replicates == 1 or self.scenario.settings.species.sigma:
            return self.scenario.settings.replicates
        (results,) = self._evaluator.results([self._with_replicates(self.scenario, 3)])
        series = [results.dataset[name].to_numpy() for name in ("catch_kg", "spawning_fraction")]
        is_noisy = "drawn" in results.dataset or any(np.ptp(each, axis=1).any() for each in series)
        return self.scenario.settings.replicates if is_noisy else 1

    def _select(self) -> None:
        precision = NOISE_FREE if self.replicates == 1 else NOISY
        steps = {name: search.steps(precision) for name, search in self.searches.items()}
        requests = {name: next(each) for name, each in steps.items()}
        while requests:
            is_scan = any(request.is_scan for request in requests.values())
            due = {
                n: requests.pop(n) for n, each in dict(requests).items() if each.is_scan == is_scan
            }
            for name, points in self._points(due, is_scan).items():
                with suppress(StopIteration):
                    requests[name] = steps[name].send(points)

    def _points(self, due: Mapping[str, Request], is_scan: bool) -> dict[str, list[Point]]:
        count = min(_SCAN_REPLICATES, self.replicates) if is_scan else self.replicates
        scenarios = self._side_by_side({name: each.positions for name, each in due.items()}, count)
        points: dict[str, list[Point]] = {name: [] for name in due}
        label = "Scanning" if is_scan else "Refining"
        for results in self._evaluator.results(
            [*map(on_selection_draws, scenarios)], label, quietly=True
        ):
            goals = details(results).goals
            for name in results.strategies:
                values = self._values(results, self.measure, name)
                if np.isnan(values).all():
                    raise InputError(
                        f"Strategy '{name}' has no {self.measure} at some of the values that are "
                        "tried. Choose another --measure, or a narrower range with --vary."
                    )
                margins = [margin(self._values(results, g.measure, name), g) for g in goals]
                uncaught = np.nan_to_num(self._values(results, "uncaught_fraction", name))
                mean = self._sign * np.nanmean(values)
                points[name].append(Point(mean, np.array(margins), float(np.median(uncaught))))
        return points

    def _side_by_side(
        self, positions: Mapping[str, Sequence[Position]], count: int
    ) -> list[Scenario]:
        """Each scenario holds one setting of each strategy, so they share one historical period."""
        return [
            self._with_replicates(
                self.with_settings({n: at for n, at in zip(positions, row, strict=True) if at}),
                count,
            )
            for row in zip_longest(*positions.values())
        ]

    def _judged(self, results: Results) -> pd.DataFrame:
        """The objectives table, with a verdict that allows for Monte Carlo error.

        A strategy that is tuned to an objective falls on either side of it in validation. So it
        counts as meeting the objective if it did in selection, and its 95% interval in validation
        reaches the required probability.
        """
        goals = results.objectives[results.objectives["strategy"].isin(self.searches)]
        selected = goals["strategy"].map({name: each.meets for name, each in self.searches.items()})
        is_near = (goals["upper"] >= goals["probability"]) & (self.replicates > 1)
        return goals.assign(meets=goals["meets"] | (selected & is_near)).reset_index(drop=True)

    def _trace_frontiers(self) -> pd.DataFrame:
        """Run settings around the tuned ones, on the first half of the validation replicates."""
        count = math.ceil(self.replicates / 2)
        others = {
            name: [at for at in _around(search) if at != search.best]
            for name, search in self.searches.items()
        }
        runs = self._evaluator.results(
            self._side_by_side(others, count), "Tracing frontiers", quietly=True
        )
        measures = {
            name: {search.best: self.results.measures.isel(replicate=slice(count))}
            for name, search in self.searches.items()
        }
        for step, results in enumerate(runs):
            for name in results.strategies:
                measures[name][others[name][step]] = results.measures
        return pd.DataFrame(
            self._frontier_row(name, at, own[at].sel(strategy=[name]))
            for name, own in measures.items()
            for at in sorted(own)
        )

    def _frontier_row(self, name: str, at: Position, measures: xr.Dataset) -> dict[str, Any]:
        search, goals = self.searches[name], judge(measures, details(self.results).goals)
        hardest = (goals["achieved"] - goals["probability"]).argmin()
        goal = goals.iloc[hardest if search.binding is None else search.binding]
        return {
            "strategy": name,
            "key": search.axes[0].key,
            "value": search.axes[0].value(at[0]),
            "is_tuned": at == search.best,
            "risk": 1 - goal["achieved"],
            "replicates": measures.sizes["replicate"],
            **summarise(measures).set_index("measure")["mean"],
        }

    def _with_shared_years(self, tuned: Scenario) -> pd.DataFrame | None:
        """The objectives table if recruitment deviations were shared by the whole coast.

        Their spatial correlation is seldom known, and the wider it is the greater the risk.
        """
        settings, key = tuned.settings, "species.recruitment_correlation_km"
        is_local = settings.species.sigma and math.isfinite(
            settings.species.recruitment_correlation_km
        )
        if not is_local or key in self.results.dataset.get("parameter", ()) or self.replicates == 1:
            return None
        count = math.ceil(self.replicates / 2)
        shared = self._with_replicates(tuned.with_changes({key: math.inf}), count)
        (results,) = self._evaluator.results([shared], "Sharing good and bad years", quietly=True)
        return self._judged(results)

    @staticmethod
    def _with_replicates(scenario: Scenario, replicates: int) -> Scenario:
        return scenario.with_changes({"replicates": replicates})

    @staticmethod
    def _values(results: Results, measure: str, strategy: str) -> Floats:
        if measure not in results.measures:
            return np.full(results.dataset.sizes["replicate"], np.nan)
        return results.measures[measure].sel(strategy=strategy).to_numpy()


def _around(search: TuningSearch) -> Iterator[Position]:
    axis, (best, *others) = search.axes[0], search.best
    steps = range(-2, 3) if axis.is_list else _FRONTIER_STEPS
    positions = (float(np.clip(best + step, axis.low, axis.high)) for step in steps)
    return ((position, *others) for position in dict.fromkeys(positions))
