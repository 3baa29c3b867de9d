"""The weeks of a trap season: sample, set traps, haul, and close."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.biology.population import Population
from spatialfish.biology.stock import Stock
from spatialfish.coast.zoning import Zoning
from spatialfish.fleet.gear import Gear
from spatialfish.fleet.landings import Columns, Constraint, Landings, Tallies
from spatialfish.fleet.traps.cells import Cells, SeasonStock
from spatialfish.monitoring.catch_rates import SpawnerIndex, index_of
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from spatialfish.scenario.fleet import TrapSettings
from spatialfish.scenario.survey import SurveySettings
from spatialfish.scenario.traps import WEEKS

_LEAST_INDEX = 1e-12  # keeps effort finite on an empty ground, whatever its exponent
_CONVERSION_STEPS, _MOST_FISHING = 8, 10.0


@dataclass(frozen=True, eq=False)
class TrapDesign:
    settings: TrapSettings
    index: SpawnerIndex
    gear: Gear
    zoning: Zoning
    cells: dict[bool, Cells]  # by whether the reserves apply
    logged_replicates: int

    def launch(self, streams: Streams) -> "TrapFleet":
        return TrapFleet(self, streams)


def design_traps(
    settings: TrapSettings,
    survey: SurveySettings,
    gear: Gear,
    population: Population,
    zoning: Zoning,
    logged_replicates: int,
) -> TrapDesign:
    unit = zoning.units.of_segment
    by_reserves = {False: unit, True: np.where(zoning.reserve, -1, unit)}
    cells = {key: Cells.of(each, len(zoning), population) for key, each in by_reserves.items()}
    index = SpawnerIndex.of(population, settings, survey)
    return TrapDesign(settings, index, gear, zoning, cells, logged_replicates)


def with_full_catchability(
    settings: TrapSettings, survey: SurveySettings, gear: Gear, population: Population
) -> TrapSettings:
    """From the mean catchability of the animals in the catch, to that of fully selected ones.

    A catch rate falls at ``q`` times the catch's mean selectivity. That is taken at mid-season,
    in the equilibrium that this fleet's own effort would leave.
    """
    pooled, life, selected = population.equilibrium, population.life, gear.catchable
    full, fishing, spawners = settings, 0.0, life.maturity * life.availability
    for _ in range(_CONVERSION_STEPS):
        fished = pooled.per_recruit(np.exp(-fishing * selected))
        midway = fished.numbers[0] * np.exp(-fishing * selected / 2)
        caught = pooled.total(midway * selected, life.mass_g)
        mean_selectivity = pooled.total(midway * selected**2, life.mass_g) / (caught or np.nan)
        catchability = float(settings.catchability / np.nan_to_num(mean_selectivity, nan=1))
        full = settings.model_copy(update={"catchability": catchability})
        survival = np.exp(-life.mortality * np.mean(settings.season) / WEEKS)
        left = pooled.total(midway * survival, spawners) / pooled.total(
            pooled.unfished.numbers[0], spawners
        )
        relative = max(float(left * pooled.recruits(fished)), _LEAST_INDEX)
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
    spawners_a_trap: Floats


class TrapFleet:
    def __init__(self, design: TrapDesign, streams: Streams) -> None:
        self.design = design
        self.gear = design.gear
        self._streams = streams

    def harvest(self, stock: Stock, regulations: Regulations) -> Landings:
        design, settings, year = self.design, self.design.settings, regulations.year
        stock.survive_until((settings.season.start - 1) / WEEKS)
        cells = design.cells[design.zoning.reserves_apply(year)]
        animals, size = SeasonStock(stock, cells, self.gear), cells.units.sum(cells.size)
        coast_share = size / stock.population.size.sum()
        index_errors = self._errors(year, "trap index", design.index.settings.index_log_sd)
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
            index = design.index.at(animals.living(design.index.counted), size) * index_errors[step]
            if regulations.closure is not None:
                closed_from = regulations.closure.closed_from(week, index, closed_from)
            fishing = sampled & (week < closed_from)
            last_index = weeks[-1].spawners_a_trap if weeks else index
            effort = self._effort(last_index, fishing, coast_share) * effort_errors[step]
            left_kg = np.maximum(limit_kg - caught_kg, 0)
            catch_kg, worked = animals.fish_for_a_week(settings.catchability * effort, left_kg)
            caught_kg += catch_kg
            weeks_fished += worked * fishing
            filled |= worked < 1
            traps = effort * worked * coast_share / settings.ground_share
            tallies.unit_effort[:] += traps
            weeks.append(_Week(sampled, traps, catch_kg, index))

        animals.settle(tallies)
        fished = cells.of_segment >= 0
        was_fished = weeks_fished[:, cells.unit[cells.of_segment[fished]]] > 0
        tallies.fished_size[:, fished] = was_fished * stock.population.size[fished]
        short = regulations.is_open & np.isfinite(limit_kg) & ~filled
        why = np.where(closed_from < settings.season.stop, Constraint.CLOSURE, Constraint.SEASON)
        tallies.constraint[short] = why[short]
        return Landings(tallies, self._rows(weeks), weeks_fished)

    def _effort(self, last_index: Floats, fishing: Bools, coast_share: Floats) -> Floats:
        """The traps that a ground of the fitted size would get, with those from closed ground."""
        settings = self.design.settings
        pull = settings.effort_exponent * np.log(np.maximum(last_index, _LEAST_INDEX))
        open_share = (fishing * coast_share).sum(axis=1, keepdims=True)
        crowding = np.divide(1 - open_share, open_share, out=open_share * 0, where=open_share > 0)
        effort = np.exp(settings.effort_intercept + pull) * (
            1 + settings.displaced_share * crowding
        )
        return effort * fishing

    def _errors(self, year: int, purpose: str, log_sd: float) -> Floats:
        """[week, replicate, unit], drawn week by week so that a longer season starts the same."""
        weeks, units = len(self.design.settings.season), len(self.design.zoning)
        errors = self._streams.lognormals(year, purpose, weeks * units, log_sd)
        return errors.reshape(-1, weeks, units).swapaxes(0, 1)

    def _rows(self, weeks: list[_Week]) -> dict[str, Columns]:
        logged = np.flatnonzero(self._streams.replicates <= self.design.logged_replicates)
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
            "week": self.design.settings.season.start + step,
            "traps": traps[at],
            "catch_kg": catch_kg[at],
            "index": index[at],
        }
        return {"weekly": columns}
