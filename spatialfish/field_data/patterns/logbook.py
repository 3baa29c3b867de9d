"""Reading a logbook: a layer of lines, or a table with each dive's start and end."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools
from spatialfish.coast.geodesy import LONLAT, Shapes
from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.inputs.cells import is_missing, map_cells
from spatialfish.inputs.features import ROW_ID_FIELDS
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.layers import is_layer_file, read_layer
from spatialfish.inputs.tables import Table, read_table, table_of

RUN_LABELS = ["strategy", "replicate"]
_POSITIONS = ("start_lon", "start_lat", "end_lon", "end_lat")
_COLUMNS = (*_POSITIONS, "year", "date", "vessel", "catch_kg", *RUN_LABELS)
_USUAL_YEARS = 50  # either side of the median; a year further off is probably mistyped


@dataclass(frozen=True, eq=False)
class Logbook:
    """``dives`` has ``row``, ``year``, ``vessel`` and ``catch_kg``, and any ``RUN_LABELS``."""

    path: Path
    dives: pd.DataFrame
    lines: Shapes  # None where a position is blank
    crs: Any
    is_repeat: Bools  # the same as an earlier row in every way
    noun: str  # "row" or "feature", for messages

    def locate(self, dives: pd.DataFrame) -> str:
        """The file and rows of these dives, to start a message."""
        rows = dives["row"]
        return f"{self.path}, {self.noun}{'s' * (len(rows) > 1)} {listed(rows)}"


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
        if name_key(ours) not in _COLUMNS:
            raise InputError(
                f"--column {ours}={columns[ours]}: a logbook has no column '{ours}'. Our name "
                f"comes first. {suggestion(ours, _COLUMNS)}"
            )
    if is_layer_file(path):
        _refuse_options(path, "a map layer", table_options)
        frame = read_layer(
            path, want=("lines",), layer=layer, crs=crs, keep_repeats=True, keep_empty=True
        )
        table = table_of(frame.drop(columns="geometry"), Path(path), columns).where(where)
        lines, crs, noun = frame.geometry[table.rows - 1].to_numpy(), frame.crs, "feature"
    else:
        _refuse_options(path, "a table of longitudes and latitudes", {"layer": layer, "crs": crs})
        table = read_table(path, columns=columns, **table_options).where(where)
        lines, crs, noun = _chords(table), LONLAT, "row"
    dives = _dives(table, date_order)
    is_repeat = _repeats(table, dives, lines)
    logbook = Logbook(table.path, dives, lines, crs, is_repeat, noun)
    odd = abs(dives["year"] - dives["year"].median()) > _USUAL_YEARS
    if odd.any() and "replicate" not in dives:
        warn(f"{logbook.locate(dives[odd])}: the year is far from the rest. Check it.")
    if table.has("catch_kg") and len(blank := dives[dives["catch_kg"].isna()]):
        warn(
            f"{logbook.locate(blank)}: the catch is blank. For km per tonne, such dives are taken "
            "to have caught as much on each km as the year's others."
        )
    return logbook


def _refuse_options(path: str | Path, kind: str, options: Mapping[str, str | None]) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{path} is {kind}, so leave out --{name}.")


def _chords(table: Table) -> Shapes:
    """A straight line from each dive's start to its end, or None if a position is blank."""
    cells = np.column_stack([table.text(name, blank_ok=True) for name in _POSITIONS])
    is_given = ~map_cells(cells.ravel(), is_missing, bool).reshape(cells.shape).any(axis=1)
    given = table.take(is_given)
    degrees = [
        given.longitudes(name) if name.endswith("lon") else given.latitudes(name)
        for name in _POSITIONS
    ]
    lines = np.full(len(table), None, dtype=object)
    lines[is_given] = shapely.linestrings(np.column_stack(degrees).reshape(-1, 2, 2))
    return lines


def _dives(table: Table, date_order: str | None) -> pd.DataFrame:
    labels = {name: table.text(name) for name in RUN_LABELS if table.has(name)}
    dives = pd.DataFrame(labels | {"row": table.rows})
    if table.has("year"):
        dives["year"] = table.years("year")
    else:
        dives["year"] = pd.DatetimeIndex(table.dates("date", order=date_order)).year.astype(int)
    dives["vessel"], dives["catch_kg"] = "", np.nan
    if table.has("vessel"):
        names = table.text("vessel", blank_ok=True)
        dives["vessel"] = np.where(map_cells(names, is_missing, bool), "", names)
    if table.has("catch_kg"):
        dives["catch_kg"] = table.numbers("catch_kg", blank_ok=True, minimum=0)
    else:
        warn(
            f"{table.path} has no column 'catch_kg', so there is no shore fished per tonne. If it "
            "has the catch in kilograms, name that with --column catch_kg=YOURS."
        )
    return dives


def _repeats(table: Table, dives: pd.DataFrame, lines: Shapes) -> Bools:
    """Which rows repeat an earlier one in every column, such as time or diver, but row numbers."""
    alike = dives.drop(columns="row").assign(line=shapely.to_wkb(lines))
    suspect = alike.duplicated(keep=False).to_numpy() & ~shapely.is_missing(lines)
    is_repeat = np.zeros(len(dives), dtype=bool)
    compared = [name.lower() not in ROW_ID_FIELDS for name in table.columns]
    cells = pd.DataFrame(table.take(suspect).cells()[:, compared])
    is_repeat[suspect] = cells.assign(line=alike["line"][suspect].to_numpy()).duplicated()
    return is_repeat
