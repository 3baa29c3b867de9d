"""The classical fleet: no agents, and the same local harvest rate wherever it may fish."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.biology.stock import Stock
from spatialfish.coast.zones.zoning import Zoning
from spatialfish.fleet.base import Constraint, Landings, Tallies
from spatialfish.fleet.gear import Gear, effective_selectivities, hazard, landed_and_killed
from spatialfish.kernels.decorators import inlined, no_alloc_kernel
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from spatialfish.scenario.fleet import FixedRateSettings

_FIRST_TRY = 1e-6  # a rate so low that catch is in proportion to it
_TOLERANCE = 1e-9  # of the limit
_MOST_STEPS = 60


class Pressure(NamedTuple):
    rate: Any  # a number, or in the history [replicate, 1]
    is_hazard: bool  # the rate is an instantaneous fishing mortality, not a harvest rate

    @classmethod
    def of(cls, settings: FixedRateSettings) -> Self:
        rate = settings.fishing_mortality or settings.local_harvest_rate or 0.0
        return cls(float(rate), settings.fishing_mortality is not None)

    def times(self, effort: float) -> Self:
        """With this many times the effort, which multiplies the fishing mortality."""
        if effort == 1 or (self.rate == 1 and not self.is_hazard):
            return self
        if self.is_hazard:
            return self._replace(rate=self.rate * effort)
        return self._replace(rate=-math.expm1(effort * math.log1p(-self.rate)))


class _Segments(NamedTuple):
    unit: Ints
    life_index: Ints
    size: Floats
    selectivity: Floats  # [replicate, segment, age]


@dataclass(eq=False)
class FixedRateFleet:
    pressure: Pressure
    gear: Gear
    zoning: Zoning
    crowding: float = 1.0  # multiplies the effort on open shore once the reserves close

    def launch(self, streams: Streams) -> Self:
        return replace(self)

    def harvest(
        self, stock: Stock, regulations: Regulations, rows: Bools | None = None
    ) -> Landings:
        """Where the rate would pass a unit's limit, use the lower rate that meets it."""
        regulations = regulations.only_in(rows)
        population, limit_kg, year = stock.population, regulations.limit_kg, regulations.year
        gear = self.gear
        stock.survive_until(gear.season_start)
        cap, is_hazard = self.pressure.times(
            self.crowding if self.zoning.reserves_apply(year) else 1
        )
        selectivity = effective_selectivities(
            gear, stock.fishable, population.life_index, population.size
        )
        segments = _Segments(
            self.zoning.fishable_unit(year), population.life_index, population.size, selectivity
        )

        def fish(rate: Floats, scale: Floats, *, dry_run: bool) -> Tallies:
            tallies = Tallies.empty(stock, len(self.zoning))
            _fish(stock.fishable, segments, gear, rate, is_hazard, scale, dry_run, tallies)
            return tallies

        rate, scale = regulations.is_open * cap, np.ones(limit_kg.shape)
        limited = regulations.is_open & np.isfinite(limit_kg)
        if limited.any():

            def catch_kg(tried: Floats) -> Floats:
                return fish(tried, scale, dry_run=True).unit_catch_kg

            if is_hazard or gear.injures or (np.max(cap) * gear.catchable > gear.legal).any():
                rate, possible_kg = _rates_for(limit_kg, catch_kg, rate, limited)
            else:  # catch is in proportion to the rate, so scaling it is exact
                possible_kg = catch_kg(rate)
            np.divide(limit_kg, possible_kg, out=scale, where=limited & (possible_kg > limit_kg))
            limited &= possible_kg < limit_kg
        tallies = fish(rate, scale, dry_run=False)
        tallies.constraint[limited] = Constraint.HARVEST_RATE
        return Landings(tallies)


def crowding(zoning: Zoning, size: Floats, displaced_share: float) -> float:
    """The effort multiplier on open shore, when this share of the reserves' effort moves there."""
    in_units = zoning.units.of_segment >= 0
    closed, left = (size[in_units & each].sum() for each in (zoning.reserve, ~zoning.reserve))
    return float(1 + displaced_share * closed / left) if left else 1.0


