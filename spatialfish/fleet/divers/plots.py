"""What a vessel finds on one plot, and what it takes."""

from spatialfish.compiled import lean
from spatialfish.fleet.divers.state import Boat, Place, Season, draw
from spatialfish.fleet.gear import fates, hazard, sought
from spatialfish.vectors import Vector, load, store, total

MOST_DIVES = 10  # in one visit to a plot


@lean
def density_of(season: Season, segment: int, here: Place, plot: int) -> float:
    """Of catchable animals."""
    scratch, catchable = season.scratch, load(season.gear.catchable, here.kind)
    carved, number = load(scratch.carved, segment), here.first_plot + plot
    if carved and scratch.slot[number] >= 0:
        return total(load(scratch.animals, scratch.slot[number]) * catchable) / here.plot_size
    rest = load(season.numbers, (scratch.counters[0].replicate, segment))
    return total(rest * catchable) * (1 / (here.plot_size * (here.plots - carved)))


@lean
def work_plot(season: Season, boat: Boat, here: Place, plot: int) -> None:
    """One visit, of one or more dives.

    Where quota or days would run out, the vessel works part of the plot just as hard. If it made
    fewer dives instead, a small quota would fish far more shore for each tonne than a large one.
    """
    scratch, gear = season.scratch, season.gear
    slot = _carve(season, boat.segment, here, plot)
    animals, first_entry = load(scratch.animals, slot), scratch.counters[0].dives
    landing, dying = _shares(season, here, animals)
    met, dives = _dive(season, here.kind, animals, landing, dying, here.plot_size)

    catch_kg = total(met * landing * load(gear.mass_kg, here.kind))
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
    boat.revenue += total(landed * load(gear.value, here.kind))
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


@lean
def _shares(season: Season, here: Place, animals: Vector) -> tuple[Vector, Vector]:
    """The shares of each age that a dive of this visit lands, and that it lands or kills."""
    gear, shares, rate = season.gear, season.scratch.shares, season.habits.harvest_rate
    taken = min(rate * sought(gear, here.kind, animals, here.plot_size), 1.0)
    if not gear.injures:
        return taken, taken
    store(shares, 0, taken)
    landed, killed = shares[0].lanes, shares[1].lanes
    for age in range(len(landed)):
        injury = hazard(rate) * gear.injury[here.kind, age]
        landed[age], killed[age] = fates(hazard(landed[age]), injury)
    return load(shares, 0), load(shares, 0) + load(shares, 1)


@lean
def _dive(
    season: Season, kind: int, animals: Vector, landing: Vector, dying: Vector, size: float
) -> tuple[Vector, int]:
    """Dive the whole plot as often as the vessel cares to.

    Gives the animals that were there at each dive, summed, and the number of dives.
    """
    gear, habits, counters = season.gear, season.habits, season.scratch.counters[0]
    met, dives = animals, 1
    while True:
        if len(season.logbook):
            catch_kg = total(animals * landing * load(gear.mass_kg, kind))
            season.logbook[counters.dives].catch_kg = catch_kg
            counters.dives += 1
        if draw(counters) >= habits.repeat_chance or dives == MOST_DIVES:
            return met, dives
        animals = animals - animals * dying
        if total(animals * load(gear.catchable, kind)) <= habits.give_up_density * size:
            return met, dives
        met, dives = met + animals, dives + 1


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
