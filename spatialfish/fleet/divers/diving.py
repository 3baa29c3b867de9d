"""A run: a vessel dives a plot, perhaps again, and carries on along the shore until it leaves."""

from spatialfish.arrays import Floats
from spatialfish.compiled import lean
from spatialfish.fleet.divers.memory import remember
from spatialfish.fleet.divers.state import Season, draw, holder
from spatialfish.fleet.gear import catchable_animals, fates, hazard, preference_row, sought

LOOK = 0.25  # the share of a dive's time that it takes to find a plot too thin


@lean
def work_along(season: Season, vessel: int) -> None:
    """One run from the place that the vessel chose, in either direction, within its pool."""
    counters, segments = season.scratch.counters[0], season.ground.segments
    boat = season.crews.vessels[counters.replicate, vessel]
    if not boat.under_way:
        return
    boat.under_way = False
    segment, plot = boat.segment, boat.plot
    pool = season.scratch.pool[segments[segment].unit]
    if not _can_dive(season, vessel, pool):  # others got to the last of a race's quota first
        return
    if plot < 0:
        plot = int(draw(counters) * segments[segment].plots)
    step = 1 if draw(counters) < 0.5 else -1
    start = segment, plot
    while True:
        density = _work_plot(season, vessel, pool, segment, plot)
        pays = density > season.habits.give_up_density
        if (segment, plot) == start:
            remember(season, vessel, segment, plot, density)
            boat.failures = 0 if pays else boat.failures + 1
        if not (pays and _can_dive(season, vessel, pool)):
            return
        here = segments[segment]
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


@lean
def _can_dive(season: Season, vessel: int, pool: int) -> bool:
    boat = season.crews.vessels[season.scratch.counters[0].replicate, vessel]
    return boat.days_left > 0 and season.scratch.quota_kg[pool, holder(season.habits, vessel)] > 0


@lean
def _work_plot(season: Season, vessel: int, pool: int, segment: int, plot: int) -> float:
    """Dive here for as long as the vessel cares to, and give the density that it first found."""
    counters, habits, here = (
        season.scratch.counters[0],
        season.habits,
        season.ground.segments[segment],
    )
    boat = season.crews.vessels[counters.replicate, vessel]
    slot = _carve(season, segment, plot)
    found = left = catchable_animals(season.gear, here.kind, season.scratch.animals[slot])
    days_before = boat.days_left
    if found / here.plot_size <= habits.give_up_density:
        boat.days_left = max(0.0, boat.days_left - LOOK * here.dive_days)
    while left / here.plot_size > habits.give_up_density:
        left = _dive(season, vessel, pool, segment, slot, left)
        if not _can_dive(season, vessel, pool) or draw(counters) >= habits.repeat_chance:
            break
    trips = (days_before - boat.days_left) / habits.trip_days
    boat.travel_km += 2 * trips * season.ground.port_km[boat.port, segment]
    boat.segment = segment
    return found / here.plot_size


@lean
def _carve(season: Season, segment: int, plot: int) -> int:
    """The plot's slot. On a first visit its animals move there, until the season's end."""
    scratch, counters, here = (
        season.scratch,
        season.scratch.counters[0],
        season.ground.segments[segment],
    )
    number = here.first_plot + plot
    if scratch.carved[segment] and scratch.slot[number] >= 0:
        return scratch.slot[number]
    slot = scratch.slot[number] = counters.plots
    counters.plots += 1
    dived = scratch.dived[slot]
    dived.covered, dived.catch_kg, dived.segment, dived.number = 0.0, 0.0, segment, number
    share = 1 / (here.plots - scratch.carved[segment])
    scratch.carved[segment] += 1
    rest, animals = season.numbers[counters.replicate, segment], scratch.animals[slot]
    for age in range(len(animals)):
        animals[age] = moved = share * rest[age]
        rest[age] -= moved
    return slot


@lean
def _dive(
    season: Season, vessel: int, pool: int, segment: int, slot: int, catchable: float
) -> float:
    """One dive, cut short where quota or days run out. Gives the catchable animals left."""
    scratch, gear, tallies = season.scratch, season.gear, season.tallies
    replicate, here = scratch.counters[0].replicate, season.ground.segments[segment]
    boat, animals, kind = season.crews.vessels[replicate, vessel], scratch.animals[slot], here.kind
    catch_kg = _full_dive(season, kind, animals, here.plot_size, catchable)

    owner = holder(season.habits, vessel)
    quota_kg, part, days = scratch.quota_kg[pool, owner], 1.0, here.dive_days
    if days > boat.days_left:
        part, catch_kg, days = (
            boat.days_left / days,
            catch_kg * boat.days_left / days,
            boat.days_left,
        )
    if catch_kg > quota_kg:
        part, catch_kg, days = part * quota_kg / catch_kg, quota_kg, days * (quota_kg / catch_kg)

    all_landed = all_killed = revenue = left = 0.0
    for age in range(len(animals)):
        met = part * animals[age]
        landed, killed = met * scratch.shares[0, age], met * scratch.shares[1, age]
        animals[age] = survivors = max(animals[age] - landed - killed, 0.0)
        all_landed += landed
        all_killed += killed
        revenue += landed * gear.value[kind, age]
        left += survivors * gear.catchable[kind, age]

    scratch.quota_kg[pool, owner] -= catch_kg
    boat.days_left -= days
    boat.catch_kg += catch_kg
    boat.revenue += revenue
    scratch.dived[slot].catch_kg += catch_kg
    tallies.unit_catch_kg[replicate, here.unit] += catch_kg
    tallies.landed[replicate] += all_landed
    tallies.killed[replicate] += all_killed
    scratch.dived[slot].covered = max(scratch.dived[slot].covered, part * here.plot_size)
    if len(season.logbook):
        _log(season, vessel, slot, part, catch_kg)
    return left


@lean
def _full_dive(season: Season, kind: int, animals: Floats, size: float, catchable: float) -> float:
    """Work out the shares of each age that a whole dive lands and kills, and give its kilograms."""
    gear, shares, rate = season.gear, season.scratch.shares, season.habits.harvest_rate
    row = preference_row(gear, kind, animals, size, catchable)
    catch_kg = 0.0
    if gear.injures:
        for age in range(len(animals)):
            fishing = hazard(rate * sought(gear, kind, row, age))
            shares[0, age], shares[1, age] = fates(fishing, hazard(rate) * gear.injury[kind, age])
            catch_kg += animals[age] * shares[0, age] * gear.mass_kg[kind, age]
        return catch_kg
    for age in range(len(animals)):
        shares[0, age] = share = min(rate * sought(gear, kind, row, age), 1.0)
        catch_kg += animals[age] * share * gear.mass_kg[kind, age]
    return catch_kg


@lean
def _log(season: Season, vessel: int, slot: int, part: float, catch_kg: float) -> None:
    counters, dived = season.scratch.counters[0], season.scratch.dived[slot]
    here, entry = season.ground.segments[dived.segment], season.logbook[counters.dives]
    plot = dived.number - here.first_plot
    entry.vessel, entry.segment, entry.catch_kg = vessel + 1, dived.segment, catch_kg
    entry.start, entry.end = plot / here.plots, (plot + part) / here.plots
    counters.dives += 1
