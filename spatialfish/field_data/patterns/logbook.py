"""Reading a logbook: a map layer or a table, with a row for each dive or for each GPS fix."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.geodesy import Shapes
from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.field_data.patterns.fixes import (
    date_column,
    dive_column,
    join_fixes,
    owners,
    steadied,
)
from spatialfish.field_data.patterns.positions import first_column, shapes_of
from spatialfish.inputs.cells import is_missing, map_cells
from spatialfish.inputs.crs import LONLAT
from spatialfish.inputs.features import ROW_ID_FIELDS
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.layers import is_layer_file, read_layer
from spatialfish.inputs.tables import Table, read_table, table_of

RUN_LABELS = ["strategy", "replicate"]
_POSITIONS = ("start_lon", "start_lat", "end_lon", "end_lat", "lon", "lat")
_COLUMNS = (*_POSITIONS, "year", "date", "time", "dive", "vessel", "catch_kg", "length_m")
_USUAL_YEARS = 50  # either side of the median; a year further off is probably mistyped


@dataclass(frozen=True, eq=False)
class Logbook:
    """``dives`` has ``row`` (a dive's first), ``year`` and ``vessel``, and any ``RUN_LABELS``.

    Catches and lengths are read on demand, so that their faults stop only what needs them.
    """

    dives: pd.DataFrame
    lines: Shapes  # each dive's line, point or polygon; None where a position is blank
    crs: Any
    noun: str  # "row" or "feature", for messages
    table: Table
    dive_of_row: Ints

    @property
    def path(self) -> Path:
        return self.table.path

    @property
    def is_repeat(self) -> Bools:
        """Which dives repeat an earlier one in every column, such as diver, but row numbers."""
        alike = self.dives.drop(columns="row").assign(line=shapely.to_wkb(self.lines))
        # Simulated dives in one patch all have its middle as their position.
        is_simulated = (shapely.get_dimensions(self.lines) == 0) & ("replicate" in self.dives)
        suspect = alike.duplicated(keep=False).to_numpy()
        suspect = suspect & ~shapely.is_missing(self.lines) & ~is_simulated
        is_repeat = np.zeros(len(alike), dtype=bool)
        compared = [name.lower() not in ROW_ID_FIELDS for name in self.table.columns]
        cells = pd.DataFrame(self._first_rows.take(suspect).cells()[:, compared])
        is_repeat[suspect] = cells.assign(line=alike["line"][suspect].to_numpy()).duplicated()
        return is_repeat

    def locate(self, dives: pd.DataFrame) -> str:
        """The file and rows of these dives, to start a message."""
        rows = dives["row"]
        return f"{self.path}, {self.noun}{'s' * (len(rows) > 1)} {listed(rows)}"

    def catches_kg(self) -> Floats:
        """Each dive's catch, or NaN."""
        catch_kg = self._per_dive("catch_kg")
        if len(self.dives) == len(self.table) or dive_column(self.table):
            return catch_kg
        # Our own split of a day's fixes must not multiply the day's catch.
        first, dated = self._first_rows, date_column(self.table)
        dates = pd.Series(first.text(dated) if dated else first.rows.astype(str))
        day = dates.str.replace(r"[T ]?\d+:\d\d.*|(?<=^\d{5})\.\d+", "", regex=True)
        days = pd.Series(catch_kg).groupby([owners(first), day])
        sharing = days.transform("count").where(days.transform("nunique") == 1, 1).to_numpy()
        if (is_shared := (sharing > 1) & (catch_kg > 0)).any():
            warn(
                f"{self.locate(self.dives[is_shared])}: the dives of a day have one catch, which "
                "counts once, in equal shares. If each caught that much, add a column 'dive'."
            )
        return catch_kg / sharing

    def lengths_m(self) -> Floats:
        """Each dive's stated length, or NaN."""
        return self._per_dive(first_column(self.table, ["length_m"]) or "dive_length_m")

    def _per_dive(self, name: str) -> Floats:
        """A number that is on one of a dive's rows, or is repeated on them."""
        if not self.table.has(name):
            return np.full(len(self.dives), np.nan)
        values = pd.Series(self.table.numbers(name, blank_ok=True, minimum=0))
        differ = values.where(values > 0).groupby(self.dive_of_row).transform("nunique") > 1
        if differ.any():
            raise self.table.error(
                differ.to_numpy(),
                name,
                "these rows were read as GPS fixes of one dive, but differ here. Give the dive's "
                "total on one fix or on all. If they are separate dives, name a column that tells "
                "them apart with --column dive=YOURS.",
            )
        return values.groupby(self.dive_of_row).max().to_numpy()

    @property
    def _first_rows(self) -> Table:
        return self.table.take(np.unique(self.dive_of_row, return_index=True)[1])


def read_logbook(
    path: str | Path,
    *,
    columns: Mapping[str, str],
    where: Mapping[str, object],
    date_order: str | None,
    layer: str | None,
    crs: str | None,
    **table_options: str | None,
) -> Logbook:
    for ours in columns:
        if name_key(ours) not in (known := [*_COLUMNS, *RUN_LABELS]):
            raise InputError(
                f"--column {ours}={columns[ours]}: a logbook has no column '{ours}'. Our name "
                f"comes first. {suggestion(ours, known)}"
            )
    if not is_layer_file(path):
        _refuse_options(path, "a table of longitudes and latitudes", {"layer": layer, "crs": crs})
        table = read_table(path, columns=columns, **table_options).where(where)
        shapes, may_be_fixes = shapes_of(table, [*map(name_key, columns)])
        return _logbook(table, shapes, LONLAT, "row", date_order, may_be_fixes=may_be_fixes)

    _refuse_options(path, "a map layer", table_options)
    is_gpx = Path(path).suffix.lower() == ".gpx"

    def from_layer(*want: str) -> Logbook:
        frame = read_layer(
            path,
            want=want,
            layer=layer,
            crs=crs,
            usual_layer="tracks" if is_gpx else None,
            keep_repeats=True,
            keep_empty=True,
        )
        table = table_of(frame.drop(columns="geometry"), Path(path), columns).where(where)
        shapes = frame.geometry[table.rows - 1].to_numpy()
        are_points = bool((shapely.get_num_coordinates(shapes) <= 1).all())
        if is_gpx and not are_points:
            warn(
                f"{path}: each track segment or route was read as one dive ({len(shapes):,} in "
                "all). Any travel in it counts as diving, so cut that out."
            )
            shapes = steadied(shapes, frame.crs, table.path)
        return _logbook(table, shapes, frame.crs, "feature", date_order, may_be_fixes=are_points)

    try:
        return from_layer("lines", "points", "polygons")
    except InputError:
        with suppress(InputError):  # the dives may be lines, in a file that also has ports or areas
            return from_layer("lines")
        raise


def _refuse_options(path: str | Path, kind: str, options: Mapping[str, str | None]) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{path} is {kind}, so leave out --{name}.")


def _logbook(
    table: Table, shapes: Shapes, crs: Any, noun: str, date_order: str | None, *, may_be_fixes: bool
) -> Logbook:
    dive = np.arange(len(table))
    if may_be_fixes and (joined := join_fixes(table, shapes, crs, date_order)):
        dive, shapes = joined
    table, dive = table.take(dive >= 0), dive[dive >= 0]
    dives = _dives(table, date_order).groupby(dive).first()
    logbook = Logbook(dives, shapes, crs, noun, table, dive)
    odd = abs(dives["year"] - dives["year"].median()) > _USUAL_YEARS
    if odd.any() and "replicate" not in dives:
        warn(f"{logbook.locate(dives[odd])}: the year is far from the rest. Check it.")
    return logbook


def _dives(table: Table, date_order: str | None) -> pd.DataFrame:
    labels = {name: table.text(name) for name in RUN_LABELS if table.has(name)}
    dives = pd.DataFrame(labels | {"row": table.rows})
    has_seasons = table.has("season") and table.text("season", blank_ok=True)[0][:4].isdigit()
    if table.has("year") or has_seasons:
        dives["year"] = table.years("year")
    else:
        dates = table.dates(date_column(table) or "date", order=date_order)
        dives["year"] = pd.DatetimeIndex(dates).year.astype(int)
    dives["vessel"] = ""
    if table.has("vessel"):
        names = table.text("vessel", blank_ok=True)
        dives["vessel"] = np.where(map_cells(names, is_missing, bool), "", names)
    return dives
