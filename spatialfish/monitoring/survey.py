"""Simulated surveys and fleet CPUE: the true stock, seen with observation error."""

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

    def __init__(self, plan: SurveyPlan, streams: Streams) -> None:
        self._plan = plan
        self._settings = plan.settings
        self._streams = streams
        self._patchiness: dict[Transects, Floats] = {}

    def observe(self, stock: Stock, year: int, wanted: Bools) -> Estimates:
        """Survey the units that are ``wanted``, as [replicate, unit]."""
        area = self._plan.area(year)
        wanted = wanted & (area.size > 0)
        if not wanted.any():
            nothing = np.full(wanted.shape, np.nan)
            return Estimates(nothing, nothing, nothing)
        *values, counts = self._survey(stock, year, area, "")
        density, lower, mass_g = np.where(wanted, values, np.nan)
        indices = self._indices(stock, year)
        indices = {name: np.where(wanted, index, np.nan) for name, index in indices.items()}
        outside = {}
        if area is not (later := self._plan.with_reserves):
            *values, _ = self._survey(stock, year, later, "")
            found = np.where(wanted & (later.size > 0), values, np.nan)
            outside = dict(zip(STOCK, found, strict=True))
        return Estimates(density, lower, mass_g, counts, indices, outside)

    def catch_rate(self, year: int, catch_kg: Floats, effort: Floats) -> Floats | None:
        """The fleet's reported CPUE as [replicate, unit], with NaN where it did not fish."""
        if not self._plan.reports_catch_rate:
            return None
        true = np.divide(catch_kg, effort, out=np.full(effort.shape, np.nan), where=effort > 0)
        units, log_sd = effort.shape[1], self._settings.index_log_sd
        error = self._streams.lognormals(year, "fleet catch rate", units, log_sd)
        return index_of(true, self._settings) * error

    def _indices(self, stock: Stock, year: int) -> dict[str, Floats]:
        plan, streams = self._plan, self._streams
        indices = {rate.name: rate.observe(stock, streams, year) for rate in plan.catch_rates}
        if plan.reserves is not None:
            area, references, prime = plan.reserves
            density, *_ = self._survey(stock, year, area, " in reserves")
            indices["reserve_density"] = references.mean(density)
            if prime is not None:
                indices[prime.name] = references.mean(prime.observe(stock, streams, year))
        return indices

    def _survey(
        self, stock: Stock, year: int, area: SurveyArea, stream_suffix: str
    ) -> tuple[Floats, Floats, Floats, TransectCounts | None]:
        """Density, its lower bound, mean mass and any transect counts.

        ``stream_suffix`` gives the surveys of reserves separate random streams.
        """
        settings, census, places = self._settings, stock.census, len(area.size)
        animals = area.units.sum(census.animals)
        mass_error = self._errors(year, f"observed mass{stream_suffix}", places, settings.mass_cv)
        mass_g = _mean_mass_g(area.units.sum(census.biomass_kg), animals) * mass_error
        if (transects := area.transects) is None:
            cv = settings.density_cv
            density = np.divide(animals, area.size, out=np.zeros_like(animals), where=animals > 0)
            density *= self._errors(year, f"observed density{stream_suffix}", places, cv)
            density *= settings.bias
            return density, density / (1 + cv * ndtri((1 + settings.confidence) / 2)), mass_g, None
        rows, unit = transects.segment, transects.unit
        counts = self._count(stock, year, transects, stream_suffix)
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

    def _count(self, stock: Stock, year: int, transects: Transects, stream_suffix: str) -> Ints:
        rows = transects.segment
        if transects not in self._patchiness:  # drawn once, so it is the same at every visit
            most, log_sd = transects.first + len(rows), self._settings.transect_log_sd
            drawn = self._streams.lognormals(0, f"transects{stream_suffix}", most, log_sd)
            self._patchiness[transects] = drawn[:, transects.first :]
        density = self._settings.bias * stock.census.animals[:, rows] / stock.population.size[rows]
        expected = np.array(density * self._patchiness[transects] * transects.swept, order="C")
        return self._streams.poissons(year, f"counts{stream_suffix}", expected)


def _mean_mass_g(biomass_kg: Floats, animals: Floats) -> Floats:
    return np.divide(1000 * biomass_kg, animals, out=np.zeros_like(animals), where=animals > 0)
