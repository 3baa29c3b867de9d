"""What vessels remember of the places that they have dived."""

import numpy as np

from spatialfish.compiled import lean
from spatialfish.fleet.divers.state import Boat, Habits, Season
from spatialfish.randomness import STEP, uniform
from spatialfish.vectors import load

_LEARNING_RATE = 0.1  # the weight of the latest new place in what a vessel expects of the next


@lean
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


@lean
def appeal_of(habits: Habits, density: float) -> float:
    """The default power is worked out as a product, which is quicker."""
    relative, power = np.float32(density * (1 / habits.usual_density)), habits.density_preference
    return float(relative * relative if power == 2 else relative ** np.float32(power))


@lean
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
