"""Where a strategy's surveys go, and what they cost."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.population import Population
from spatialfish.coast.groups import Groups
from spatialfish.coast.model import Coast
from spatialfish.coast.nearest_reserves import NearestReserves
from spatialfish.coast.zoning import Zoning
from spatialfish.monitoring.catch_rates import CLASSES, CatchRate
from spatialfish.monitoring.estimates import Estimates
from spatialfish.monitoring.references import References
from spatialfish.monitoring.transects import Transects
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.survey import SurveySettings


class Ground(NamedTuple):
    """The part of each unit, or of each reserve, that is surveyed and whose biomass is counted."""

    units: Groups
    size: Floats  # [unit]
    transects: Transects | None


class ReserveSurvey(NamedTuple):
    ground: Ground
    references: References
    prime: CatchRate | None


@dataclass(frozen=True, eq=False)
class SurveyDesign:
    settings: SurveySettings
    zoning: Zoning
    without_reserves: Ground
    with_reserves: Ground
    catch_rates: list[CatchRate]
    reserves: ReserveSurvey | None
    measure: str  # the unit of size
    reports_catch_rate: bool  # the fleet's own, after each season

    @property
    def indices(self) -> list[str]:
        """Those that a survey reports."""
        names = [rate.name for rate in self.catch_rates]
        if self.reserves is None:
            return names
        return ["reserve_density", *names, *["reserve_prime_index"] * bool(names)]

    def ground(self, year: int) -> Ground:
        return self.with_reserves if self.zoning.reserves_apply(year) else self.without_reserves

    def cost(self, year: int, estimates: Estimates) -> Floats:
        """[replicate]. A reserve costs as much as a unit of its size."""
        if not (self.settings.cost_per_unit or self.settings.cost_per_km):
            return np.zeros(len(estimates.density))
        surveyed, size = ~np.isnan(estimates.density), self.ground(year).size
        if self.reserves is not None:
            surveyed = np.hstack([surveyed, self.reserves.references.needed_by(surveyed)])
            size = np.append(size, self.reserves.ground.size)
        km = size / (1e3 if self.measure == "m" else 1e6)
        return (surveyed * (self.settings.cost_per_unit + self.settings.cost_per_km * km)).sum(
            axis=1
        )


def design_survey(
    settings: SurveySettings,
    coast: Coast,
    zoning: Zoning,
    population: Population,
    *,
    leave_out_exposed: bool,
    compared_with: NearestReserves | None,
    reports_catch_rate: bool,
) -> SurveyDesign:
    """Reserves are surveyed only if units are ``compared_with`` them."""

    def ground(unit: Ints, count: int, earlier: Ground | None = None) -> Ground:
        units, transects = Groups.of(unit, count), None
        if settings.transect_spacing_km:
            transects = Transects.laid_out(unit, count, coast.size, coast.measure, settings)
            if earlier is not None and earlier.transects is not None:
                transects = replace(transects, first=len(earlier.transects.segment))
        return Ground(units, units.sum(coast.size), transects)

    left_out = leave_out_exposed & (coast.exposure >= EXPOSURES.index("exposed"))
    counted = np.where(left_out, -1, zoning.units.of_segment)
    fished = np.where(zoning.reserve, -1, counted)
    if zoning.reserve_start_year is not None and zoning.reserve.any():
        before = ground(counted, len(zoning))
        after = ground(fished, len(zoning), before)  # laid out afresh, so they get new numbers
    else:
        before = after = ground(fished, len(zoning))

    def catch_rate(name: str, size_class: str, places: Ground) -> CatchRate:
        return CatchRate.of(name, CLASSES.index(size_class), places.units, population, settings)

    classes = CLASSES if settings.has_classes else ()
    reserves = None
    if compared_with is not None and (compared_with.nearest[fished >= 0] >= 0).any():
        closed = ground(compared_with.within, compared_with.reserves)
        reserves = ReserveSurvey(
            closed,
            References.of(compared_with, fished, len(zoning), coast.size),
            catch_rate("reserve_prime_index", "prime", closed) if classes else None,
        )
    return SurveyDesign(
        settings=settings,
        zoning=zoning,
        without_reserves=before,
        with_reserves=after,
        catch_rates=[catch_rate(f"{name}_index", name, after) for name in classes],
        reserves=reserves,
        measure=coast.measure,
        reports_catch_rate=reports_catch_rate,
    )
