"""The diver fleet, as the engine sees it."""

from dataclasses import dataclass

import numpy as np

from spatialfish.biology.geography import Geography
from spatialfish.biology.population import Population
from spatialfish.biology.stock import Stock
from spatialfish.coast.zones.zoning import Zoning
from spatialfish.fleet.base import Columns, Landings, Tallies
from spatialfish.fleet.divers.diving import MOST_DIVES
from spatialfish.fleet.divers.season import fish
from spatialfish.fleet.divers.sites import DiveSites, cut_into_plots, lay_out
from spatialfish.fleet.divers.state import (
    DIVE,
    DiverParameters,
    FleetState,
    Season,
    SeasonWorkspace,
)
from spatialfish.fleet.gear import Gear
from spatialfish.kernels.intrinsics import as_vectors
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from spatialfish.scenario.fleet import DiverSettings


@dataclass(frozen=True, eq=False)
class DiverPlan:
    settings: DiverSettings
    habits: DiverParameters
    gear: Gear
    zoning: Zoning
    ground: DiveSites
    ground_before_reserves: DiveSites
    logbook_replicates: int

    def launch(self, streams: Streams) -> "DiverFleet":
        return DiverFleet(self, streams)


def plan_divers(
    settings: DiverSettings,
    gear: Gear,
    geography: Geography,
    population: Population,
    zoning: Zoning,
    logbook_replicates: int,
) -> DiverPlan:
    segments = cut_into_plots(geography.coast, population.life_index, settings)
    port_km = geography.port_distances(settings.ports)

    def ground_in(year: int) -> DiveSites:
        unit = zoning.fishable_unit(year)
        return lay_out(segments, unit, len(zoning), port_km, settings.travel_scale_km)

    start = zoning.reserve_start_year
    ground = ground_in(start or 0)
    before = ground if start is None else ground_in(start - 1)
    catchable = np.sum(population.unfished[0] * gear.catchable[population.life_index])
    habits = DiverParameters.of(settings, float(catchable / population.size.sum()) or 1.0)
    return DiverPlan(settings, habits, gear, zoning, ground, before, logbook_replicates)


class DiverFleet:
    """The vessels of a batch of replicates, and what they remember."""

    def __init__(self, design: DiverPlan, streams: Streams) -> None:
        self.design = design
        self.gear = design.gear
        self.crews = FleetState.new(
            len(streams), design.settings.vessels, design.ground, design.habits
        )
        self._scratch = SeasonWorkspace.new(
            self.crews, design.ground, design.gear.catchable.shape[1]
        )
        self._streams = streams
        logged = streams.replicates <= design.logbook_replicates
        self._logged_rows: list[int] = np.flatnonzero(logged).tolist()
        self._logbook = np.empty(_most_dives(design) if logged.any() else 0, DIVE)

    def harvest(self, stock: Stock, regulations: Regulations) -> Landings:
        stock.survive_until(self.gear.season_start)
        season = self._season(stock, regulations)
        pages, done = [], 0
        for row in self._logged_rows:
            if done < row:
                self._fish(season, done, row)
            self._fish(season._replace(logbook=self._logbook), row, row + 1)
            pages.append(self._logbook[: self._scratch.counters["dives"][0]].copy())
            done = row + 1
        if done < len(self._streams):
            self._fish(season, done, len(self._streams))
        return Landings(season.tallies, {"logbook": self._as_columns(pages)} if pages else {})

    def _fish(self, season: Season, first: int, end: int) -> None:
        fish(season, first, end)

    def _season(self, stock: Stock, regulations: Regulations) -> Season:
        design, year = self.design, regulations.year
        reserves = design.zoning.reserves_apply(year)
        return Season(
            year=year,
            keys=self._streams.keys(year, "divers"),
            limit_kg=np.ascontiguousarray(np.where(regulations.is_open, regulations.limit_kg, 0.0)),
            numbers=as_vectors(stock.fishable),
            ground=design.ground if reserves else design.ground_before_reserves,
            habits=design.habits,
            gear=self.gear.as_vectors(),
            crews=self.crews,
            scratch=self._scratch,
            tallies=Tallies.empty(stock, len(design.zoning)),
            logbook=self._logbook[:0],
        )

    def _as_columns(self, pages: list[np.ndarray]) -> Columns:
        replicates = self._streams.replicates[self._logged_rows]
        names = ("vessel", "segment", "catch_kg", "start", "end")
        return {
            "replicate": np.repeat(replicates, [len(page) for page in pages]),
            **{name: np.concatenate([page[name] for page in pages]) for name in names},
        }


def _most_dives(design: DiverPlan) -> int:
    """Each vessel's whole dives, a visit cut short in each pool, and one on its last day."""
    whole = design.habits.days / design.ground.segments["dive_days"].min()
    return design.settings.vessels * (int(whole) + MOST_DIVES * (len(design.zoning) + 2))
