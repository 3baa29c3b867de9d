"""The main loop of a diver fleet's season.

In each round all vessels choose, then all set course, then all dive. Cache misses dominate a dive's
cost. So each phase prefetches a vessel's next data, which arrives while the others are processed.
"""

from spatialfish.arrays import Ints
from spatialfish.fleet.divers.choice import choose, forget_and_sort, set_course
from spatialfish.fleet.divers.diving import work_along
from spatialfish.fleet.divers.quota import allocate_quota, find_pools, record_constraints
from spatialfish.fleet.divers.state import Season
from spatialfish.kernels.decorators import no_alloc_inline, no_alloc_kernel
from spatialfish.kernels.intrinsics import load, prefetch, store
from spatialfish.kernels.references import by_reference


@no_alloc_kernel
def fish(whole: Season, rows: Ints) -> None:
    """Fish a whole season for the replicate in each of these rows of the batch."""
    season = by_reference(whole)
    for replicate in rows:
        open_season(season, replicate)
        vessels = season.state.vessels[replicate]
        while find_pools(season):
            for vessel in vessels:
                if vessel.pool >= 0:
                    choose(season, vessel)
            for vessel in vessels:
                set_course(season, vessel)
            for vessel in vessels:
                work_along(season, vessel)
        close_season(season)


@no_alloc_inline
def open_season(season: Season, replicate: int) -> None:
    counters = season.workspace.counters[0]
    counters.random, counters.replicate = season.keys[replicate], replicate
    own = min(replicate, len(season.parameters.usual_density) - 1)
    counters.usual_density = season.parameters.usual_density[own]
    counters.give_up_density = season.parameters.give_up_density[own]
    counters.first_row = replicate * season.gear.row_stride
    counters.plots = counters.dives = counters.unlimited_units = 0
    for vessel in season.state.vessels[replicate]:
        vessel.days_left = season.parameters.days
        vessel.catch_kg = vessel.landed = vessel.killed = vessel.revenue = vessel.travel_km = 0.0
        vessel.travel_days = vessel.trip_days_left = vessel.surprise = 0.0
        vessel.leased = vessel.lease_cost = 0.0
        vessel.stop = vessel.failures = 0
        vessel.turned_back = False
        vessel.anchorage = vessel.leased_pool = -1
    counters.offers_again = season.parameters.leases
    allocate_quota(season)
    for port in range(len(season.sites.port_km)):
        _weigh_pools(season, port)
    forget_and_sort(season)


@no_alloc_inline
def _weigh_pools(season: Season, port: int) -> None:
    workspace, sites, units = season.workspace, season.sites, len(season.workspace.pool)
    for unit in range(units):
        workspace.nearness[port, unit] = sites.nearness[port, unit]
    weight = nearness = 0.0
    for index in range(workspace.counters[0].unlimited_units):
        unit = workspace.unlimited_units[index]
        weight += sites.weight[port, unit]
        nearness += sites.weight[port, unit] * sites.nearness[port, unit]
        workspace.unlimited_weight[port, index] = weight
        workspace.nearness[port, units] = nearness / weight


@no_alloc_inline
def close_season(season: Season) -> None:
    """Return each plot's survivors to its segment, and add up the season's tallies."""
    workspace, tallies = season.workspace, season.tallies
    replicate = workspace.counters[0].replicate
    plots = workspace.counters[0].plots
    for slot in range(plots):
        ahead = workspace.dived[min(slot + 8, plots - 1)].segment
        prefetch(season.numbers[replicate], ahead, season.numbers.itemsize // 64 + 1)
        prefetch(tallies.catch_kg[replicate], ahead, 1)
        prefetch(tallies.fished_size[replicate], ahead, 1)
        dived = workspace.dived[slot]
        here = replicate, dived.segment
        store(season.numbers, here, load(season.numbers, here) + load(workspace.animals, slot))
        tallies.fished_size[here] += dived.covered
        tallies.catch_kg[here] += dived.catch_kg
        tallies.unit_catch_kg[replicate, dived.unit] += dived.catch_kg
        workspace.slot[dived.number], workspace.plots_split_off[dived.segment] = -1, 0
    for vessel in season.state.vessels[replicate]:
        tallies.landed[replicate] += vessel.landed
        tallies.killed[replicate] += vessel.killed
        tallies.revenue[replicate] += vessel.revenue
        tallies.travel_km[replicate] += vessel.travel_km
        tallies.travel_days[replicate] += vessel.travel_days
        tallies.days[replicate] += season.parameters.days - vessel.days_left - vessel.travel_days
    record_constraints(season)
