"""The years of fishing before management begins."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from spatialfish.biology.population import Population
from spatialfish.coast.zoning import Zoning
from spatialfish.fleet.fixed_rate import FixedRateFleet
from spatialfish.fleet.gear import make_gear
from spatialfish.rules.fixed_catch import NoLimit, fixed_catch
from spatialfish.rules.policy import Past
from spatialfish.scenario.fleet import CaptureSettings, FixedRateSettings
from spatialfish.scenario.history import EraSettings
from spatialfish.scenario.loader import blaming
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.strategy import StrategySettings

_FLEET_KEYS = (*CaptureSettings.model_fields, "local_harvest_rate", "fishing_mortality")


class Era(NamedTuple):
    years: range
    fleet: FixedRateFleet
    recruitment_noise: bool


def make_eras(settings: Settings, population: Population, zoning: Zoning) -> list[Era]:
    eras = []
    for place, era, years in _dated(settings):
        keys = {key: getattr(era, key) for key in _FLEET_KEYS}
        fleet = FixedRateSettings.model_construct(model="fixed-rate", **keys)
        strategy = StrategySettings(
            name=place, fleet=fleet, min_size_mm=era.min_size_mm, min_size_g=era.min_size_g
        )
        with blaming(place):
            gear = make_gear(strategy, population.life, settings.economics)
        eras.append(Era(years, FixedRateFleet(fleet, gear, zoning), era.recruitment_noise))
    return eras


def past_management(settings: Settings, unit_names: Sequence[str]) -> dict[int, Past]:
    past: dict[int, Past] = {}
    for place, era, years in _dated(settings):
        with blaming(place):
            limit = fixed_catch(era.limit, unit_names, years) if era.limit else NoLimit()
        past |= dict.fromkeys(years, Past(limit, era.surveyed))
    return past


def _dated(settings: Settings) -> Iterator[tuple[str, EraSettings, range]]:
    year = settings.start_year - sum(era.years for era in settings.history)
    for number, era in enumerate(settings.history, start=1):
        yield f"history number {number}", era, range(year, year + era.years)
        year += era.years
