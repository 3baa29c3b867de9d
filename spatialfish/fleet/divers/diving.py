"""Diving at a site: a vessel works plot after plot along the shore, until it leaves."""

from spatialfish.fleet.divers.choice import appeal_of, remember
from spatialfish.fleet.divers.state import Boat, Place, Season, draw
from spatialfish.fleet.gear import effective_selectivity, hazard, landed_and_killed
from spatialfish.kernels.decorators import no_alloc_inline
from spatialfish.kernels.intrinsics import Vector, load, store, total

MOST_DIVES = 10  # in one visit to a plot

LOOK = 0.25  # the share of a dive's time that it takes to turn a plot down


@no_alloc_inline
def density_of(season: Season, segment: int, here: Place, plot: int) -> float:
    """Of catchable animals."""
    scratch, catchable = season.scratch, load(season.gear.catchable, here.life_index)
    plots_split_off, number = load(scratch.plots_split_off, segment), here.first_plot + plot
    if plots_split_off and scratch.slot[number] >= 0:
        return total(load(scratch.animals, scratch.slot[number]) * catchable) / here.plot_size
    rest = load(season.numbers, (scratch.counters[0].replicate, segment))
    return total(rest * catchable) * (1 / (here.plot_size * (here.plots - plots_split_off)))


@no_alloc_inline
def work_plot(season: Season, boat: Boat, here: Place, plot: int) -> None:
    """One visit, of one or more dives.

    Where quota or days would run out, the vessel works part of the plot just as hard. If it made
    fewer dives instead, a small quota would fish far more shore for each tonne than a large one.
    """
    scratch, gear = season.scratch, season.gear
    slot = _carve(season, boat.segment, here, plot)
    animals, first_entry = load(scratch.animals, slot), scratch.counters[0].dives
    landing, dying = _shares(season, here, animals)
    met, dives = _dive(season, here.life_index, animals, landing, dying, here.plot_size)

    catch_kg = total(met * landing * load(gear.mass_kg, here.life_index))
    part, days = 1.0, dives * here.dive_days
    if days > boat.days_left:
        part, days = boat.days_left / days, boat.days_left
        catch_kg *= part
    if catch_kg > boat.quota_kg:
        allowed = boat.quota_kg / catch_kg
        part, days, catch_kg = part * allowed, days * allowed, boat.quota_kg
    landed, dead = part * met * landing, part * met * dying
    store(scratch.animals, slot, animals - min(dead, animals))

    boat.quota_kg -= catch_kg
    boat.days_left -= days
    boat.catch_kg += catch_kg
    boat.landed += total(landed)
    boat.revenue += total(landed * load(gear.value, here.life_index))
    if gear.injures:
        boat.killed += total(dead - landed)
    dived = scratch.dived[slot]
    dived.catch_kg += catch_kg
    dived.covered = max(dived.covered, part * here.plot_size)
    for index in range(first_entry, scratch.counters[0].dives):
        entry = season.logbook[index]
        entry.vessel, entry.segment = boat.number + 1, boat.segment
        entry.start, entry.end = plot / here.plots, (plot + part) / here.plots
        entry.catch_kg *= part


@no_alloc_inline
def _shares(season: Season, here: Place, animals: Vector) -> tuple[Vector, Vector]:
    """The shares of each age that a dive of this visit lands, and that it lands or kills."""
    gear, shares, rate = season.gear, season.scratch.shares, season.habits.harvest_rate
    taken = min(rate * effective_selectivity(gear, here.life_index, animals, here.plot_size), 1.0)
    if not gear.injures:
        return taken, taken
    store(shares, 0, taken)
    landed, killed = shares[0].lanes, shares[1].lanes
    for age in range(len(landed)):
        injury = hazard(rate) * gear.injury[here.life_index, age]
        landed[age], killed[age] = landed_and_killed(hazard(landed[age]), injury)
    return load(shares, 0), load(shares, 0) + load(shares, 1)


@no_alloc_inline
def _dive(
    season: Season, life_index: int, animals: Vector, landing: Vector, dying: Vector, size: float
) -> tuple[Vector, int]:
    """Dive the whole plot as often as the vessel cares to.

    Gives the animals that were there at each dive, summed, and the number of dives.
    """
    gear, habits, counters = season.gear, season.habits, season.scratch.counters[0]
    met, dives = animals, 1
    while True:
        if len(season.logbook):
            catch_kg = total(animals * landing * load(gear.mass_kg, life_index))
            season.logbook[counters.dives].catch_kg = catch_kg
            counters.dives += 1
        if draw(counters) >= habits.repeat_chance or dives == MOST_DIVES:
            return met, dives
        animals = animals - animals * dying
        if total(animals * load(gear.catchable, life_index)) <= habits.give_up_density * size:
            return met, dives
        met, dives = met + animals, dives + 1


