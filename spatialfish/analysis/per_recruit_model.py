"""Yield and spawning biomass for each recruit, under rotation (Myers, Fuller and Kehler 2000)."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar

from spatialfish.arrays import Floats
from spatialfish.biology.life_history import life_history
from spatialfish.fleet.gear import make_gear
from spatialfish.scenario.schema import Settings

MOST_MORTALITY = 5.0
# Fine where annual fishing peaks, and coarser beyond.
MORTALITIES: Floats = np.append(np.arange(0, 500, 2), np.arange(500, 5001, 10)) / 1000


class Harvest(NamedTuple):
    """Grams for each recruit of age 1, at each fishing mortality."""

    yield_g: Floats
    spawning_g: Floats


@dataclass(frozen=True, eq=False)
class Cohort:
    """A species and its gear, as arrays of [age]."""

    mass_g: Floats
    mortality: Floats
    maturity: Floats
    selectivity: Floats
    injury: Floats  # indirect mortality, as a multiple of the full fishing mortality
    season_start: float
    spawns_late: bool
    plus_group: bool

    @classmethod
    def of(cls, settings: Settings, **gear_changes: object) -> Self:
        """With the first strategy's gear, and harvesters who keep to their preferred sizes."""
        strategy, life = settings.strategy[0], life_history(settings.species)
        fleet = strategy.fleet.model_copy(update=gear_changes)
        gear = make_gear(strategy.model_copy(update={"fleet": fleet}), life, settings.economics)
        rows = np.arange(len(gear.preference))
        preference = [np.interp(gear.preferred[0], rows, each) for each in gear.preference.T]
        return cls(
            mass_g=life.mass_g[0],
            mortality=life.mortality[0],
            maturity=life.maturity[0],
            selectivity=gear.catchable[0] * preference,
            injury=gear.injury[0],
            season_start=fleet.season_start,
            spawns_late=settings.species.spawning == "after-season",
            plus_group=life.plus_group,
        )

    def harvest(self, period: int, fishing_mortality: ArrayLike) -> Harvest:
        """The mean over the ``period`` cohorts, each of which meets the openings at other ages.

        In an open year the pulse ``z = F (s + i)`` kills ``1 - exp(-z)`` of each age, and
        ``s / (s + i)`` of those are landed. So ``F`` is the pulse, and not a yearly average.
        """
        oldest = len(self.mass_g) - 1
        steps = np.arange(oldest + (period if self.plus_group else 1))
        age = np.minimum(steps, oldest)
        pressure, mortality = (self.selectivity + self.injury)[age], self.mortality[age]
        is_open = steps % period == np.arange(period)[:, None]
        pulse = np.multiply.outer(np.asarray(fishing_mortality, float), is_open * pressure)

        hazard = mortality + pulse  # [..., cohort, step]
        alive = np.exp(hazard - np.cumsum(hazard, axis=-1))
        if self.plus_group:  # its first cycle repeats for ever, smaller each time
            alive[..., oldest:] /= -np.expm1(-hazard[..., oldest:].sum(axis=-1, keepdims=True))
        dying = alive * np.exp(-mortality * self.season_start) * -np.expm1(-pulse)
        landed = dying * self.selectivity[age] / np.where(pressure > 0, pressure, 1)
        spawners = alive * self.maturity[age] * (np.exp(-pulse) if self.spawns_late else 1)
        return Harvest(*((each @ self.mass_g[age]).mean(axis=-1) for each in (landed, spawners)))

    def yield_g(self, period: int, fishing_mortality: ArrayLike) -> Floats:
        return self.harvest(period, fishing_mortality).yield_g

    def spawning_percent(self, period: int, fishing_mortality: ArrayLike) -> Floats:
        unfished = self.harvest(1, 0).spawning_g
        return 100 * self.harvest(period, fishing_mortality).spawning_g / unfished

    def peak(self, period: int) -> float:
        """Fmax, or the highest mortality tried if the yield is still rising there."""
        best = int(self.yield_g(period, MORTALITIES).argmax())
        if best in (0, len(MORTALITIES) - 1):
            return float(MORTALITIES[best])
        bounds = MORTALITIES[best - 1], MORTALITIES[best + 1]
        return float(minimize_scalar(lambda f: -self.yield_g(period, f), bounds=bounds).x)

    def tenth_slope(self, period: int) -> float:
        """F0.1, where the yield curve has a tenth of its first slope; NaN if it never has."""
        step = 1e-6

        def slope(mortality: float) -> float:
            return float(np.diff(self.yield_g(period, [mortality, mortality + step]))[0] / step)

        wanted, end = slope(0) / 10, self.peak(period)
        return brentq(lambda f: slope(f) - wanted, 0, end) if slope(end) < wanted else np.nan

    def leaving(self, period: int, percent: float) -> float:
        """The mortality that leaves this much spawning biomass, or NaN if more is always left."""
        if self.spawning_percent(period, MOST_MORTALITY) > percent:
            return np.nan
        return brentq(lambda f: self.spawning_percent(period, f) - percent, 0, MOST_MORTALITY)


def knife_edged(settings: Settings, first_age: int, **gear_changes: object) -> Cohort:
    """With gear that takes every available animal from ``first_age``, and none before."""
    strategy = settings.strategy[0].model_copy(update={"min_size_mm": None, "min_size_g": None})
    return Cohort.of(
        settings.model_copy(update={"strategy": [strategy]}),
        selectivity=[0.0] * (first_age - 1) + [1.0],
        preferred_mass_g=0.0,
        **gear_changes,
    )
