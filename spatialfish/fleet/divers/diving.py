"""Diving at a site: a vessel works plot after plot along the shore, until it leaves."""

from spatialfish.fleet.base import Constraint
from spatialfish.fleet.divers.choice import appeal_of, judge_ground, remember
from spatialfish.fleet.divers.quota import account_in
from spatialfish.fleet.divers.state import TURN_DOWN_TIME, Season, Segment, Vessel, draw
from spatialfish.fleet.divers.trips import learn_margin, log_run, sail
from spatialfish.fleet.gear import effective_selectivity, hazard, landed_and_killed
from spatialfish.kernels.decorators import no_alloc_inline
from spatialfish.kernels.intrinsics import Vector, as_index, load, store, total

MOST_DIVES = 10  # in one visit to a plot


@no_alloc_inline
def _row(season: Season, here: Segment) -> int:
    """The segment's row of the gear's tables, in this replicate."""
    return here.life_index + season.workspace.counters[0].first_row


@no_alloc_inline
def _is_dived(season: Season, segment: int, here: Segment, plot: int) -> bool:
    """Whether anyone has dived the plot this season."""
    workspace = season.workspace
    return load(workspace.plots_split_off, segment) and workspace.slot[here.first_plot + plot] >= 0


@no_alloc_inline
def _look(
    season: Season, vessel: Vessel, segment: int, here: Segment, plot: int
) -> tuple[float, int]:
    """A plot's density of catchable animals, and the Constraint, if any, that rules it out."""
    workspace, catchable = season.workspace, load(season.gear.catchable, _row(season, here))
    if _is_dived(season, segment, here, plot):
        animals = load(workspace.animals, workspace.slot[here.first_plot + plot])
        size = here.plot_size
        density = total(animals * catchable) / size
    else:
        animals = load(season.numbers, (workspace.counters[0].replicate, segment))
        size = here.plot_size * (here.plots - load(workspace.plots_split_off, segment))
        density = total(animals * catchable) * (1 / size)
    if density <= workspace.counters[0].give_up_density:
        return density, Constraint.DENSITY.value
    return density, 0 if _day_pays(season, vessel, here, animals, size) else Constraint.COST.value


@no_alloc_inline
def _day_pays(season: Season, vessel: Vessel, here: Segment, animals: Vector, size: float) -> bool:
    """Whether diving among ``animals``, which are spread over ``size``, covers its costs."""
    if not season.parameters.weighs_costs:
        return True
    revenue = total(animals * load(season.dive_value, _row(season, here))) * here.plot_size / size
    return revenue > vessel.break_even * here.dive_days


@no_alloc_inline
def _work_plot(season: Season, vessel: Vessel, here: Segment, plot: int) -> None:
    """One visit, of one or more dives.

    Where quota or days would run out, the vessel works part of the plot just as hard. If it made
    fewer dives instead, a small quota would fish far more shore for each tonne than a large one.
    """
    workspace, gear = season.workspace, season.gear
    slot = _split_off(season, vessel.segment, here, plot)
    animals, first_entry = load(workspace.animals, slot), workspace.counters[0].dives
    landing, dying = _shares(season, here, animals)
    encountered, dives = _dive(season, vessel, here, animals, landing, dying)

    catch_kg = total(encountered * landing * load(gear.mass_kg, _row(season, here)))
    part, days = 1.0, dives * here.dive_days
    if days > vessel.days_left:
        part, days = vessel.days_left / days, vessel.days_left
        catch_kg *= part
    if (used := days if season.in_days else catch_kg) > vessel.quota:
        allowed, used = vessel.quota / used, vessel.quota
        part, days = part * allowed, days * allowed
        catch_kg = catch_kg * allowed if season.in_days else used
    landed, dead = part * encountered * landing, part * encountered * dying
    store(workspace.animals, slot, animals - min(dead, animals))

    vessel.quota -= used
    vessel.days_left -= days
    vessel.catch_kg += catch_kg
    vessel.landed += total(landed)
    vessel.revenue += total(landed * load(gear.value, _row(season, here)))
    if gear.injures:
        vessel.killed += total(dead - landed)
    if len(season.landed_by_class):
        row = workspace.counters[0].replicate, here.life_index
        store(season.landed_by_class, row, load(season.landed_by_class, row) + landed)
    dived = workspace.dived[slot]
    dived.catch_kg += catch_kg
    dived.covered = max(dived.covered, part * here.plot_size)
    for index in range(first_entry, workspace.counters[0].dives):
        entry = season.logbook[index]
        entry.vessel, entry.segment = vessel.number + 1, vessel.segment
        entry.start, entry.end = plot / here.plots, (plot + part) / here.plots
        entry.catch_kg *= part


