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

# Gaps in ln spawning biomass: the search stops within the first, and fails beyond the second.
_TOLERANCE, _LARGEST_GAP = 0.004, 0.03
_FIRST_STEP, _LONGEST_STEP = 0.12, 0.7  # in the logarithm of the control's value
_MOST_ROUNDS = 7


class Match(NamedTuple):
    """A candidate, fishing just hard enough to leave a given spawning biomass."""

    variant: Variant
    control: Control  # with the strategy's original value
    value: float  # the control's matched value
    score: Score  # on the selection draws
    slope: float  # d ln(catch) / d ln(spawning biomass), as the control changes

    def design_gain(self, design: Score, rival: Score) -> Margin:
        """The design's gain in catch over this candidate, scored as ``rival`` on the same draws."""
        return design.margin_at_equal_stock(rival, self.slope)


def match_stock(setup: Setup, variants: Mapping[str, Variant], target: Score) -> dict[str, Match]:
    """Adjust each candidate's control until it leaves the ``target``'s spawning biomass.

    This uses the secant method. Candidates that can't be matched are left out.
    """
    controls = {name: c for name, each in variants.items() if (c := _control(setup, each))}
    tried: dict[str, dict[float, Score]] = {name: {} for name in controls}
    to_try = {name: control.value for name, control in controls.items()}

    def at(name: str, value: float) -> Variant:
        return setting({controls[name].key: value}, variants[name])

    for _ in range(_MOST_ROUNDS):
        candidates = {name: at(name, value) for name, value in to_try.items()}
        for name, score in setup.score(candidates, "selection", "Matching spawning biomass"):
            tried[name][to_try[name]] = score
        next_values = {name: _next_value(controls[name], tried[name], target) for name in to_try}
        if not (to_try := {name: v for name, v in next_values.items() if v not in tried[name]}):
            break
    matches = {}
    for name, scores in tried.items():
        value, *others = _nearest_first(scores, target)
        apart = [v for v in others if abs(_log_gap(scores[v], scores[value])) > _TOLERANCE]
        if apart and abs(_log_gap(scores[value], target)) < _LARGEST_GAP:
            best, other = scores[value], scores[apart[0]]
            slope = (other.log_score(0) - best.log_score(0)) / _log_gap(other, best)
            matches[name] = Match(at(name, value), controls[name], value, best, slope)
    return matches


def _control(setup: Setup, variant: Variant) -> Control | None:
    """The key that sets how hard it fishes; None if there is none, or if cases or draws set it."""
    scenarios = list(setup.scenarios(variant, "selection"))
    control, *others = {control_of(each.settings.strategy[0]) for each in scenarios}
    if control is None or others or not control.value:
        return None
    first, position = scenarios[0], setup.scenario.settings.strategy.index(setup.strategy) + 1
    keys = [f"strategy.{position}.{control.key}"]
    return None if replaced_by_draws(keys, first.document, first.settings.uncertainty) else control


def _log_gap(score: Score, other: Score) -> float:
    return score.log_score(1) - other.log_score(1)


def _nearest_first(scores: Mapping[float, Score], target: Score) -> list[float]:
    """The values tried, nearest the target first. If within tolerance, the original leads."""
    return sorted(scores, key=lambda value: max(abs(_log_gap(scores[value], target)), _TOLERANCE))


def _next_value(control: Control, scores: Mapping[float, Score], target: Score) -> float:
    """The next secant step. It repeats a tried value once it can't or needn't get closer."""
    best, *others = _nearest_first(scores, target)
    if not others:
        step = _FIRST_STEP if best * math.exp(_FIRST_STEP) <= control.most else -_FIRST_STEP
    else:
        miss = _log_gap(scores[best], target)
        rise = _log_gap(scores[others[0]], scores[best])
        if abs(miss) <= _TOLERANCE or rise == 0:
            return best
        step = np.clip(-miss * math.log(others[0] / best) / rise, -_LONGEST_STEP, _LONGEST_STEP)
    return float(np.clip(float(f"{best * math.exp(step):.3g}"), control.least, control.most))
