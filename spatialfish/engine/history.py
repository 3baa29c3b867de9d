"""The scenario's history, as arrays: the fishing before management, which no strategy alters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.biology.geography import Geography
from spatialfish.biology.population import Population
from spatialfish.biology.spillover import Spillover
from spatialfish.coast.units import Units
from spatialfish.coast.zoning import Zoning
from spatialfish.engine.catch_tables import units_of_past_catches
from spatialfish.engine.starting_stock import StartingStock
from spatialfish.errors import warn
from spatialfish.fleet.fixed_rate import FixedRateFleet, Pressure
from spatialfish.fleet.gear import make_gear
from spatialfish.rules.fixed_catch import read_catches
from spatialfish.scenario.history import EraSettings
from spatialfish.scenario.loader import blaming
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.wording import weight_text, year_spans

WHOLE_COAST = "all"


class Era(NamedTuple):
    """The fleet's units are the places that the catch is given for: areas, or the whole coast."""

    settings: EraSettings
    years: range
    fleet: FixedRateFleet
    recorded_kg: Mapping[int, Floats] | None  # by year, as [place]
    spillover: Spillover | None


@dataclass(frozen=True, eq=False)
class History:
    years: range  # empty if there are no eras, and then it starts where management does
    start: StartingStock
    eras: list[Era]


def make_history(settings: Settings, geography: Geography, population: Population) -> History:
    year = first = settings.start_year - sum(era.years for era in settings.history)
    eras = []
    for number, era in enumerate(settings.history, start=1):
        with blaming(place := f"history number {number}"):
            years = range(year, year + era.years)
            eras.append(_era(era, place, years, settings, geography, population))
        year += era.years
    return History(range(first, year), StartingStock.of(settings, population), eras)


def _era(
    era: EraSettings,
    name: str,
    years: range,
    settings: Settings,
    geography: Geography,
    population: Population,
) -> Era:
    places, recorded_kg = _recorded_catches(era, years, settings, geography)
    zoning = Zoning(places, np.zeros(len(geography.coast), bool))
    if era.reserves is not None:
        zoning = Zoning(places, geography.reserves(era.reserves), era.reserves.start_year)
    fleet = era.as_fleet(
        local_harvest_rate=era.local_harvest_rate, fishing_mortality=era.fishing_mortality
    )
    sizes = StrategySettings(
        name=name, fleet=fleet, min_size_mm=era.min_size_mm, min_size_g=era.min_size_g
    )
    gear = make_gear(sizes, population.life, settings.economics)
    spillover = Spillover.of(era.reserves, geography, population.unfished_recruits)
    return Era(era, years, FixedRateFleet(Pressure.of(fleet), gear, zoning), recorded_kg, spillover)


def _recorded_catches(
    era: EraSettings, years: range, settings: Settings, geography: Geography
) -> tuple[Units, Mapping[int, Floats] | None]:
    """A coast-wide catch is taken at one rate everywhere, and so from where the stock is."""
    limit = era.limit
    if limit is None or limit.share_of_history is not None:
        return geography.units(None), None
    places = units_of_past_catches(limit, settings, geography)
    places = places or Units((WHOLE_COAST,), np.zeros(len(geography.coast), np.int64))
    if limit.catch_kg is not None:
        return places, dict.fromkeys(years, np.array([limit.catch_kg], float))
    by_year = read_catches(limit, places.names, years).by_year
    first = settings.start_year - sum(each.years for each in settings.history)
    if earlier := [year for year, kg in by_year.items() if year < first and kg.any()]:
        total = weight_text(sum(by_year[year].sum() for year in earlier))
        warn(
            f"{limit.file} has {total} of catch in {year_spans(earlier)}, before the history "
            f"begins in {first}. It is left out, so the stock starts too high. Raise the history's "
            "years to include it."
        )
    return places, by_year
