"""The answer in plain words: who meets the objectives, at what cost in catch, and how surely."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from spatialfish.results.comparison import CONFIDENCE
from spatialfish.results.headline import catch_change
from spatialfish.results.quantities import Quantity
from spatialfish.results.results import Results

_MOST_NAMED = 4


def answer(results: Results) -> list[str]:
    """Short paragraphs, of which the first can stand alone."""
    verdict = _Verdict(results)
    return [verdict.headline(), verdict.standing(), *verdict.costs(), verdict.sureness()]


def leading_strategy(results: Results) -> str:
    """The one that the answer is about."""
    return _Verdict(results).leader


def objective_words(results: Results, goal: Any) -> str:
    """A row of ``Results.objectives``: "lowest spawning biomass at least 50% of unfished"."""
    side, bound = "at least", goal.at_least
    if np.isnan(bound):
        side, bound = "at most", goal.at_most
    if goal.measure not in results.measures:
        return f"{goal.measure} (which this run does not measure) {side} {bound:g}"
    quantity = Quantity.of(results.measures[goal.measure])
    name = quantity.name[0].lower() + quantity.name[1:]
    return f"{name} {side} {quantity.words(bound, exact=True)}"


def percent(share: float) -> str:
    """Whole per cent, but never 0% or 100% unless it is."""
    for decimals in range(4):
        if 0 < round(100 * share, decimals) < 100:
            return f"{share:.{decimals}%}"
    return f"{share:.0%}"


def replicates_needed(probability: float) -> int:
    """The fewest that, if all keep to an objective, put Wilson's lower bound at its probability.

    With n of n, that bound is n / (n + z²).
    """
    return math.ceil(ndtri((1 + CONFIDENCE) / 2) ** 2 * probability / (1 - probability))


class _Verdict:
    def __init__(self, results: Results) -> None:
        self.results, self.goals = results, results.objectives
        self.replicates = results.dataset.sizes["replicate"]
        catch = results.measures["mean_catch_kg"]
        self.weight = Quantity.of(catch)
        self.catch_kg = catch.mean("replicate").to_series()
        self.ranked = list(self.catch_kg.sort_values(ascending=False, kind="stable").index)
        meets = self.goals.groupby("strategy")["meets"].all()
        self.passing = [name for name in self.ranked if meets[name]]
        self.failing = [name for name in self.ranked if not meets[name]]
        self.fishing = [name for name in self.ranked if self.catch_kg[name] > 0]
        self.viable = [name for name in self.passing if name in self.fishing]
        nearest = max(self.fishing or self.ranked, key=lambda name: self._hardest(name).margin)
        self.leader = self.viable[0] if self.viable else nearest
        self.several = len(self.goals) > len(self.ranked)
        self.aim = "the objectives" if self.several else "the objective"

    def headline(self) -> str:
        name, lands = _quoted(self.leader), self._lands(self.leader)
        if len(self.ranked) == 1:
            return f"{name} {'meets' if self.passing else 'misses'} {self.aim}, and lands {lands}."
        if not self.fishing:
            return "No strategy lands any catch."
        if not self.viable:
            return f"No strategy that fishes meets {self.aim}."
        if len(self.viable) == 1:
            return f"{name} is the only way of fishing that meets {self.aim}. It lands {lands}."
        change, half = catch_change(self.results, self.viable[1], self.leader)
        if change == 0 or abs(change) <= half:
            return (
                f"{_names(self.viable[:2])} both meet {self.aim}, and are too close to call on "
                f"catch: about {lands}."
            )
        return f"Of the strategies that meet {self.aim}, {name} lands the most: {lands}."

    def standing(self) -> str:
        wanted = "; and ".join(
            f"{objective_words(self.results, goal)}, in {percent(goal.probability)} of simulated "
            "futures"
            for goal in self._goals_of(self.leader).itertuples()
        )
        opening = "The objectives are" if self.several else "The objective is"
        if not self.results._settings["objective"]:
            opening = "The scenario sets no objective, so the default is used"
        them = "them" if self.several else "it"
        if len(self.ranked) == 1:
            return f"{opening}: {wanted}."
        if not self.failing or not self.passing:
            return (
                f"{opening}: {wanted}. {'Every' if self.passing else 'No'} strategy meets {them}."
            )
        return (
            f"{opening}: {wanted}. {_names(self.passing)} "
            f"{'meet' if len(self.passing) > 1 else 'meets'} {them}; {_names(self.failing)} "
            f"{'do' if len(self.failing) > 1 else 'does'} not."
        )

    def costs(self) -> list[str]:
        if not self.viable or len(self.fishing) < 2:
            return []
        top, others = self.ranked[0], self.viable[1:_MOST_NAMED]
        if self.catch_kg[top] == self.catch_kg[self.leader]:
            text = f"Meeting {self.aim} costs no catch, since no strategy lands more."
        else:
            text = (
                f"Meeting {self.aim} has a cost. Against {_quoted(top)}, which lands the most "
                f"({self._lands(top)}), {self._gap(self.leader, top)}."
            )
        if others:
            gaps = "; ".join(self._gap(name, self.leader) for name in others)
            text += f" Against {_quoted(self.leader)}, {gaps}."
        return [text]

    def sureness(self) -> str:
        if self.replicates == 1:
            return (
                "How sure is this? Only one future was simulated. Unless the scenario has no "
                "chance in it, simulate more before you decide."
            )
        goal = self._hardest(self.leader)
        name = _quoted(self.leader) + ("" if self.viable else ", which comes nearest,")
        text = (
            f"How sure is this? {name if len(self.fishing) > 1 else _quoted(self.leader)} kept to "
            f"{'its hardest objective' if self.several else 'the objective'} in "
            f"{round(goal.achieved * self.replicates):,} of {self.replicates:,} simulated futures. "
            f"If the assumptions hold, its true chance is between {percent(goal.lower)} and "
            f"{percent(goal.upper)} (95% interval)"
        )
        asked = f"the {percent(goal.probability)} asked for"
        if self._is_clear(self.leader):
            text += f", clearly {'above' if goal.meets else 'below'} {asked}."
        elif goal.probability == 1:
            text += ". No number of futures can prove a chance of 100%."
        else:
            needed = replicates_needed(goal.probability)
            more = f"at least {needed:,}" if needed > self.replicates else "more"
            text += f". To tell that from {asked}, simulate {more}."
        close = [n for n in self.failing if n != self.leader and not self._is_clear(n)]
        return f"{text} With more futures, {_names(close)} might yet pass." if close else text

    def _goals_of(self, strategy: str) -> pd.DataFrame:
        return self.goals[self.goals["strategy"] == strategy]

    def _hardest(self, strategy: str) -> Any:
        """The objective that settles the verdict: the one missed most surely, or met least so."""
        goals = self._goals_of(strategy)
        missed = goals[~goals["meets"]]
        bound = missed["upper"] if len(missed) else goals["lower"]
        goals = goals.assign(margin=bound - goals["probability"])
        return goals.loc[goals["margin"].idxmin()]

    def _is_clear(self, strategy: str) -> bool:
        goal = self._hardest(strategy)
        return bool(goal.margin >= 0 if goal.meets else goal.margin < 0)

    def _lands(self, strategy: str) -> str:
        catch_kg = self.catch_kg[strategy]
        return f"{self.weight.words(catch_kg)} a year" if catch_kg else "nothing"

    def _gap(self, strategy: str, other: str) -> str:
        change, half = catch_change(self.results, strategy, other)
        if change == 0:
            return f"{_quoted(strategy)} lands the same"
        interval = f" (±{100 * half:.1f})" if half >= 0.0005 else ""
        doubt = ", which is within chance" if abs(change) <= half else ""
        return f"{_quoted(strategy)} lands {-change:.1%} less{interval}{doubt}"


def _quoted(name: str) -> str:
    return f"“{name}”"


def _names(names: Sequence[str]) -> str:
    shown = [_quoted(name) for name in names]
    if len(shown) > _MOST_NAMED + 1:
        shown[_MOST_NAMED:] = [f"{len(shown) - _MOST_NAMED} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
