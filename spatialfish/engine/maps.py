"""Maps of results: each segment's mean over replicates, the only output kept by segment.

They are summed as whole numbers, since a sum of fractions would depend on how replicates were
batched and on which batch finished first.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.census import Census
from spatialfish.biology.population import Population
from spatialfish.fleet.base import Tallies
from spatialfish.kernels.decorators import kernel
from spatialfish.monitoring.lengths import length_bins_mm
from spatialfish.scenario.schema import Settings

NAMES = ("density", "spawning_fraction", "catch_kg", "fished_fraction")
_SCALE = 2.0**30  # the integer that represents a typical value
_MOST_CELLS = 2_000_000  # past this many segment-years, a frame is the mean of several years


@dataclass(frozen=True, eq=False)
class MapLayout:
    frame_of_year: Ints
    typical: Floats  # [map, segment]: each map's order of magnitude, shared by all replicates
    length_bins_mm: Floats | None  # which all replicates share too, whatever their growth

    @classmethod
    def of(cls, population: Population, settings: Settings, *, by_year: bool) -> Self:
        size, unfished, years = population.size, population.unfished_census, settings.years
        frames = min(years, max(2, by_year * _MOST_CELLS // len(size)))
        density = np.full(len(size), unfished.animals.sum() / size.sum())
        biomass_kg = size * unfished.biomass_kg.sum() / size.sum()
        ones = np.ones(len(size))
        typical = np.array([density, ones, biomass_kg, ones])
        bins_mm = length_bins_mm(population.life, settings.output.length_bin_mm)
        return cls(np.arange(years) * frames // years, typical, bins_mm)

    @property
    def shape(self) -> tuple[int, int, int]:
        """[frame, map, segment]."""
        return int(self.frame_of_year[-1]) + 1, len(NAMES), self.typical.shape[1]

    def means(self, sums: Ints, replicates: int) -> dict[str, Floats]:
        """Each map as [frame, segment]."""
        summed = replicates * np.bincount(self.frame_of_year)[:, None] * _SCALE
        return {name: sums[:, row] * self.typical[row] / summed for row, name in enumerate(NAMES)}


class MapSums:
    def __init__(self, layout: MapLayout, population: Population) -> None:
        self.sums: Ints = np.zeros(layout.shape, np.int64)
        self._layout = layout
        size, spawning_kg = population.size, population.unfished_census.spawning_kg
        divisors = (
            np.array(np.broadcast_arrays(size, spawning_kg, 1.0, size)) * layout.typical[:, None]
        )
        self._scales = np.divide(_SCALE, divisors, out=np.zeros_like(divisors), where=divisors > 0)

    def add(self, years_done: int, census: Census, tallies: Tallies) -> None:
        frame = self.sums[self._layout.frame_of_year[years_done]]
        maps = census.animals, census.spawning_kg, tallies.catch_kg, tallies.fished_size
        for sums, values, scale in zip(frame, maps, self._scales, strict=True):
            _add(sums, values, scale)


@kernel
def _add(sums: Ints, values: Floats, scale: Floats) -> None:
    whole = np.zeros(len(sums))  # floats add whole numbers exactly, and several at a time
    for replicate in range(len(values)):
        own = min(replicate, len(scale) - 1)
        for segment in range(len(sums)):
            whole[segment] += np.trunc(values[replicate, segment] * scale[own, segment] + 0.5)
    for segment in range(len(sums)):
        sums[segment] += np.int64(whole[segment])
