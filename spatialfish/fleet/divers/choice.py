"""A vessel's memory of past sites, and its choice of the next ground and site."""

import numpy as np

from spatialfish.arrays import Ints
from spatialfish.fleet.divers.state import Season, Vessel, draw
from spatialfish.fleet.divers.trips import expected_margin
from spatialfish.kernels.decorators import no_alloc_inline
from spatialfish.kernels.intrinsics import as_index, load, prefetch
from spatialfish.randomness import STEP, uniform

_LEARNING_RATE = 0.1  # the weight of the latest new site in a vessel's usual appeal

_PATIENCE = 30  # sites in a row that are turned down or already dived, before a ground is left
_MOST_TRIES = 8  # grounds that a vessel weighs against their cost, before it settles for the last


@no_alloc_inline
def forget_and_sort(season: Season) -> None:
    """Drop memories at random, and sort the rest by pool and vessel, with closed sites last."""
    workspace, counters = season.workspace, season.workspace.counters[0]
    memories, first = season.state.memories[counters.replicate], workspace.first_memory
    kept, random_state = 0, counters.random
    for memory in memories[: season.state.remembered[counters.replicate]]:
        workspace.kept_memories[np.uint32(kept)] = memory
        random_state += STEP
        kept += uniform(random_state) < season.parameters.retention
    season.state.remembered[counters.replicate], counters.random = kept, random_state

    for group in range(len(first)):
        first[group] = 0
    pools, vessels = workspace.quota.shape
    for memory in workspace.kept_memories[:kept]:
        unit = season.sites.unit[memory.segment]
        pool = load(workspace.pool, unit) if unit >= 0 else -1
        memory.group = pool * vessels + memory.vessel if pool >= 0 else pools * vessels
        first[memory.group] += 1
    for group in range(1, len(first)):
        first[group] += first[group - 1]
    for memory in workspace.kept_memories[:kept][::-1]:
        row = first[memory.group] = first[memory.group] - 1
        memories[np.uint32(row)] = memory


@no_alloc_inline
def appeal_of(season: Season, density: float) -> float:
    """Relative density to the power ``density_preference``. The defaults have fast paths."""
    relative = np.float32(density * (1 / season.workspace.counters[0].usual_density))
    power = season.parameters.density_preference
    if power == 2.5:
        return float(relative * relative * np.sqrt(relative))
    return float(relative * relative if power == 2 else relative ** np.float32(power))


@no_alloc_inline
def remember(season: Season, vessel: Vessel, appeal: float, stays: bool) -> None:
    """Update the vessel's usual appeal or the recalled memory. Add a memory only if it stays."""
    state, replicate = season.state, season.workspace.counters[0].replicate
    memories = state.memories[replicate]
    if vessel.recalled < 0:
        vessel.usual_appeal += _LEARNING_RATE * (appeal - vessel.usual_appeal)
    else:
        memory = memories[vessel.recalled]
        memory.appeal, memory.year = appeal, season.year
        if memory.vessel == vessel.number:
            return
    if stays and state.remembered[replicate] < len(memories):
        memory = memories[state.remembered[replicate]]
        memory.appeal, memory.year, memory.vessel = appeal, season.year, vessel.number
        memory.segment, memory.plot = vessel.segment, vessel.plot
        state.remembered[replicate] += 1


@no_alloc_inline
def choose(season: Season, vessel: Vessel) -> None:
    """Choose another site on the vessel's ground or, if it needs a new ground, a site on that."""
    workspace, parameters, sites = season.workspace, season.parameters, season.sites
    pool, vessel.under_way = vessel.pool, True
    if vessel.anchorage >= 0 and _can_stay(season, vessel):
        _draw_on_ground(season, vessel, vessel.anchorage)
        return
    for tried in range(_MOST_TRIES):
        lead = workspace.lead[pool]
        follows = lead >= 0 and tried == 0 and _follows(season, vessel, lead)
        if follows:
            _draw_on_ground(season, vessel, lead)
        else:
            _scout(season, vessel, pool)
        if not (parameters.has_grounds or parameters.weighs_costs):
            return
        _look_up(season, vessel)
        if not parameters.weighs_costs:
            break
        # It accepts a place with the chance that is the share of a day's margin left by travel.
        travel = sites.port_km[vessel.port, vessel.segment] * parameters.daily_cost_per_km
        margin = expected_margin(season, vessel, sites.segments[vessel.segment].unit)
        if travel <= draw(workspace.counters[0]) * margin:
            break
    if parameters.has_grounds:
        workspace.lead[pool] = vessel.segment
        if not follows:
            workspace.patience[sites.ground[vessel.segment]] = _PATIENCE


@no_alloc_inline
def judge_ground(season: Season, vessel: Vessel, is_good: bool) -> None:
    """A good, fresh site renews the fleet's patience with a ground, and others wear it out."""
    patience, ground = season.workspace.patience, load(season.sites.ground, vessel.segment)
    if load(patience, ground):
        patience[ground] = _PATIENCE if is_good else patience[ground] - 1


@no_alloc_inline
def _can_stay(season: Season, vessel: Vessel) -> bool:
    """Whether its ground is in its pool, and is liked: a user's agent may anchor anywhere."""
    here = season.sites.segments[vessel.anchorage]
    is_allowed = season.workspace.pool[here.unit] == vessel.pool and here.liking > 0
    return is_allowed and _is_still_good(season, vessel, vessel.anchorage)


@no_alloc_inline
def _is_still_good(season: Season, vessel: Vessel, segment: int) -> bool:
    patience = load(season.workspace.patience, load(season.sites.ground, segment))
    return patience > 0 and not vessel.turned_back


