"""The living animals of a batch of replicates, and what happens to them in a year."""

import math

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.census import Census, take_census, tally
from spatialfish.biology.migration import mix_depths
from spatialfish.biology.population import Population, fertilised
from spatialfish.compiled import kernel
from spatialfish.randomness import Streams


class Stock:
    """Starts unfished. ``census`` describes the start of the current year."""

    def __init__(self, population: Population, streams: Streams) -> None:
        self.population = population
        self.numbers: Floats = np.repeat(population.unfished[:, None], len(streams), axis=1)
        self.census: Census = self._counted()
        self._streams = streams
        self._elapsed = 0.0  # the share of this year's natural mortality that has acted
        self._deviates: Floats | None = None

    @property
    def fishable(self) -> Floats:
        """[replicate, segment, age] above the deep refuge. Fleets change it in place."""
        return self.numbers[0]

    def survive_until(self, share_of_year: float) -> None:
        """Let natural mortality act up to this point of the year."""
        if share_of_year > self._elapsed:
            rates = self.population.life.mortality * (share_of_year - self._elapsed)
            self.numbers *= np.exp(-rates)[self.population.kind]
            self._elapsed = share_of_year

    def spawn(self) -> Floats:
        """The fertilised eggs of each segment.

        Late spawners are counted as at the start of the year, less those that the fleet killed, so
        that the timing of the season doesn't change the unfished output.
        """
        population = self.population
        species, life = population.species, population.life
        undone = np.exp(life.mortality * self._elapsed)

        def total(weights: Floats) -> Floats:
            return np.sum([tally(each, population.kind, weights) for each in self.numbers], axis=0)

        eggs = total(life.eggs * undone) if population.spawns_late else self.census.eggs
        if species.allee_density is None:
            return eggs
        return fertilised(eggs, total(life.maturity * undone) / population.size, species)

    def migrate(self) -> None:
        population = self.population
        if self._elapsed and population.migration is not None:
            # Where mortality varies, moving partway through it would disturb the unfished map.
            self.numbers *= np.exp(population.life.mortality * self._elapsed)[population.kind]
            self._elapsed = 0.0
        if population.migration is not None:
            for numbers in self.numbers:
                population.migration.move(numbers)
        if len(self.numbers) > 1:
            shallow, deep = self.numbers
            mix_depths(shallow, deep, population.depth_shares[1], population.deep_mixing_rate)

    def recruits_from(self, eggs: Floats, year: int) -> Floats:
        """Carry larvae to where they settle, and thin them to next year's youngest animals."""
        population = self.population
        recruits = population.curve.recruits(
            population.dispersal.settle(eggs),
            per_settler=population.per_settler,
            outside=population.outside_supply,
            unfished=population.unfished[:, :, 0].sum(axis=0),
        )
        if sigma := population.species.sigma:
            recruits *= np.exp(sigma * self._next_deviates(year) - sigma**2 / 2)
        return recruits

    def grow_older(self, recruits: Floats) -> None:
        """Survive the rest of the year, age by one, and take in the recruits."""
        population = self.population
        life = population.life
        survival = np.exp(-life.mortality * (1 - self._elapsed))
        for numbers, share in zip(self.numbers, population.depth_shares, strict=True):
            _age(numbers, population.kind, survival, life.plus_group, recruits, share)
        self._elapsed = 0.0
        self.census = self._counted()

    def _counted(self) -> Census:
        return take_census(self.numbers, self.population.kind, self.population.census_weights)

    def _next_deviates(self, year: int) -> Floats:
        deviates = self.population.noise.draw(self._streams, year, "recruitment")
        carried = self.population.species.recruitment_autocorrelation
        if carried and self._deviates is not None:
            deviates = carried * self._deviates + math.sqrt(1 - carried**2) * deviates
        self._deviates = deviates
        return deviates


@kernel
def _age(
    numbers: Floats, kind: Ints, survival: Floats, plus_group: bool, recruits: Floats, share: float
) -> None:
    replicates, segments, ages = numbers.shape
    for replicate in range(replicates):
        for segment in range(segments):
            row = np.uint64(kind[segment])
            arriving = share * recruits[replicate, segment]
            for age in range(ages):
                leaving = numbers[replicate, segment, age] * survival[row, age]
                numbers[replicate, segment, age] = arriving
                arriving = leaving
            if plus_group:
                numbers[replicate, segment, ages - 1] += arriving
