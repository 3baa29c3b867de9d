"""What vessels remember of the places that they have dived."""

from spatialfish.compiled import lean
from spatialfish.fleet.divers.state import Season, draw

_LEARNING_RATE = 0.1  # the weight of the latest new place in what a vessel expects of the next


@lean
def fade_and_sort(season: Season) -> None:
    """Forget some places, and sort the rest by pool and vessel, with closed ones last."""
    scratch, counters = season.scratch, season.scratch.counters[0]
    memories, first = season.crews.memories[counters.replicate], scratch.first_memory
    kept = 0
    for index in range(season.crews.remembered[counters.replicate]):
        scratch.kept_memories[kept] = memories[index]
        kept += draw(counters) < season.habits.retention
    season.crews.remembered[counters.replicate] = kept

    for group in range(len(first)):
        first[group] = 0
    for index in range(kept):
        first[_group(season, index)] += 1
    for group in range(1, len(first)):
        first[group] += first[group - 1]
    for index in range(kept - 1, -1, -1):
        group = _group(season, index)
        first[group] -= 1
        memories[first[group]] = scratch.kept_memories[index]


@lean
def _group(season: Season, index: int) -> int:
    memory = season.scratch.kept_memories[index]
    pools, vessels = season.scratch.quota_kg.shape
    unit = season.ground.segments[memory.segment].unit
    pool = season.scratch.pool[unit] if unit >= 0 else -1
    return pool * vessels + memory.vessel if pool >= 0 else pools * vessels


@lean
def remember(season: Season, vessel: int, segment: int, plot: int, density: float) -> None:
    """Note the density that the vessel found at the place it chose."""
    crews, habits, replicate = season.crews, season.habits, season.scratch.counters[0].replicate
    memories, boat = crews.memories[replicate], crews.vessels[replicate, vessel]
    recalled = boat.recalled
    appeal = (density / habits.usual_density) ** habits.density_preference
    if recalled < 0:
        boat.usual_appeal += _LEARNING_RATE * (appeal - boat.usual_appeal)
    else:
        memories[recalled].appeal, memories[recalled].year = appeal, season.year
        if memories[recalled].vessel == vessel:
            return
    if density > habits.give_up_density and crews.remembered[replicate] < len(memories):
        memory = memories[crews.remembered[replicate]]
        memory.appeal, memory.year, memory.vessel = appeal, season.year, vessel
        memory.segment, memory.plot = segment, plot
        memory.km = season.ground.port_km[boat.port, segment]
        crews.remembered[replicate] += 1
