"""In-season closure of a trap fishery on spawner escapement (Smith 2013)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from spatialfish.arrays import Bools, Floats
from spatialfish.biology.equilibrium import Equilibrium
from spatialfish.scenario.fleet import WEEKS
from spatialfish.wording import rounded

_RATES = np.geomspace(1e-3, 50, 200)


@dataclass(frozen=True)
class Escapement:
    """Close a unit if its spawner index in week ``k`` is under ``T exp(M (52 - k) / 52)``.

    That many spawners leave the threshold ``T`` at the end of the year, at natural mortality ``M``.
    """

    threshold: float
    mortality: float
    lag_weeks: int

    def required(self, week: int) -> float:
        return float(self.threshold * np.exp(self.mortality * (WEEKS - week) / WEEKS))

    def closed_from(self, week: int, index: Floats, so_far: Floats) -> Floats:
        """Each unit's first closed week, given this week's index. Infinite while it stays open."""
        short: Bools = ~(index >= self.required(week))  # a missing index closes it too
        return np.where(short, np.minimum(so_far, week + self.lag_weeks), so_far)

    def explain(self) -> str:
        return (
            "It closes early if a week's index shows that fewer than "
            f"{rounded(self.threshold, 3)} spawners a trap would be left at the year's end."
        )


class Msy(NamedTuple):
    fishing_mortality: float
    yield_g: float  # per unfished recruit
    spawners: float  # alive at spawning time, per unfished recruit
    spawning_fraction: float


def year_round_msy(population: Equilibrium, catchable: Floats) -> Msy:
    """The equilibrium at F_MSY, for year-round fishing with the Baranov catch equation."""
    life = population.life

    def at(rate: float) -> Msy:
        fishing = rate * catchable
        total, fished = life.mortality + fishing, population.per_recruit(np.exp(-fishing))
        alive, recruits = fished.numbers[0], float(population.recruits(fished))
        landed_g = population.total(alive * fishing / total * -np.expm1(-total), life.mass_g)
        spawning = alive * np.exp(-total) if population.spawns_late else alive
        spawners = population.total(spawning, life.maturity * life.availability)
        per_recruit = landed_g, spawners, population.spr(fished)
        return Msy(float(rate), *(recruits * float(each) for each in per_recruit))

    best = int(np.argmax([at(rate).yield_g for rate in _RATES]))
    bounds = _RATES[max(best - 1, 0)], _RATES[min(best + 1, len(_RATES) - 1)]
    return at(minimize_scalar(lambda rate: -at(rate).yield_g, bounds=bounds).x)
