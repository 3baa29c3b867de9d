"""Strategies ranked in each case of a sweep: regret, flips, and the importance of each key.

A flip is the key and threshold that best predict which of two strategies ranks higher.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.design.assumptions import Assumptions, as_cell
from spatialfish.results.comparison import CONFIDENCE
from spatialfish.results.measures import MEASURES
from spatialfish.results.quantities import Quantity

_ROUNDING = 1e-9  # values that differ by less than this share of themselves are tied
_FLIP_COUNTS = (
    *("cases_explained", "cases"),
    *("strategy_ahead", "strategy_clearly_ahead", "rival_ahead", "rival_clearly_ahead"),
)
_FLIP_COLUMNS = ("strategy", "rival", "key", "up_to", "from", *_FLIP_COUNTS, "is_clear")

SPAWNING = "mean_spawning_fraction"


@dataclass(frozen=True, eq=False)
class Ranking:
    """Strategies that meet the objectives rank first, and then those better on ``measure``.

    Arrays are [case, strategy].
    """

    assumptions: Assumptions
    measures: xr.Dataset  # [case, strategy, replicate]
    meets: Bools
    in_doubt: Bools  # whether more replicates might change `meets`
    measure: str

    @cached_property
    def names(self) -> list[str]:
        return [str(name) for name in self.measures["strategy"].to_numpy()]

    @cached_property
    def quantity(self) -> Quantity:
        return Quantity.of(self.measures[self.measure])

    def means(self, measure: str) -> Floats:
        values = self.measures[measure].to_numpy()
        with np.errstate(invalid="ignore"):
            return np.nansum(values, axis=2) / (~np.isnan(values)).sum(axis=2)

    def positions(self, key: str) -> Ints:
        """Each case's value of a key, as a position among its levels."""
        levels = self.assumptions.levels[key]
        return np.array([levels.index(case.changes[key]) for case in self.assumptions.cases])

    @cached_property
    def ranks(self) -> Ints:
        """From 1. Tied strategies share a rank."""
        return 1 + self._ahead.sum(axis=1)

    @cached_property
    def best(self) -> Ints:
        return self.ranks.argmin(axis=1)

    @cached_property
    def regret(self) -> Floats:
        """How far each strategy falls behind the case's best, in the measure's units."""
        lost = self._at_best(self._signed_means)[:, None] - self._signed_means
        return np.where(self.ranks == 1, 0, lost.clip(0))

    @cached_property
    def regret_fraction(self) -> Floats:
        """Regret as a share of the larger of the two strategies' values."""
        sizes = np.abs(self._signed_means)
        whole = np.maximum(sizes, self._at_best(sizes)[:, None])
        return np.divide(self.regret, whole, out=self.regret.copy(), where=whole > 0)

    @cached_property
    def lead_is_clear(self) -> Bools:
        """[case]: whether the best strategy beats all the others by more than Monte Carlo error."""
        return self._at_best(self._clearly_ahead).sum(axis=1) == len(self.names) - 1

    def ties(self, case: int) -> Ints:
        """The case's best strategy, and any with the same verdict within Monte Carlo error."""
        best, has_errors = self.best[case], self.measures.sizes["replicate"] > 1
        ahead = (self._clearly_ahead if has_errors else self._ahead)[case, best]
        return np.flatnonzero(~ahead & self._same_verdict[case, best])

    @cached_property
    def most_robust(self) -> int:
        """The strategy that meets the objectives most often, then has the least maximum regret."""
        worst = np.nan_to_num(self.regret_fraction, nan=np.inf).max(axis=0)
        return int(np.lexsort((self.ranks.mean(axis=0), worst, -self.meets.sum(axis=0)))[0])

    def by_case(self) -> pd.DataFrame:
        cases, strategies = self.ranks.shape
        columns = {
            "case": np.repeat(np.arange(cases) + 1, strategies),
            "strategy": np.tile(np.array(self.names, dtype=object), cases),
            "rank": self.ranks,
            "meets_objectives": self.meets,
            "regret": self.regret,
            "regret_fraction": self.regret_fraction,
        } | {str(name): self.means(str(name)) for name in self.measures}
        rows = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
        return self.assumptions.table().merge(rows, on="case")

    def by_strategy(self) -> pd.DataFrame:
        values, own = self.means(self.measure), np.arange(len(self.names))
        worst = np.nan_to_num(self._signed_means, nan=-np.inf).argmin(axis=0)
        return pd.DataFrame(
            {
                "strategy": self.names,
                "measure": self.measure,
                "cases_best": (self.ranks == 1).sum(axis=0),
                "cases_meeting_objectives": self.meets.sum(axis=0),
                "mean": values.mean(axis=0),
                "worst": values[worst, own],
                "worst_case": worst + 1,
                "worst_case_assumes": [self.assumptions.cases[case].name for case in worst],
                "mean_regret": self.regret.mean(axis=0),
                "max_regret": self.regret.max(axis=0),
                "max_regret_fraction": self.regret_fraction.max(axis=0),
                "lowest_spawning_fraction": self.means("lowest_spawning_fraction").min(axis=0),
            }
        )

    def flips(self) -> pd.DataFrame:
        """A row for each pair of strategies whose order changes, with its best predictor.

        ``strategy`` leads while ``key`` is ``up_to`` one value, and ``rival`` leads ``from`` the
        next. A flip is clear if each of the two leads by more than Monte Carlo error in some case.
        """
        rows = []
        for pair in combinations(range(len(self.names)), 2):
            if self._ahead[:, *pair].any() and self._ahead[:, *pair[::-1]].any():
                splits = (each for order in (pair, pair[::-1]) for each in self._splits(*order))
                rows.append(max(splits, key=lambda split: split["cases_explained"]))
        flips = pd.DataFrame(rows, columns=_FLIP_COLUMNS, dtype=object)  # or 400 becomes 400.0
        flips = flips.astype({"is_clear": bool} | dict.fromkeys(_FLIP_COUNTS, int))
        return flips.sort_values("is_clear", ascending=False, kind="stable", ignore_index=True)

    def _splits(self, first: int, second: int) -> Iterator[dict[str, Any]]:
        leads, trails = self._ahead[:, first, second], self._ahead[:, second, first]
        clear = [self._clearly_ahead[:, a, b].sum() for a, b in ((first, second), (second, first))]
        shared = {
            "strategy": self.names[first],
            "rival": self.names[second],
            "cases": len(leads),
            "strategy_ahead": leads.sum(),
            "strategy_clearly_ahead": clear[0],
            "rival_ahead": trails.sum(),
            "rival_clearly_ahead": clear[1],
            "is_clear": all(clear),
        }
        for key, levels in self.assumptions.levels.items():
            position = self.positions(key)
            for split in range(1, len(levels)):
                explained = np.where(position < split, ~trails, ~leads).sum()
                where = {"up_to": as_cell(levels[split - 1]), "from": as_cell(levels[split])}
                yield shared | where | {"key": key, "cases_explained": explained}

    def _at_best(self, values: np.ndarray) -> np.ndarray:
        return values[np.arange(len(values)), self.best]

    @property
    def _sign(self) -> int:
        return 1 if self.measure not in MEASURES or MEASURES[self.measure].higher_is_better else -1

    @cached_property
    def _signed_means(self) -> Floats:
        """The measure's means, signed so that more is better."""
        return self._sign * self.means(self.measure)

    @cached_property
    def _ahead(self) -> Bools:
        """[case, strategy, rival]: whether it ranks higher. One with no value comes last."""
        own, rival = self._signed_means[:, :, None], self._signed_means[:, None]
        better = (own - rival > _ROUNDING * np.abs(own)) | (np.isnan(rival) & ~np.isnan(own))
        return np.where(self._same_verdict, better, self.meets[:, :, None])

    @cached_property
    def _same_verdict(self) -> Bools:
        """[case, strategy, rival]: whether both meet the objectives, or both miss them."""
        return self.meets[:, :, None] == self.meets[:, None]

    @cached_property
    def _clearly_ahead(self) -> Bools:
        """Ahead by a paired t interval, or by meeting objectives that the rival surely misses."""
        values = self._sign * self.measures[self.measure].to_numpy()
        if values.shape[2] < 2:
            return np.zeros_like(self._ahead)
        half = np.array([_half_intervals(case) for case in values])
        by_measure = self._signed_means[:, :, None] - self._signed_means[:, None] > half
        return self._ahead & (by_measure | (~self._same_verdict & ~self.in_doubt[:, None]))


