"""Openings that are fixed in advance."""

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.rules import words
from spatialfish.rules.base import Observations, OpeningRule


class Constant(OpeningRule):
    """Every unit is open every year, or none ever is."""

    uses_surveys = False

    def __init__(self, is_open: bool) -> None:
        self.is_open = is_open

    def decide(self, observed: Observations) -> bool:
        return self.is_open

    def may_open(self, observed: Observations) -> bool:
        return self.is_open

    def years_worth(self, observed: Observations) -> float:
        return 1.0

    def explain(self, observed: Observations, unit: int) -> str:
        return "It opens every year." if self.is_open else "It never opens."


class Rotation(OpeningRule):
    """Each unit opens every ``period`` years, from its own first year, counted from 1.

    A spare unit has no place in the calendar, and is ready once it has rested for a period.
    """

    uses_surveys = False

    def __init__(self, period: int, first_year: Ints, spare: Bools) -> None:
        self.period = period
        self.first_year = first_year
        self.spare = spare

    def decide(self, observed: Observations) -> Bools:
        since_first = observed.years_managed + 1 - self.first_year
        due = (since_first >= 0) & (since_first % self.period == 0)
        return np.where(self.spare, observed.years_since_open >= self.period, due)

    def may_open(self, observed: Observations) -> Bools:
        return self.decide(observed)

    def years_worth(self, observed: Observations) -> float:
        return self.period

    def explain(self, observed: Observations, unit: int) -> str:
        if self.spare[unit]:
            rest = words.rest(observed.years_since_open[0, unit])
            return f"{rest}, and may open every {words.years(self.period)}."
        since_first = observed.years_managed + 1 - self.first_year[unit]
        wait = -since_first if since_first < 0 else -since_first % self.period
        turn = f"Its next turn is in {observed.year + wait}" if wait else "It is its turn"
        return f"{turn} in the {self.period}-year rotation."


def even_turns(size: Floats, period: int, first_year: Ints) -> Ints:
    """Give a first year to each unit whose own is 0, so that the years open similar shore.

    The largest go first, each to the year that has least so far. Equal units take turns in order.
    """
    first_year = first_year.copy()
    placed = first_year > 0
    opened = np.bincount((first_year[placed] - 1) % period, size[placed], minlength=period)
    share = np.round(size / (size.max() or 1), 9)
    opened = opened / (size.max() or 1)
    for unit in np.argsort(-share, kind="stable"):
        if not placed[unit]:
            turn = int(opened.argmin())
            first_year[unit] = turn + 1
            opened[turn] += share[unit]
    return first_year
