"""What a harvest takes, and kills, of the animals that it meets."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from spatialfish.arrays import Floats
from spatialfish.biology.life_history import Z95, LifeHistory
from spatialfish.compiled import inlined, lean
from spatialfish.errors import InputError, warn
from spatialfish.scenario.fleet import EconomicsSettings
from spatialfish.scenario.strategy import StrategySettings

# Harvesters who prefer age x select by the ogive (x, x + 2), tabled at these steps of x.
_YOUNGEST = -4.0
_STEP = 0.05
_FULLY_SELECTED = 0.95


class Gear(NamedTuple):
    """Tables are [kind, age], except ``preference``, whose rows run from all sizes to the oldest."""

    catchable: Floats  # available, selected by the gear, and of legal size
    injury: Floats  # indirect mortality, as a multiple of the full fishing mortality
    mass_kg: Floats
    value: Floats  # of one animal
    preference: Floats  # [row, age]
    preferred: Floats  # [kind]: the row, with a fraction, that harvesters use where they can
    picking_density: float
    injures: bool


def make_gear(strategy: StrategySettings, life: LifeHistory, economics: EconomicsSettings) -> Gear:
    fleet = strategy.fleet
    selectivity = life.share_at_age(fleet.selectivity, "fleet.selectivity")
    catchable = life.availability * selectivity * _legal(strategy, life)
    if catchable.max() < 1e-6:
        warn(
            f"Strategy '{strategy.name}' can catch nothing: no age is both selected and of legal "
            f"size. The oldest animals weigh {life.mass_g.max():,.3g} g."
        )
    reached = np.maximum.accumulate(catchable, axis=1)
    too_young = reached < _FULLY_SELECTED * reached[:, -1:]
    injured = {"none": False, "prerecruits": too_young, "all-ages": True}
    injury = fleet.indirect_ratio * np.ones_like(catchable) * injured[fleet.indirect_mortality]

    ages = np.arange(1, catchable.shape[1] + 1)
    preferred_ages = np.arange(_YOUNGEST, ages[-1] + 2 * _STEP, _STEP)
    preference = ndtr(Z95 * (ages - preferred_ages[:, None]) / 2)
    preference[0] = 1
    preferred = np.zeros(len(catchable))
    if fleet.preferred_mass_g:
        preferred = (life.age_at_mass(fleet.preferred_mass_g) - _YOUNGEST) / _STEP

    price = np.full(catchable.shape, float(economics.price_per_kg))
    for grade in sorted(economics.grades, key=lambda grade: grade.min_mass_g):
        price[life.mass_g >= grade.min_mass_g] = grade.price_per_kg
    return Gear(
        catchable=catchable,
        injury=injury,
        mass_kg=life.mass_g / 1000,
        value=price * life.mass_g / 1000,
        preference=preference,
        preferred=preferred,
        picking_density=float(fleet.picking_density or 0),
        injures=bool(injury.any()),
    )


def _legal(strategy: StrategySettings, life: LifeHistory) -> Floats:
    legal = life.mass_g >= (strategy.min_size_g or 0)
    if strategy.min_size_mm is None:
        return legal * 1.0
    if life.length_mm is None:
        raise InputError(
            "min_size_mm is a length, but the species has no lengths. Give min_size_g instead, or "
            "add species.length_at_age_mm."
        )
    return 1.0 * (legal & (life.length_mm >= strategy.min_size_mm))


@lean
def select(gear: Gear, kind: int, animals: Floats, size: float, vulnerable: Floats) -> None:
    """Fill ``vulnerable`` with the share of each age that harvesters here go after."""
    row = gear.preferred[kind]
    if row > 0 and gear.picking_density > 0:
        row = preference_row(gear, kind, animals, size, catchable_animals(gear, kind, animals))
    for age in range(len(animals)):
        vulnerable[age] = sought(gear, kind, row, age)


@lean
def sought(gear: Gear, kind: int, row: float, age: int) -> float:
    """The share of an age that harvesters go after, at this row of their preference."""
    below = int(row)
    low, high = gear.preference[below, age], gear.preference[below + 1, age]
    return gear.catchable[kind, age] * (low + (row - below) * (high - low))


@lean
def catchable_animals(gear: Gear, kind: int, animals: Floats) -> float:
    total = 0.0
    for age in range(len(animals)):
        total += animals[age] * gear.catchable[kind, age]
    return total


@lean
def preference_row(gear: Gear, kind: int, animals: Floats, size: float, catchable: float) -> float:
    """How choosy harvesters are among ``animals``, of which ``catchable`` could be taken.

    They keep to the preferred sizes while those give the picking density, and otherwise take just
    enough smaller ones to reach it, or all (Humble 2005).
    """
    preferred, wanted = gear.preferred[kind], gear.picking_density * size
    if preferred == 0 or wanted == 0:
        return preferred
    low, at_low = 0, catchable
    if at_low <= wanted:
        return 0.0
    high = int(preferred) + 1
    at_high = _selected(gear, kind, animals, high)
    if at_high >= wanted:
        return preferred
    while high - low > 1:
        middle = (low + high) // 2
        found = _selected(gear, kind, animals, middle)
        if found > wanted:
            low, at_low = middle, found
        else:
            high, at_high = middle, found
    return min(preferred, low + (at_low - wanted) / (at_low - at_high))


@lean
def _selected(gear: Gear, kind: int, animals: Floats, row: int) -> float:
    total = 0.0
    for age in range(len(animals)):
        total += animals[age] * gear.catchable[kind, age] * gear.preference[row, age]
    return total


@inlined
def fates(fishing: float, indirect: float) -> tuple[float, float]:
    """The shares that are landed and killed, when these two hazards compete."""
    total = fishing + indirect
    if total == 0:
        return 0.0, 0.0
    dying = -math.expm1(-total)
    return dying * fishing / total, dying * indirect / total


@inlined
def hazard(share: float) -> float:
    """The hazard that takes this share, kept finite."""
    return -math.log1p(-min(share, 1 - 1e-15))
