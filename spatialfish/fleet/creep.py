"""Effort creep: a fleet that gets better at catching, which surveys don't see."""

from dataclasses import dataclass

from spatialfish.arrays import Floats
from spatialfish.biology.life_history import LifeHistory
from spatialfish.fleet.gear import Gear
from spatialfish.scenario.fleet import GearSettings

_MOST = 1e6  # by then any effort takes every animal


@dataclass(frozen=True, eq=False)
class Creep:
    gear: Gear
    at_age: Floats
    per_year: float
    first_year: int

    def gear_in(self, year: int) -> Gear:
        growth = min((1 + self.per_year) ** min(year - self.first_year, 1000), _MOST)
        catchable, injury = self.gear.catchable * self.at_age * growth, self.gear.injury * growth
        return self.gear._replace(catchable=catchable, injury=injury)


def make_creep(fleet: GearSettings, gear: Gear, life: LifeHistory, first_year: int) -> Creep | None:
    if fleet.creep_at_age is None and not fleet.creep_per_year:
        return None
    at_age = life.share_at_age(fleet.creep_at_age or [1.0], "fleet.creep_at_age")
    return Creep(gear, at_age, fleet.creep_per_year, first_year)
