"""Simulating a fleet's next season, with vessels that remember a real logbook's places."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats
from spatialfish.biology.stock import Stock
from spatialfish.coast.zones.zoning import Groups
from spatialfish.engine.experiment import Experiment
from spatialfish.engine.fishery import Fishery
from spatialfish.engine.plan import Plan
from spatialfish.field_data.patterns.dives import Dives, known_vessels
from spatialfish.fleet.divers.fleet import DiverFleet, DiverPlan, Logged, plan_divers
from spatialfish.fleet.sectors import Sectors
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations

_MOST_SURPRISE = (
    5  # a catch rate is believed up to this multiple of the mean density, or down to it
)


class Trial(NamedTuple):
    """A season to simulate. Vessels know only the dives of earlier years."""

    year: int
    closed: Bools | None = None  # [segment]: if given, it is simulated with these closed too


class Forecast(NamedTuple):
    """Sums over replicates, or their means."""

    chance: Floats  # [segment]
    catch_kg: Floats  # [segment]
    area_chance: Floats  # [area]


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A job for the workers. It replays the scenario, and tries seasons on copies of its stock."""

    experiment: Experiment
    visits: pd.DataFrame  # from `visits_of`
    trials: list[Trial]

    @property
    def years(self) -> range:
        return range(self.experiment.settings.start_year, self.trials[-1].year + 1)

    def run(self, replicates: range) -> list[Forecast]:
        (plan,) = self.experiment.plans_for(replicates)
        fishery, latest = Fishery(plan, replicates), None
        found: list[Forecast] = []
        for year in self.years:
            if year in plan.years:
                decided = fishery.regulate()
                latest = decided[1]
            assert latest is not None
            regulations = replace(latest, year=year)
            for trial in self.trials:
                if trial.year != year:
                    continue
                fish = partial(self._catch_kg, plan, replicates, fishery.stock, regulations)
                found.append(self._summed(usual_kg := fish(None)))
                if trial.closed is not None:
                    moved = _is_moved(plan, regulations, usual_kg * trial.closed)
                    found.append(self._summed(np.where(moved, fish(trial.closed), usual_kg)))
            if year < self.years[-1]:
                fishery.advance(decided)
        return found

    def _summed(self, catch_kg: Floats) -> Forecast:
        areas = self.experiment.geography.units(None)
        area_kg = Groups.of(areas.of_segment, len(areas.names)).sum(catch_kg)
        return Forecast((catch_kg > 0).sum(axis=0), catch_kg.sum(axis=0), (area_kg > 0).sum(axis=0))

    def _catch_kg(
        self,
        plan: Plan,
        replicates: range,
        stock: Stock,
        regulations: Regulations,
        closed: Bools | None,
    ) -> Floats:
        stock, year = stock.copy(), regulations.year
        (sector,), geography = plan.sectors, self.experiment.geography
        (divers,), zoning = plan.divers, sector.zoning
        if closed is not None:
            of_segment = np.where(closed, -1, zoning.units.of_segment)
            zoning = replace(zoning, units=zoning.units._replace(of_segment=of_segment))
            setting = geography, plan.population, zoning, Logged(0, year)
            divers = plan_divers(divers.settings, divers.prices, divers.gear, *setting)
        streams = Streams(plan.seed, replicates)
        sectors = Sectors([replace(sector, plan=divers)], streams, np.zeros(1))
        (fleet,) = sectors.fleets
        assert isinstance(fleet, DiverFleet)
        visits = self.visits[self.visits["year"] < year]
        stock.begin_year(year)
        _set_known_densities(stock, divers, visits)
        _set_memories(fleet, stock, visits, streams, year)
        return sectors.harvest(stock, regulations).tallies.catch_kg


