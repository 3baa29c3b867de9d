"""A vessel's memory of past sites, and its choice of the next."""

import numpy as np

from spatialfish.fleet.divers.state import Boat, DiverParameters, Season, draw
from spatialfish.kernels.decorators import no_alloc_inline
from spatialfish.kernels.intrinsics import load, prefetch
from spatialfish.randomness import STEP, uniform

_LEARNING_RATE = 0.1  # the weight of the latest new place in what a vessel expects of the next

PATIENCE = 30  # thin places in a row, after which a vessel abandons a pool


@no_alloc_inline
def fade_and_sort(season: Season) -> None:
    """Forget some places, and sort the rest by pool and vessel, with closed ones last."""
    scratch, counters = season.scratch, season.scratch.counters[0]
    memories, first = season.crews.memories[counters.replicate], scratch.first_memory
    kept, state = 0, counters.random
    for memory in memories[: season.crews.remembered[counters.replicate]]:
        scratch.kept_memories[np.uint32(kept)] = memory
        state += STEP
        kept += uniform(state) < season.habits.retention
    season.crews.remembered[counters.replicate], counters.random = kept, state

    for group in range(len(first)):
        first[group] = 0
    pools, vessels = scratch.quota_kg.shape
    for memory in scratch.kept_memories[:kept]:
        unit = season.ground.segments[memory.segment].unit
        pool = load(scratch.pool, unit) if unit >= 0 else -1
        memory.group = pool * vessels + memory.vessel if pool >= 0 else pools * vessels
        first[memory.group] += 1
    for group in range(1, len(first)):
        first[group] += first[group - 1]
    for memory in scratch.kept_memories[:kept][::-1]:
        place = first[memory.group] = first[memory.group] - 1
        memories[np.uint32(place)] = memory


@no_alloc_inline
def appeal_of(habits: DiverParameters, density: float) -> float:
    """The default power is worked out as a product, which is quicker."""
    relative, power = np.float32(density * (1 / habits.usual_density)), habits.density_preference
    return float(relative * relative if power == 2 else relative ** np.float32(power))


@no_alloc_inline
def remember(season: Season, boat: Boat, appeal: float, stays: bool) -> None:
    """Note what the vessel found at the place it chose. It may come back if it ``stays``."""
    crews, replicate = season.crews, season.scratch.counters[0].replicate
    memories = crews.memories[replicate]
    if boat.recalled < 0:
        boat.usual_appeal += _LEARNING_RATE * (appeal - boat.usual_appeal)
    else:
        memory = memories[boat.recalled]
        memory.appeal, memory.year = appeal, season.year
        if memory.vessel == boat.number:
            return
    if stays and crews.remembered[replicate] < len(memories):
        memory = memories[crews.remembered[replicate]]
        memory.appeal, memory.year, memory.vessel = appeal, season.year, boat.number
        memory.segment, memory.plot = boat.segment, boat.plot
        crews.remembered[replicate] += 1


@no_alloc_inline
def next_pool(season: Season, boat: Boat) -> int:
    """The nearest pool in which the vessel has quota and hope left, or -1 if its season is over."""
    itinerary = season.ground.itinerary
    while boat.days_left > 0 and boat.stop < itinerary.shape[1]:
        pool = load(itinerary, (boat.port, boat.stop))
        if load(season.scratch.quota_kg, (pool, boat.account)) > 0 and boat.failures < PATIENCE:
            return pool
        boat.stop += 1
        boat.failures = 0
    return -1


@no_alloc_inline
def choose(season: Season, boat: Boat, pool: int) -> None:
    """Settle on a memory to go back to, or draw a lot for somewhere new in this pool.

    Each of four candidates is chosen in proportion to its weight (Luce 1959), which is
    ``expected density ** density_preference * nearness``. Unexplored places all promise the same,
    so one is drawn only if it wins.
    """
    counters = season.scratch.counters[0]
    sources = draw(counters), draw(counters), draw(counters), draw(counters)
    pick, boat.recalled, boat.under_way = draw(counters), -1, True
    if min(sources) < season.habits.habit + season.habits.tips:
        boat.recalled = _pick_among(season, boat, pool, sources, pick)
    boat.lot = _draw_lot(season, boat.port, pool)
    prefetch(season.ground.alias_table[boat.port], int(boat.lot), 1)


@no_alloc_inline
def _pick_among(
    season: Season, boat: Boat, pool: int, sources: tuple[float, ...], pick: float
) -> int:
    candidates = (
        _candidate(season, boat, pool, sources[0]),
        _candidate(season, boat, pool, sources[1]),
        _candidate(season, boat, pool, sources[2]),
        _candidate(season, boat, pool, sources[3]),
    )
    total = 0.0
    for _, weight in candidates:
        total += weight
    left, recalled = pick * total, -1
    for memory, weight in candidates:
        recalled += (left >= 0) * (memory - recalled)  # as a branch, it would be guessed wrong
        left -= weight
    return recalled


@no_alloc_inline
def _candidate(season: Season, boat: Boat, pool: int, source: float) -> tuple[int, float]:
    """By the draw ``source``, a memory of the vessel's own or of anyone's, or -1; and its weight.

    A memory serves once a season.
    """
    scratch, habits, counters = season.scratch, season.habits, season.scratch.counters[0]
    unexplored = boat.usual_appeal * load(scratch.nearness, (boat.port, pool))
    if source >= habits.habit + habits.tips:
        return -1, unexplored
    vessels = scratch.quota_kg.shape[1]
    if source < habits.habit:
        group, groups, along = pool * vessels + boat.number, 1, source / habits.habit
    else:
        group, groups, along = pool * vessels, vessels, (source - habits.habit) / habits.tips
    start, end = load(scratch.first_memory, group), load(scratch.first_memory, group + groups)
    index = start + int(along * (end - start))
    if index >= end:
        return -1, unexplored
    memory = season.crews.memories[counters.replicate, index]
    if memory.year == season.year:
        return -1, unexplored
    return index, float(memory.appeal) * season.ground.port_nearness[boat.port, memory.segment]


@no_alloc_inline
def set_course(season: Season, boat: Boat) -> None:
    """Look up the place that the vessel chose."""
    replicate, ground = season.scratch.counters[0].replicate, season.ground
    if not boat.under_way:
        return
    if boat.recalled >= 0:
        memory = season.crews.memories[replicate, boat.recalled]
        boat.segment, boat.plot = memory.segment, memory.plot
    else:
        lot = ground.alias_table[boat.port, int(boat.lot)]
        segment, otherwise = lot.segment, lot.otherwise
        boat.segment = segment if boat.lot - int(boat.lot) < lot.chance else otherwise
        boat.plot = -1
    prefetch(ground.segments, boat.segment - 1, 3)
    prefetch(season.numbers[replicate], boat.segment - 1, 5)
    prefetch(ground.port_km[boat.port], boat.segment, 1)
    prefetch(season.scratch.plots_split_off, boat.segment, 1)


@no_alloc_inline
def _draw_lot(season: Season, port: int, pool: int) -> float:
    """A position among the lots. Its fraction decides between that lot's two segments."""
    unit_start = season.ground.unit_start
    unit = pool if pool < len(season.scratch.pool) else _free_unit(season, port)
    start, end = load(unit_start, unit), load(unit_start, unit + 1)
    lot = start + draw(season.scratch.counters[0]) * (end - start)
    return min(lot, end - 1e-9)  # the sum may have rounded up


@no_alloc_inline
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
