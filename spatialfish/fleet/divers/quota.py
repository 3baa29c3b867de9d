"""Quota: sharing each unit's limit among the vessels, leasing it, and why some goes uncaught.

Quota is in kilograms, or in days of diving if the limit is. It is held in *pools*. Each unit with
a limit is a pool, numbered as the unit is; all open units without one make up one more, the last.
"""

import math

from spatialfish.fleet.base import Constraint
from spatialfish.fleet.divers.state import Season, Vessel
from spatialfish.kernels.decorators import no_alloc_inline
from spatialfish.kernels.intrinsics import load

_MOST_FAILURES = 30  # sites in a row that are not worth diving, before a vessel abandons a pool


@no_alloc_inline
def allocate_quota(season: Season) -> None:
    workspace, unit_start = season.workspace, season.sites.unit_start
    counters = workspace.counters[0]
    units, vessels = len(workspace.pool), workspace.quota.shape[1]
    for unit in range(units + 1):
        share = math.inf if counters.unlimited_units else 0.0
        if unit < units:
            limit = season.limit[counters.replicate, unit]
            has_shore = unit_start[unit] < unit_start[unit + 1]
            workspace.pool[unit], share = -1, 0.0
            if has_shore and math.isinf(limit):
                workspace.pool[unit] = units
                workspace.unlimited_units[counters.unlimited_units] = unit
                counters.unlimited_units += 1
            elif has_shore and limit > 0:
                workspace.pool[unit] = unit
                share = limit if season.parameters.races else limit / vessels
        workspace.lead[unit] = -1
        for account in range(vessels):
            workspace.quota[unit, account], workspace.gave_up[unit, account] = share, 0


@no_alloc_inline
def find_pools(season: Season) -> bool:
    """Set each vessel's ``pool`` for the next round. False once the season is over.

    With leasing, the vessels go round a second time, for the quota of any that ran out of days.
    """
    counters = season.workspace.counters[0]
    vessels = season.state.vessels[counters.replicate]
    while True:
        fishing = False
        for vessel in vessels:
            vessel.pool = _next_pool(season, vessel)
            fishing |= vessel.pool >= 0
        if fishing or not counters.offers_again:
            return fishing
        counters.offers_again = False
        for vessel in vessels:
            vessel.stop = 0


@no_alloc_inline
def account_in(vessel: Vessel, pool: int) -> int:
    """The vessel whose quota this one draws on: its own, its lessor's, or in a race the first's."""
    return vessel.lessor if vessel.leased_pool == pool else vessel.account


@no_alloc_inline
def _next_pool(season: Season, vessel: Vessel) -> int:
    """The nearest pool with quota for the vessel that it hasn't abandoned, or -1 if it is done."""
    workspace, itinerary = season.workspace, season.sites.itinerary
    while vessel.days_left > 0 and vessel.stop < itinerary.shape[1]:
        pool = load(itinerary, (vessel.port, vessel.stop))
        if vessel.failures >= _MOST_FAILURES:
            workspace.gave_up[pool, vessel.number] = vessel.setback
        if not load(workspace.gave_up, (pool, vessel.number)):
            if load(workspace.quota, (pool, account_in(vessel, pool))) > 0:
                return pool
            if season.parameters.leases and _lease(season, vessel, pool):
                return pool
        vessel.stop += 1
        vessel.failures, vessel.surprise, vessel.leased_pool = 0, 0.0, -1
    return -1


@no_alloc_inline
def _lease(season: Season, vessel: Vessel, pool: int) -> bool:
    """Lease from a vessel that can't use its share, or else from the one whose port is farthest.

    The price is halfway between what each of the two would make of that quota.
    """
    workspace, mean_km = season.workspace, season.sites.mean_km
    if pool == len(workspace.pool) or workspace.pool[pool] != pool:
        return False
    own_km = farthest_km = mean_km[vessel.port, pool]
    for holder in season.state.vessels[workspace.counters[0].replicate]:
        can_use = holder.days_left > 0 and not workspace.gave_up[pool, holder.number]
        km = mean_km[holder.port, pool] if can_use else math.inf
        if workspace.quota[pool, holder.number] > 0 and km > farthest_km:
            farthest_km, vessel.lessor, vessel.leased_pool = km, holder.number, pool
    vessel.lease_price = (_worth(season, pool, own_km) + _worth(season, pool, farthest_km)) / 2
    return bool(farthest_km > own_km)


@no_alloc_inline
def _worth(season: Season, unit: int, km: float) -> float:
    """The expected profit on a kilogram, or a day, of quota that is this far from port."""
    if not len(season.outlook) or math.isinf(km):
        return 0.0
    outlook = season.outlook[season.workspace.counters[0].replicate, unit]
    margin = outlook.margin - km * season.parameters.daily_cost_per_km
    return margin / outlook.quota_per_day if margin > 0 else 0.0


@no_alloc_inline
def record_constraints(season: Season) -> None:
    """Record why each unit's limit was not reached. Running out of days outranks other reasons."""
    workspace, replicate = season.workspace, season.workspace.counters[0].replicate
    constraint = season.tallies.constraint[replicate]
    for unit in range(len(constraint)):
        if workspace.pool[unit] < 0 and 0 < season.limit[replicate, unit] < math.inf:
            constraint[unit] = Constraint.DENSITY.value  # it has no shore that they would dive
        for vessel in season.state.vessels[replicate]:
            if workspace.quota[unit, vessel.account] > 0:
                reason = workspace.gave_up[unit, vessel.number] or Constraint.DAYS.value
                if reason == Constraint.DAYS.value or not constraint[unit]:
                    constraint[unit] = reason
