"""Openings that wait for the stock to recover (Humble 2005), and checks of their thresholds."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.errors import InputError, listed, warn
from spatialfish.rules.base import Observations, OpeningRule, Regulations
from spatialfish.rules.calendar import rest_text
from spatialfish.scenario.strategy import StrategySettings, ThenAdjustSettings, ThresholdSettings
from spatialfish.wording import rounded, years_text

_MAX_REBUILDING = 10.0  # of the first survey; more is probably a mistaken percentage


class Threshold(NamedTuple):
    """A threshold that is absolute, or a share of the unit's first survey, or not set."""

    absolute: float | None
    share: float | None

    @property
    def is_set(self) -> bool:
        return self.absolute is not None or self.share is not None

    def level(self, first: Floats) -> Floats:
        if self.share is not None:
            return self.share * first
        return np.full_like(first, -np.inf if self.absolute is None else self.absolute)


class Thresholds(NamedTuple):
    density: Threshold
    mass: Threshold

    @classmethod
    def named(cls, prefix: str, settings: ThresholdSettings) -> "Thresholds":
        def threshold(absolute: str, share: str) -> Threshold:
            return Threshold(*(getattr(settings, f"{prefix}_{key}") for key in (absolute, share)))

        return cls(threshold("density", "density_share"), threshold("mass_g", "mass_share"))

    def levels(self, observed: Observations) -> tuple[Floats, Floats]:
        return self.density.level(observed.first_density), self.mass.level(observed.first_mass_g)

    def exceeded(self, observed: Observations) -> Bools:
        density, mass_g = self.levels(observed)
        dense = (observed.density > density) | (not self.density.is_set)
        heavy = (observed.mean_mass_g > mass_g) | (not self.mass.is_set)  # mass may be NaN
        return dense & heavy

    def shortfall(self, observed: Observations) -> Floats:
        """The larger of the two gaps below a threshold, as a share of it; 0 if there is none."""
        levels = np.array(self.levels(observed))
        seen = np.array([observed.density, observed.mean_mass_g])
        gaps = np.divide(levels - seen, levels, out=np.zeros_like(seen), where=seen < levels)
        return gaps.max(axis=0)

    @property
    def needs(self) -> tuple[str, ...]:
        return ("density", "mean_mass_g") if self.mass.is_set else ("density",)

    def explain(self, observed: Observations, unit: int) -> str:
        """The latest survey's estimates, compared with each threshold that is set."""
        seen, findings = (observed.density, observed.mean_mass_g), []
        names = ("a density of {}", "a mean mass of {} g")
        for threshold, values, levels, name in zip(
            self, seen, self.levels(observed), names, strict=True
        ):
            value, level = values[0, unit], levels[0, unit]
            if threshold.is_set and np.isnan(value):
                findings.append(name.format("unknown").removesuffix(" g"))
            elif threshold.is_set:
                side = "above" if value > level else "not above"
                findings.append(f"{name.format(rounded(value, 3))} ({side} {rounded(level, 3)})")
        year = observed.year - observed.survey_age[0, unit]
        return f"The survey of year {year:.0f} found {' and '.join(findings)}."


def surveyed_since_opening(observed: Observations) -> Bools:
    """Whether a survey is later than the last opening. A year's survey precedes its season."""
    return observed.survey_age < observed.years_since_open


class WhenReady(OpeningRule):
    """Open a unit once a survey finds both its density and its mean mass above the thresholds."""

    def __init__(self, settings: ThresholdSettings) -> None:
        self.minimum = Thresholds.named("min", settings)
        self.needs = self.minimum.needs

    def decide(self, observed: Observations) -> Bools:
        return surveyed_since_opening(observed) & self.minimum.exceeded(observed)

    def explain(self, observed: Observations, unit: int) -> str:
        if not surveyed_since_opening(observed)[0, unit]:
            rest = rest_text(observed.years_since_open[0, unit])
            return f"{rest}, and needs a new survey to show that it is ready."
        return self.minimum.explain(observed, unit)


