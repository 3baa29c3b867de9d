"""The diver fleet's plan, and the ``Fleet`` that the engine calls each season."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.biology.geography import Geography
from spatialfish.biology.population import Population
from spatialfish.biology.stock import Stock
from spatialfish.coast.zones.zoning import Groups, Zoning
from spatialfish.fleet.base import Columns, Landings, Tallies
from spatialfish.fleet.divers.diving import MOST_DIVES
from spatialfish.fleet.divers.outlook import outlook_of, sought
from spatialfish.fleet.divers.season import fish
from spatialfish.fleet.divers.sites import DiveSites, Waters, cut_into_plots, lay_out_sites
from spatialfish.fleet.divers.state import (
    DIVE,
    OUTLOOK,
    DiverParameters,
    FleetState,
    Season,
    SeasonWorkspace,
)
from spatialfish.fleet.gear import Gear
from spatialfish.kernels.intrinsics import as_vectors
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from spatialfish.scenario.fleet import DiverSettings, EconomicsSettings


class Logged(NamedTuple):
    """Whose dives are kept."""

    replicates: int  # the first so many
    first_year: int


@dataclass(frozen=True, eq=False)
class DiverPlan:
    settings: DiverSettings
    parameters: DiverParameters
    prices: EconomicsSettings  # with this fleet's own costs
    gear: Gear
    zoning: Zoning
    sites: DiveSites
    sites_before_reserves: DiveSites
    logged: Logged

    @cached_property
    def ports(self) -> Groups:
        """The vessels grouped by port. They are shared among the ports in turn."""
        ports = len(self.sites.port_km)
        return Groups.of(np.arange(self.settings.vessels) % ports, ports)

    @property
    def keeps_accounts(self) -> bool:
        return self.prices.has_price or self.parameters.leases

    @property
    def port_names(self) -> list[str]:
        named = [port.name for port in self.settings.ports]
        return named or [f"assumed port {n + 1}" for n in range(len(self.sites.port_km))]

    def launch(self, streams: Streams) -> "DiverFleet":
        return DiverFleet(self, streams)


def plan_divers(
    settings: DiverSettings,
    economics: EconomicsSettings,
    gear: Gear,
    geography: Geography,
    population: Population,
    zoning: Zoning,
    logged: Logged,
) -> DiverPlan:
    segments = cut_into_plots(geography.coast, population.life_index, settings)
    midpoints = geography.coast.midpoints
    waters = Waters(
        geography.port_distances(settings.ports),
        (midpoints - midpoints.min(axis=0)) / 1000,
        geography.grounds(settings.ground_km)
        if settings.ground_km
        else np.zeros(len(segments), int),
    )

    def sites_in(year: int) -> DiveSites:
        unit = zoning.fishable_unit(year)
        return lay_out_sites(segments, unit, len(zoning), waters, settings.travel_scale_km)

    start = zoning.reserve_start_year
    sites = sites_in(start or 0)
    before = sites if start is None else sites_in(start - 1)
    shares = population.life.with_distinct_sizes.by_segment(gear.catchable, population.life_index)
    catchable = (
        (population.unfished[0] * shares).reshape(population.unfished.shape[1], -1).sum(axis=1)
    )
    own_costs = {
        key: getattr(settings, key) for key in settings.given("cost_per_km", "cost_per_day")
    }
    prices = economics.model_copy(update=own_costs)
    usual_density = np.where(catchable, catchable / population.size.sum(), 1)
    parameters = DiverParameters.of(settings, prices, usual_density)
    return DiverPlan(settings, parameters, prices, gear, zoning, sites, before, logged)


class DiverFleet:
    """The vessels of a batch of replicates, and what they remember."""

    def __init__(self, plan: DiverPlan, streams: Streams) -> None:
        self.plan = plan
        self.gear = plan.gear
        self.state = FleetState.new(
            len(streams), plan.settings.vessels, plan.sites, plan.parameters
        )
        self._workspace = SeasonWorkspace.new(self.state, plan.sites, plan.gear.catchable.shape[1])
        self._streams = streams
        self._is_logged = streams.replicates <= plan.logged.replicates
        self._logbook = np.empty(_most_dives(plan) if self._is_logged.any() else 0, DIVE)

    def harvest(
        self, stock: Stock, regulations: Regulations, rows: Bools | None = None
    ) -> Landings:
        stock.survive_until(self.gear.season_start)
        rows = np.ones(len(self._streams), bool) if rows is None else rows
        season, logbooks = self._season(stock, regulations), {}
        is_logged = self._is_logged & (regulations.year >= self.plan.logged.first_year)
        for row in np.flatnonzero(rows & is_logged):
            self._fish(season._replace(logbook=self._logbook), np.array([row]))
            dives = self._logbook[: self._workspace.counters["dives"][0]].copy()
            logbooks[self._streams.replicates[row]] = dives
        if len(others := np.flatnonzero(rows & ~is_logged)):
            self._fish(season, others)
        tallies, prices = season.tallies, self.plan.prices
        tallies.cost[:] = prices.cost_of(tallies.travel_km, tallies.days + tallies.travel_days)
        return Landings(
            tallies,
            {"logbook": _as_columns(logbooks)} if logbooks else {},
            by_port=self._by_port(rows) if self.plan.keeps_accounts else {},
        )

    def _fish(self, season: Season, rows: Ints) -> None:
        fish(season, rows)

    def _season(self, stock: Stock, regulations: Regulations) -> Season:
        plan, year, parameters = self.plan, regulations.year, self.plan.parameters
        sites = plan.sites if plan.zoning.reserves_apply(year) else plan.sites_before_reserves
        tallies, gear = Tallies.empty(stock, len(plan.zoning)), self.gear.as_vectors()
        in_days = regulations.limit_days is not None
        limit = regulations.limit_kg if regulations.limit_days is None else regulations.limit_days
        outlook, dive_value = np.zeros((0, 0), OUTLOOK), as_vectors(self.gear.value)
        if parameters.weighs_costs or (parameters.leases and plan.prices.has_price):
            outlook = outlook_of(stock, self.gear, sites, parameters, in_days=in_days)
            dive_value = as_vectors(parameters.harvest_rate * sought(self.gear) * self.gear.value)
        return Season(
            year=year,
            keys=self._streams.keys(year, "divers"),
            limit=np.ascontiguousarray(np.where(regulations.is_open, limit, 0.0)),
            in_days=in_days,
            outlook=outlook,
            numbers=as_vectors(stock.fishable),
            sites=sites,
            parameters=parameters,
            gear=gear,
            dive_value=dive_value,
            state=self.state,
            workspace=self._workspace,
            tallies=tallies,
            landed_by_class=as_vectors(tallies.landed_by_class),
            logbook=self._logbook[:0],
        )

    def _by_port(self, rows: Bools) -> dict[str, Floats]:
        """The season's accounts, as [replicate, port]."""
        plan, vessels = self.plan, self.state.vessels
        at_sea = plan.parameters.days - vessels["days_left"]
        cost = plan.prices.cost_of(vessels["travel_km"], at_sea)
        accounts = {
            "catch_kg": vessels["catch_kg"],
            "vessels_fishing": at_sea > 0,
            "days_at_sea": at_sea,
            "travel_km": vessels["travel_km"],
            "revenue": vessels["revenue"],
            "fishing_cost": cost,
            "quota_leased": vessels["leased"],
            "lease_cost": vessels["lease_cost"],
            "profit": vessels["revenue"] - cost - vessels["lease_cost"],
        }
        return {name: plan.ports.sum(each) * rows[:, None] for name, each in accounts.items()}


def _as_columns(logbooks: dict[int, np.ndarray]) -> Columns:
    dives = np.concatenate(list(logbooks.values()))
    return {
        "replicate": np.repeat(list(logbooks), [len(each) for each in logbooks.values()]),
        **{name: dives[name] for name in ("vessel", "segment", "catch_kg", "start", "end")},
    }


def _most_dives(plan: DiverPlan) -> int:
    """Logbook rows: per vessel, its whole dives and a part visit per share and on its last day."""
    whole = plan.parameters.days / plan.sites.segments["dive_days"].min()
    shares = len(plan.zoning) + 2  # a share runs out just once, whoever leases it
    return plan.settings.vessels * (int(whole) + MOST_DIVES * shares)
