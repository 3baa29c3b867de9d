"""The manager, which applies a strategy's rules each year to simulated or real observations."""

import copy
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spatialfish.arrays import Bools, Floats
from spatialfish.errors import InputError
from spatialfish.monitoring.estimates import INDICES, Estimates
from spatialfish.rules.base import Observations, Regulations, Rule
from spatialfish.rules.feedback import FeedbackLimit
from spatialfish.rules.fixed_catch import FixedDays
from spatialfish.rules.policy import Policy

RECENT_YEARS = 5
_LATEST_AND_FIRST = (
    ("density", "first_density"),
    ("density_lower", "first_density_lower"),
    ("mean_mass_g", "first_mass_g"),
)


class Manager:
    """Keeps the observations of a batch of replicates, and applies the rules to them.

    Each year, call ``begin_year``, ``decide``, and then ``end_year`` with the real openings and
    catch. Before the policy's first year, the rules observe but decide nothing.
    """

    def __init__(self, policy: Policy, replicates: int, year: int, size: Floats) -> None:
        self.policy = policy
        self.opening, self.limit = copy.deepcopy((policy.opening, policy.limit))
        self._shape = (replicates, len(policy.unit_names))
        self._size = size
        self._recent_catch_kg: deque[Floats] = deque(maxlen=RECENT_YEARS)
        unknown, never = (np.broadcast_to(value, self._shape) for value in (np.nan, np.inf))
        self._no_indices = dict.fromkeys((*INDICES, "catch_rate"), unknown)
        self._outside_reserves: dict[str, Floats] = {}  # estimates that omit future reserves
        self.observed = Observations(
            year=year,
            years_managed=year - policy.first_year,
            unit_names=policy.unit_names,
            size=np.broadcast_to(size, self._shape),
            survey_age=never,
            years_since_open=never,
            years_worth=np.broadcast_to(1.0, self._shape),
            last_limit_kg=unknown,
            last_catch_kg=unknown,
            history_catch_kg=unknown,
            **{name: unknown for names in _LATEST_AND_FIRST for name in names},
            **self._no_indices,
        )
        self.opening.start(self.observed)
        self.limit.start(self.observed)

    def begin_year(self, size: Floats) -> Bools:
        """Take each unit's size this year, and return which units should be surveyed."""
        if size is not self._size:
            self._close_reserves(size)
        policy, observed, survey = self.policy, self.observed, self.policy.survey_settings
        if observed.years_managed < 0:
            return np.zeros(self._shape, bool)
        if survey.first_year is not None and observed.year < survey.first_year:
            return np.zeros(self._shape, bool)
        interval = survey.interval_years if observed.years_managed else 1
        due = policy.surveyed & (observed.survey_age >= interval)
        if not policy.uses_surveys:  # survey only if transects were asked for
            return due & (survey.transect_spacing_km is not None)
        may_open = self._checked(self.opening, self.opening.may_open(observed), bool)
        return due & may_open & self._allowed()

    def decide(self, estimates: Estimates) -> Regulations:
        self._add_survey(estimates)
        if self.observed.years_managed < 0:
            is_open = self.observed.size > 0
            return Regulations(self.observed.year, is_open, np.where(is_open, np.inf, 0.0))
        self._ready = self._checked(self.opening, self.opening.decide(self.observed), bool)
        carried_years = self.opening.years_worth(self.observed)
        self._update_observed(years_worth=self._checked(self.opening, carried_years, float))
        self._chosen = is_open = self._apply_insurance(self._ready & self._allowed())
        limit_kg = self._checked(self.limit, self.limit.decide(self.observed, is_open), float)
        limit_kg = np.where(is_open, limit_kg, 0.0)
        if not (limit_kg >= 0).all():
            raise InputError(
                f"{type(self.limit).__name__} gave an open unit a limit that is negative or NaN in "
                f"year {self.observed.year}. Survey values are NaN until a unit's first survey."
            )
        branch = self.limit.branch * is_open if isinstance(self.limit, FeedbackLimit) else None
        year, closure = self.observed.year, self.policy.closure
        self._opened = is_open & (limit_kg > 0)
        days = (
            self.limit.days_in(self.observed, is_open)
            if isinstance(self.limit, FixedDays)
            else None
        )
        return Regulations(year, self._opened, limit_kg, closure, branch, days)

    def explain(self, unit: int) -> str:
        """The reason for a unit's latest decision, in the first replicate."""
        policy, observed = self.policy, self.observed
        if observed.size[0, unit] == 0:
            return "It has no ground that counts: all is reserve, or left out as exposed."
        if not self._allowed()[0, unit]:
            first = policy.first_year + policy.waiting_years[unit]
            return f"Units first open in turn, and its turn comes in {first}."
        sentences = [self.opening.explain(observed, unit)]
        if unit in policy.insurance and self._ready[0, unit]:
            sentences.append(
                "It is an insurance unit, and is needed because no primary unit is ready."
                if self._chosen[0, unit]
                else "It is an insurance unit, and stays shut: another is ready, or its limit is 0."
            )
        if self._chosen[0, unit]:
            sentences.append(self.limit.explain(observed, unit))
            if not self._opened[0, unit]:
                sentences.append("With a limit of 0, it stays shut.")
            elif policy.closure is not None:
                sentences.append(policy.closure.explain())
        return " ".join(filter(None, sentences))

    def end_year(
        self, decided: Regulations, catch_kg: Floats, catch_rate: Floats | None = None
    ) -> None:
        if catch_rate is not None:
            self._update_observed(catch_rate=catch_rate)
        observed, was_open = self.observed, decided.is_open
        if observed.years_managed < 0:
            self.opening.watch(observed)
            self.limit.watch(observed)
            self._recent_catch_kg.append(catch_kg)
            self._update_observed(history_catch_kg=usual_catch_kg(decided, self._recent_catch_kg))
        else:
            self.opening.learn(observed, decided)
            self.limit.learn(observed, decided)
        self._update_observed(
            year=observed.year + 1,
            years_managed=observed.years_managed + 1,
            survey_age=observed.survey_age + 1,
            years_since_open=np.where(was_open, 1, observed.years_since_open + 1),
            last_limit_kg=np.where(was_open, decided.limit_kg, observed.last_limit_kg),
            last_catch_kg=np.where(was_open, catch_kg, observed.last_catch_kg),
            **self._no_indices,
        )

    def _close_reserves(self, size: Floats) -> None:
        """When reserves close, replace whole-unit estimates with those for the open shore."""
        changed, self._size = size != self._size, size
        updates = {
            name: np.where(changed & ~np.isnan(values), values, getattr(self.observed, name))
            for name, values in self._outside_reserves.items()
        }
        self._update_observed(size=np.broadcast_to(size, self._shape), **updates)

    def _allowed(self) -> Bools:
        return (self.observed.years_managed >= self.policy.waiting_years) & (self.observed.size > 0)

    def _apply_insurance(self, ready: Bools) -> Bools:
        """In a year when no primary unit is ready, open the first insurance unit that is."""
        insurance = self.policy.insurance
        if not len(insurance):
            return ready
        # A unit with a TAC of 0 doesn't count. Ask a copy of the rule, as deciding may change it.
        limit_kg = copy.deepcopy(self.limit).decide(self.observed, ready)
        usable = ready & (self._checked(self.limit, limit_kg, float) != 0)
        is_open = ready.copy()
        is_open[:, insurance] = False
        first_usable = usable[:, insurance] & (np.cumsum(usable[:, insurance], axis=1) == 1)
        is_open[:, insurance] = first_usable & ~(is_open & usable).any(axis=1, keepdims=True)
        return is_open

    def _add_survey(self, estimates: Estimates) -> None:
        observed, updates = self.observed, dict(estimates.indices)
        if not np.isnan(estimates.density).all() or not np.isnan(estimates.mean_mass_g).all():
            updates["survey_age"] = np.where(np.isnan(estimates.density), observed.survey_age, 0)
            updates |= _after_survey(vars(observed), estimates._asdict())
        if estimates.outside_reserves:
            self._outside_reserves = _after_survey(
                self._outside_reserves, estimates.outside_reserves
            )
        if updates:
            self._update_observed(**updates)

    def _update_observed(self, **updates: Any) -> None:
        for value in updates.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        self.observed = Observations(**(vars(self.observed) | updates))

    def _checked(self, rule: Rule, returned: ArrayLike, dtype: type) -> Any:
        """A rule's return value as [replicate, unit], or an error if its type or shape is wrong."""
        values = np.asarray(returned)
        try:
            if values.dtype.kind in ("b" if dtype is bool else "iuf"):
                return np.full(self._shape, values, dtype)
        except ValueError:
            pass
        raise InputError(
            f"{type(rule).__name__} answered with {values.dtype} of shape {values.shape}. It "
            f"should give {'true or false' if dtype is bool else 'a number'} for each replicate "
            f"and unit: shape {self._shape}, like observed.density."
        )


def usual_catch_kg(latest: Regulations, recent_catch_kg: Sequence[Floats]) -> Floats:
    """Each unit's latest TAC or, if it had none, the mean of its known recent catches."""
    recent_kg = np.stack(recent_catch_kg, axis=-1)
    total_kg, known = np.nansum(recent_kg, axis=-1), (~np.isnan(recent_kg)).sum(axis=-1)
    mean_kg = np.divide(total_kg, known, out=np.full(total_kg.shape, np.nan), where=known > 0)
    return np.where(latest.is_open & np.isfinite(latest.limit_kg), latest.limit_kg, mean_kg)


def _after_survey(known: Mapping[str, Any], survey: Mapping[str, Any]) -> dict[str, Floats]:
    """The latest and the first value of each estimate, after this survey."""
    updates = {}
    for latest, first in _LATEST_AND_FIRST:
        found, earliest = survey[latest], known.get(first, np.nan)
        updates[latest] = np.where(np.isnan(found), known.get(latest, np.nan), found)
        updates[first] = np.where(np.isnan(earliest), found, earliest)
    return updates
