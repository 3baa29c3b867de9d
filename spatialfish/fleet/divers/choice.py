"""Where a vessel goes next."""

import numpy as np

from spatialfish.compiled import lean
from spatialfish.fleet.divers.ground import nearness
from spatialfish.fleet.divers.prefetch import prefetch
from spatialfish.fleet.divers.state import Season, draw, holder

CANDIDATES = 4
PATIENCE = 30  # thin places in a row, after which a vessel abandons a pool


@lean
def next_pool(season: Season, vessel: int) -> int:
    """The nearest pool in which the vessel has quota and hope left, or -1 if its season is over."""
    boat = season.crews.vessels[season.scratch.counters[0].replicate, vessel]
    itinerary = season.ground.itinerary
    while boat.days_left > 0 and boat.stop < itinerary.shape[1]:
        pool = itinerary[boat.port, boat.stop]
        has_quota = season.scratch.quota_kg[pool, holder(season.habits, vessel)] > 0
        if has_quota and boat.failures < PATIENCE:
            return pool
        boat.stop += 1
        boat.failures = 0
    return -1


@lean
def choose(season: Season, vessel: int, pool: int) -> None:
    """Settle on a memory to go back to, or draw a lot for somewhere new in this pool.

    Each of a few candidates is chosen in proportion to its weight (Luce 1959), which is
    ``expected density ** density_preference * nearness``. Unexplored places all promise the same,
    so one is drawn only if it wins.
    """
    counters = season.scratch.counters[0]
    boat = season.crews.vessels[counters.replicate, vessel]
    memories = season.crews.memories[counters.replicate]
    unexplored = boat.usual_appeal * season.scratch.nearness[boat.port, pool]
    recalled, total = -1, 0.0
    for _ in range(CANDIDATES):
        memory, weight = _recall(season, vessel, pool), unexplored
        if memory >= 0:
            weight = memories[memory].appeal * _nearness_of(season, vessel, memories[memory])
        total += weight
        if draw(counters) * total <= weight:
            recalled = memory
    boat.recalled, boat.under_way = recalled, True
    if recalled < 0:
        boat.lot = _draw_lot(season, boat.port, pool)
        prefetch(season.ground.lots[boat.port], int(boat.lot), 1)


@lean
def set_course(season: Season, vessel: int) -> None:
    """Look up the place that the vessel chose."""
    replicate, ground = season.scratch.counters[0].replicate, season.ground
    boat = season.crews.vessels[replicate, vessel]
    if not boat.under_way:
        return
    if boat.recalled >= 0:
        memory = season.crews.memories[replicate, boat.recalled]
        boat.segment, boat.plot = memory.segment, memory.plot
    else:
        lot = ground.lots[boat.port, int(boat.lot)]
        segment, otherwise = lot.segment, lot.otherwise
        boat.segment = segment if boat.lot - int(boat.lot) < lot.chance else otherwise
        boat.plot = -1
    prefetch(ground.segments, boat.segment - 1, 3)
    prefetch(season.numbers[replicate], boat.segment - 1, 5)
    prefetch(ground.port_km[boat.port], boat.segment, 1)
    prefetch(season.scratch.carved, boat.segment, 1)


@lean
def _nearness_of(season: Season, vessel: int, memory: np.record) -> float:
    km = memory.km
    if memory.vessel != vessel:
        port = season.crews.vessels[season.scratch.counters[0].replicate, vessel].port
        km = season.ground.port_km[port, memory.segment]
    return nearness(km, season.habits.travel_scale_km)


@lean
def _recall(season: Season, vessel: int, pool: int) -> int:
    """By chance, a memory of the vessel's own or of anyone's, not yet used this season; or -1."""
    counters, habits = season.scratch.counters[0], season.habits
    source = draw(counters)
    if source >= habits.habit + habits.tips:
        return -1
    first, vessels = season.scratch.first_memory, season.scratch.quota_kg.shape[1]
    if source < habits.habit:
        start, end = first[pool * vessels + vessel], first[pool * vessels + vessel + 1]
    else:
        start, end = first[pool * vessels], first[(pool + 1) * vessels]
    if start == end:
        return -1
    memory = start + int(draw(counters) * (end - start))
    return memory if season.crews.memories[counters.replicate, memory].year < season.year else -1


@lean
def _draw_lot(season: Season, port: int, pool: int) -> float:
    """A position among the lots. Its fraction decides between that lot's two segments."""
    first_lot = season.ground.first_lot
    unit = pool if pool < len(season.scratch.pool) else _free_unit(season, port)
    lot = first_lot[unit] + draw(season.scratch.counters[0]) * (
        first_lot[unit + 1] - first_lot[unit]
    )
    return min(lot, first_lot[unit + 1] - 1e-9)  # the sum may have rounded up


@lean
def _free_unit(season: Season, port: int) -> int:
    counters, cumulative = season.scratch.counters[0], season.scratch.free_weight[port]
    low, high = 0, counters.free_units - 1
    position = draw(counters) * cumulative[high]
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] > position:
            high = middle
        else:
            low = middle + 1
    return season.scratch.free_units[low]
