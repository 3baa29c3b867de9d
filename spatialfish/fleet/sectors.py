"""A strategy's fleets together: each one's share of the limit, its turn, and its rule-breaking."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import groupby

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.biology.stock import Stock
from spatialfish.coast.zones.zoning import Zoning
from spatialfish.fleet.base import Columns, Constraint, FleetPlan, Landings, Tallies
from spatialfish.fleet.catch_error import CatchError
from spatialfish.fleet.gear import Creep
from spatialfish.fleet.poaching import Poachers
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from spatialfish.scenario.fleet import FleetSettings


@dataclass(frozen=True, eq=False)
class Sector:
    """One fleet, with its place in the fishery. A strategy's only fleet has no name."""

    name: str
    settings: FleetSettings
    plan: FleetPlan
    zoning: Zoning  # shore that it has no access to is in no unit
    allocation: float
    unit_share: Floats | None  # [unit]: its part of each limit; None if that is always the whole
    creep: Creep | None
    catch_error: CatchError | None


class Sectors:
    """The fleets of a batch of replicates. The first is the one with the largest allocation."""

    def __init__(self, sectors: Sequence[Sector], streams: Streams, open_rate: Floats) -> None:
        self._sectors, self._replicates = sectors, streams.replicates
        self.streams = [Streams(streams.seed, list(self._replicates), s.name) for s in sectors]
        self.fleets = [s.plan.launch(own) for s, own in zip(sectors, self.streams, strict=True)]
        self.poachers = {
            at: Poachers(each.settings.poaching, each.zoning, open_rate * each.allocation)
            for at, each in enumerate(sectors)
            if each.settings.poaching
        }
        by_opening = sorted(range(len(sectors)), key=self._opens_at)
        self._seasons = [(at, list(group)) for at, group in groupby(by_opening, self._opens_at)]

    def harvest(self, stock: Stock, regulations: Regulations) -> Landings:
        """Fish every fleet's season. Poachers follow the fleets that they share a season with."""
        limits = [self._prepare(at, regulations) for at in range(len(self.fleets))]
        landed: dict[int, Landings] = {}
        for opens_at, group in self._seasons:
            stock.survive_until(opens_at)
            poach = {
                at: self.poachers[at].watch(self.fleets[at].gear, stock, limits[at])
                for at in group
                if at in self.poachers
            }
            for at, rows in self._turns(group, regulations.year):
                landings = self.fleets[at].harvest(stock, limits[at], rows)
                landed[at] = _merged(landed[at], landings) if at in landed else landings
            landed |= {at: after(landed[at]) for at, after in poach.items()}
        parts = [landed[at] for at in range(len(limits))]
        if self._sectors[0].unit_share is None and not self._sectors[0].catch_error:
            return parts[0]
        return self._together(parts, regulations, stock.population.size)

    def _opens_at(self, at: int) -> float:
        return self._sectors[at].settings.opens_at

    def _prepare(self, at: int, regulations: Regulations) -> Regulations:
        """Give a fleet this year's gear. Returns the limits at which it will really stop."""
        sector = self._sectors[at]
        if sector.creep is not None:
            self.fleets[at].gear = sector.creep.gear_in(regulations.year)
        if sector.unit_share is not None:
            regulations = regulations.times(sector.unit_share)
        if sector.catch_error is not None:
            regulations = sector.catch_error.as_followed(regulations, self.streams[at])
        return regulations

    def _turns(self, group: list[int], year: int) -> Iterator[tuple[int, Bools | None]]:
        """Who fishes in which replicates, in order.

        The first place passes to the next fleet each year, and every other replicate has the order
        reversed. So no fleet comes before another more often than after it.
        """
        if len(group) == 1:
            yield group[0], None
            return
        pair, is_reversed = np.divmod(self._replicates - 1, 2)
        for turn in range(len(group)):
            whose = (pair + year + np.where(is_reversed, -1 - turn, turn)) % len(group)
            yield from ((group[place], whose == place) for place in np.unique(whose))

    def _together(self, parts: list[Landings], regulations: Regulations, size: Floats) -> Landings:
        """The fishery's landings, with each fleet's own beside them if they are named."""
        limits = [
            regulations if each.unit_share is None else regulations.times(each.unit_share)
            for each in self._sectors
        ]
        for own, part in zip(
            limits, parts, strict=True
        ):  # an overrun that fell short is no shortfall
            part.tallies.constraint[part.tallies.unit_catch_kg >= own.limit_kg] = Constraint.NONE
        accounts = list(map(_accounts, parts, limits))
        is_named = bool(self._sectors[0].name)
        whole = self._summed(parts, limits, size) if is_named else parts[0]
        is_limited = np.isfinite(regulations.limit_kg) | (regulations.limit_days is not None)
        is_reached = np.any([own.is_open for own in limits], axis=0)
        whole.tallies.constraint[regulations.is_open & is_limited & ~is_reached] = (
            Constraint.NO_ACCESS
        )
        whole.tallies.constraint[whole.tallies.unit_catch_kg >= regulations.limit_kg] = 0
        if is_named:
            whole.by_fleet.update(
                {n: np.column_stack([a[n] for a in accounts]) for n in accounts[0]}
            )
        return whole

    def _summed(self, parts: list[Landings], limits: list[Regulations], size: Floats) -> Landings:
        reasons = np.array([part.tallies.constraint for part in parts])
        short_kg = np.array(
            [p.tallies.uncaught_kg(own.limit_kg) for p, own in zip(parts, limits, strict=True)]
        )
        whole = reduce(_merged, [replace(part, rows={}, by_port={}) for part in parts])
        tallies, lead = whole.tallies, parts[0].tallies
        # Fleets choose their places independently, so they overlap as if at random.
        unfished = np.prod([1 - part.tallies.fished_size / size for part in parts], axis=0)
        tallies.fished_size[:] = size * (1 - unfished)
        # Their efforts can't be added, so CPUE is that of the largest fleet that fished the unit.
        tallies.unit_effort[:] = lead.unit_effort
        for own in (part.tallies for part in reversed(parts)):
            effort = own.unit_effort * tallies.unit_catch_kg
            np.divide(effort, own.unit_catch_kg, tallies.unit_effort, where=own.unit_catch_kg > 0)
        shortest = (short_kg + (reasons > 0)).argmax(axis=0)
        tallies.constraint[:] = np.take_along_axis(reasons, shortest[None], 0)[0]
        ported = [part.by_port for part in parts if part.by_port]
        by_port = {name: np.hstack([p[name] for p in ported]) for name in next(iter(ported), ())}
        return replace(whole, rows=reduce(_stacked, self._named_rows(parts)), by_port=by_port)

    def _named_rows(self, parts: list[Landings]) -> Iterator[dict[str, Columns]]:
        """Each fleet's rows with its name, and with its vessels numbered on from the last's."""
        vessels = 0
        for sector, part in zip(self._sectors, parts, strict=True):
            for columns in part.rows.values():
                columns["fleet"] = np.full(len(columns["replicate"]), sector.name, object)
                if "vessel" in columns:
                    columns["vessel"] = np.add(columns["vessel"], vessels)
            vessels += getattr(sector.settings, "vessels", 0)
            yield part.rows


