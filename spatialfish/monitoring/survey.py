"""From the true stock to what managers get to see."""

import numpy as np
from scipy.special import ndtri

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.biology.stock import Stock
from spatialfish.monitoring.catch_rates import index_of
from spatialfish.monitoring.estimates import STOCK, Estimates, TransectCounts
from spatialfish.monitoring.survey_plan import SurveyArea, SurveyPlan, Transects
from spatialfish.randomness import Streams


class Survey:
    """The surveys of a batch of replicates."""

    def __init__(self, design: SurveyPlan, streams: Streams) -> None:
        self._design = design
        self._settings = design.settings
        self._streams = streams
        self._patchiness: dict[Transects, Floats] = {}

    def observe(self, stock: Stock, year: int, wanted: Bools) -> Estimates:
        """Survey the units that are ``wanted``, as [replicate, unit]."""
        ground = self._design.ground(year)
        wanted = wanted & (ground.size > 0)
        if not wanted.any():
            nothing = np.full(wanted.shape, np.nan)
            return Estimates(nothing, nothing, nothing)
        *values, counts = self._survey(stock, year, ground, "")
        density, lower, mass_g = np.where(wanted, values, np.nan)
        indices = self._indices(stock, year)
        indices = {name: np.where(wanted, index, np.nan) for name, index in indices.items()}
        outside = {}
        if ground is not (later := self._design.with_reserves):
            *values, _ = self._survey(stock, year, later, "")
            found = np.where(wanted & (later.size > 0), values, np.nan)
            outside = dict(zip(STOCK, found, strict=True))
        return Estimates(density, lower, mass_g, counts, indices, outside)

    def catch_rate(self, year: int, catch_kg: Floats, effort: Floats) -> Floats | None:
        """The fleet's reported CPUE as [replicate, unit], with NaN where it did not fish."""
        if not self._design.reports_catch_rate:
            return None
        true = np.divide(catch_kg, effort, out=np.full(effort.shape, np.nan), where=effort > 0)
        units, log_sd = effort.shape[1], self._settings.index_log_sd
        error = self._streams.lognormals(year, "fleet catch rate", units, log_sd)
        return index_of(true, self._settings) * error

    def _indices(self, stock: Stock, year: int) -> dict[str, Floats]:
        design, streams = self._design, self._streams
        indices = {rate.name: rate.observe(stock, streams, year) for rate in design.catch_rates}
        if design.reserves is not None:
            ground, references, prime = design.reserves
            density, *_ = self._survey(stock, year, ground, " in reserves")
            indices["reserve_density"] = references.mean(density)
            if prime is not None:
                indices[prime.name] = references.mean(prime.observe(stock, streams, year))
        return indices

    def _survey(
        self, stock: Stock, year: int, ground: SurveyArea, where: str
    ) -> tuple[Floats, Floats, Floats, TransectCounts | None]:
        """Density, its lower bound, mean mass and any counts. ``where`` names the streams."""
        settings, census, places = self._settings, stock.census, len(ground.size)
        animals = ground.units.sum(census.animals)
        mass_error = self._errors(year, f"observed mass{where}", places, settings.mass_cv)
        mass_g = _mean_mass_g(ground.units.sum(census.biomass_kg), animals) * mass_error
        if (transects := ground.transects) is None:
            cv = settings.density_cv
            density = np.divide(animals, ground.size, out=np.zeros_like(animals), where=animals > 0)
            density *= self._errors(year, f"observed density{where}", places, cv)
            return density, density / (1 + cv * ndtri((1 + settings.confidence) / 2)), mass_g, None
        rows, unit = transects.segment, transects.unit
        counts = self._count(stock, year, transects, where)
        weighed_g = _mean_mass_g(census.biomass_kg[:, rows], census.animals[:, rows])
        found = TransectCounts(
            transects.number, rows, unit, counts, weighed_g * mass_error[:, unit]
        )
        return *transects.mean_and_lower_bound(counts, settings.confidence), mass_g, found

    def _errors(self, year: int, purpose: str, places: int, cv: float) -> Floats:
        """Normal multipliers with a mean of 1, cut off at zero."""
        if cv == 0:
            return np.ones((len(self._streams), places))
        return np.maximum(0, 1 + cv * self._streams.normals(year, purpose, places))

    def _count(self, stock: Stock, year: int, transects: Transects, where: str) -> Ints:
        rows = transects.segment
        if transects not in self._patchiness:  # a transect differs from its segment at every visit
            most, log_sd = transects.first + len(rows), self._settings.transect_log_sd
            drawn = self._streams.lognormals(0, f"transects{where}", most, log_sd)
            self._patchiness[transects] = drawn[:, transects.first :]
        density = stock.census.animals[:, rows] / stock.population.size[rows]
        expected = np.array(density * self._patchiness[transects] * transects.swept, order="C")
        return self._streams.poissons(year, f"counts{where}", expected)


def _mean_mass_g(biomass_kg: Floats, animals: Floats) -> Floats:
    return np.divide(1000 * biomass_kg, animals, out=np.zeros_like(animals), where=animals > 0)
