"""The arrays that the diver fleet's kernels read and write."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from spatialfish.arrays import Floats, Ints, Keys
from spatialfish.fleet.base import Tallies
from spatialfish.fleet.divers.sites import DiveSites
from spatialfish.fleet.gear import Gear
from spatialfish.kernels.decorators import no_alloc_inline
from spatialfish.kernels.intrinsics import Vectors, aligned_empty, as_vectors
from spatialfish.randomness import STEP, uniform
from spatialfish.scenario.fleet import DiverSettings, EconomicsSettings


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


VESSEL = _record(
    days_left="f8",
    catch_kg="f8",
    landed="f8",
    killed="f8",
    revenue="f8",
    quota="f8",  # left in the pool that it is working
    travel_km="f8",
    travel_days="f8",
    trip_days_left="f8",  # of diving, before it must return to port
    break_even="f8",  # the revenue that a day needs at its site, with that day's share of travel
    surprise="f8",  # how much more a day has made in this pool than the outlook said
    lease_price="f8",
    leased="f8",  # the quota that it took from others, less what they took from it
    lease_cost="f8",  # what it paid for that
    usual_appeal="f8",  # the appeal that it expects of an unexplored site
    site_draw="f8",  # the uniform draw that picks its next unexplored site from the alias table
    number="u4",
    account="u4",  # the column of the pools' quota that it draws on
    lessor="u4",  # the column that it draws on instead, in `leased_pool`
    leased_pool="i4",
    port="u4",
    table="u4",  # the row of the alias table that `site_draw` is for
    stop="i4",  # how far along its itinerary it is
    pool="i4",  # the one at that stop, or -1 if it is done
    failures="i4",  # sites in a row that were not worth diving, or reaching
    setback="i4",  # the Constraint behind the last of those
    anchorage="i4",  # the segment at which it reached its ground, or -1
    turned_back="?",  # its last choice was out of reach, or would not have paid
    segment="i4",  # its destination, or else its last site, or -1
    plot="i4",  # within that segment, or -1 for any
    under_way="?",  # it has chosen, and not yet dived
    recalled="i4",  # the index of the memory that it is following, or -1
)
MEMORY = _record(appeal="f4", segment="u4", plot="i4", vessel="u4", year="i4", group="u4")
DIVED_PLOT = _record(covered="f8", catch_kg="f8", segment="u4", number="u4", unit="u4")
DIVE = _record(catch_kg="f8", start="f8", end="f8", vessel="i8", segment="i8")
COUNTERS = _record(
    random="u8",
    replicate="i8",
    plots="i8",
    dives="i8",
    unlimited_units="i8",
    first_row="u4",
    usual_density="f8",
    give_up_density="f8",
    offers_again="?",  # unused quota has yet to be offered for lease a second time
)
OUTLOOK = _record(margin="f8", quota_per_day="f8")  # a day's revenue less its cost, before travel

TURN_DOWN_TIME = 0.25  # the share of a dive's time that it takes to turn a plot down

# Inside kernels, one VESSEL or SEGMENT record. Unsigned fields make quicker indices.
Vessel = Any
Segment = Any


class DiverParameters(NamedTuple):
    """The settings, in the form that kernels use."""

    harvest_rate: float
    repeat_chance: float
    habit: float
    tips: float
    retention: float  # the chance that a memory lasts another year
    density_preference: float
    usual_density: Floats  # of catchable animals when unfished; by replicate, or one for all
    give_up_density: Floats
    days: float
    trip_days: float
    races: bool
    leases: bool
    has_grounds: bool
    scouting: float
    days_per_km: float
    weighs_costs: bool
    cost_per_day: float
    cost_per_km: float  # with the cost of the days that travel takes
    daily_cost_per_km: float  # a day's share of a trip's travel, for each km from port

    @classmethod
    def of(cls, settings: DiverSettings, prices: EconomicsSettings, usual_density: Floats) -> Self:
        give_up, days_per_km = settings.give_up_density, settings.travel_days_per_100_km / 100
        cost_per_km = prices.cost_per_km + prices.cost_per_day * days_per_km
        return cls(
            harvest_rate=float(settings.dive_harvest_rate),
            repeat_chance=settings.repeat_odds / (1 + settings.repeat_odds),
            habit=float(settings.habit),
            tips=float(settings.tips),
            retention=math.exp(-1 / settings.memory_years),
            density_preference=float(settings.density_preference),
            usual_density=usual_density,
            give_up_density=0.15 * usual_density
            if give_up is None
            else np.full_like(usual_density, give_up),
            days=float(settings.days),
            trip_days=float(settings.trip_days),
            races=settings.sharing == "race",
            leases=settings.sharing == "leased",
            has_grounds=settings.ground_km > 0,
            scouting=float(settings.scouting),
            days_per_km=days_per_km,
            weighs_costs=settings.weighs_costs and prices.has_price and prices.has_costs,
            cost_per_day=float(prices.cost_per_day),
            cost_per_km=cost_per_km,
            daily_cost_per_km=2 * cost_per_km / settings.trip_days,
        )


class FleetState(NamedTuple):
    """Vessels and memories, which last from year to year. The first axis is the replicate."""

    vessels: np.ndarray  # of VESSEL
    memories: np.ndarray  # of MEMORY, the whole fleet's together
    remembered: Ints  # how many of them are in use

    @classmethod
    def new(
        cls, replicates: int, vessels: int, sites: DiveSites, parameters: DiverParameters
    ) -> Self:
        records = np.zeros((replicates, vessels), VESSEL)
        records["number"] = np.arange(vessels)
        records["account"] = 0 if parameters.races else records["number"]
        records["port"] = np.arange(vessels) % len(sites.port_km)
        records["usual_appeal"], records["segment"] = 1, -1
        room = min(2 * int(sites.segments["plots"].sum()), 4096 * vessels) + 16 * vessels
        return cls(records, np.zeros((replicates, room), MEMORY), np.zeros(replicates, np.int64))


class SeasonWorkspace(NamedTuple):
    """Working arrays for one replicate's season. The replicates of a batch use them in turn."""

    counters: np.ndarray  # one COUNTERS
    quota: Floats  # [pool, vessel] still unused; in a race all draw on vessel 0's
    gave_up: NDArray[np.int8]  # [pool, vessel]: the Constraint for which it left, if it did
    lead: NDArray[np.int32]  # [pool]: a segment of the ground found last, to follow; or -1
    pool: Ints  # [unit], or -1 if it is closed
    patience: Ints  # [ground]: the poor sites that vessels will still put up with there
    unlimited_units: Ints  # the open units with no limit
    unlimited_weight: Floats  # [port, unlimited unit], cumulative
    nearness: Floats  # [port, pool], the mean for an unexplored site
    first_memory: Ints  # [pool * vessels + vessel]: memories are sorted in that order
    kept_memories: np.ndarray
    slot: NDArray[np.int32]  # [plot]: its row of `dived` and `animals`, or -1
    plots_split_off: NDArray[np.int32]  # [segment]: how many of its plots have a slot
    dived: np.ndarray  # of DIVED_PLOT
    animals: Vectors  # [slot]
    shares: Vectors  # at age: the shares that the current dive lands, and kills

    @classmethod
    def new(cls, state: FleetState, sites: DiveSites, ages: int) -> Self:
        (ports, units), vessels = sites.weight.shape, state.vessels.shape[1]
        plots = int(sites.segments["plots"].sum())
        return cls(
            counters=np.zeros(1, COUNTERS),
            quota=np.zeros((units + 1, vessels)),
            gave_up=np.zeros((units + 1, vessels), np.int8),
            lead=np.zeros(units + 1, np.int32),
            patience=np.zeros(len(sites.segments), np.int64),
            pool=np.zeros(units, np.int64),
            unlimited_units=np.zeros(units, np.int64),
            unlimited_weight=np.zeros((ports, units)),
            nearness=np.zeros((ports, units + 1)),
            first_memory=np.zeros((units + 1) * vessels + 2, np.int64),
            kept_memories=np.empty_like(state.memories[0]),
            slot=np.full(plots, -1, np.int32),
            plots_split_off=np.zeros(len(sites.segments), np.int32),
            dived=np.empty(plots, DIVED_PLOT),
            animals=as_vectors(aligned_empty((plots, ages))),
            shares=as_vectors(np.zeros((2, ages))),
        )


class Season(NamedTuple):
    year: int
    keys: Keys
    limit: Floats  # [replicate, unit]: infinite if there is none, and 0 if closed
    in_days: bool  # the limit is in days, and not kilograms
    outlook: np.ndarray  # of OUTLOOK, [replicate, unit]; empty if prices change no choice
    numbers: Vectors  # [replicate, segment]
    sites: DiveSites
    parameters: DiverParameters
    gear: Gear  # from Gear.as_vectors
    dive_value: Vectors  # [life history]: a dive's revenue from each animal present
    state: FleetState
    workspace: SeasonWorkspace
    tallies: Tallies
    landed_by_class: Vectors  # a view of the tallies'
    logbook: np.ndarray  # of DIVE, with room for any season, or empty to keep none


@no_alloc_inline
def draw(counters: np.record) -> float:
    """The season's next uniform number."""
    counters.random += STEP
    return uniform(counters.random)