def unit_shares(allocations: Sequence[float], zonings: Sequence[Zoning], year: int) -> Floats:
    """[fleet, unit]: each unit's limit is divided among the fleets that can fish there."""
    has_shore = [np.isin(np.arange(len(each)), each.fishable_unit(year)) for each in zonings]
    claims = np.array(allocations)[:, None] * has_shore
    return claims / claims.sum(axis=0).clip(1e-300)


def _accounts(part: Landings, own: Regulations) -> dict[str, Floats]:
    tallies, limit_kg = part.tallies, own.limit_kg
    limit_days = limit_kg + np.inf if own.limit_days is None else own.limit_days
    return {
        "limit_kg": limit_kg.sum(axis=1),
        "limit_days": limit_days.sum(axis=1),
        "catch_kg": tallies.unit_catch_kg.sum(axis=1),
        "uncaught_kg": tallies.uncaught_kg(limit_kg).sum(axis=1),
        "poached_kg": part.poached_kg + np.zeros(len(limit_kg)),
        "days_fished": tallies.days,
        "travel_km": tallies.travel_km,
        "revenue": tallies.revenue,
        "fishing_cost": tallies.cost,
        "profit": tallies.revenue - tallies.cost,
    }


def _merged(first: Landings, second: Landings) -> Landings:
    weeks = [each.weeks for each in (first, second) if each.weeks is not None]
    return Landings(
        Tallies(*map(np.add, first.tallies, second.tallies)),
        _stacked(first.rows, second.rows),
        np.max(weeks, axis=0) if weeks else None,
        first.poached_kg + second.poached_kg,
        {name: values + second.by_port[name] for name, values in first.by_port.items()},
    )


def _stacked(first: dict[str, Columns], second: dict[str, Columns]) -> dict[str, Columns]:
    both = {
        table: {name: np.concatenate([rows[name], second[table][name]]) for name in rows}
        for table, rows in first.items()
        if table in second
    }
    return first | second | both