def _half_intervals(values: Floats) -> Floats:
    """Half-widths of paired t intervals: [strategy, rival], from [strategy, replicate].

    Blank replicates are dropped, since an extended run has only the first few.
    """
    values = values[:, ~np.isnan(values).all(axis=0)]
    if (count := values.shape[1]) < 2:
        return np.full((len(values),) * 2, np.nan)
    errors = (values[:, None] - values).std(axis=2, ddof=1) / np.sqrt(count)
    return stdtrit(count - 1, (1 + CONFIDENCE) / 2) * errors


def importance(ranking: Ranking) -> pd.DataFrame:
    """The share of the variance among cases that each key explains alone, largest first.

    This is the first-order sensitivity index ``Var(E[Y | key]) / Var(Y)``. For ``choice``, Y is the
    gaps between strategies: a key that lifts them all alike changes the outcome, but not the
    decision. The variance left unexplained is due to interactions between keys.
    """
    values = np.nan_to_num(ranking.means(ranking.measure))
    spawning = ranking.means(SPAWNING)
    targets = {
        "choice": (values - values.mean(axis=1, keepdims=True), np.abs(values).max()),
        "outcome": (values, np.abs(values).max()),
        "spawning": (spawning, spawning.max()),
    }
    is_sample = not ranking.assumptions.is_grid
    rows = [
        {"key": key}
        | {
            name: _explained(each, groups_of(ranking, key), _ROUNDING * scale, is_sample)
            for name, (each, scale) in targets.items()
        }
        for key in ranking.assumptions.levels
    ]
    return pd.DataFrame(rows).sort_values(list(targets), ascending=False, ignore_index=True)


def groups_of(ranking: Ranking, key: str) -> Ints:
    """Each case's group: by its value of the key or, in a sample of many values, by bins."""
    _, position = np.unique(ranking.positions(key), return_inverse=True)
    levels, most = position.max() + 1, max(2, round(np.sqrt(len(position))))
    return position if ranking.assumptions.is_grid or levels <= most else position * most // levels


def _explained(values: Floats, group: Ints, noise: float, is_sample: bool) -> float:
    """The share of variance between groups, pooled over columns; adjusted R² for a sample."""
    centred = values - values.mean(axis=0)
    if np.abs(centred).max() <= noise:
        return 0.0
    means = pd.DataFrame(centred).groupby(group).transform("mean").to_numpy()
    left = ((centred - means) ** 2).sum() / (centred**2).sum()
    if is_sample:
        left *= (len(group) - 1) / max(len(group) - group.max() - 1, 1)
    return float(np.clip(1 - left, 0, 1))
