"""The one who keeps the records and applies the rules, to simulated or to real observations."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spatialfish.arrays import Bools, Floats
from spatialfish.errors import InputError
from spatialfish.monitoring.estimates import Estimates
from spatialfish.rules.base import Observations, Regulations, Rule
from spatialfish.rules.policy import Policy


class Manager:
    """Each year, call ``begin``, then ``decide``, then ``close`` with what really happened."""

    def __init__(self, policy: Policy, replicates: int, first_year: int, size: Floats) -> None:
        self.policy = policy
        self.opening, self.limit = copy.deepcopy((policy.opening, policy.limit))
        self._shape = (replicates, len(policy.unit_names))
        unknown, never = (np.broadcast_to(value, self._shape) for value in (np.nan, np.inf))
        self.observed = Observations(
            year=first_year,
            years_managed=0,
            unit_names=policy.unit_names,
            size=np.broadcast_to(size, self._shape),
            density=unknown,
            density_lower=unknown,
            mean_mass_g=unknown,
            survey_age=never,
            first_density=unknown,
            first_density_lower=unknown,
            first_mass_g=unknown,
            years_since_open=never,
            years_worth=np.broadcast_to(1.0, self._shape),
            last_limit_kg=unknown,
            last_catch_kg=unknown,
        )
        self.opening.start(self.observed)
        self.limit.start(self.observed)

    def begin(self, size: Floats) -> Bools:
        """Take note of each unit's size this year, and say which units should be surveyed."""
        self._note(size=np.broadcast_to(size, self._shape))
        policy, observed = self.policy, self.observed
        schedule = policy.schedule
        due = policy.surveyed & (observed.survey_age >= schedule.interval_years)
        if schedule.first_year is not None and observed.year < schedule.first_year:
            return np.zeros(self._shape, bool)
        if not policy.uses_surveys:  # transects are then counted for their own sake
            return due & (schedule.transect_spacing_km is not None)
        may_open = self._answer(self.opening, self.opening.may_open(observed), bool)
        return due & may_open & self._allowed()

    def decide(self, estimates: Estimates) -> Regulations:
        self._take_in(estimates)
        is_open = self._answer(self.opening, self.opening.decide(self.observed), bool)
        worth = self.opening.years_worth(self.observed)
        self._note(years_worth=self._answer(self.opening, worth, float))
        is_open = self._insured(is_open & self._allowed())
        limit_kg = self._answer(self.limit, self.limit.decide(self.observed, is_open), float)
        limit_kg = np.where(is_open, limit_kg, 0.0)
        if not (limit_kg >= 0).all():
            raise InputError(
                f"{type(self.limit).__name__} gave an open unit a limit that is negative or NaN in "
                f"year {self.observed.year}. Survey values are NaN until a unit's first survey."
            )
        return Regulations(self.observed.year, is_open & (limit_kg > 0), limit_kg)

    def close(self, decided: Regulations, catch_kg: Floats) -> None:
        observed, was_open = self.observed, decided.is_open
        self.opening.learn(observed, decided)
        self.limit.learn(observed, decided)
        self._note(
            year=observed.year + 1,
            years_managed=observed.years_managed + 1,
            survey_age=observed.survey_age + 1,
            years_since_open=np.where(was_open, 1, observed.years_since_open + 1),
            last_limit_kg=np.where(was_open, decided.limit_kg, observed.last_limit_kg),
            last_catch_kg=np.where(was_open, catch_kg, observed.last_catch_kg),
        )

    def _allowed(self) -> Bools:
        return (self.observed.years_managed >= self.policy.waiting_years) & (self.observed.size > 0)

    def _insured(self, ready: Bools) -> Bools:
        """In a year when no primary unit is ready, open the first insurance unit that is."""
        spare = self.policy.insurance
        if not len(spare):
            return ready
        # A unit that its limit would shut is not ready. The copy keeps this trial off the record.
        trial = copy.deepcopy(self.limit).decide(self.observed, ready)
        ready = ready & (self._answer(self.limit, trial, float) != 0)
        is_open = ready.copy()
        is_open[:, spare] = False
        first_ready = ready[:, spare] & (np.cumsum(ready[:, spare], axis=1) == 1)
        is_open[:, spare] = first_ready & ~is_open.any(axis=1, keepdims=True)
        return is_open

    def _take_in(self, estimates: Estimates) -> None:
        observed, fresh = self.observed, ~np.isnan(estimates.density)
        if not fresh.any():
            return
        news = {"survey_age": np.where(fresh, 0, observed.survey_age)}
        for latest, first in _LATEST_AND_FIRST:
            found, earliest = getattr(estimates, latest), getattr(observed, first)
            news[latest] = np.where(np.isnan(found), getattr(observed, latest), found)
            news[first] = np.where(np.isnan(earliest), found, earliest)
        self._note(**news)

    def _note(self, **news: Any) -> None:
        for value in news.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.observed = replace(self.observed, **news)

    def _answer(self, rule: Rule, answer: ArrayLike, kind: type) -> Any:
        values = np.asarray(answer)
        try:
            if values.dtype.kind in ("b" if kind is bool else "iuf"):
                return np.broadcast_to(values.astype(kind), self._shape)
        except ValueError:
            pass
        raise InputError(
            f"{type(rule).__name__} answered with {values.dtype} of shape {values.shape}. It should "
            f"give {'true or false' if kind is bool else 'a number'} for each replicate and unit: "
            f"shape {self._shape}, like observed.density."
        )


_LATEST_AND_FIRST = (
    ("density", "first_density"),
    ("density_lower", "first_density_lower"),
    ("mean_mass_g", "first_mass_g"),
)
