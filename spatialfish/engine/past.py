"""Simulating the historical period: once for a batch of replicates, shared by all strategies."""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats
from spatialfish.biology.population import Population
from spatialfish.biology.stock import Stock
from spatialfish.coast.zones.units import Units
from spatialfish.coast.zones.zoning import Zoning
from spatialfish.engine.history import Era, History
from spatialfish.engine.plan import Plan
from spatialfish.engine.record import PastRecord, Series, coast_stock, over_coast
from spatialfish.engine.year import step_stock, step_unfished
from spatialfish.fleet.base import Fleet, Landings, Tallies
from spatialfish.fleet.poaching import Poachers
from spatialfish.monitoring.estimates import Estimates
from spatialfish.monitoring.survey import Survey
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from spatialfish.rules.manager import RECENT_YEARS, usual_catch_kg


class ObservedYear(NamedTuple):
    """A historical year in one strategy's units, as its manager observes it."""

    estimates: Estimates
    regulations: Regulations
    catch_kg: Floats


class Watch(Protocol):
    """What a fit is shown of each historical year."""

    def before_season(self, stock: Stock, era: Era, year: int) -> None: ...

    def after_season(self, regulations: Regulations, tallies: Tallies) -> None: ...


class _Season(NamedTuple):
    places: Zoning
    regulations: Regulations
    tallies: Tallies

    def in_units(self, units: Units, size: Floats) -> tuple[Regulations, Floats]:
        """The limits and catches in other units. A place's limit is split as its catch was."""
        year, catch_kg = self.regulations.year, self.tallies.catch_kg
        place, count = self.places.fishable_unit(year), len(units.names)
        rows = np.flatnonzero((place >= 0) & (units.of_segment >= 0))
        pairs, pair = np.unique(place[rows] * count + units.of_segment[rows], return_inverse=True)
        of_place, of_unit = np.divmod(pairs, count)
        pair_kg = _group_sums(pair, catch_kg[:, rows], len(pairs))
        place_size = np.bincount(place[place >= 0], size[place >= 0], len(self.places))
        share = np.tile(np.bincount(pair, size[rows]) / place_size[of_place], (len(pair_kg), 1))
        place_kg = self.tallies.unit_catch_kg[:, of_place]
        np.divide(pair_kg, place_kg, out=share, where=place_kg > 0)
        limit_kg = self.regulations.limit_kg[:, of_place]
        limit_kg = _group_sums(of_unit, limit_kg * np.where(np.isinf(limit_kg), 1, share), count)
        return Regulations(year, limit_kg > 0, limit_kg), _group_sums(of_unit, pair_kg, count)


