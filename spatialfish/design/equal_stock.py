"""Comparing candidates at equal spawning biomass, by changing how hard each one fishes.

At one harvest rate, a longer rotation or a smaller reserve lands more only by leaving less.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spatialfish.design.scores import Margin, Score
from spatialfish.design.setup import Setup
from spatialfish.running.variants import Control, Variant, control_of, setting
from spatialfish.scenario.uncertainty import replaced_by_draws

_CLOSE, _CLOSE_ENOUGH = 0.004, 0.03  # in the logarithm of spawning biomass
_FIRST_STEP, _LONGEST_STEP = 0.12, 0.7  # in the logarithm of the key
_MOST_ROUNDS = 7


class Match(NamedTuple):
    """A candidate, fishing just hard enough to leave a given spawning biomass."""

    variant: Variant
    control: Control  # as it was
    value: float
    score: Score  # on the selection draws
    slope: float  # of ln catch against ln spawning biomass, as it fishes more or less

    def gain_of(self, design: Score, own: Score) -> Margin:
        """The design's gain in catch over this candidate, whose score on its draws is ``own``."""
        return design.margin_at_equal_stock(own, self.slope)


def match_stock(setup: Setup, variants: Mapping[str, Variant], target: Score) -> dict[str, Match]:
    """Those that can leave the ``target``'s spawning biomass, found by the secant method."""
    controls = {name: c for name, each in variants.items() if (c := _control(setup, each))}
    tried: dict[str, dict[float, Score]] = {name: {} for name in controls}
    wanted = {name: control.value for name, control in controls.items()}

    def at(name: str, value: float) -> Variant:
        return setting({controls[name].key: value}, variants[name])

    for _ in range(_MOST_ROUNDS):
        candidates = {name: at(name, value) for name, value in wanted.items()}
        for name, score in setup.score(candidates, "selection", "Matching spawning biomass"):
            tried[name][wanted[name]] = score
        following = {name: _next_value(controls[name], tried[name], target) for name in wanted}
        if not (wanted := {name: v for name, v in following.items() if v not in tried[name]}):
            break
    matches = {}
    for name, scores in tried.items():
        value, *others = _nearest_first(scores, target)
        apart = [v for v in others if abs(_gap(scores[v], scores[value])) > _CLOSE]
        if apart and abs(_gap(scores[value], target)) < _CLOSE_ENOUGH:
            best, other = scores[value], scores[apart[0]]
            slope = (other.merit(0) - best.merit(0)) / _gap(other, best)
            matches[name] = Match(at(name, value), controls[name], value, best, slope)
    return matches


def _control(setup: Setup, variant: Variant) -> Control | None:
    """None if it has no such key, or if the cases or the draws set that key."""
    scenarios = list(setup.scenarios(variant, "selection"))
    control, *others = {control_of(each.settings.strategy[0]) for each in scenarios}
    if control is None or others or not control.value:
        return None
    first, position = scenarios[0], setup.scenario.settings.strategy.index(setup.strategy) + 1
    keys = [f"strategy.{position}.{control.key}"]
    return None if replaced_by_draws(keys, first.document, first.settings.uncertainty) else control


def _gap(score: Score, other: Score) -> float:
    return score.merit(1) - other.merit(1)


def _nearest_first(scores: Mapping[float, Score], target: Score) -> list[float]:
    """Those that are close enough keep their order, so that the strategy's own comes first."""
    return sorted(scores, key=lambda value: max(abs(_gap(scores[value], target)), _CLOSE))


def _next_value(control: Control, scores: Mapping[float, Score], target: Score) -> float:
    """One that has been tried, if there is no need or no way to get closer."""
    best, *others = _nearest_first(scores, target)
    if not others:
        step = _FIRST_STEP if best * math.exp(_FIRST_STEP) <= control.most else -_FIRST_STEP
    else:
        miss, rise = _gap(scores[best], target), _gap(scores[others[0]], scores[best])
        if abs(miss) <= _CLOSE or rise == 0:
            return best
        step = np.clip(-miss * math.log(others[0] / best) / rise, -_LONGEST_STEP, _LONGEST_STEP)
    return float(np.clip(float(f"{best * math.exp(step):.3g}"), control.least, control.most))
