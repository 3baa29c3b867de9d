"""From the true stock to what managers get to see."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.biology.stock import Stock
from spatialfish.coast.groups import Groups
from spatialfish.coast.model import Coast
from spatialfish.coast.zoning import Zoning
from spatialfish.monitoring.estimates import Estimates, TransectCounts
from spatialfish.monitoring.transects import Transects
from spatialfish.randomness import Streams
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.survey import SurveySettings


class Ground(NamedTuple):
    """The part of each unit that is surveyed, and whose biomass is counted."""

    units: Groups
    size: Floats  # [unit]
    transects: Transects | None


@dataclass(frozen=True, eq=False)
class SurveyDesign:
    settings: SurveySettings
    zoning: Zoning
    without_reserves: Ground
    with_reserves: Ground
    cost_per_size: float

    def ground(self, year: int) -> Ground:
        return self.with_reserves if self.zoning.reserves_apply(year) else self.without_reserves

    def cost(self, year: int, estimates: Estimates) -> Floats:
        """[replicate]."""
        each = self.settings.cost_per_unit + self.cost_per_size * self.ground(year).size
        return np.where(np.isnan(estimates.density), 0, each).sum(axis=1)


def design_survey(
    settings: SurveySettings, coast: Coast, zoning: Zoning, *, leave_out_exposed: bool
) -> SurveyDesign:
    left_out = leave_out_exposed & (coast.exposure >= EXPOSURES.index("exposed"))

    def ground(uncounted: Bools) -> Ground:
        unit: Ints = np.where(uncounted, -1, zoning.units.of_segment)
        units, transects = Groups.of(unit, len(zoning)), None
        if settings.transect_spacing_km:
            transects = Transects.laid_out(unit, len(zoning), coast.size, coast.measure, settings)
        return Ground(units, units.sum(coast.size), transects)

    cost_per_size = settings.cost_per_km / (1e3 if coast.measure == "m" else 1e6)
    return SurveyDesign(
        settings, zoning, ground(left_out), ground(left_out | zoning.reserve), cost_per_size
    )


class Survey:
    """The surveys of a batch of replicates."""

    def __init__(self, design: SurveyDesign, streams: Streams) -> None:
        self._design = design
        self._settings = design.settings
        self._streams = streams

    def observe(self, stock: Stock, year: int, wanted: Bools) -> Estimates:
        """Survey the units that are ``wanted``, as [replicate, unit]."""
        ground = self._design.ground(year)
        wanted = wanted & (ground.size > 0)
        if not wanted.any():
            return Estimates(*np.full((3, *wanted.shape), np.nan))
        animals = ground.units.sum(stock.census.animals)
        mass_g = _mean_mass_g(ground.units.sum(stock.census.biomass_kg), animals)
        mass_error = self._errors(year, "observed mass", self._settings.mass_cv)
        counts = None
        if ground.transects is None:
            cv = self._settings.density_cv
            density = np.divide(animals, ground.size, out=np.zeros_like(animals), where=wanted)
            density *= self._errors(year, "observed density", cv)
            lower = density / (1 + cv * ndtri((1 + self._settings.confidence) / 2))
        else:
            counts = self._count(stock, year, ground.transects, mass_error)
            density, lower = ground.transects.mean_and_lower_bound(
                counts.count, self._settings.confidence
            )
        found = np.where(wanted, [density, lower, mass_g * mass_error], np.nan)
        return Estimates(found[0], found[1], found[2], counts)

    def _errors(self, year: int, purpose: str, cv: float) -> Floats:
        """Normal multipliers with a mean of 1, cut off at zero."""
        units = len(self._design.zoning)
        if cv == 0:
            return np.ones((len(self._streams), units))
        return np.maximum(0, 1 + cv * self._streams.normals(year, purpose, units))

    def _count(
        self, stock: Stock, year: int, transects: Transects, mass_error: Floats
    ) -> TransectCounts:
        rows = transects.segment
        animals = stock.census.animals[:, rows]
        density = animals / stock.population.size[rows] * self._patchiness[:, : len(rows)]
        counts = self._streams.poissons(
            year, "counts", np.array(density * transects.swept, order="C")
        )
        mass_g = _mean_mass_g(stock.census.biomass_kg[:, rows], animals)
        return TransectCounts(rows, transects.unit, counts, mass_g * mass_error[:, transects.unit])

    @cached_property
    def _patchiness(self) -> Floats:
        """How each transect differs from its segment, which is the same at every visit."""
        grounds = self._design.without_reserves, self._design.with_reserves
        most = max(len(each.transects.segment) for each in grounds if each.transects)
        return self._streams.lognormals(0, "transects", most, self._settings.transect_log_sd)


def _mean_mass_g(biomass_kg: Floats, animals: Floats) -> Floats:
    return np.divide(1000 * biomass_kg, animals, out=np.zeros_like(animals), where=animals > 0)
