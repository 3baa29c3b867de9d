"""Reading a table from CSV, TSV or an Excel workbook, and parsing its columns."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.cells import (
    Column,
    Grid,
    StoredDate,
    StoredNumber,
    Texts,
    YearlessDate,
    map_cells,
    selector,
)
from spatialfish.inputs.dates import Dates, parse_dates, years_of_dates
from spatialfish.inputs.files import existing
from spatialfish.inputs.headers import name_key, split_header
from spatialfish.inputs.numbers import parse_latitudes, parse_longitudes, parse_numbers
from spatialfish.inputs.table_files import read_grid
from spatialfish.storage.spreadsheets import unescape_formula

_LARGEST_EXACT_INTEGER = 2**53 - 1
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep Excel from reading 007 as 7
_LABEL_TURNED_DATE = re.compile(r"\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)")
_RETYPE_LABELS = "Format the column as text and type the labels again."


def read_table(
    path: str | Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> "Table":
    """Read a table. ``columns`` maps the expected column names to those in the user's file."""
    path = existing(path)
    if decimal not in (None, ".", ","):
        raise InputError(f"{path}: the decimal mark is '.' or ',', not '{decimal}'.")
    headers, body = split_header(read_grid(path, sheet, encoding))
    names = _ColumnNames(body.place, headers, columns or {})
    return Table(body, names, np.arange(len(body.rows)), decimal)


def table_of(fields: pd.DataFrame, path: Path, columns: Mapping[str, str]) -> "Table":
    """A map layer's fields as a table, whose rows are its features."""
    cells = np.empty(fields.shape, dtype=object, order="F")
    for position, (_, values) in enumerate(fields.items()):
        plain = values.map(str, na_action="ignore") if values.dtype == object else values
        codes, distinct = pd.factorize(plain)  # a null has the code -1
        cells[:, position] = np.array([*map(_stored, distinct.tolist()), ""], dtype=object)[codes]
    rows = np.arange(len(cells))
    grid = Grid(path, cells, rows + 1, np.full(len(cells), cells.shape[1]), None)
    return Table(grid, _ColumnNames(grid.place, list(fields), columns), rows, None)


class Table:
    """Rows of text. Each accessor parses a column as one type, or names the rows that fail."""

    def __init__(self, grid: Grid, names: "_ColumnNames", kept: Ints, decimal: str | None) -> None:
        self._grid, self._names, self._kept, self._decimal = grid, names, kept, decimal
        self.path: Path = grid.path
        self.columns: list[str] = list(names.headers)
        self.rows: Ints = grid.rows[kept]

    def __len__(self) -> int:
        return len(self._kept)

    def has(self, name: str) -> bool:
        return bool(self._names.matches(name))

    def cells(self) -> Texts:
        """Every cell as it was written, as [row, column]."""
        return self._grid.cells[self._kept]

    def text(self, name: str, *, blank_ok: bool = False) -> Texts:
        """Labels as written: ``007`` is not 7, and ``NA`` is a name like any other."""
        column = self._column(name)
        if not blank_ok:
            column.refuse(column.cells == "", "a value is needed. Fill it in or remove the row.")
        _check_not_excel_dates(column)
        return map_cells(column.cells, _label, object)

    def numbers(
        self,
        name: str,
        *,
        blank_ok: bool = False,
        minimum: float | None = None,
        maximum: float | None = None,
    ) -> Floats:
        """Finite numbers. A blank or NA is never zero: it is an error, or NaN if ``blank_ok``."""
        column = self._column(name)
        values = parse_numbers(column, self._decimal)
        mark = f" with '{self._decimal}' as its decimal mark" if self._decimal else ""
        _refuse_unread(column, np.isnan(values), f"a number{mark}", blank_ok=blank_ok)
        if minimum is not None:
            column.refuse(values < minimum, f"the least allowed is {minimum:g}. Correct it.")
        if maximum is not None:
            column.refuse(values > maximum, f"the most allowed is {maximum:g}. Correct it.")
        return values

    def integers(self, name: str) -> Ints:
        values = self.numbers(name)
        self._column(name).refuse(
            (values % 1 != 0) | (np.abs(values) > _LARGEST_EXACT_INTEGER),
            "a whole number of up to 15 digits is needed. Correct it.",
        )
        return values.astype(np.int64)

    def dates(self, name: str, *, order: str | None = None) -> Dates:
        """Dates, ignoring any time of day or time zone. ``order`` is ``"dmy"`` or ``"mdy"``."""
        column = self._column(name)
        dates = parse_dates(column, order)
        in_order = f" in the order {order}" if order else ""
        _refuse_unread(column, np.isnat(dates), f"a date{in_order}, such as 2024-06-30,")
        return dates

    def years(self, name: str) -> Ints:
        """Years, or the years of dates."""
        column = self._column(name)
        years = map_cells(column.cells, _year, np.float64)
        dated = np.isnan(years)
        years[dated] = years_of_dates(self.take(dated)._column(name))  # noqa: SLF001
        _refuse_unread(column, np.isnan(years), "a year or a date")
        return years.astype(np.int64)

    def longitudes(self, name: str) -> Floats:
        return parse_longitudes(self._column(name))

    def latitudes(self, name: str) -> Floats:
        return parse_latitudes(self._column(name))

    def where(self, conditions: Mapping[str, object]) -> "Table":
        """The rows that hold every given value, or any of a list of values.

        Numbers match numerically, and text in any case.
        """
        table = self
        for name, value in conditions.items():
            column = table._column(name)
            matches = np.zeros(len(table), bool)
            for each in value if isinstance(value, list | tuple) else [value]:
                if not (found := _matches(column, each, self._decimal)).any():
                    among = "" if table is self else " among those chosen so far"
                    choices = (cell or "(blank)" for cell in pd.unique(column.cells))
                    raise InputError(
                        f"{column.place}: no row{among} has '{each}'. Choose from: "
                        f"{listed(choices, most=30)}."
                    )
                matches |= found
            table = table.take(matches)
        return table

    def take(self, which: ArrayLike) -> "Table":
        """The rows picked by a mask or by their positions."""
        return Table(self._grid, self._names, self._kept[selector(which)], self._decimal)

    def error(self, which: ArrayLike, column: str, problem_and_advice: str) -> InputError:
        """An error that names the file, and the rows and values picked by a mask or positions."""
        return InputError(self._column(column).describe(which, problem_and_advice))

    def _column(self, name: str) -> Column:
        position = self._names.position(name)
        cells = self._grid.cells[self._kept, position]
        return Column(self._grid, position, self._names.headers[position], cells, self.rows)