class ThenAdjust(OpeningRule):
    """Open a unit when it is due, and set the length of its next rest from the pre-season survey.

    Below either minimum threshold, the rest grows by a year for each ``shortfall_per_year`` of the
    gap, rounded up, to at most ``max_step_years``. Above both ``shorten`` thresholds it shrinks by
    one year.

    A ``staggered`` unit first opens in its assigned year, however recently the history fished it.
    Otherwise all units would finish their first rest in the same year, and stay in step.
    """

    def __init__(self, settings: ThenAdjustSettings, staggered: Bools) -> None:
        self.settings = settings
        self.staggered = staggered
        self.minimum = Thresholds.named("min", settings)
        self.shorten_above = Thresholds.named("shorten", settings)
        self.needs = (*self.minimum.needs, *self.shorten_above.needs)

    def start(self, observed: Observations) -> None:
        self.period = np.full(observed.density.shape, float(self.settings.first_period))

    def decide(self, observed: Observations) -> Bools:
        yet_to_open = observed.years_since_open > observed.years_managed
        return (observed.years_since_open >= self.period) | (self.staggered & yet_to_open)

    def may_open(self, observed: Observations) -> Bools:
        return self.decide(observed)

    def years_worth(self, observed: Observations) -> Floats:
        return self.period

    def learn(self, observed: Observations, decided: Regulations) -> None:
        self.period = np.where(decided.is_open, self.next_period(observed), self.period)

    def explain(self, observed: Observations, unit: int) -> str:
        rest = rest_text(observed.years_since_open[0, unit])
        cycle = f"{rest}, and its cycle is {years_text(self.period[0, unit])}."
        if not self.decide(observed)[0, unit]:
            return cycle
        if observed.years_since_open[0, unit] < self.period[0, unit]:
            cycle = f"Its first turn has come. {cycle}"
        if not surveyed_since_opening(observed)[0, unit]:
            return f"{cycle} With no new survey, that stays."
        following = years_text(self.next_period(observed)[0, unit])
        return f"{cycle} {self.minimum.explain(observed, unit)} Its next cycle is {following}."

    def next_period(self, observed: Observations) -> Floats:
        steps = self.minimum.shortfall(observed) / self.settings.shortfall_per_year
        steps = np.ceil(steps * (1 - 1e-9))  # so that rounding error can't add a step
        change = np.minimum(steps, self.settings.max_step_years)
        if self.shorten_above.density.is_set or self.shorten_above.mass.is_set:
            change[(change == 0) & self.shorten_above.exceeded(observed)] = -1
        return np.maximum(1, self.period + change * surveyed_since_opening(observed))


def check_thresholds(
    strategy: StrategySettings,
    names: Sequence[str],
    density: Floats,
    mass_g: Floats,
    size_units: str,
    *,
    depleted: bool,
) -> None:
    """Refuse or warn about opening thresholds that even an unfished unit would not reach.

    ``density`` and ``mass_g`` are each unit's unfished values, or NaN if it has no shore. A stock
    that was ``depleted`` before its first survey can rebuild to several times that survey.
    """
    opening = strategy.opening
    if not isinstance(opening, ThresholdSettings):
        return
    share = np.where(np.isnan(density), np.nan, _MAX_REBUILDING if depleted else 1.0)
    most = {"density": density, "mass_g": mass_g, "density_share": share, "mass_share": share}
    for key, threshold, unfished in _thresholds(opening, "min", most, size_units):
        if not (unfished > threshold).any():
            raise InputError(_unreachable(key, threshold, unfished))
        if (short := unfished <= threshold).any():
            warn(
                f"Strategy '{strategy.name}': even unfished, unit {listed(np.array(names)[short])} "
                f"is under opening.{key} = {threshold:g}, and will count as recovered only by "
                "chance. A threshold that is a share of each unit's first survey suits poor units "
                "too."
            )
    for key, threshold, unfished in _thresholds(opening, "shorten", most, size_units):
        if not (unfished > threshold).any():
            warn(
                f"Strategy '{strategy.name}': {_unreachable(key, threshold, unfished)} "
                "As it stands, rests will grow but hardly ever shrink."
            )


def _thresholds(
    opening: ThresholdSettings, prefix: str, most: Mapping[str, Floats], size_units: str
) -> Iterator[tuple[str, float, Floats]]:
    """Each threshold that is set: its key as users spell it, its value, and the unfished values."""
    for suffix, unfished in most.items():
        key = f"{prefix}_{suffix}"
        if (threshold := getattr(opening, key, None)) is not None and (unfished >= 0).any():
            yield f"{key}_per_{size_units}" if suffix == "density" else key, threshold, unfished


def _unreachable(key: str, threshold: float, unfished: Floats) -> str:
    start = f"opening.{key} = {threshold:g} can never be met, except by chance"
    if key.endswith("_share"):
        return f"{start}: it is a share of the first survey. Give less than 1, such as 0.6 for 60%."
    return f"{start}: even unfished, the best unit has {np.nanmax(unfished):.3g}. Lower it."
