"""Reading a table from CSV, TSV or an Excel workbook, and parsing its columns."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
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
    is_withheld,
    map_cells,
    selector,
)
from spatialfish.inputs.column_names import ColumnNames
from spatialfish.inputs.dates import Dates, parse_dates, years_of_dates
from spatialfish.inputs.files import existing
from spatialfish.inputs.headers import name_key, split_header
from spatialfish.inputs.numbers import parse_latitudes, parse_longitudes, parse_numbers
from spatialfish.inputs.table_files import read_grid
from spatialfish.inputs.units import Unit, parse_header
from spatialfish.storage.spreadsheets import unescape_formula

_LARGEST_EXACT_INTEGER = 2**53 - 1
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep Excel from reading 007 as 7
_LABEL_TURNED_DATE = re.compile(r"\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)")
_SEASON_COLUMNS = ("season", "fishing_season", "fishing_year")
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
    names = ColumnNames(body.place, headers, body.units, columns or {})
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
    return Table(grid, ColumnNames(grid.place, list(fields), (), columns), rows, None)


class Table:
    """Rows of text. Each accessor parses a column as one type, or names the rows that fail."""

    def __init__(self, grid: Grid, names: ColumnNames, kept: Ints, decimal: str | None) -> None:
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

    def header(self, name: str) -> str:
        """The user's own name for our column."""
        return "+".join(column.header for column in self._columns(name))

    def written(self, header: str) -> Texts:
        """The cells under the user's own header, as they were written."""
        return self._grid.cells[self._kept, self.columns.index(header)]

    def unit(self, header: str) -> Unit | None:
        return self._names.unit(self.columns.index(header))

    def is_mapped(self, name: str) -> bool:
        return name_key(name) in self._names.mapping

    def with_columns(self, columns: Mapping[str, str]) -> "Table":
        """With more of our names mapped to the user's."""
        names = self._names
        names = ColumnNames(
            self._grid.place, names.headers, names.units, {**names.mapping, **columns}
        )
        return Table(self._grid, names, self._kept, self._decimal)

    def stacked(self, labels: Mapping[str, str], label_header: str, value_header: str) -> "Table":
        """From wide to long: a row for each cell of the columns that are the keys of ``labels``."""
        wide = [self.columns.index(header) for header in labels]
        rest = [position for position in range(len(self.columns)) if position not in wide]
        cells, row = self.cells(), np.repeat(np.arange(len(self)), len(wide))
        label = np.tile(np.array(list(labels.values()), dtype=object), len(self))
        grid = replace(
            self._grid,
            cells=np.column_stack([cells[:, rest][row], label, cells[:, wide].ravel()]),
            rows=self.rows[row],
        )
        headers = [*(self.columns[position] for position in rest), label_header, value_header]
        units = [
            *(self._names.units[position] for position in rest),
            "",
            self._names.units[wide[0]],
        ]
        names = ColumnNames(grid.place, headers, units, self._names.mapping)
        return Table(grid, names, np.arange(len(row)), self._decimal)

    def text(self, name: str, *, blank_ok: bool = False) -> Texts:
        """Labels as written: ``007`` is not 7, and ``NA`` is a name like any other.

        Those of several columns are joined.
        """
        parts = []
        for column in self._columns(name):
            if not blank_ok:
                column.refuse(column.cells == "", "a value is needed. Fill it in.")
            _check_not_excel_dates(column)
            parts.append(map_cells(column.cells, _label, object))
        return reduce(lambda start, part: start + " / " + part, parts)

    def labels(self, name: str) -> Texts:
        """Names that group rows. ``Bay`` beside ``bay`` is refused, as it would split one."""
        # A no-break space looks like an ordinary one.
        labels = map_cells(self.text(name), lambda label: " ".join(label.split()), object)
        spellings: dict[str, str] = {}
        for label in pd.unique(labels):
            if (first := spellings.setdefault("".join(label.casefold().split()), label)) != label:
                advice = "Spell both alike, or give each its own name."
                raise self.error(
                    labels == label, name, f"elsewhere this is spelt '{first}'. {advice}"
                )
        return labels

    def numbers(
        self,
        name: str,
        *,
        blank_ok: bool = False,
        minimum: float | None = None,
        maximum: float | None = None,
    ) -> Floats:
        """Finite numbers, in the unit that ``name`` ends with. Those of several columns are added.

        A blank, NA or withheld value is never zero: it is an error, or NaN if ``blank_ok``.
        """
        parts = []
        for column in self._columns(name):
            values = parse_numbers(column, self._decimal) * self._factor(name, column)
            mark = f" with '{self._decimal}' as its decimal mark" if self._decimal else ""
            unread = np.isnan(values) & ~_withheld(column, np.isnan(values), blank_ok=blank_ok)
            _refuse_unread(column, unread, f"a number{mark}", blank_ok=blank_ok)
            if minimum is not None:
                column.refuse(values < minimum, f"the least allowed is {minimum:g}. Correct it.")
            if maximum is not None:
                column.refuse(values > maximum, f"the most allowed is {maximum:g}. Correct it.")
            parts.append(values)
        return reduce(np.add, parts)

    def positive(self, name: str, *, blank_ok: bool = False) -> Floats:
        values = self.numbers(name, blank_ok=blank_ok)
        self._column(name).refuse(values <= 0, "a number above zero is needed. Correct it.")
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
        """Years, the years of dates, or the first year of each season such as 2019/20."""
        name = name if self.has(name) else next(filter(self.has, _SEASON_COLUMNS), name)
        column = self._column(name)
        years, seasons = (map_cells(column.cells, read, np.float64) for read in (_year, _season))
        if (is_season := ~np.isnan(seasons)).any():
            years[is_season] = seasons[is_season]
            warn(
                f"{column.place}: each season is labelled by its first year, so "
                f"{column.cells[is_season][0]} is {years[is_season][0]:.0f}."
            )
        dated = np.isnan(years)
        years[dated] = years_of_dates(self.take(dated)._column(name))  # noqa: SLF001
        _refuse_unread(column, np.isnan(years), "a year or a date")
        return years.astype(np.int64)

    def longitudes(self, name: str) -> Floats:
        return parse_longitudes(self._column(name))

    def latitudes(self, name: str) -> Floats:
        return parse_latitudes(self._column(name))

    def where(self, conditions: Mapping[str, object]) -> "Table":
        return self.take(self.holds(conditions)) if conditions else self

    def holds(self, conditions: Mapping[str, object]) -> Bools:
        """The rows that hold every given value, or any of a list of values.

        Numbers match numerically, and text in any case.
        """
        chosen = np.ones(len(self), bool)
        for name, value in conditions.items():
            column = self._column(name)
            values = value if isinstance(value, list | tuple) else [value]
            matches = [_matches(column, each, self._decimal) for each in values]
            absent = [each for each, rows in zip(values, matches, strict=True) if not rows.any()]
            kept = chosen & np.any(matches, axis=0)
            if absent or not kept.any():
                among = "" if chosen.all() or absent else " among those chosen so far"
                choices = (cell or "(blank)" for cell in pd.unique(column.cells[chosen]))
                raise InputError(
                    f"{column.place}: no row{among} has '{(absent or values)[0]}'. Choose from: "
                    f"{listed(choices, most=30)}."
                )
            chosen = kept
        return chosen

    def take(self, which: ArrayLike) -> "Table":
        """The rows picked by a mask or by their positions."""
        return Table(self._grid, self._names, self._kept[selector(which)], self._decimal)

    def error(self, which: ArrayLike, column: str, problem_and_advice: str) -> InputError:
        """An error that names the file, and the rows and values picked by a mask or positions."""
        return InputError(self._column(column).describe(which, problem_and_advice))

    def _factor(self, name: str, column: Column) -> Floats | float:
        """To the unit in ``name``, from that in the header or in a column of units."""
        stem, wanted = parse_header(name)
        factor = self._names.factor(name, column.position)
        own = [f"{'_'.join(stem)}_unit{s}" for s in ("", "s")]
        stated = next(filter(self.has, own + ["unit", "units"] * name.endswith("_kg")), None)
        if wanted is None or stated is None:
            return factor
        cells = self.text(stated, blank_ok=True)
        units = {cell: parse_header(cell).unit for cell in pd.unique(cells[~column.missing()])}
        if stated not in own and not all(
            u and u.dimension in ("mass", "unknown") for u in units.values()
        ):  # they are management units
            return factor
        sizes = {c: u.size for c, u in units.items() if u and u.dimension == wanted.dimension}
        factors = map_cells(cells, lambda cell: sizes.get(cell, np.nan) / wanted.size, np.float64)
        is_given, source = ~column.missing(), self._column(stated)
        source.refuse(is_given & np.isnan(factors), f"this can't be converted to {wanted.name}.")
        if self._names.unit(column.position) is not None:
            problem = f"the header '{column.header}' states another unit. Correct one of them."
            source.refuse(is_given & ~np.isclose(factors, factor), problem)
            return factor
        if (factors[is_given] != 1).any():
            warn(f"{column.place} was converted to {wanted.name} by the column '{source.header}'.")
        return factors

    def _column(self, name: str) -> Column:
        return self._columns(name)[0]

    def _columns(self, name: str) -> list[Column]:
        grid = self._grid
        return [
            Column(grid, at, self.columns[at], grid.cells[self._kept, at], self.rows)
            for at in self._names.positions(name)
        ]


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
        column.refuse(missing, f"{needed} is needed. Fill it in.")


def _withheld(column: Column, unread: Bools, *, blank_ok: bool) -> Bools:
    if not unread.any() or not (withheld := map_cells(column.cells, is_withheld, bool)).any():
        return np.zeros(len(unread), bool)
    problem = "the value is withheld, so it is unknown and not zero."
    if not blank_ok:
        column.refuse(
            withheld,
            f"{problem} Put an estimate in its place, such as a published total less the other "
            "rows or the mean of the years around it, and try a low and a high one.",
        )
    warn(column.describe(withheld, problem))
    return withheld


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


def _season(cell: str) -> float:
    """The first year of 2019/20 or 2019-2020."""
    season = re.fullmatch(r"([12]\d{3}) ?[-/_\u2013] ?(\d{4}|\d\d)", cell)
    return float(season[1]) if season and str(int(season[1]) + 1).endswith(season[2]) else np.nan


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
