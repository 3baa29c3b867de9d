"""Tables of catches by place find their units by name, so a name must mean one stretch of shore.

Equal and designed units are named 1, 2, 3, and would otherwise pass for any others of those names.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from spatialfish.arrays import Bools
from spatialfish.biology.geography import Geography
from spatialfish.coast.units import Units
from spatialfish.errors import InputError, collected_warnings, listed
from spatialfish.rules.fixed_catch import place_column
from spatialfish.scenario.limits import FixedCatchSettings, LimitSettings
from spatialfish.scenario.schema import Settings


class CatchesByPlace(NamedTuple):
    path: Path
    column: str
    names: list[str]


def catches_by_place(limits: Iterable[LimitSettings | None]) -> Iterator[CatchesByPlace]:
    for limit in limits:
        if isinstance(limit, FixedCatchSettings) and limit.file is not None:
            with collected_warnings(show=False):  # they are given when the rule is made
                table = limit.read()
            if column := place_column(table):
                yield CatchesByPlace(table.path, column, list(dict.fromkeys(table.text(column))))


def units_of_past_catches(
    limit: FixedCatchSettings, settings: Settings, geography: Geography
) -> Units | None:
    """The shore that a history's table names, or None if its catches are coast-wide.

    Those are the coast's areas, or else units that must be the same shore in every strategy.
    """
    table, areas = next(catches_by_place([limit]), None), geography.units(None)
    if table is None:
        return None
    if table.column == "area" and set(table.names) <= set(areas.names):
        return areas
    first, *others = settings.strategy
    units = geography.units(first.units)
    if table.column == "area" and _differing(table.names, units, areas):
        return areas  # to be refused, for the names that are no area
    for strategy in others:
        if names := _differing(table.names, geography.units(strategy.units), units):
            raise InputError(
                f"{table.path} has past catches for unit {listed(names)}, which is not the same "
                f"shore in strategies '{first.name}' and '{strategy.name}', so they would not "
                "share a history. Give them the same units, or give catches by the coast's areas."
            )
    return units


def check_catch_tables(settings: Settings, geography: Geography) -> None:
    for strategy in settings.strategy:
        units = geography.units(strategy.units)
        for path, column, names in catches_by_place([strategy.limit]):
            if column == "area" and (others := _differing(names, units, geography.units(None))):
                raise InputError(
                    f"{path} has catches for area {listed(others)}, but the units of those names "
                    f"in strategy '{strategy.name}' are other shore than the coast's areas. Leave "
                    "out its units, or call the column 'unit' if they are what you mean."
                )


def _differing(names: Iterable[str], one: Units, other: Units) -> list[str]:
    """Those that both have, for different segments."""

    def shore(units: Units, name: str) -> Bools:
        return units.of_segment == units.names.index(name)

    shared = [name for name in names if name in one.names and name in other.names]
    return [name for name in shared if (shore(one, name) != shore(other, name)).any()]
