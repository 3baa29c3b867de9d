"""The true state of each segment, summed over ages."""

from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.life_history import LifeHistory
from spatialfish.compiled import kernel


class Census(NamedTuple):
    """Arrays of [replicate, segment]. The last three count only what a diver could see."""

    eggs: Floats
    spawning_kg: Floats
    animals: Floats
    biomass_kg: Floats
    large_animals: Floats


def census_weights(
    life: LifeHistory, kind: Ints, unfished: Floats, large_mass_g: float | None
) -> Floats:
    """What one animal adds to each sum, as [kind, age, sum].

    With no ``large_mass_g``, an animal is large if it is above the unfished mean mass.
    """
    if large_mass_g is None:
        seen = unfished * life.availability[kind]
        large_mass_g = float(np.average(life.mass_g[kind], weights=seen))
    mass_kg, seen = life.mass_g / 1000, life.availability
    large = seen * (life.mass_g > large_mass_g)
    return np.stack([life.eggs, life.maturity * mass_kg, seen, seen * mass_kg, large], axis=-1)


def take_census(numbers: Floats, kind: Ints, weights: Floats) -> Census:
    """``numbers`` is [depth, replicate, segment, age]. Deep animals spawn, but are not seen."""
    census = Census(*_count(numbers[0], kind, weights))
    for deep in numbers[1:]:
        hidden = Census(*_count(deep, kind, weights))
        census.eggs[:] += hidden.eggs
        census.spawning_kg[:] += hidden.spawning_kg
    return census


@kernel
def _count(numbers: Floats, kind: Ints, weights: Floats) -> Floats:
    replicates, segments, ages = numbers.shape
    sums = np.empty((5, replicates, segments))
    for replicate in range(replicates):
        for segment in range(segments):
            row = np.uint64(kind[segment])
            eggs = spawning = animals = biomass = large = 0.0
            for age in range(ages):
                number = numbers[replicate, segment, age]
                eggs += number * weights[row, age, 0]
                spawning += number * weights[row, age, 1]
                animals += number * weights[row, age, 2]
                biomass += number * weights[row, age, 3]
                large += number * weights[row, age, 4]
            for position, total in enumerate((eggs, spawning, animals, biomass, large)):
                sums[position, replicate, segment] = total
    return sums


@kernel
def tally(numbers: Floats, kind: Ints, weights: Floats) -> Floats:
    """Any other sum: ``numbers[replicate, segment, age]`` weighted by ``weights[kind, age]``."""
    sums = np.zeros(numbers.shape[:2])
    for replicate in range(len(numbers)):
        for segment in range(len(kind)):
            total = 0.0
            for age in range(numbers.shape[2]):
                total += numbers[replicate, segment, age] * weights[kind[segment], age]
            sums[replicate, segment] = total
    return sums