@no_alloc_inline
def _shares(season: Season, here: Segment, animals: Vector) -> tuple[Vector, Vector]:
    """The shares of each age that a dive of this visit lands, and that it lands or kills."""
    gear, shares, rate = season.gear, season.workspace.shares, season.parameters.harvest_rate
    taken = min(
        rate * effective_selectivity(gear, _row(season, here), animals, here.plot_size), 1.0
    )
    if not gear.injures:
        return taken, taken
    store(shares, 0, taken)
    landed, killed = shares[0].lanes, shares[1].lanes
    for age in range(len(landed)):
        incidental = hazard(rate) * gear.incidental[_row(season, here), age]
        landed[age], killed[age] = landed_and_killed(hazard(landed[age]), incidental)
    return load(shares, 0), load(shares, 0) + load(shares, 1)


@no_alloc_inline
def _dive(
    season: Season, vessel: Vessel, here: Segment, animals: Vector, landing: Vector, dying: Vector
) -> tuple[Vector, int]:
    """Dive the whole plot, and repeat with ``repeat_chance`` while it is worth diving.

    Returns the animals present, summed over the dives, and the number of dives.
    """
    gear, parameters, counters = season.gear, season.parameters, season.workspace.counters[0]
    encountered, dives, life_index = animals, 1, _row(season, here)
    while True:
        if len(season.logbook):
            catch_kg = total(animals * landing * load(gear.mass_kg, life_index))
            season.logbook[counters.dives].catch_kg = catch_kg
            counters.dives += 1
        if draw(counters) >= parameters.repeat_chance or dives == MOST_DIVES:
            return encountered, dives
        animals = animals - animals * dying
        left = total(animals * load(gear.catchable, life_index))
        if left <= counters.give_up_density * here.plot_size:
            return encountered, dives
        if not _day_pays(season, vessel, here, animals, here.plot_size):
            return encountered, dives
        encountered, dives = encountered + animals, dives + 1


@no_alloc_inline
def _split_off(season: Season, segment: int, here: Segment, plot: int) -> int:
    """The plot's slot. A first visit moves its animals out of the segment for the season."""
    workspace = season.workspace
    counters, number = workspace.counters[0], here.first_plot + plot
    if _is_dived(season, segment, here, plot):
        return workspace.slot[number]
    plots_split_off = workspace.plots_split_off[segment]
    slot = workspace.slot[number] = counters.plots
    counters.plots += 1
    workspace.plots_split_off[segment] = plots_split_off + 1
    dived = workspace.dived[slot]
    dived.covered, dived.catch_kg = 0.0, 0.0
    dived.segment, dived.number, dived.unit = segment, number, here.unit
    rest = load(season.numbers, (counters.replicate, segment))
    moved = rest * (1 / (here.plots - plots_split_off))
    store(season.numbers, (counters.replicate, segment), rest - moved)
    store(workspace.animals, slot, moved)
    return slot


