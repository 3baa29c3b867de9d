"""Management units: the stretches of a coast that open and close as one."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.water.mesh import widths_m
from spatialfish.coast.zones.files import ZoneFile
from spatialfish.coast.zones.stretches import equal_stretches
from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.inputs.cells import Texts
from spatialfish.inputs.labels import plain_label
from spatialfish.scenario.coast import UnitsSettings

_NAME_FIELDS = ("unit", "label", "name", "area", "id")
_TOLERANCE_M = 250.0  # as for areas: agencies' polygons never match the shore exactly


class Units(NamedTuple):
    names: tuple[str, ...]
    of_segment: Ints  # an index into `names`, or -1 for a segment in no unit
    first_year: Ints | None = None  # [unit]: the year of its first opening, if a file gives it


def assign_units(coast: Coast, settings: UnitsSettings | None) -> Units:
    """Units from a file, or as equal stretches connected by water, or by default the areas."""
    if settings is None:
        return _from_labels(coast.segments["area"].astype(str).to_numpy(dtype=object))
    if settings.file is not None:
        return _from_file(coast, ZoneFile.read(settings, "units"), settings.field)
    count = _unit_count(coast, settings)
    return Units(tuple(str(unit + 1) for unit in range(count)), equal_stretches(coast, count))


def in_area(areas: Units, name: str, key: str) -> Bools:
    """The segments of the area that the scenario's ``key`` names."""
    found = [areas.names.index(each) for each in (name, plain_label(name)) if each in areas.names]
    if not found:
        raise InputError(
            f"{key} names '{name}', which is not an area of this coast. "
            + suggestion(name, areas.names)
        )
    return areas.of_segment == found[0]


def _unit_count(coast: Coast, settings: UnitsSettings) -> int:
    count = settings.count
    if count is None:
        assert settings.length_km is not None
        count = max(1, round(widths_m(coast).sum() / 1000 / settings.length_km))
    if count > len(coast):
        raise InputError(
            f"A strategy's units would number {count:,}, but the coast has only {len(coast):,} "
            "segments. Ask for fewer or longer units, or lower segment_length_m in [coast]."
        )
    return count


def _from_labels(labels: Texts) -> Units:
    """Units in natural sort order, with 6-2 before 6-10. A blank label means no unit."""

    def natural_order(name: str) -> tuple[list[str | int], str]:
        parts = re.split("([0-9]+)", name)
        return [int(part) if position % 2 else part for position, part in enumerate(parts)], name

    names = tuple(sorted(set(labels) - {""}, key=natural_order))
    return Units(names, pd.Index(names, dtype=object).get_indexer(labels).astype(np.int64))


def _from_file(coast: Coast, file: ZoneFile, field: str | None) -> Units:
    if file.holds_zones and (is_unit := file.is_kind("unit")).any():
        file, field = file.take(is_unit), field or "zone"
    field = field or _name_field(file)
    names = file.column(field)
    features, segments = file.matched_segments(coast, _TOLERANCE_M)
    if not len(features):
        raise file.off_coast_error()
    labels = np.full(len(coast), "", dtype=object)
    labels[segments] = names[features]
    if len(disputed := segments[labels[segments] != names[features]]):
        conflicting = np.isin(np.arange(len(file)), features[np.isin(segments, disputed)])
        raise InputError(
            f"{file.describe_rows(conflicting)}: the same segment is put in more than one unit. "
            "Keep one entry for each segment."
        )
    units = _from_labels(labels)
    if not units.names:
        raise InputError(f"{file.path}: '{field}' is blank all along the coast. Name each unit.")
    if len(left_out := coast.segments["segment_id"][units.of_segment < 0]):
        warn(
            f"{file.path} puts {len(left_out):,} of {len(coast):,} segments in no unit, so they "
            f"are never fished: {listed(left_out, most=4)}."
        )
    if not file.has("first_year"):
        return units
    return units._replace(first_year=_first_years(file, units, features, segments))


def _name_field(file: ZoneFile) -> str:
    ids = file.id_column if file.geometry is None else None
    if len(file.cells.columns) == 1 and not (ids or file.has("segment_id")):
        return file.cells.columns[0]
    for name in _NAME_FIELDS:
        if file.has(name) and name != (ids or "").lower():
            return name
    raise InputError(
        f'Say which column of {file.path} names the units, with field = "..." in units. It has: '
        f"{listed(file.cells.columns, most=30) or 'no columns'}."
    )


def _first_years(file: ZoneFile, units: Units, features: Ints, segments: Ints) -> Ints | None:
    """Each unit's commonest ``first_year``, since a reassigned segment keeps its old unit's."""
    cells = np.array([re.sub("(?<=[0-9])[.,]0{1,2}$", "", x) for x in file.column("first_year")])
    if (bad := np.array([not re.fullmatch("[0-9]{0,4}", cell) for cell in cells])).any():
        raise InputError(
            f"{file.describe_rows(bad)}: first_year should be a whole number, "
            f"not '{cells[bad][0]}'."
        )
    given = pd.DataFrame({"unit": units.of_segment[segments], "year": cells[features]})
    given = given[(given["unit"] >= 0) & (given["year"] != "")].astype(np.int64)
    if given.empty:
        return None
    names = np.array(units.names, dtype=object)
    if len(blank := np.delete(names, given["unit"].unique())):
        raise InputError(
            f"{file.path}: unit {listed(blank)} has no first_year. Give every unit one, or none."
        )
    years = given.groupby("unit")["year"]
    if len(mixed := names[years.nunique().to_numpy() > 1]):
        warn(f"{file.path}: unit {listed(mixed)} has several first_year. The commonest is used.")
    return years.agg(lambda unit_years: unit_years.mode().min()).to_numpy(dtype=np.int64)
