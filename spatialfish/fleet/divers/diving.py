"""A run: a vessel looks at a plot and, if it likes it, works along the shore until it leaves."""

from spatialfish.compiled import lean
from spatialfish.fleet.divers.memory import appeal_of, remember
from spatialfish.fleet.divers.plots import density_of, work_plot
from spatialfish.fleet.divers.state import Boat, Place, Season, draw
from spatialfish.vectors import load

LOOK = 0.25  # the share of a dive's time that it takes to turn a plot down


@lean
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


@lean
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


@lean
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


@lean
def _turn_down(boat: Boat, here: Place) -> None:
    boat.days_left = max(0.0, boat.days_left - LOOK * here.dive_days)


@lean
def _can_dive(boat: Boat) -> bool:
    return boat.days_left > 0 and boat.quota_kg > 0