class _ColumnNames:
    """Finds a column by its expected name, through the user's mapping and `name_key`."""

    def __init__(self, place: str, headers: list[str], mapping: Mapping[str, str]) -> None:
        self.headers = headers
        self._place = place
        self._mapping = {name_key(ours): theirs for ours, theirs in mapping.items()}
        self._by_key: dict[str, list[int]] = {}
        for position, header in enumerate(headers):
            self._by_key.setdefault(name_key(header), []).append(position)
        for ours, theirs in mapping.items():
            if not self.matches(ours):
                raise InputError(
                    f"{place} has no column '{theirs}', which was given for '{ours}'. "
                    f"Choose from: {self._present()}."
                )

    def matches(self, name: str) -> list[int]:
        name = self._mapping.get(name_key(name), name)
        alike = self._by_key.get(name_key(name), [])
        return [position for position in alike if self.headers[position] == name] or alike

    def position(self, name: str) -> int:
        found = self.matches(name)
        if not found:
            raise InputError(
                f"{self._place} has no column '{name}'. Its columns are: {self._present()}. "
                f"Rename one, or map it with --column {name}=YOURS "
                f'(columns = {{ {name} = "YOURS" }} in a scenario).'
            )
        if len(found) > 1:
            raise InputError(
                f"{self._place} has {len(found)} columns named '{self.headers[found[0]]}'. "
                "Rename or remove all but one."
            )
        return found[0]

    def _present(self) -> str:
        return listed((header[:60] or "(unnamed)" for header in self.headers), most=30)


def _stored(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    return str(value).strip()


def _refuse_unread(column: Column, unread: Bools, needed: str, *, blank_ok: bool = False) -> None:
    if not unread.any():
        return
    missing = column.missing()
    column.refuse(unread & ~missing, f"{needed} is needed. Correct it.")
    if not blank_ok:
        column.refuse(missing, f"{needed} is needed. Fill it in or remove the row.")


def _label(cell: str) -> str:
    formula = _TEXT_FORMULA.fullmatch(cell)
    return formula[1] if formula else str(unescape_formula(cell))


def _check_not_excel_dates(column: Column) -> None:
    """Excel turns a typed label such as ``6-10`` into a date, and the label can't be recovered."""
    problem = "Excel seems to have turned a label such as 6-10 into a date."
    dates = column.stored_as(StoredDate)
    if column.stored_as(YearlessDate).any() or not (dates | (column.cells == "")).all():
        column.refuse(dates, f"{problem} {_RETYPE_LABELS}")
    saved = map_cells(column.cells, lambda cell: bool(_LABEL_TURNED_DATE.fullmatch(cell)), bool)
    if saved.any():
        warn(column.describe(saved, f"{problem} {_RETYPE_LABELS}"))


def _year(cell: str) -> float:
    """A year, even one that a spreadsheet has formatted as 2019.0 or 2,019."""
    year = re.fullmatch(r"(\d{1,4}|(?:1[.,\s']9|2[.,\s']0)\d\d)(?:[.,]0{1,2})?", cell)
    return float(re.sub(r"\D", "", year[1])) if year else np.nan


def _matches(column: Column, value: object, decimal: str | None) -> Bools:
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return parse_numbers(column, decimal) == value
    wanted = str(value).strip().casefold()
    matches = map_cells(column.cells, lambda cell: _label(cell).casefold() == wanted, bool)
    if not matches.any() and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", wanted):
        # A command line gives numbers as text. A leading zero marks a label, though.
        labels = map_cells(column.cells, lambda cell: bool(re.match(r"0\d", cell)), bool)
        return (parse_numbers(column, decimal) == float(wanted)) & ~labels
    return matches
