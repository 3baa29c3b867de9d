"""A trap fleet that fishes week by week, with effort that follows the spawner index (Smith 2013).

Traps are spread evenly over a unit's open ground. So a unit's segments with the same life history
have the same mortality. They are pooled into a *cell*, and the season is computed once per cell.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.biology.census import pooled
from spatialfish.biology.population import Population
from spatialfish.biology.stock import Stock
from spatialfish.coast.zones.zoning import Groups, Zoning
from spatialfish.fleet.base import Columns, Constraint, Landings, Tallies
from spatialfish.fleet.gear import Gear, effective_selectivities
from spatialfish.kernels.decorators import kernel
from spatialfish.monitoring.catch_rates import SpawnerIndex, index_of
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from spatialfish.scenario.fleet import WEEKS, TrapSettings
from spatialfish.scenario.survey import SurveySettings

_LEAST_INDEX = 1e-12  # keeps effort finite on an empty ground, whatever its exponent
_CONVERSION_STEPS, _MOST_FISHING = 8, 10.0


class _Cells(NamedTuple):
    of_segment: Ints  # -1 where nothing may be taken
    unit: Ints
    life_index: Ints
    size: Floats
    units: Groups

    @classmethod
    def of(cls, unit_of_segment: Ints, units: int, population: Population) -> Self:
        fished, life_histories = unit_of_segment >= 0, len(population.life.mass_g)
        code = (unit_of_segment * life_histories + population.life_index)[fished]
        codes, cell = np.unique(code, return_inverse=True)
        of_segment = np.full(len(fished), -1)
        of_segment[fished] = cell
        unit, life_index = np.divmod(codes, life_histories)
        size = np.bincount(cell, population.size[fished]).astype(float)
        return cls(of_segment, unit, life_index, size, Groups.of(unit, units))


class _SeasonStock:
    """The stock during a trap season, as [replicate, cell, age].

    Alive, landed and killed are shares of the numbers at the opening. Escaped is the share that
    would be alive with no natural mortality.
    """

    def __init__(self, stock: Stock, cells: _Cells, gear: Gear) -> None:
        self._stock, self._cells, self._gear = stock, cells, gear
        self._opening = pooled(stock.fishable, cells.of_segment, len(cells.life_index))
        self._selectivity = effective_selectivities(
            gear, self._opening, cells.life_index, cells.size
        )
        self._natural = stock.mortality[cells.life_index] / WEEKS
        self._alive, self._escaped = np.ones((2, *self._opening.shape))
        self._landed, self._killed = np.zeros((2, *self._opening.shape))
        self._legal = gear.legal[cells.life_index]
        self._partly_legal = (self._legal > 0) & (self._legal < 1)
        self._spared = 1 - self._legal  # the escaped animals that are of the wrong size

    def sum_alive(self, weights: Floats) -> Floats:
        """Sum the living animals to [replicate, unit], with ``weights[life history, age]``."""
        return self._by_unit(self._alive, weights)

    def fish_for_a_week(self, pressure: Floats, most_kg: Floats) -> tuple[Floats, Floats]:
        """Baranov's catch at a weekly fishing mortality, and the share of the week that it took.

        A unit that would pass ``most_kg`` is fished for only part of the week.
        """
        cells, gear = self._cells, self._gear
        hazard = pressure[:, cells.unit, None]
        fishing, indirect = hazard * self._selectivity, hazard * gear.incidental[cells.life_index]
        if are_sorted := self._partly_legal.any():  # so fishing lowers a class's legal share
            legal_now = np.maximum(1 - self._spared / np.maximum(self._escaped, 1e-300), 0)
            fishing *= np.divide(
                legal_now, self._legal, out=np.ones_like(fishing), where=self._partly_legal
            )
        total = fishing + indirect + self._natural
        dying = self._alive * -np.expm1(-total) / total
        possible_kg = self._by_unit(dying * fishing, gear.mass_kg)
        worked = np.divide(most_kg, possible_kg, out=pressure * 0 + 1, where=possible_kg > most_kg)
        share = worked[:, cells.unit, None]
        self._landed += share * dying * fishing
        self._killed += share * dying * indirect
        escaping = 1 + share * np.expm1(-fishing - indirect)
        self._escaped *= escaping
        if are_sorted:
            self._spared = self._spared * (1 + share * np.expm1(-indirect))
        self._alive *= escaping * np.exp(-self._natural)
        return np.minimum(possible_kg, most_kg), worked

    def apply_catch(self, tallies: Tallies) -> None:
        """Remove the catch and kills from the stock, which applies natural mortality separately."""
        cells, gear = self._cells, self._gear
        landed_kg = self._landed * gear.mass_kg[cells.life_index]
        _take(self._stock.fishable, cells.of_segment, self._escaped, landed_kg, tallies.catch_kg)
        if len(by_class := tallies.landed_by_class):
            by_class[:] = pooled(self._opening * self._landed, cells.life_index, by_class.shape[1])
        ones = np.ones_like(gear.value)
        tallies.landed[:] = self._by_unit(self._landed, ones).sum(axis=1)
        tallies.killed[:] = self._by_unit(self._killed, ones).sum(axis=1)
        tallies.revenue[:] = self._by_unit(self._landed, gear.value).sum(axis=1)

    def _by_unit(self, shares: Floats, weights: Floats) -> Floats:
        by_age = self._opening * shares * weights[self._cells.life_index]
        return self._cells.units.sum(by_age.sum(axis=2))


@kernel
def _take(
    numbers: Floats, cell_of_segment: Ints, escaped: Floats, landed_kg: Floats, catch_kg: Floats
) -> None:
    for replicate in range(len(numbers)):
        for segment, cell in enumerate(cell_of_segment):
            if cell >= 0:
                for age in range(numbers.shape[2]):
                    animals = numbers[replicate, segment, age]
                    catch_kg[replicate, segment] += animals * landed_kg[replicate, cell, age]
                    numbers[replicate, segment, age] = animals * escaped[replicate, cell, age]


@dataclass(frozen=True, eq=False)
class TrapPlan:
    settings: TrapSettings
    index: SpawnerIndex
    gear: Gear
    zoning: Zoning
    cells: dict[bool, _Cells]  # by whether the reserves apply
    logged_replicates: int

    def launch(self, streams: Streams) -> "TrapFleet":
        return TrapFleet(self, streams)


def plan_traps(
    settings: TrapSettings,
    survey: SurveySettings,
    gear: Gear,
    population: Population,
    zoning: Zoning,
    logged_replicates: int,
) -> TrapPlan:
    unit = zoning.units.of_segment
    by_reserves = {False: unit, True: np.where(zoning.reserve, -1, unit)}
    cells = {key: _Cells.of(each, len(zoning), population) for key, each in by_reserves.items()}
    index = SpawnerIndex.of(population, settings, survey)
    return TrapPlan(settings, index, gear, zoning, cells, logged_replicates)


def with_full_catchability(
    settings: TrapSettings, survey: SurveySettings, gear: Gear, population: Population
) -> TrapSettings:
    """Convert the mean catchability of the catch to the catchability of fully selected animals.

    A catch rate falls at ``q`` times the catch's mean selectivity. That is taken at mid-season,
    at the equilibrium under this fleet's effort.
    """
    coast_wide, life, selected = population.equilibrium, population.life, gear.catchable
    full, fishing, spawners = settings, 0.0, life.maturity * life.availability
    for _ in range(_CONVERSION_STEPS):
        fished = coast_wide.per_recruit(np.exp(-fishing * selected))
        midway = fished.numbers[0] * np.exp(-fishing * selected / 2)
        caught = coast_wide.total(midway * selected, life.mass_g)
        mean_selectivity = coast_wide.total(midway * selected**2, life.mass_g) / (caught or np.nan)
        catchability = float(settings.catchability / np.nan_to_num(mean_selectivity, nan=1))
        full = settings.model_copy(update={"catchability": catchability})
        survival = np.exp(-life.mortality * np.mean(settings.season) / WEEKS)
        left = coast_wide.total(midway * survival, spawners) / coast_wide.total(
            coast_wide.unfished.numbers[0], spawners
        )
        relative = max(float(left * coast_wide.recruits(fished)), _LEAST_INDEX)
        index = SpawnerIndex.of(population, full, survey).unfished_index * index_of(
            relative, survey
        )
        traps = settings.weeks * np.exp(settings.effort_intercept) * index**settings.effort_exponent
        fishing = (fishing + min(catchability * traps, _MOST_FISHING)) / 2
    return full


class _Week(NamedTuple):
    """Arrays of [replicate, unit]."""

    sampled: Bools
    traps: Floats
    catch_kg: Floats
    spawners_per_trap: Floats


class TrapFleet:
    def __init__(self, plan: TrapPlan, streams: Streams) -> None:
        self.plan = plan
        self.gear = plan.gear
        self._streams = streams

    def harvest(
        self, stock: Stock, regulations: Regulations, rows: Bools | None = None
    ) -> Landings:
        regulations = regulations.only_in(rows)
        plan, settings, year = self.plan, self.plan.settings, regulations.year
        stock.survive_until(settings.opens_at)
        cells = plan.cells[plan.zoning.reserves_apply(year)]
        animals, size = _SeasonStock(stock, cells, self.gear), cells.units.sum(cells.size)
        coast_share = size / stock.population.size.sum()
        index_errors = self._errors(year, "trap index", plan.index.settings.index_log_sd)
        effort_errors = self._errors(year, "trap effort", settings.effort_sigma)

        tallies = Tallies.empty(stock, len(size))
        caught_kg, limit_kg = tallies.unit_catch_kg, regulations.limit_kg
        closed_from, filled = np.full(limit_kg.shape, np.inf), np.zeros(limit_kg.shape, bool)
        fishing, weeks_fished = regulations.is_open & (size > 0), np.zeros(limit_kg.shape)
        weeks: list[_Week] = []
        for step, week in enumerate(settings.season):
            sampled = fishing & ~filled & (week < closed_from)
            if not sampled.any():
                break
            index = plan.index.at(animals.sum_alive(plan.index.counted), size) * index_errors[step]
            if regulations.closure is not None:
                closed_from = regulations.closure.closed_from(week, index, closed_from)
            fishing = sampled & (week < closed_from)
            last_index = weeks[-1].spawners_per_trap if weeks else index
            effort = self._effort(last_index, fishing, coast_share) * effort_errors[step]
            left_kg = np.maximum(limit_kg - caught_kg, 0)
            catch_kg, worked = animals.fish_for_a_week(settings.catchability * effort, left_kg)
            caught_kg += catch_kg
            weeks_fished += worked * fishing
            filled |= worked < 1
            traps = effort * worked * coast_share / settings.ground_share
            tallies.unit_effort[:] += traps
            weeks.append(_Week(sampled, traps, catch_kg, index))

        animals.apply_catch(tallies)
        fished = cells.of_segment >= 0
        was_fished = weeks_fished[:, cells.unit[cells.of_segment[fished]]] > 0
        tallies.fished_size[:, fished] = was_fished * stock.population.size[fished]
        short = regulations.is_open & np.isfinite(limit_kg) & ~filled
        why = np.where(closed_from < settings.season.stop, Constraint.CLOSURE, Constraint.SEASON)
        tallies.constraint[short] = why[short]
        return Landings(tallies, self._rows(weeks), weeks_fished)

    def _effort(self, last_index: Floats, fishing: Bools, coast_share: Floats) -> Floats:
        """Weekly traps on a ground of size ``ground_share``, with effort displaced by closures."""
        settings = self.plan.settings
        response = settings.effort_exponent * np.log(np.maximum(last_index, _LEAST_INDEX))
        open_share = (fishing * coast_share).sum(axis=1, keepdims=True)
        crowding = np.divide(1 - open_share, open_share, out=open_share * 0, where=open_share > 0)
        effort = np.exp(settings.effort_intercept + response) * (
            1 + settings.displaced_share * crowding
        )
        return effort * fishing

    def _errors(self, year: int, purpose: str, log_sd: float) -> Floats:
        """[week, replicate, unit], drawn week by week so that a longer season starts the same."""
        weeks, units = len(self.plan.settings.season), len(self.plan.zoning)
        errors = self._streams.lognormals(year, purpose, weeks * units, log_sd)
        return errors.reshape(-1, weeks, units).swapaxes(0, 1)

    def _rows(self, weeks: list[_Week]) -> dict[str, Columns]:
        logged = np.flatnonzero(self._streams.replicates <= self.plan.logged_replicates)
        if not len(logged) or not weeks:
            return {}
        sampled, traps, catch_kg, index = (
            np.stack([values[logged] for values in column], axis=-1)
            for column in zip(*weeks, strict=True)
        )
        row, unit, step = at = np.nonzero(sampled)
        columns = {
            "replicate": self._streams.replicates[logged[row]],
            "unit": unit,
            "week": self.plan.settings.season.start + step,
            "traps": traps[at],
            "catch_kg": catch_kg[at],
            "index": index[at],
        }
        return {"weekly": columns}