@no_alloc_inline
def _follows(season: Season, vessel: Vessel, lead: int) -> bool:
    """A ground under half as near as the vessel's usual site is followed less often."""
    if not _is_still_good(season, vessel, lead):
        return False
    nearness = season.sites.port_nearness[vessel.port, lead]
    reach = min(1.0, 2 * nearness / season.workspace.nearness[vessel.port, vessel.pool])
    return draw(season.workspace.counters[0]) < (1 - season.parameters.scouting) * reach


@no_alloc_inline
def _scout(season: Season, vessel: Vessel, pool: int) -> None:
    """Choose a remembered site in this pool, or draw an unexplored one.

    Each of four candidates is chosen in proportion to its weight (Luce 1959), which is
    ``expected density ** density_preference * nearness``. Unexplored sites all have the same
    weight, so the one drawn is used only if an unexplored candidate wins.
    """
    counters = season.workspace.counters[0]
    sources = draw(counters), draw(counters), draw(counters), draw(counters)
    pick, vessel.recalled = draw(counters), -1
    if min(sources) < season.parameters.habit + season.parameters.tips:
        vessel.recalled = _pick_among(season, vessel, pool, sources, pick)
    unit = pool if pool < len(season.workspace.pool) else _draw_unlimited_unit(season, vessel.port)
    vessel.table = vessel.port
    _draw_site(season, vessel, season.sites.unit_start, unit)


@no_alloc_inline
def _pick_among(
    season: Season, vessel: Vessel, pool: int, sources: tuple[float, ...], pick: float
) -> int:
    candidates = (
        _candidate(season, vessel, pool, sources[0]),
        _candidate(season, vessel, pool, sources[1]),
        _candidate(season, vessel, pool, sources[2]),
        _candidate(season, vessel, pool, sources[3]),
    )
    total = 0.0
    for _, weight in candidates:
        total += weight
    left, recalled = pick * total, -1
    for memory, weight in candidates:
        recalled += (left >= 0) * (memory - recalled)  # branchless, to avoid mispredictions
        left -= weight
    return recalled


@no_alloc_inline
def _candidate(season: Season, vessel: Vessel, pool: int, source: float) -> tuple[int, float]:
    """A memory's index, or -1 for an unexplored site; and the candidate's weight.

    The uniform draw ``source`` picks among this vessel's memories (habit), the whole fleet's
    (tips) and unexplored sites. A memory can be used once a season.
    """
    workspace, parameters = season.workspace, season.parameters
    unexplored = vessel.usual_appeal * load(workspace.nearness, (vessel.port, pool))
    if source >= parameters.habit + parameters.tips:
        return -1, unexplored
    vessels = workspace.quota.shape[1]
    if source < parameters.habit:
        group, groups, along = pool * vessels + vessel.number, 1, source / parameters.habit
    else:
        group, groups = pool * vessels, vessels
        along = (source - parameters.habit) / parameters.tips
    start, end = load(workspace.first_memory, group), load(workspace.first_memory, group + groups)
    index = start + int(along * (end - start))
    if index >= end:
        return -1, unexplored
    memory = season.state.memories[workspace.counters[0].replicate, index]
    if memory.year == season.year:
        return -1, unexplored
    return index, float(memory.appeal) * season.sites.port_nearness[vessel.port, memory.segment]


@no_alloc_inline
def set_course(season: Season, vessel: Vessel) -> None:
    """Look up the segment that the vessel chose, and prefetch that segment's data."""
    replicate, sites = season.workspace.counters[0].replicate, season.sites
    if not vessel.under_way:
        return
    _look_up(season, vessel)
    prefetch(sites.segments, vessel.segment - 1, 3)
    prefetch(season.numbers[replicate], vessel.segment - 1, 3 * season.numbers.itemsize // 64 + 1)
    prefetch(sites.port_km[vessel.port], vessel.segment, 1)
    prefetch(season.workspace.plots_split_off, vessel.segment, 1)


@no_alloc_inline
def _look_up(season: Season, vessel: Vessel) -> None:
    if vessel.recalled >= 0:
        memory = season.state.memories[season.workspace.counters[0].replicate, vessel.recalled]
        vessel.segment, vessel.plot = memory.segment, memory.plot
    else:
        entry = season.sites.alias_table[vessel.table, int(vessel.site_draw)]
        segment, alias = entry.segment, entry.alias
        fraction = vessel.site_draw - int(vessel.site_draw)
        vessel.segment = segment if fraction < entry.chance else alias
        vessel.plot = -1


@no_alloc_inline
def _draw_on_ground(season: Season, vessel: Vessel, segment: int) -> None:
    sites = season.sites
    vessel.recalled, vessel.table = -1, len(sites.port_km)
    _draw_site(season, vessel, sites.ground_start, as_index(load(sites.ground, segment)))


@no_alloc_inline
def _draw_site(season: Season, vessel: Vessel, starts: Ints, group: int) -> None:
    """A position in the alias table. Its fraction decides between that entry's two segments."""
    start, end = load(starts, group), load(starts, group + 1)
    position = start + draw(season.workspace.counters[0]) * (end - start)
    vessel.site_draw = min(position, end - 1e-9)  # the sum may have rounded up
    prefetch(season.sites.alias_table[vessel.table], int(vessel.site_draw), 1)


@no_alloc_inline
def _draw_unlimited_unit(season: Season, port: int) -> int:
    counters, cumulative = season.workspace.counters[0], season.workspace.unlimited_weight[port]
    low, high = 0, counters.unlimited_units - 1
    position = draw(counters) * cumulative[high]
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] > position:
            high = middle
        else:
            low = middle + 1
    return season.workspace.unlimited_units[low]
