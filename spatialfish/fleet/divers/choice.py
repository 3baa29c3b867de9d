"""Where a vessel goes next."""

from spatialfish.compiled import lean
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
def choose(season: Season, vessel: int, pool: int) -> tuple[int, int, int]:
    """A segment, a plot within it, and the memory that suggested them or -1.

    Each of a few candidates is chosen in proportion to its weight (Luce 1959):
    ``expected density ** density_preference / (1 + (km from port / travel_scale_km) ** 2)``.
    """
    counters, ground = season.scratch.counters[0], season.ground
    boat = season.crews.vessels[counters.replicate, vessel]
    memories = season.crews.memories[counters.replicate]
    segment, recalled, total = -1, -1, 0.0
    for _ in range(CANDIDATES):
        memory = _recall(season, vessel, pool)
        if memory >= 0:
            candidate, appeal = memories[memory].segment, memories[memory].appeal
        else:
            candidate, appeal = _explore(season, pool), boat.usual_appeal
        far = ground.port_km[boat.port, candidate] / season.habits.travel_scale_km
        weight = appeal / (1 + far * far)
        total += weight
        if draw(counters) * total <= weight:
            segment, recalled = candidate, memory
    if recalled >= 0:
        return segment, memories[recalled].plot, recalled
    return segment, any_plot(season, segment), -1


@lean
def any_plot(season: Season, segment: int) -> int:
    return int(draw(season.scratch.counters[0]) * season.ground.segments[segment].plots)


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
def _explore(season: Season, pool: int) -> int:
    """A segment of the pool, in proportion to its size and the liking for its exposure."""
    ground = season.ground
    unit = pool if pool < len(ground.unit_weight) else _free_unit(season)
    first = ground.first_lot[unit]
    position = draw(season.scratch.counters[0]) * (ground.first_lot[unit + 1] - first)
    lot = ground.lots[first + int(position)]
    segment, otherwise = lot.segment, lot.otherwise
    return segment if position - int(position) < lot.chance else otherwise


@lean
def _free_unit(season: Season) -> int:
    scratch, counters = season.scratch, season.scratch.counters[0]
    low, high = 0, counters.free_units - 1
    position = draw(counters) * scratch.free_weight[high]
    while low < high:
        middle = (low + high) // 2
        if scratch.free_weight[middle] > position:
            high = middle
        else:
            low = middle + 1
    return scratch.free_units[low]
