"""Where a strategy's surveys go and what they cost: transects, and reference reserves."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.biology.population import Population
from spatialfish.coast.coast import Coast
from spatialfish.coast.zones.reserves import NearestReserves
from spatialfish.coast.zones.zoning import Groups, Zoning
from spatialfish.monitoring.catch_rates import CLASSES, CatchRate
from spatialfish.monitoring.estimates import Estimates
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.survey import SurveySettings

TRANSECT_WIDTH_M = 4.0
_FEWEST_TRANSECTS = 3  # in a unit, however small: fewer give no useful estimate of error


@dataclass(frozen=True, eq=False)
class Transects:
    segment: Ints
    unit: Ints
    swept: float  # the metres of shore, or square metres, that one covers
    by_unit: Groups
    first: int = 0  # how many transects were laid out in earlier years

    @property
    def number(self) -> Ints:
        return self.first + 1 + np.arange(len(self.segment))

    @classmethod
    def laid_out(
        cls,
        unit_of_segment: Ints,
        units: int,
        size: Floats,
        size_units: str,
        settings: SurveySettings,
    ) -> Self:
        """Evenly along each unit's shore; on beds, one to each square of that spacing."""
        spacing_m = 1000 * (settings.transect_spacing_km or 0)
        size_each = spacing_m if size_units == "m" else spacing_m**2
        placed = [np.zeros(0, np.int64)]
        for unit in np.unique(unit_of_segment[unit_of_segment >= 0]):
            rows = np.flatnonzero(unit_of_segment == unit)
            ends = np.cumsum(size[rows])
            count = max(_FEWEST_TRANSECTS, round(ends[-1] / size_each))
            placed.append(rows[np.searchsorted(ends, (np.arange(count) + 0.5) / count * ends[-1])])
        segment = np.concatenate(placed)
        swept = (
            TRANSECT_WIDTH_M if size_units == "m" else TRANSECT_WIDTH_M * settings.transect_length_m
        )
        unit = unit_of_segment[segment]
        return cls(segment, unit, swept, Groups.of(unit, units))

    def mean_and_lower_bound(self, counts: Ints, confidence: float) -> tuple[Floats, Floats]:
        """Density by unit, and the lower end of its BCa interval.

        The interval is in its closed form for a mean (ABC: DiCiccio and Efron 1992), which needs no
        resampling.
        """
        densities = counts / self.swept
        number = self.by_unit.sum(np.ones(len(self.unit)))
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = self.by_unit.sum(densities) / number
            gaps = densities - mean[:, self.unit]
            squares = self.by_unit.sum(gaps * gaps)
            acceleration = np.nan_to_num(self.by_unit.sum(gaps * gaps * gaps) / (6 * squares**1.5))
            z = acceleration + ndtri((1 - confidence) / 2)
            lower = mean + z / (1 - acceleration * z) ** 2 * np.sqrt(squares) / number
        return mean, np.maximum(lower, 0)


@dataclass(frozen=True, eq=False)
class References:
    """Each unit's reference reserves, weighted by the share of its fished shore nearest to each."""

    _reserve: Ints  # [pair of a unit and a reserve]
    _unit: Ints
    _weight: Floats
    _by_unit: Groups
    _by_reserve: Groups
    has_one: Bools  # [unit]

    @classmethod
    def of(cls, places: NearestReserves, unit_of_segment: Ints, units: int, size: Floats) -> Self:
        counted = (unit_of_segment >= 0) & (places.nearest >= 0)
        code = (unit_of_segment * places.reserves + places.nearest)[counted]
        pairs, pair = np.unique(code, return_inverse=True)
        unit, reserve = np.divmod(pairs, places.reserves)
        shore = np.bincount(pair, size[counted])
        total = np.bincount(unit, shore, minlength=units)
        by_unit, by_reserve = Groups.of(unit, units), Groups.of(reserve, places.reserves)
        return cls(reserve, unit, shore / total[unit], by_unit, by_reserve, total > 0)

    def mean(self, of_reserves: Floats) -> Floats:
        """From [replicate, reserve] to [replicate, unit], with NaN for a unit that has none."""
        means = self._by_unit.sum(of_reserves[:, self._reserve] * self._weight)
        return np.where(self.has_one, means, np.nan)

    def needed_by(self, units: Bools) -> Bools:
        """The [replicate, reserve] that are references for these [replicate, unit]."""
        return self._by_reserve.sum(units[:, self._unit] * 1.0) > 0