@no_alloc_inline
def work_along(season: Season, vessel: Vessel) -> None:
    """Dive a run of neighbouring plots from the chosen site, in either direction, in one pool."""
    if not vessel.under_way:
        return
    vessel.under_way = False
    workspace, unit = season.workspace, season.sites.segments[vessel.segment].unit
    pool, replicate = workspace.pool[unit], workspace.counters[0].replicate
    account, km = (
        account_in(vessel, pool),
        load(season.sites.port_km, (vessel.port, vessel.segment)),
    )
    vessel.quota = workspace.quota[pool, account]
    # Others may have got to the last of a race's quota first.
    if not (_can_dive(vessel) and sail(season, vessel, unit, km)):
        return
    days_before, revenue_before = vessel.days_left, vessel.revenue
    if _stays(season, vessel):
        _dive_run(season, vessel, pool)
    days = days_before - vessel.days_left
    season.tallies.unit_effort[replicate, unit] += days
    log_run(season, vessel, km, days)
    if season.parameters.weighs_costs:
        learn_margin(season, vessel, unit, vessel.revenue - revenue_before, days)
    if account != vessel.account:
        used, lessor = (
            workspace.quota[pool, account] - vessel.quota,
            season.state.vessels[replicate, account],
        )
        vessel.leased, lessor.leased = vessel.leased + used, lessor.leased - used
        vessel.lease_cost += used * vessel.lease_price
        lessor.lease_cost -= used * vessel.lease_price
    workspace.quota[pool, account] = vessel.quota


@no_alloc_inline
def _stays(season: Season, vessel: Vessel) -> bool:
    """Whether the vessel dives at the site that it chose.

    The site must be over the give-up density, and pay. A remembered site is then always dived, and
    a new one with chance ``min(1, appeal / usual appeal)``.
    """
    counters, here = season.workspace.counters[0], season.sites.segments[vessel.segment]
    if vessel.plot < 0:
        vessel.plot = int(draw(counters) * here.plots)
    plot = as_index(vessel.plot)
    density, vessel.setback = _look(season, vessel, vessel.segment, here, plot)
    pays, appeal = vessel.setback == 0, appeal_of(season, density)
    stays = pays & ((vessel.recalled >= 0) | (draw(counters) * vessel.usual_appeal < appeal))
    vessel.failures = 0 if pays else vessel.failures + 1
    remember(season, vessel, appeal, stays)
    is_fresh = not _is_dived(season, vessel.segment, here, plot)
    judge_ground(season, vessel, stays and is_fresh)
    if not stays:
        _turn_down(season, vessel, here)
    return stays


@no_alloc_inline
def _dive_run(season: Season, vessel: Vessel, pool: int) -> None:
    counters, segments = season.workspace.counters[0], season.sites.segments
    segment, plot, here = vessel.segment, as_index(vessel.plot), segments[vessel.segment]
    step = 1 if draw(counters) < 0.5 else -1
    start = segment, plot
    while True:
        _work_plot(season, vessel, here, plot)
        if not _can_dive(vessel):
            return
        plot += step
        if not 0 <= plot < here.plots:
            segment = here.following if step > 0 else here.preceding
            if segment < 0:
                return
            plot = 0 if step > 0 else segments[segment].plots - 1
        there = segments[segment]
        if there.unit < 0 or season.workspace.pool[there.unit] != pool or (segment, plot) == start:
            return
        if draw(counters) * here.liking >= here.carry_on * min(here.liking, there.liking):
            return
        if _look(season, vessel, segment, there, plot)[1]:
            _turn_down(season, vessel, there)
            return
        vessel.segment, here = segment, there


@no_alloc_inline
def _turn_down(season: Season, vessel: Vessel, here: Segment) -> None:
    days = min(TURN_DOWN_TIME * here.dive_days, vessel.days_left)
    if season.in_days:
        days = min(days, vessel.quota)
        vessel.quota -= days
    vessel.days_left -= days


@no_alloc_inline
def _can_dive(vessel: Vessel) -> bool:
    return vessel.days_left > 0 and vessel.quota > 0
