"""The stock before any history: unfished or depleted, with even or varied year classes."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq

from spatialfish.arrays import Floats
from spatialfish.biology.equilibrium import Equilibrium
from spatialfish.biology.population import Population
from spatialfish.biology.stock import Stock
from spatialfish.errors import collected_warnings, warn
from spatialfish.fleet.gear import make_gear
from spatialfish.randomness import Streams
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.strategy import StrategySettings

_HARDEST = 0.999
_PLUS_GROUP_SPAN = 1.5  # over its mortality: the years that give 95% of a plus group's variance
_MOST_PLUS_GROUP_YEARS = 50


class Depletion(NamedTuple):
    """What steady fishing leaves."""

    escape: Floats  # [kind, age]: the share that survives each season
    recruits: float  # as a share of unfished
    numbers: Floats  # [depth, kind, age], likewise


@dataclass(frozen=True, eq=False)
class StartingStock:
    depletion: Depletion | None
    varied_years: int  # the year classes that are drawn, rather than all average

    @classmethod
    def of(cls, settings: Settings, population: Population) -> Self:
        life, years = population.life, 0
        if settings.varied_start and settings.species.sigma:
            span = min(_PLUS_GROUP_SPAN / life.mortality[:, -1].min(), _MOST_PLUS_GROUP_YEARS)
            years = settings.species.max_age + life.plus_group * math.ceil(span)
        return cls(_depletion(settings, population), years)

    def stock(self, population: Population, streams: Streams, year: int) -> Stock:
        """At the start of ``year``. Drawn year classes leave the expected stock as it was."""
        stock, depletion, kind = Stock(population, streams), self.depletion, population.kind
        recruits = np.tile(population.unfished_recruits, (len(streams), 1))
        if depletion is not None:
            stock.scale(depletion.numbers[:, None, kind])
            recruits *= depletion.recruits
        for born in range(year - self.varied_years, year):
            if depletion is not None:
                stock.fishable[:] *= depletion.escape[kind]
            stock.migrate()
            stock.grow_older(recruits * stock.recruitment_noise(born))
        return stock


def _depletion(settings: Settings, population: Population) -> Depletion | None:
    """A history makes its own. Otherwise it is as stated, or as the density surveys found it."""
    life, surveys = population.life, settings.habitat.surveys
    if settings.start_spawning_fraction is not None:
        key, share, depths = "start_spawning_fraction", settings.start_spawning_fraction, 2
        counted: Floats = life.maturity * life.mass_g
    elif surveys is not None and not settings.history:
        key, share, depths = "habitat.surveys.depletion", surveys.depletion, 1
        counted = life.availability
    else:
        return None
    if share == 1:
        return None
    pooled, fleet = population.equilibrium, settings.past_gear.as_fleet()
    with collected_warnings(show=False):  # the strategies' own gear gives them
        gear = make_gear(StrategySettings(name=key, fleet=fleet), life, settings.economics)

    def at(rate: float) -> Depletion:
        return _steady(pooled, (1 - rate * gear.catchable) * (1 - rate) ** gear.injury)

    def left(depletion: Depletion) -> float:
        unfished = population.unfished[:depths] * counted[population.kind]
        return (unfished * depletion.numbers[:depths, population.kind]).sum() / unfished.sum()

    rate = _HARDEST
    if left(at(_HARDEST)) < share:
        # Just short of the root, since with an Allee effect the stock may collapse at it.
        rate = max(brentq(lambda rate: left(at(rate)) - share, 0, _HARDEST, xtol=1e-10) - 1e-9, 0)
    found = at(rate)
    thinning = share / left(found)
    if thinning < 0.99:
        warn(
            f"{key} is {share:g}, but no steady fishing holds this stock under {left(found):.2f} "
            f"of unfished. Every age was thinned alike to reach {share:g}, so the stock starts "
            "out of balance. To say how it got there, give a [[history]]."
        )
    return Depletion(found.escape, found.recruits * thinning, found.numbers * thinning)


def _steady(pooled: Equilibrium, escape: Floats) -> Depletion:
    fished, unfished = pooled.per_recruit(escape), pooled.unfished.numbers
    recruits = float(pooled.recruits(fished))
    survival = np.divide(fished.numbers, unfished, out=np.ones_like(unfished), where=unfished > 0)
    return Depletion(escape, recruits, recruits * survival)
