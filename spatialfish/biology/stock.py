"""The true stock: numbers at age, and their yearly mortality, spawning, movement and ageing."""

from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.census import Census, count, over_depths, take_census
from spatialfish.biology.migration import mix_depths
from spatialfish.biology.population import Population, fertilised
from spatialfish.kernels.decorators import no_alloc_kernel
from spatialfish.kernels.intrinsics import Vectors, aligned_empty, as_vectors, load, shifted, store
from spatialfish.randomness import Streams


class Stock:
    """The ``numbers[depth, replicate, segment, class]`` of a batch, at first unfished.

    ``census`` describes the start of the year, and is overwritten in place.
    """

    def __init__(self, population: Population, streams: Streams) -> None:
        self.population = population
        depths, _, segments, classes = population.unfished.shape
        self.numbers = aligned_empty((depths, len(streams), segments, classes))
        self.numbers[:] = population.unfished
        self._sums = np.zeros((len(self.numbers), len(Census._fields), *self.numbers.shape[1:3]))
        self._sums[0] = population.unfished_census
        self.census = Census(*self._sums[0])
        self.mortality = population.life.mortality  # this year's, with any trend
        self._streams = streams
        self._elapsed = 0.0  # the share of this year's natural mortality that has acted
        self._deviates: Floats | None = None

    @property
    def fishable(self) -> Floats:
        """[replicate, segment, class] above the deep refuge. Fleets change it in place."""
        return self.numbers[0]

    def copy(self) -> "Stock":
        """Call between years, so that several strategies can start from one historical period."""
        twin = Stock(self.population, self._streams)
        twin.numbers[:], twin._sums[:], twin._deviates = (self.numbers, self._sums, self._deviates)
        return twin

    def scale(self, factors: Floats) -> None:
        """Multiply the numbers at the start of a year, and update the census."""
        self.numbers *= factors
        population = self.population
        rows = population.life_index, population.life.row_stride
        self._sums[0] = take_census(self.numbers, *rows, population.census_weights)

    def begin_year(self, year: int) -> None:
        if (environment := self.population.environment) is not None:
            self.mortality = self.population.life.mortality * environment.natural_mortality[year]

    def survive_until(self, share_of_year: float) -> None:
        """Let natural mortality act up to this point of the year."""
        if share_of_year > self._elapsed:
            rates = self.mortality * (share_of_year - self._elapsed)
            self.numbers *= self.population.by_segment(np.exp(-rates))
            self._elapsed = share_of_year

    def spawn(self) -> Floats:
        """The fertilised eggs of each segment.

        A species that spawns after the season is counted with this year's natural mortality undone,
        so that the timing of the season doesn't change the unfished egg output. Those eggs replace
        ``census.eggs``.
        """
        population = self.population
        species, life = population.species, population.life
        undo_mortality = np.exp(self.mortality * self._elapsed)

        def total(weights: Floats) -> Floats:
            return np.sum([population.tally(each, weights) for each in self.numbers], axis=0)

        eggs = self.census.eggs
        if population.spawns_late:
            eggs[:] = total(life.eggs * undo_mortality)
        if species.allee_density is None:
            return eggs
        return fertilised(eggs, total(life.maturity * undo_mortality) / population.size, species)

    def migrate(self) -> None:
        population = self.population
        if self._elapsed and population.migration is not None:
            # Undo the year's natural mortality so far. Where it varies between segments, moving
            # partway through it would disturb the unfished equilibrium.
            self.numbers *= population.by_segment(np.exp(self.mortality * self._elapsed))
            self._elapsed = 0.0
        if population.migration is not None:
            for numbers in self.numbers:
                population.migration.move(numbers)
        if len(self.numbers) > 1:
            shallow, deep = map(as_vectors, self.numbers)
            mix_depths(shallow, deep, population.depth_shares[1], population.deep_mixing_rate)

    def recruits_from(self, eggs: Floats, year: int, *, noisy: bool = True) -> Floats:
        """Next year's recruits: larval dispersal, the stock-recruit curve, then any deviations."""
        population, dispersal = self.population, self.population.dispersal
        if noisy and dispersal.years:
            settlers = dispersal.settle_in(year, eggs, self._streams_in(year))
            unfished = population.recruits_in_mean_currents
        else:
            settlers, unfished = dispersal.settle(eggs), population.unfished_recruits
        recruits = population.recruitment.recruits(settlers, unfished)
        if noisy and population.noise:
            recruits *= self.recruitment_noise(year)
        if population.environment is not None:
            recruits *= population.environment.recruitment[year]
        return recruits

    def suffer_events(self, year: int) -> None:
        environment = self.population.environment
        if (
            environment
            and (survival := environment.survival(self._streams_in(year), year)) is not None
        ):
            self.numbers *= survival[:, :, None]

    def recruitment_noise(self, year: int) -> Floats:
        """Lognormal multipliers with a mean of 1, as [replicate, segment]. Call once a year."""
        noise, past = self.population.noise, self.population.fitted_past
        if past is not None and year in past.years:
            fresh = past.deviates(year)
        else:
            fresh = noise.field.draw(self._streams, year, "recruitment")
        self._deviates = noise.after(self._deviates, fresh)
        return noise.multipliers(self._deviates)

    def grow_older(self, recruits: Floats) -> None:
        """Apply the year's remaining natural mortality, age, add recruits and take the census."""
        population = self.population
        life = population.life
        survival = np.exp(-self.mortality * (1 - self._elapsed))
        is_oldest = life.groups.age == life.groups.ages
        tables = _AgeingTables(
            advancing=as_vectors(survival * ~is_oldest),
            staying=as_vectors(survival * (is_oldest & life.plus_group)),
            entry=as_vectors(life.groups.entry[None]),
            census_weights=as_vectors(population.census_weights),
        )
        depths = zip(self.numbers, population.depth_shares, self._sums, strict=True)
        for numbers, shares, sums in depths:
            _age(
                as_vectors(numbers),
                population.life_index,
                life.row_stride,
                tables,
                recruits,
                shares,
                sums,
            )
        self.census = over_depths(self._sums)
        self._elapsed = 0.0

    def _streams_in(self, year: int) -> Streams:
        past = self.population.fitted_past
        return past.streams if past is not None and year in past.years else self._streams


class _AgeingTables(NamedTuple):
    advancing: Vectors  # [life history]: the share of each class that joins the next
    staying: Vectors  # [life history]: the share that stays, in a plus group
    entry: Vectors  # one row: the share of recruits that enter each class
    census_weights: Vectors


@no_alloc_kernel
def _age(
    numbers: Vectors,
    life_indices: Ints,
    row_stride: int,
    tables: _AgeingTables,
    recruits: Floats,
    shares: Floats,
    sums: Floats,
) -> None:
    advancing, staying, entry, weights = tables
    for replicate in range(len(numbers)):
        for segment in range(len(life_indices)):
            life_index = life_indices[segment] + replicate * row_stride
            animals = load(numbers, (replicate, segment))
            older = shifted(animals * load(advancing, life_index))
            entering = (
                shares[min(replicate, len(shares) - 1)]
                * recruits[replicate, segment]
                * load(entry, 0)
            )
            animals = older + animals * load(staying, life_index) + entering
            store(numbers, (replicate, segment), animals)
            count(animals, weights, life_index, sums, replicate, segment)