def _rates_for(
    limit_kg: Floats, catch_kg: Callable[[Floats], Floats], cap: Floats, limited: Bools
) -> tuple[Floats, Floats]:
    """The lowest rate that lands each limit, or else the cap; and the catch at that rate.

    The secant method climbs from zero, because with incidental mortality the catch can fall again
    at high rates. Each unit stops on its own, so a replicate doesn't depend on its batch.
    """
    rate, found_kg = np.where(limited, np.minimum(_FIRST_TRY, cap), cap), np.zeros(cap.shape)
    last_rate, last_kg = np.zeros((2, *cap.shape))
    aim_kg, seeking = limit_kg * (1 + _TOLERANCE), limited.copy()  # just over, so it is met
    for _ in range(_MOST_STEPS):
        found_kg = np.where(seeking, catch_kg(rate * seeking), found_kg)
        is_met = (found_kg >= limit_kg) & (found_kg <= limit_kg * (1 + 2 * _TOLERANCE))
        seeking &= ~is_met & ((rate < cap) | (found_kg > limit_kg))
        if not seeking.any():
            break
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = (found_kg - last_kg) / (rate - last_rate)
            next_rate = np.where(slope > 0, rate + (aim_kg - found_kg) / slope, cap)
        last_rate, last_kg = rate, found_kg
        rate = np.where(seeking, next_rate.clip(0, cap), rate)
    return rate, found_kg


@no_alloc_kernel
def _fish(
    numbers: Floats,
    segments: _Segments,
    gear: Gear,
    rates: Floats,
    is_hazard: bool,
    scale: Floats,
    dry_run: bool,
    tallies: Tallies,
) -> None:
    """Add the catch to ``tallies`` and, unless this is a ``dry_run``, remove it from ``numbers``.

    ``rates`` and ``scale`` are [replicate, unit]. ``scale`` multiplies the landings and the kills.
    """
    for replicate in range(len(numbers)):
        for segment, unit in enumerate(segments.unit):
            if unit < 0 or rates[replicate, unit] == 0:
                continue
            animals, life_index = numbers[replicate, segment], segments.life_index[segment]
            selectivity, rate = segments.selectivity[replicate, segment], rates[replicate, unit]
            row = life_index + replicate * gear.row_stride
            catch_kg = all_landed = all_killed = revenue = 0.0
            for age in range(len(animals)):
                incidental, legal = gear.incidental[row, age], gear.legal[row, age]
                if 0 < legal < 1:  # no effort lands the part that is of the wrong size
                    landed, killed = _shares(rate, is_hazard, selectivity[age] / legal, incidental)
                    injured = _shares(rate, is_hazard, 0.0, incidental)[1]
                    landed, killed = legal * landed, legal * killed + (1 - legal) * injured
                else:
                    landed, killed = _shares(rate, is_hazard, selectivity[age], incidental)
                landed *= scale[replicate, unit] * animals[age]
                killed *= scale[replicate, unit] * animals[age]
                catch_kg += landed * gear.mass_kg[row, age]
                revenue += landed * gear.value[row, age]
                all_landed += landed
                all_killed += killed
                if not dry_run:
                    animals[age] = max(animals[age] - landed - killed, 0.0)
                    if len(tallies.landed_by_class):
                        tallies.landed_by_class[replicate, life_index, age] += landed
            tallies.catch_kg[replicate, segment] = catch_kg
            tallies.fished_size[replicate, segment] = segments.size[segment]
            tallies.unit_catch_kg[replicate, unit] += catch_kg
            tallies.unit_effort[replicate, unit] += (
                rate * scale[replicate, unit] * segments.size[segment]
            )
            tallies.landed[replicate] += all_landed
            tallies.killed[replicate] += all_killed
            tallies.revenue[replicate] += revenue


@inlined
def _shares(
    rate: float, is_hazard: bool, selectivity: float, incidental: float
) -> tuple[float, float]:
    if is_hazard:
        return landed_and_killed(rate * selectivity, rate * incidental)
    if incidental == 0:
        return min(rate * selectivity, 1.0), 0.0
    return landed_and_killed(hazard(rate * selectivity), hazard(rate) * incidental)