@no_alloc_inline
def _carve(season: Season, segment: int, here: Place, plot: int) -> int:
    """The plot's slot. On a first visit its animals move there, until the season's end."""
    scratch = season.scratch
    counters, number = scratch.counters[0], here.first_plot + plot
    plots_split_off = scratch.plots_split_off[segment]
    if plots_split_off and scratch.slot[number] >= 0:
        return scratch.slot[number]
    slot = scratch.slot[number] = counters.plots
    counters.plots += 1
    scratch.plots_split_off[segment] = plots_split_off + 1
    dived = scratch.dived[slot]
    dived.covered, dived.catch_kg = 0.0, 0.0
    dived.segment, dived.number, dived.unit = segment, number, here.unit
    rest = load(season.numbers, (counters.replicate, segment))
    moved = rest * (1 / (here.plots - plots_split_off))
    store(season.numbers, (counters.replicate, segment), rest - moved)
    store(scratch.animals, slot, moved)
    return slot


@no_alloc_inline
def work_along(season: Season, boat: Boat) -> None:
    """One run from the place that the vessel chose, in either direction, within its pool."""
    if not boat.under_way:
        return
    boat.under_way = False
    scratch = season.scratch
    unit = season.ground.segments[boat.segment].unit
    pool = scratch.pool[unit]
    boat.quota_kg = scratch.quota_kg[pool, boat.account]
    if _can_dive(boat):  # others may have got to the last of a race's quota first
        days_before, km = boat.days_left, load(season.ground.port_km, (boat.port, boat.segment))
        if _stays(season, boat):
            _run(season, boat, pool)
        boat.travel_km += 2 * km * (days_before - boat.days_left) / season.habits.trip_days
        replicate = scratch.counters[0].replicate
        season.tallies.unit_effort[replicate, unit] += days_before - boat.days_left
    scratch.quota_kg[pool, boat.account] = boat.quota_kg


@no_alloc_inline
def _stays(season: Season, boat: Boat) -> bool:
    """A new place is dived if it is as good as the vessel is used to, or else in proportion."""
    counters, here = season.scratch.counters[0], season.ground.segments[boat.segment]
    if boat.plot < 0:
        boat.plot = int(draw(counters) * here.plots)
    density = density_of(season, boat.segment, here, boat.plot)
    pays, appeal = density > season.habits.give_up_density, appeal_of(season.habits, density)
    stays = pays & ((boat.recalled >= 0) | (draw(counters) * boat.usual_appeal < appeal))
    boat.failures = 0 if pays else boat.failures + 1
    remember(season, boat, appeal, stays)
    if not stays:
        _turn_down(boat, here)
    return stays


@no_alloc_inline
def _run(season: Season, boat: Boat, pool: int) -> None:
    counters, segments = season.scratch.counters[0], season.ground.segments
    segment, plot, here = boat.segment, boat.plot, segments[boat.segment]
    step = 1 if draw(counters) < 0.5 else -1
    start = segment, plot
    while True:
        work_plot(season, boat, here, plot)
        if not _can_dive(boat):
            return
        plot += step
        if not 0 <= plot < here.plots:
            segment = here.following if step > 0 else here.preceding
            if segment < 0:
                return
            plot = 0 if step > 0 else segments[segment].plots - 1
        there = segments[segment]
        if there.unit < 0 or season.scratch.pool[there.unit] != pool or (segment, plot) == start:
            return
        if draw(counters) * here.liking >= here.carry_on * min(here.liking, there.liking):
            return
        if density_of(season, segment, there, plot) <= season.habits.give_up_density:
            _turn_down(boat, there)
            return
        boat.segment, here = segment, there


@no_alloc_inline
def _turn_down(boat: Boat, here: Place) -> None:
    boat.days_left = max(0.0, boat.days_left - LOOK * here.dive_days)


@no_alloc_inline
def _can_dive(boat: Boat) -> bool:
    return boat.days_left > 0 and boat.quota_kg > 0
