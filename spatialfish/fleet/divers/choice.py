"""Where a vessel goes next."""

from spatialfish.compiled import lean
from spatialfish.fleet.divers.prefetch import prefetch
from spatialfish.fleet.divers.state import Boat, Season, draw
from spatialfish.vectors import load

PATIENCE = 30  # thin places in a row, after which a vessel abandons a pool


@lean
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


@lean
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
    prefetch(season.ground.lots[boat.port], int(boat.lot), 1)


@lean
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


@lean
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


@lean
def set_course(season: Season, boat: Boat) -> None:
    """Look up the place that the vessel chose."""
    replicate, ground = season.scratch.counters[0].replicate, season.ground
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
def _draw_lot(season: Season, port: int, pool: int) -> float:
    """A position among the lots. Its fraction decides between that lot's two segments."""
    first_lot = season.ground.first_lot
    unit = pool if pool < len(season.scratch.pool) else _free_unit(season, port)
    start, end = load(first_lot, unit), load(first_lot, unit + 1)
    lot = start + draw(season.scratch.counters[0]) * (end - start)
    return min(lot, end - 1e-9)  # the sum may have rounded up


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