class Past:
    """The stock at the end of the historical period, and each strategy's observations of it.

    ``plans`` are strategies of one scenario. Their surveys have no effect on historical fishing.
    """

    def __init__(
        self,
        history: History,
        population: Population,
        streams: Streams,
        plans: Sequence[Plan] = (),
        watch: Watch | None = None,
    ) -> None:
        self._streams, self._watch = streams, watch
        self.stock = history.start.stock(population, streams, history.years.start)
        self._surveys = {plan: Survey(plan.survey, self._streams) for plan in plans}
        self._observed: dict[Plan, list[ObservedYear]] = {plan: [] for plan in plans}
        self._recent: deque[_Season] = deque(maxlen=RECENT_YEARS)
        self._unfished = over_coast(population.unfished_census)
        self._years: list[Series] = []
        self._shortfalls: list[pd.DataFrame] = []
        self.open_rate: Floats = np.zeros(1)  # the last harvest rate, for poachers to start from
        self._is_poached_later = any(s.settings.poaching for p in plans for s in p.sectors)
        for era in history.eras:
            self._simulate_era(era)
        self.record = PastRecord(self._years, self._shortfalls)
        self.never_fished_kg = _never_fished_kg(plans[0], streams) if plans else None

    @classmethod
    def of(cls, plans: Sequence[Plan], replicates: Sequence[int]) -> Self:
        return cls(plans[0].history, plans[0].population, Streams(plans[0].seed, replicates), plans)

    def observed_by(self, plan: Plan) -> list[ObservedYear]:
        return self._observed[plan]

    def _simulate_era(self, era: Era) -> None:
        places, noisy = era.places, era.settings.recruitment_noise
        shape, constant_kg = (len(self._streams), len(places)), self._constant_limit_kg(era)
        surveyed = np.full((shape[0], 1), era.settings.surveyed)
        for year in era.years:
            limit_kg = np.full(shape, era.recorded_kg[year] if era.recorded_kg else constant_kg)
            regulations = Regulations(year, limit_kg > 0, limit_kg)
            estimates = {
                plan: survey.observe(self.stock, year, surveyed & plan.policy.surveyed)
                for plan, survey in self._surveys.items()
            }
            spillover = era.spillover if places.reserves_apply(year) else None
            note = partial(self._record_year, places, regulations, estimates)
            if self._watch is not None:
                self._watch.before_season(self.stock, era, year)
            harvest = partial(self._harvest, era.fleets[year], places)
            step_stock(self.stock, harvest, regulations, spillover, note, recruitment_noise=noisy)

    def _harvest(
        self, fleet: Fleet, places: Zoning, stock: Stock, regulations: Regulations
    ) -> Landings:
        if not self._is_poached_later:
            return fleet.harvest(stock, regulations)
        stock.survive_until(fleet.gear.season_start)
        onlookers = Poachers(0.0, places, self.open_rate)
        landings = onlookers.watch(fleet.gear, stock, regulations)(
            fleet.harvest(stock, regulations)
        )
        self.open_rate = onlookers.open_rate
        return landings

    def _constant_limit_kg(self, era: Era) -> Floats | float:
        """An era's TACs: a share of each area's earlier catch, or infinity for no limit."""
        limit, size = era.settings.limit, self.stock.population.size
        if limit is None or limit.share_of_history is None:
            return np.inf
        recent = [season.in_units(era.places.units, size) for season in self._recent]
        usual_kg = usual_catch_kg(recent[-1][0], [catch_kg for _, catch_kg in recent])
        return limit.share_of_history * usual_kg

    def _record_year(
        self,
        places: Zoning,
        regulations: Regulations,
        estimates: dict[Plan, Estimates],
        landings: Landings,
    ) -> None:
        tallies, population = landings.tallies, self.stock.population
        if self._watch is not None:
            self._watch.after_season(regulations, tallies)
        self._recent.append(season := _Season(places, regulations, tallies))
        by_units: dict[int, tuple[Regulations, Floats]] = {}  # strategies often share their units
        for plan, found in estimates.items():
            if id(units := plan.zoning.units) not in by_units:
                by_units[id(units)] = season.in_units(units, population.size)
            self._observed[plan].append(ObservedYear(found, *by_units[id(units)]))
        self._years.append(
            coast_stock(self.stock.census, self._unfished, population.size.sum())
            | {"catch_kg": tallies.unit_catch_kg.sum(axis=1)}
            | {"limit_kg": regulations.limit_kg.sum(axis=1)}
        )
        row, place = short = np.nonzero(tallies.constraint)
        if len(row) and self._watch is None:  # a fit's trial members often fall short
            columns = {
                "replicate": self._streams.replicates[row],
                "year": regulations.year,
                "area": np.array(places.units.names, dtype=object)[place],
                "recorded_kg": regulations.limit_kg[short],
                "catch_kg": tallies.unit_catch_kg[short],
            }
            self._shortfalls.append(pd.DataFrame(columns))


class SharedPast:
    """A ``Past`` that is simulated once, by the first thread that asks for it."""

    def __init__(self, plans: Sequence[Plan], replicates: Sequence[int]) -> None:
        self._simulate, self._lock = partial(Past.of, plans, replicates), threading.Lock()
        self._past: Past | None = None

    def get(self) -> Past:
        with self._lock:
            self._past = self._past or self._simulate()
            return self._past


def _never_fished_kg(plan: Plan, streams: Streams) -> dict[int, Floats] | None:
    """By year, the spawning biomass of a stock that met the same sea but was never fished.

    This is the dynamic B0. It is None in a steady sea, where the usual unfished stock serves.
    """
    if plan.population.environment is None:
        return None
    history, spawning_kg = plan.history, {}
    stock = replace(history.start, depletion=[]).stock(
        plan.population, streams, history.years.start
    )
    quiet = {
        year for era in history.eras if not era.settings.recruitment_noise for year in era.years
    }
    for year in range(history.years.start, plan.years.stop):
        spawning_kg[year] = stock.census.spawning_kg.sum(axis=1)
        step_unfished(stock, year, recruitment_noise=year not in quiet)
    return spawning_kg


def _group_sums(group: np.ndarray, values: Floats, count: int) -> Floats:
    """Sum [replicate, item] to [replicate, group], in the fleet's order of addition."""
    cell = (np.arange(len(values))[:, None] * count + group).ravel()
    return np.bincount(cell, values.ravel(), len(values) * count).reshape(-1, count).astype(float)
