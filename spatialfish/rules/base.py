"""What a rule sees, and what it answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.rules.escapement import Escapement


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """All that a manager knows before a season. Arrays are [replicate, unit] and read-only.

    Survey values are the latest there are, and NaN before a unit's first survey. Densities are
    animals to the metre of shore, or to the square metre where patches are polygons.
    """

    year: int
    years_managed: int  # 0 in the first year, and negative in a history
    unit_names: tuple[str, ...]
    size: Floats  # metres of shore or square metres, outside reserves
    density: Floats
    density_lower: Floats  # the lower confidence bound
    mean_mass_g: Floats
    survey_age: Floats  # 0 if surveyed this year, and infinite if never
    first_density: Floats
    first_density_lower: Floats
    first_mass_g: Floats
    years_since_open: Floats  # 1 if open last year, and infinite if never
    years_worth: Floats  # how many years' harvest an opening now would stand for
    last_limit_kg: Floats  # at the last opening; NaN if there was none
    last_catch_kg: Floats
    history_catch_kg: Floats  # the history's last limit, or else its last five years' mean catch
    # The rest are from this year's survey alone, and NaN if it didn't measure them.
    reserve_density: Floats  # in the reserves nearest to the unit
    recruit_index: Floats  # catch rates by size class
    prime_index: Floats
    old_index: Floats
    reserve_prime_index: Floats
    # The fleet's own catch for a unit of effort. It is known in `learn`, once a season is over.
    catch_rate: Floats = field(default_factory=lambda: np.full((1, 1), np.nan))


@dataclass(frozen=True, eq=False)
class Regulations:
    """A season's decisions, as [replicate, unit]."""

    year: int
    is_open: Bools
    limit_kg: Floats  # infinite where there is no limit, and 0 where closed
    closure: Escapement | None = None
    branch: Ints | None = None  # positions in BRANCHES, from a rule that has any


class Rule:
    """Each batch of replicates gets its own copy of a rule, so it may keep state."""

    uses_surveys = True
    needs: tuple[str, ...] = ()  # the observations that a table for advice must have a column for

    def start(self, observed: Observations) -> None:
        """Called once before anything is observed, to set up arrays of the right shape."""

    def watch(self, observed: Observations) -> None:
        """Called in each year of a history, when nothing is to be decided."""

    def learn(self, observed: Observations, decided: Regulations) -> None:
        """Called after each season with what really opened, which may not be what was asked."""

    def explain(self, observed: Observations, unit: int) -> str:
        """Why ``decide`` has just answered so, for advice. Read arrays at ``[0, unit]``."""
        return f"Decided by {type(self).__name__}."


class OpeningRule(Rule, ABC):
    """Which units open this year?

    >>> class OpenWhenDense(OpeningRule):
    ...     def decide(self, observed):
    ...         return observed.density > 10
    """

    @abstractmethod
    def decide(self, observed: Observations) -> ArrayLike:
        """True or false, for [replicate, unit] or anything that broadcasts to it."""

    def may_open(self, observed: Observations) -> ArrayLike:
        """Asked before the year's surveys: a unit that is sure to stay shut is not surveyed."""
        return True

    def years_worth(self, observed: Observations) -> ArrayLike:
        """The years of harvest that an opening stands for: by default, those since the last."""
        return np.minimum(observed.years_since_open, observed.years_managed + 1)


class LimitRule(Rule, ABC):
    """How much may each open unit give?"""

    @abstractmethod
    def decide(self, observed: Observations, is_open: Bools) -> ArrayLike:
        """Kilograms for [replicate, unit], or infinity for no limit. Closed units are ignored."""