class SurveyArea(NamedTuple):
    """The part of each unit, or of each reserve, that is surveyed and whose biomass is counted."""

    units: Groups
    size: Floats  # [unit]
    transects: Transects | None


class ReserveSurvey(NamedTuple):
    area: SurveyArea
    references: References
    prime: CatchRate | None  # the index of the prime size class


@dataclass(frozen=True, eq=False)
class SurveyPlan:
    settings: SurveySettings
    zoning: Zoning
    without_reserves: SurveyArea
    with_reserves: SurveyArea
    is_counted: Bools  # [segment]: in a unit, and not left out as exposed
    catch_rates: list[CatchRate]
    reserves: ReserveSurvey | None
    size_units: str  # the units of size: "m" or "m2"
    reports_catch_rate: bool  # the fleet's CPUE, after each season

    @property
    def indices(self) -> list[str]:
        """The names of the indices that a survey reports."""
        names = [rate.name for rate in self.catch_rates]
        if self.reserves is None:
            return names
        return ["reserve_density", *names, *["reserve_prime_index"] * bool(names)]

    def area(self, year: int) -> SurveyArea:
        return self.with_reserves if self.zoning.reserves_apply(year) else self.without_reserves

    def cost(self, year: int, estimates: Estimates) -> Floats:
        """The year's survey cost, as [replicate]. A reserve costs as much as a unit of its size."""
        if not (self.settings.cost_per_unit or self.settings.cost_per_km):
            return np.zeros(len(estimates.density))
        surveyed, size = ~np.isnan(estimates.density), self.area(year).size
        if self.reserves is not None:
            surveyed = np.hstack([surveyed, self.reserves.references.needed_by(surveyed)])
            size = np.append(size, self.reserves.area.size)
        km = size / (1e3 if self.size_units == "m" else 1e6)
        return (surveyed * (self.settings.cost_per_unit + self.settings.cost_per_km * km)).sum(
            axis=1
        )


def plan_survey(
    settings: SurveySettings,
    coast: Coast,
    zoning: Zoning,
    population: Population,
    *,
    leave_out_exposed: bool,
    compared_with: NearestReserves | None,
    reports_catch_rate: bool,
) -> SurveyPlan:
    """Reserves are surveyed only if units are ``compared_with`` them."""

    def survey_area(unit: Ints, count: int, earlier: SurveyArea | None = None) -> SurveyArea:
        units, transects = Groups.of(unit, count), None
        if settings.transect_spacing_km:
            transects = Transects.laid_out(unit, count, coast.size, coast.size_units, settings)
            if earlier is not None and earlier.transects is not None:
                transects = replace(transects, first=len(earlier.transects.segment))
        return SurveyArea(units, units.sum(coast.size), transects)

    left_out = leave_out_exposed & (coast.exposure >= EXPOSURES.index("exposed"))
    counted = np.where(left_out, -1, zoning.units.of_segment)
    fished = np.where(zoning.reserve, -1, counted)
    if zoning.reserve_start_year is not None and zoning.reserve.any():
        before = survey_area(counted, len(zoning))
        after = survey_area(fished, len(zoning), before)  # laid out afresh, so they get new numbers
    else:
        before = after = survey_area(fished, len(zoning))

    def catch_rate(name: str, size_class: str, places: SurveyArea) -> CatchRate:
        return CatchRate.of(name, CLASSES.index(size_class), places.units, population, settings)

    classes = CLASSES if settings.has_classes else ()
    reserves = None
    if compared_with is not None and (compared_with.nearest[fished >= 0] >= 0).any():
        closed = survey_area(compared_with.within, compared_with.reserves)
        reserves = ReserveSurvey(
            closed,
            References.of(compared_with, fished, len(zoning), coast.size),
            catch_rate("reserve_prime_index", "prime", closed) if classes else None,
        )
    return SurveyPlan(
        settings=settings,
        zoning=zoning,
        without_reserves=before,
        with_reserves=after,
        is_counted=counted >= 0,
        catch_rates=[catch_rate(f"{name}_index", name, after) for name in classes],
        reserves=reserves,
        size_units=coast.size_units,
        reports_catch_rate=reports_catch_rate,
    )