def _is_moved(plan: Plan, regulations: Regulations, displaced_kg: Floats) -> Bools:
    """[replicate, segment]: the shore that shares a limit with catch that the closure displaces.

    Elsewhere the usual season stands. A second simulation there would differ only by chance, and
    that noise would swamp the map of change.
    """
    limit = regulations.limit_kg if regulations.limit_days is None else regulations.limit_days
    is_hit, is_free = plan.zoning.whole_units.sum(displaced_kg) > 0, np.isinf(limit)
    is_hit |= is_free & (is_hit & is_free).any(axis=1, keepdims=True)
    return is_hit[:, plan.zoning.units.of_segment]


def visits_of(dives: Dives) -> pd.DataFrame:
    """A row for each vessel, year and segment, with ``catch_kg`` and the ``km`` that gave it."""
    pieces = dives.pieces.assign(vessel=known_vessels(dives.pieces).fillna(-1))
    pieces["km"] = pieces["km"].where(pieces["catch_kg"] > 0, 0)
    return pieces.groupby(["year", "vessel", "segment"])[["catch_kg", "km"]].sum().reset_index()


def _set_known_densities(stock: Stock, divers: DiverPlan, visits: pd.DataFrame) -> None:
    """Give each dived segment the stock that its last catch rate implies.

    Catch rates are taken relative to the logbook's mean, and the dived shore as a whole is made as
    dense as that which the fleet would choose. So no unit of catch or effort has to be right.
    """
    weighed = visits[visits["km"] > 0]
    if weighed.empty:
        return
    sums = weighed.groupby(["segment", "year"])[["catch_kg", "km"]].sum().groupby("segment").last()
    relative = sums["catch_kg"] / sums["km"] / (weighed["catch_kg"].sum() / weighed["km"].sum())
    density = _density(stock, divers)
    liked = stock.population.size * divers.sites.segments["liking"]
    usual = np.average(density, axis=1, weights=liked)[:, None]
    stays = np.minimum(density / usual, 1) ** divers.parameters.density_preference
    chosen = np.average(density, axis=1, weights=liked * stays)[:, None]
    rows = sums.index.to_numpy()
    wanted = chosen * relative.clip(1 / _MOST_SURPRISE, _MOST_SURPRISE).to_numpy()
    factor = np.divide(
        wanted, density[:, rows], out=np.ones_like(wanted), where=density[:, rows] > 0
    )
    stock.fishable[:, rows] *= factor[..., None]


def _set_memories(
    fleet: DiverFleet, stock: Stock, visits: pd.DataFrame, streams: Streams, year: int
) -> None:
    """Each visit is remembered with the chance that a memory lasts that long."""
    plan, state = fleet.plan, fleet.state
    parameters, segment = plan.parameters, visits["segment"].to_numpy()
    age = year - 1 - visits["year"].to_numpy()
    luck = streams.uniforms(year, "logbook memories", len(visits))
    relative = _density(stock, plan)[:, segment] / parameters.usual_density[:, None]
    known = np.zeros(len(visits), state.memories.dtype)
    known["segment"], known["year"], known["plot"] = segment, visits["year"], -1
    known["vessel"] = np.where(visits["vessel"] < 0, np.arange(len(visits)), visits["vessel"])
    known["vessel"] %= plan.settings.vessels
    for row, memories in enumerate(state.memories):
        known["appeal"] = relative[row] ** parameters.density_preference
        kept = known[luck[row] < parameters.retention**age][-len(memories) :]
        memories[: len(kept)], state.remembered[row] = kept, len(kept)


def _density(stock: Stock, divers: DiverPlan) -> Floats:
    animals = divers.gear.tally(stock.fishable, stock.population.life_index, divers.gear.catchable)
    return animals / stock.population.size


def means_of(batches: Iterator[list[Forecast]], replicates: int) -> list[Forecast]:
    """Each trial's means, from every batch's sums."""
    return [
        Forecast(*(np.sum(each, axis=0) / replicates for each in zip(*trial, strict=True)))
        for trial in zip(*batches, strict=True)
    ]
