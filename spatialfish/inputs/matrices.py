"""A square matrix in a text file or a workbook, with ids on both sides, on one or on neither."""

import math
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array

from spatialfish.errors import InputError, collected_warnings, listed, warn
from spatialfish.inputs.cells import Column, Grid, Texts, is_missing
from spatialfish.inputs.headers import name_key, split_header
from spatialfish.inputs.numbers import parse_numbers
from spatialfish.inputs.table_files import read_grid
from spatialfish.storage.spreadsheets import unescape_formula

_ENDS = {
    "source": "source|src|from|releas|origin|spawn|donor|natal",
    "destination": "dest|dst|to(?![a-z])|settl|sink|target|arriv|recei|recip",
}
_COMMENT = re.compile(r"(#+|%+)( |$)")
_DECIMAL = re.compile(r"[-+]?(\d*[.,]\d+|\d+(?=e))(e[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Square:
    """Numbers of 0 or more, as [row, column], and whatever labels the file gives them."""

    place: str
    values: coo_array
    row_labels: list[str] | None
    column_labels: list[str] | None
    row_numbers: list[int] | None = None  # as a spreadsheet shows them


def end_named(name: str) -> str | None:
    """``source`` or ``destination``, if a name such as ``release_site`` clearly means one."""
    words = name_key(re.sub("(?<=[a-z])(?=[A-Z])", "_", name))
    ends = [end for end, start in _ENDS.items() if re.search(f"(^|_)({start})", words)]
    return ends[0] if len(ends) == 1 else None


def plain_id(label: str) -> str:
    """``7`` for ``7.0`` or ``7.000e+00``. Any other label stays as it is."""
    number = _decimal(label)
    return str(int(number)) if number.is_integer() else label


def read_square(
    path: Path,
    ids: Collection[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Square:
    """Read a square table. The ``ids`` that it may use help to tell its labels from its numbers."""
    grid = read_grid(path, sheet, encoding, spaced_csv=True)
    body, down, across = _as_table(grid, len(ids)) or _by_shape(grid, ids)
    values = np.empty(body.cells.shape)
    for position in range(len(values)):
        header = across[position] if across else str(position + 1)
        column = Column(body, position, header, body.cells[:, position], body.rows)
        values[:, position] = shares = parse_numbers(column, decimal)
        column.refuse(np.isnan(shares), "a number is needed. Write 0 where nothing moves.")
        column.refuse(shares < 0, "the least allowed is 0. Correct it.")
    return Square(grid.place, coo_array(values), down, across, body.rows.tolist())


_Layout = tuple[Grid, list[str] | None, list[str] | None]  # numbers, row and column labels


def _as_table(grid: Grid, segments: int) -> _Layout | None:
    """An ordinary table, perhaps among titles and totals, whose header repeats its first column."""
    with suppress(InputError):
        with collected_warnings(show=False) as remarks:
            (corner, *headers), body = split_header(grid)
        down, across = _labels(body.cells[:, 0]), _labels(headers)
        if sorted(map(plain_id, down)) != sorted(map(plain_id, across)):
            return None
        if not math.isnan(number := _number(corner)):
            # The first row and column of a symmetric matrix with no ids are alike too.
            numbers = np.array([_number(label) for label in across])
            could_be_shares = number > 0 or (numbers <= 1).all()
            if len(set(across)) < len(across) or (len(down) + 1 == segments and could_be_shares):
                return None
            if len(down) + 1 == segments and not np.isnan(numbers).any():
                if (numbers % 1).any():
                    return None
                remarks.append(f"{grid.place}: took the first row and the first column as ids.")
        elif corner and is_missing(corner) and any(_decimal(label) % 1 > 0 for label in across):
            return None
        for remark in remarks:
            warn(remark)
        return replace(body, cells=body.cells[:, 1:], units=()), down, across
    return None


def _by_shape(grid: Grid, ids: Collection[str]) -> _Layout:
    """Labels are in the row or column that stands outside the square."""

    def are_labels(cells: Texts) -> bool:
        return all(
            label in ids or not (is_missing(label) or _decimal(label) % 1 > 0)
            for label in _labels(cells)
        )

    body, commented = _without_notes(grid, ids)
    cells = body.cells
    (height, width), first = cells.shape, cells[0]
    if height > width - 1 > 1 and {"source", "destination"} <= {end_named(cell) for cell in first}:
        raise _not_square(grid, f"its columns are {listed(first)}")
    down = across = None
    if height == width > 1:
        if first[-1] == "" and are_labels(first[:-1]):  # R's write.table leaves out the corner
            down, across = cells[1:, 0], first[:-1]
        elif math.isnan(_number(first[0])) and are_labels(first[1:]) and are_labels(cells[1:, 0]):
            down, across = cells[1:, 0], first[1:]
        elif width > 2 and set(ids) in ({*map(plain_id, first)}, {*map(plain_id, cells[:, 0])}):
            raise _not_square(grid, "it has ids along one side, and too few shares for them")
    elif height == width + 1 and are_labels(first):
        across = first
    elif height == width - 1 and are_labels(cells[:, 0]):
        down = cells[:, 0]
    elif height != width:
        raise _not_square(grid, f"it has {height:,} rows and {width:,} columns, counting any ids")
    top, left = int(across is not None), int(down is not None)
    body = replace(body, cells=cells[top:, left:], rows=body.rows[top:], widths=body.widths[top:])
    if across is None and len(commented) >= len(body.rows):
        across = commented[-len(body.rows) :]
    rows, columns = (None if side is None else _labels(side) for side in (down, across))
    return body, rows, columns


def _without_notes(grid: Grid, ids: Collection[str]) -> tuple[Grid, Texts]:
    """The grid less comments, titles and empty columns, and any ids in a commented header."""
    comments = np.array([bool(_COMMENT.match(row[0])) for row in grid.cells], dtype=bool)
    counts = (grid.cells != "").sum(axis=1) * ~comments
    wide = np.flatnonzero(counts >= min(2, max(1, counts.max(initial=0))))
    if not len(wide):
        raise InputError(f"{grid.place} is empty. Give a square table of shares.")
    kept = np.zeros(len(counts), dtype=bool)
    kept[wide[0] : wide[-1] + 1] = True
    kept |= np.array([not math.isnan(_number(row[0])) for row in grid.cells])  # a row cut short
    kept &= ~comments
    if not kept.all():
        warn(f"{grid.place}: skipped titles or notes in row {listed(grid.rows[~kept])}.")
    cells = grid.cells[kept]
    cells = cells[:, (cells != "").any(axis=0)]
    header = []
    if wide[0] and comments[wide[0] - 1]:  # as NumPy's savetxt writes a header
        first, *rest = grid.cells[wide[0] - 1]
        header = [word for word in (_COMMENT.sub("", first, count=1), *rest) if word]
    named = sum(plain_id(word) in ids for word in header) * 2 > len(header)
    body = replace(grid, cells=cells, rows=grid.rows[kept], widths=grid.widths[kept])
    return body, np.array(header if named else [], dtype=object)


def _not_square(grid: Grid, reason: str) -> InputError:
    return InputError(
        f"{grid.place} is not square: {reason}. Give one row and one column for each segment. If "
        "it is a list of pairs, name its source, destination and share columns in place of rows."
    )


def _labels(cells: Iterable[str]) -> list[str]:
    return [unescape_formula(re.sub(r'^="([^"]*)"$', r"\1", str(cell))) for cell in cells]


def _decimal(cell: str) -> float:
    """The value of a number written with a decimal mark or an exponent, or else NaN."""
    return float(cell.replace(",", ".")) if _DECIMAL.fullmatch(cell) else math.nan


def _number(cell: str) -> float:
    return float(cell) if re.fullmatch(r"[-+]?\d+", cell) else _decimal(cell)
