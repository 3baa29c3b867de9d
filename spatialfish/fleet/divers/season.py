"""A season from its opening to its close.

In each round all vessels choose, then all set course, then all dive. Waiting for memory would be
most of a dive's cost, so each step sends for what the next will need while the others take theirs.
"""

import math

from spatialfish.fleet.base import Constraint
from spatialfish.fleet.divers.choice import choose, fade_and_sort, next_pool, set_course
from spatialfish.fleet.divers.diving import work_along
from spatialfish.fleet.divers.state import Season
from spatialfish.kernels.decorators import no_alloc_inline, no_alloc_kernel
from spatialfish.kernels.intrinsics import load, prefetch, store


@no_alloc_kernel
def fish(season: Season, first: int, end: int) -> None:
    """The whole season of each of these rows of the batch."""
    for replicate in range(first, end):
        open_season(season, replicate)
        fishing, boats = True, season.crews.vessels[replicate]
        while fishing:
            fishing = False
            for boat in boats:
                pool = next_pool(season, boat)
                if pool >= 0:
                    choose(season, boat, pool)
                    fishing = True
            for boat in boats:
                set_course(season, boat)
            for boat in boats:
                work_along(season, boat)
        close_season(season)


@no_alloc_inline
def open_season(season: Season, replicate: int) -> None:
    counters = season.scratch.counters[0]
    counters.random, counters.replicate = season.keys[replicate], replicate
    counters.plots = counters.dives = counters.free_units = 0
    for boat in season.crews.vessels[replicate]:
        boat.days_left = season.habits.days
        boat.catch_kg = boat.landed = boat.killed = boat.revenue = boat.travel_km = 0.0
        boat.stop = boat.failures = 0
    _share_out(season)
    for port in range(len(season.ground.port_km)):
        _weigh_pools(season, port)
    fade_and_sort(season)


@no_alloc_inline
def _share_out(season: Season) -> None:
    scratch, unit_start = season.scratch, season.ground.unit_start
    counters = scratch.counters[0]
    units, vessels = len(scratch.pool), scratch.quota_kg.shape[1]
    for unit in range(units):
        limit_kg = season.limit_kg[counters.replicate, unit]
        has_shore = unit_start[unit] < unit_start[unit + 1]
        scratch.pool[unit], share_kg = -1, 0.0
        if has_shore and math.isinf(limit_kg):
            scratch.pool[unit] = units
            scratch.free_units[counters.free_units] = unit
            counters.free_units += 1
        elif has_shore and limit_kg > 0:
            scratch.pool[unit] = unit
            share_kg = limit_kg if season.habits.races else limit_kg / vessels
        for vessel in range(vessels):
            scratch.quota_kg[unit, vessel] = share_kg
    for vessel in range(vessels):
        scratch.quota_kg[units, vessel] = math.inf if counters.free_units else 0.0


@no_alloc_inline
def _weigh_pools(season: Season, port: int) -> None:
    scratch, ground, units = season.scratch, season.ground, len(season.scratch.pool)
    for unit in range(units):
        scratch.nearness[port, unit] = ground.nearness[port, unit]
    weight = nearness = 0.0
    for index in range(scratch.counters[0].free_units):
        unit = scratch.free_units[index]
        weight += ground.weight[port, unit]
        nearness += ground.weight[port, unit] * ground.nearness[port, unit]
        scratch.free_weight[port, index] = weight
        scratch.nearness[port, units] = nearness / weight


@no_alloc_inline
def close_season(season: Season) -> None:
    """Give each plot's survivors back to its segment, and settle the accounts."""
    scratch, tallies = season.scratch, season.tallies
    replicate = scratch.counters[0].replicate
    plots = scratch.counters[0].plots
    for slot in range(plots):
        soon = scratch.dived[min(slot + 8, plots - 1)].segment
        prefetch(season.numbers[replicate], soon, 2)
        prefetch(tallies.catch_kg[replicate], soon, 1)
        prefetch(tallies.fished_size[replicate], soon, 1)
        dived = scratch.dived[slot]
        here = replicate, dived.segment
        store(season.numbers, here, load(season.numbers, here) + load(scratch.animals, slot))
        tallies.fished_size[here] += dived.covered
        tallies.catch_kg[here] += dived.catch_kg
        tallies.unit_catch_kg[replicate, dived.unit] += dived.catch_kg
        scratch.slot[dived.number], scratch.plots_split_off[dived.segment] = -1, 0
    for boat in season.crews.vessels[replicate]:
        tallies.landed[replicate] += boat.landed
        tallies.killed[replicate] += boat.killed
        tallies.revenue[replicate] += boat.revenue
        tallies.travel_km[replicate] += boat.travel_km
        tallies.days[replicate] += season.habits.days - boat.days_left
    _name_constraints(season)


@no_alloc_inline
def _name_constraints(season: Season) -> None:
    """Days bound wherever a vessel with quota ran out of them before it had given the unit up."""
    scratch, replicate = season.scratch, season.scratch.counters[0].replicate
    constraint, itinerary = season.tallies.constraint[replicate], season.ground.itinerary
    for unit in range(len(constraint)):
        if scratch.pool[unit] < 0 and 0 < season.limit_kg[replicate, unit] < math.inf:
            constraint[unit] = Constraint.DENSITY.value  # it has no shore that they would dive
    for boat in season.crews.vessels[replicate]:
        for stop in range(len(constraint)):
            unit = itinerary[boat.port, stop]
            if scratch.quota_kg[unit, boat.account] > 0:
                if stop >= boat.stop and boat.days_left == 0:
                    constraint[unit] = Constraint.DAYS.value
                elif constraint[unit] == Constraint.NONE.value:
                    constraint[unit] = Constraint.DENSITY.value
