"""The cells of a table as text, and error messages that name the rows at fault."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike, NDArray

from spatialfish.arrays import Bools, Ints
from spatialfish.errors import InputError
from spatialfish.inputs.files import check_memory

Texts = NDArray[np.object_]

BYTES_PER_CELL = 80
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "nd", "-", "."}
_WITHHELD = re.compile(
    r"conf(idential)?\.?|withheld|suppressed|redacted|masked|restricted|not (released|disclosed)"
    r"|privacy|\*+|x+|c|w|\.{2,}|-{2,}|<\s*\d+ (vessels|licen[cs]es|fishers|boats)",
    re.IGNORECASE,
)
_MAX_SHOWN = 5


class StoredNumber(str):
    """A cell that the file stores as a number, so that a point in it is always a decimal point."""


class StoredDate(str):
    """A cell that a workbook stores as a date, written year first."""


class YearlessDate(StoredDate):
    """A date shown without its year, which is what Excel makes of a typed ``6-10``."""


@dataclass(frozen=True, eq=False)
class Grid:
    """A rectangle of cells with no stray spaces and no empty rows."""

    path: Path
    cells: Texts  # [row, column]
    rows: Ints  # row numbers, as the user's spreadsheet shows them
    widths: Ints  # the number of cells in each row before padding
    delimiter: str | None  # None in a workbook
    sheet: str | None = None
    units: Sequence[str] = ()  # of each column, if a row under the header states them

    @property
    def place(self) -> str:
        return f"{self.path}, sheet '{self.sheet}'" if self.sheet else str(self.path)


def grid_of(
    path: Path,
    cells: list[str],
    widths: Sequence[int],
    *,
    delimiter: str | None,
    sheet: str | None = None,
) -> Grid:
    """Lay out a flat list of cells in rows of the given widths."""
    all_widths = np.array(widths, dtype=np.int64)
    rows = np.flatnonzero(all_widths)
    width = int(all_widths.max(initial=0))
    check_memory(path, len(rows) * width * 16)
    padded = np.full((len(rows), width), "", dtype=object)
    padded[np.arange(width) < all_widths[rows, None]] = np.array(cells, dtype=object)
    filled = (padded != "").any(axis=1)
    rows = rows[filled]
    return Grid(path, padded[filled], rows + 1, all_widths[rows], delimiter, sheet)


@dataclass(frozen=True, eq=False)
class Column:
    """Some rows of one column, with the whole grid for inferring number and date formats."""

    grid: Grid
    position: int
    header: str
    cells: Texts
    rows: Ints

    @property
    def place(self) -> str:
        return f"{self.grid.place}, column '{self.header}'"

    @property
    def whole(self) -> Texts:
        return self.grid.cells[:, self.position]

    def missing(self) -> Bools:
        return map_cells(self.cells, is_missing, bool)

    def stored_as(self, kind: type) -> Bools:
        if self.grid.delimiter is not None:
            return np.zeros(len(self.cells), dtype=bool)
        return np.array([isinstance(cell, kind) for cell in self.cells], dtype=bool)

    def describe(self, which: ArrayLike, problem: str) -> str:
        rows, cells = (np.atleast_1d(values[selector(which)]) for values in (self.rows, self.cells))
        distinct = np.sort(np.unique(rows, return_index=True)[1])  # a wide row is several long ones
        rows, cells = rows[distinct], cells[distinct]
        shown = ", ".join(
            f"{row} ({_quoted(cell)})" for row, cell in zip(rows[:_MAX_SHOWN], cells, strict=False)
        )
        more = f" and {len(rows) - _MAX_SHOWN:,} more" if len(rows) > _MAX_SHOWN else ""
        return f"{self.place}, row{'s' * (len(rows) > 1)} {shown}{more}: {problem}"

    def refuse(self, bad: Bools, problem: str) -> None:
        if bad.any():
            raise InputError(self.describe(bad, problem))


def selector(which: ArrayLike) -> NDArray[Any]:
    """A mask or positions, as an array that can index another."""
    chosen = np.asarray(which)
    return chosen if chosen.size else chosen.astype(np.int64)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_withheld(cell: str) -> bool:
    return bool(_WITHHELD.fullmatch(cell.strip("()[]")))


def map_cells(cells: Texts, convert: Callable[[str], Any], dtype: DTypeLike) -> NDArray[Any]:
    """Apply ``convert`` to every cell, calling it only once for each distinct value."""
    codes, distinct = pd.factorize(cells)
    return np.array([convert(cell) for cell in distinct], dtype=dtype)[codes]


def _quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else f"{cell[:37]}...") if cell else "blank"
