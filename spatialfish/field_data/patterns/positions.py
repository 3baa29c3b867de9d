"""Finding a logbook table's positions, under the names that people give them."""

from collections.abc import Collection, Iterable
from itertools import product

import numpy as np
import shapely

from spatialfish.arrays import Bools, Floats
from spatialfish.coast.geodesy import Shapes
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.cells import is_missing, map_cells
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.tables import Table

_AXES = {"lon": ("lon", "longitude", "long", "lng"), "lat": ("lat", "latitude")}
_STAGES = {
    "start": ("start", "set", "begin", "entry", "from", "1"),
    "end": ("end", "haul", "finish", "stop", "exit", "to", "2"),
    "": ("", "gps", "decimal", "dive", "mid"),
}


def first_column(table: Table, names: Iterable[str]) -> str | None:
    return next(filter(table.has, names), None)


def is_filled(table: Table, name: str) -> Bools:
    return ~map_cells(table.text(name, blank_ok=True), is_missing, bool)


def shapes_of(table: Table, mapped: Collection[str]) -> tuple[Shapes, bool]:
    """Each row's point, or line from start to end, or None; and whether rows could be GPS fixes.

    ``mapped`` has our names of the columns that the user chose.
    """
    start, end, plain = (_columns(table, stage) for stage in _STAGES)
    chose_plain = bool({"lon", "lat"} & set(mapped))
    first = plain if chose_plain or not start else start
    if not first:
        raise InputError(
            f"{table.path} has no positions. It needs lon and lat, or start_lon, start_lat, "
            f"end_lon and end_lat, and has {listed(table.columns, most=30)}. Name yours with "
            "--column lon=YOURS --column lat=YOURS, and so on."
        )
    xy = _degrees(table, first)
    if any(is_filled(table, name).any() for name in end) and not (chose_plain and start):
        ends = np.stack([xy, _degrees(table, end)], axis=1)
        is_given = ~np.isnan(ends).any(axis=(1, 2))
        lines = np.full(len(table), None, dtype=object)
        lines[is_given] = shapely.linestrings(ends[is_given])
        return lines, False
    if not (end or chose_plain):
        _warn_of_other_positions(table, first)
    points = shapely.points(xy)
    points[np.isnan(xy[:, 0])] = None
    return points, first is plain


def _columns(table: Table, stage: str) -> list[str]:
    """The names of the longitude and latitude at this stage of a dive, if it has either."""
    found = {axis: first_column(table, _names(stage, axis)) for axis in _AXES}
    if not any(found.values()):
        return ["x", "y"] if not stage and table.has("x") and table.has("y") else []
    return [name or f"{stage}_{axis}".lstrip("_") for axis, name in found.items()]


def _names(stage: str, axis: str) -> Iterable[str]:
    for word, name, joint, unit in product(_STAGES[stage], _AXES[axis], ("_", ""), ("", "_dd")):
        yield f"{word}{joint}{name}{unit}".strip("_")
        yield f"{name}{joint}{word}".strip("_") + unit


def _degrees(table: Table, names: list[str]) -> Floats:
    """[row, (lon, lat)], with NaN for both if either is blank."""
    is_given = is_filled(table, names[0]) & is_filled(table, names[1])
    given, xy = table.take(is_given), np.full((len(table), 2), np.nan)
    xy[is_given] = np.column_stack([given.longitudes(names[0]), given.latitudes(names[1])])
    return xy


def _warn_of_other_positions(table: Table, read: list[str]) -> None:
    """A second longitude may be the dive's end, under a name that we don't know."""
    words = set(_AXES["lon"])
    longitudes = [name for name in table.columns if words & set(name_key(name).split("_"))]
    if len(longitudes) > 1:
        warn(
            f"{table.path} has the columns {listed(longitudes)}, and only {read[0]} was read. If "
            "another is the dive's end, name it with --column end_lon=YOURS --column end_lat=YOURS."
        )
