"""Trips: sailing from port to a ground and on to the next, and whether that will pay."""

import math

from spatialfish.fleet.base import Constraint
from spatialfish.fleet.divers.state import Season, Vessel
from spatialfish.kernels.decorators import no_alloc_inline
from spatialfish.kernels.intrinsics import load


@no_alloc_inline
def sail(season: Season, vessel: Vessel, unit: int, km: float) -> bool:
    """Go to the chosen site, ``km`` from port. False if that is out of reach or would not pay.

    The way home is charged on the way out, so a vessel always has the days to get back.
    """
    parameters, ground = season.parameters, season.sites.ground
    vessel.break_even = parameters.cost_per_day + km * parameters.daily_cost_per_km
    if not parameters.has_grounds:
        return _will_pay(season, vessel, unit, 2 * km)
    is_there = vessel.anchorage >= 0 and load(ground, vessel.anchorage) == load(
        ground, vessel.segment
    )
    trips = 0
    if vessel.trip_days_left <= 0:  # a run may have outlasted more than one
        trips = 1 + int(-vessel.trip_days_left / parameters.trip_days)
    if trips or not is_there:
        extra_km = 2 * km * trips if trips else _detour_km(season, vessel, km)
        days = extra_km * parameters.days_per_km
        if days >= vessel.days_left:
            return _turn_back(vessel, Constraint.DAYS.value)
        if not _will_pay(season, vessel, unit, extra_km / max(trips, 1)):
            return False
        vessel.travel_km += extra_km
        vessel.travel_days += days
        vessel.days_left -= days
        vessel.trip_days_left += trips * parameters.trip_days
        vessel.anchorage = vessel.segment
    vessel.turned_back = False
    return True


@no_alloc_inline
def log_run(season: Season, vessel: Vessel, km: float, days: float) -> None:
    """Count a run's days against the trip. With no grounds, count their share of its travel."""
    parameters = season.parameters
    vessel.trip_days_left -= days
    if not parameters.has_grounds:
        travel_km = 2 * km * days / parameters.trip_days
        travel_days = min(travel_km * parameters.days_per_km, vessel.days_left)
        vessel.travel_km += travel_km
        vessel.travel_days += travel_days
        vessel.days_left -= travel_days


@no_alloc_inline
def expected_margin(season: Season, vessel: Vessel, unit: int) -> float:
    """A day's expected revenue less its cost, before travel."""
    return season.outlook[season.workspace.counters[0].replicate, unit].margin + vessel.surprise


@no_alloc_inline
def learn_margin(season: Season, vessel: Vessel, unit: int, revenue: float, days: float) -> None:
    """Move the expected margin towards what a run made, over about two trips."""
    parameters = season.parameters
    expected = (expected_margin(season, vessel, unit) + parameters.cost_per_day) * days
    vessel.surprise += (revenue - expected) / max(days, 2 * parameters.trip_days)


@no_alloc_inline
def _detour_km(season: Season, vessel: Vessel, km: float) -> float:
    """What moving on to the chosen site adds to the trip, with the way home from there.

    No table holds distances by water between sites. So the move is the straight line, or the
    difference in their distances from port if that is more.
    """
    position = season.sites.position_km
    here_km = load(season.sites.port_km, (vessel.port, vessel.anchorage))
    straight_km = math.hypot(
        load(position, (vessel.segment, 0)) - load(position, (vessel.anchorage, 0)),
        load(position, (vessel.segment, 1)) - load(position, (vessel.anchorage, 1)),
    )
    return min(max(straight_km, abs(km - here_km)), km + here_km) + km - here_km


@no_alloc_inline
def _will_pay(season: Season, vessel: Vessel, unit: int, km: float) -> bool:
    """Whether a trip's diving, or as much as quota and days allow, should pay for ``km``."""
    parameters = season.parameters
    if not parameters.weighs_costs:
        return True
    days, outlook = parameters.trip_days, season.outlook[season.workspace.counters[0].replicate]
    if parameters.has_grounds:  # with none, a part of a trip is charged only its part of the travel
        quota = math.inf if parameters.leases else vessel.quota  # it can lease more on arrival
        days = min(days, vessel.days_left, quota / outlook[unit].quota_per_day)
    if days * expected_margin(season, vessel, unit) > km * parameters.cost_per_km:
        return True
    return _turn_back(vessel, Constraint.COST.value)


@no_alloc_inline
def _turn_back(vessel: Vessel, setback: int) -> bool:
    vessel.failures, vessel.setback, vessel.turned_back = vessel.failures + 1, setback, True
    return False
