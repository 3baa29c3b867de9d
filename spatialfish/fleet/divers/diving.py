"""A run: a vessel dives a plot, perhaps again, and carries on along the shore until it leaves."""

from spatialfish.compiled import lean
from spatialfish.fleet.divers.memory import remember
from spatialfish.fleet.divers.state import Boat, Place, Season, draw
from spatialfish.fleet.gear import fates, hazard, sought
from spatialfish.vectors import Vector, load, store, total

LOOK = 0.25  # the share of a dive's time that it takes to find a plot too thin


@lean
def work_along(season: Season, boat: Boat) -> None:
    """One run from the place that the vessel chose, in either direction, within its pool."""
    if not boat.under_way:
        return
    boat.under_way = False
    scratch = season.scratch
    pool = scratch.pool[season.ground.segments[boat.segment].unit]
    boat.quota_kg = scratch.quota_kg[pool, boat.account]
    if _can_dive(boat):  # others may have got to the last of a race's quota first
        _run(season, boat, pool)
    scratch.quota_kg[pool, boat.account] = boat.quota_kg


@lean
def _run(season: Season, boat: Boat, pool: int) -> None:
    counters, segments = season.scratch.counters[0], season.ground.segments
    segment, plot, here = boat.segment, boat.plot, segments[boat.segment]
    if plot < 0:
        plot = int(draw(counters) * here.plots)
    step = 1 if draw(counters) < 0.5 else -1
    start = segment, plot
    while True:
        boat.segment = segment
        density = _work_plot(season, boat, here, plot)
        pays = density > season.habits.give_up_density
        if (segment, plot) == start:
            remember(season, boat, plot, density)
            boat.failures = 0 if pays else boat.failures + 1
        if not (pays and _can_dive(boat)):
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
        here = there


@lean
def _can_dive(boat: Boat) -> bool:
    return boat.days_left > 0 and boat.quota_kg > 0


@lean
def _work_plot(season: Season, boat: Boat, here: Place, plot: int) -> float:
    """Dive here for as long as the vessel cares to, and give the density that it first found."""
    scratch, habits = season.scratch, season.habits
    slot = _carve(season, boat.segment, here, plot)
    animals, catchable = load(scratch.animals, slot), load(season.gear.catchable, here.kind)
    found = left = total(animals * catchable)
    too_few, days_before = habits.give_up_density * here.plot_size, boat.days_left
    if found <= too_few:
        boat.days_left = max(0.0, boat.days_left - LOOK * here.dive_days)
    while left > too_few:
        animals = _dive(season, boat, here, scratch.dived[slot], animals)
        if not _can_dive(boat) or draw(scratch.counters[0]) >= habits.repeat_chance:
            break
        left = total(animals * catchable)
    store(scratch.animals, slot, animals)
    trips = (days_before - boat.days_left) / habits.trip_days
    boat.travel_km += 2 * trips * load(season.ground.port_km, (boat.port, boat.segment))
    return found / here.plot_size


@lean
def _carve(season: Season, segment: int, here: Place, plot: int) -> int:
    """The plot's slot. On a first visit its animals move there, until the season's end."""
    scratch = season.scratch
    counters, number = scratch.counters[0], here.first_plot + plot
    carved = scratch.carved[segment]
    if carved and scratch.slot[number] >= 0:
        return scratch.slot[number]
    slot = scratch.slot[number] = counters.plots
    counters.plots += 1
    scratch.carved[segment] = carved + 1
    dived = scratch.dived[slot]
    dived.covered, dived.catch_kg = 0.0, 0.0
    dived.segment, dived.number, dived.unit = segment, number, here.unit
    rest = load(season.numbers, (counters.replicate, segment))
    moved = rest * (1 / (here.plots - carved))
    store(season.numbers, (counters.replicate, segment), rest - moved)
    store(scratch.animals, slot, moved)
    return slot


@lean
def _dive(season: Season, boat: Boat, here: Place, dived: Place, animals: Vector) -> Vector:
    """One dive, cut short where quota or days run out. Gives the animals that are left."""
    gear = season.gear
    landed, killed = _whole_dive(season, here.kind, animals, here.plot_size)
    catch_kg, part, days = total(landed * load(gear.mass_kg, here.kind)), 1.0, here.dive_days
    if days > boat.days_left:
        part, days = boat.days_left / days, boat.days_left
        catch_kg *= part
    if catch_kg > boat.quota_kg:
        allowed = boat.quota_kg / catch_kg
        part, days, catch_kg = part * allowed, days * allowed, boat.quota_kg
    if part < 1:
        landed, killed = part * landed, part * killed

    boat.quota_kg -= catch_kg
    boat.days_left -= days
    boat.catch_kg += catch_kg
    boat.landed += total(landed)
    boat.revenue += total(landed * load(gear.value, here.kind))
    dived.catch_kg += catch_kg
    dived.covered = max(dived.covered, part * here.plot_size)
    if len(season.logbook):
        _log(season, boat, here, dived.number - here.first_plot, part, catch_kg)
    if gear.injures:
        boat.killed += total(killed)
        return animals - min(landed + killed, animals)
    return animals - landed


@lean
def _whole_dive(season: Season, kind: int, animals: Vector, size: float) -> tuple[Vector, Vector]:
    """The animals that a whole dive would land, and those that it would leave dead."""
    gear, shares, rate = season.gear, season.scratch.shares, season.habits.harvest_rate
    taken = min(rate * sought(gear, kind, animals, size), 1.0)
    if not gear.injures:
        return animals * taken, animals * 0.0
    store(shares, 0, taken)
    landed, killed = shares[0].lanes, shares[1].lanes
    for age in range(len(landed)):
        landed[age], killed[age] = fates(hazard(landed[age]), hazard(rate) * gear.injury[kind, age])
    return animals * load(shares, 0), animals * load(shares, 1)


@lean
def _log(season: Season, boat: Boat, here: Place, plot: int, part: float, catch_kg: float) -> None:
    counters = season.scratch.counters[0]
    entry = season.logbook[counters.dives]
    entry.vessel, entry.segment, entry.catch_kg = boat.number + 1, boat.segment, catch_kg
    entry.start, entry.end = plot / here.plots, (plot + part) / here.plots
    counters.dives += 1
