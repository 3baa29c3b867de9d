"""Separating a table's header and body from the titles and notes around them."""

import re
from dataclasses import replace

import numpy as np

from spatialfish.arrays import Bools
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.cells import Grid, is_missing, is_withheld
from spatialfish.inputs.units import looks_like_unit
from spatialfish.storage.spreadsheets import unescape_formula

_SAMPLE_ROWS = 200
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[-+\d.,:/ '\xa0\u202feET]*")  # a number or a date
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)


def split_header(grid: Grid) -> tuple[list[str], Grid]:
    """The names of the columns, and the rows of data."""
    if not grid.cells.size:
        raise InputError(f"{grid.place} is empty. Give a table with a header and rows of data.")
    top = _header_position(grid)
    top -= _is_units_row(grid, top)
    header, last = grid.cells[top], top + _is_units_row(grid, top + 1)
    body = np.arange(len(grid.rows)) > last
    body &= ~_repeated_headers(grid, top) & ~_footer(grid, top)
    if not body.any():
        raise InputError(
            f"{grid.place} has a header ({listed(header[header != ''])}) and no rows below it. "
            "Add the data."
        )
    _check_widths(grid, top, body)
    if len(skipped := np.setdiff1d(grid.rows[~body], grid.rows[top : last + 1])):
        warn(
            f"{grid.place}: took row {grid.rows[top]} as the header, and skipped {len(skipped):,} "
            f"of titles, notes, totals or repeated headers: row {listed(skipped)}."
        )
    cells = grid.cells[body]
    kept = _named_columns(grid, top, body)
    names = [unescape_formula(str(name)) for name in header[kept]]
    return names, replace(
        grid,
        cells=np.asfortranarray(cells if kept.all() else cells[:, kept]),
        rows=grid.rows[body],
        widths=grid.widths[body],
        units=grid.cells[last, kept].tolist() if last > top else (),
    )


def name_key(name: str) -> str:
    """A name normalised for matching: ``Length (m)`` becomes ``length_m``."""
    return re.sub(r"[\s_.()\[\]/#-]+", "_", name.casefold()).strip("_")


def _header_position(grid: Grid) -> int:
    """Of the well-filled rows above the first row of numbers, the one with the most words."""
    sample = grid.cells[:_SAMPLE_ROWS]
    filled = sample != ""
    numerals = np.vectorize(lambda cell: bool(_NUMERIC.fullmatch(cell)), otypes=[bool])(sample)
    words = ~numerals & ~np.vectorize(is_missing, otypes=[bool])(sample)
    counts = filled.sum(axis=1)
    usual = np.sort(counts)[len(counts) * 3 // 4]
    full = np.flatnonzero(counts > usual / 2)
    candidates = [row for row in full if not _is_comment(sample[row, 0])]
    numeric = numerals[full].sum(axis=0) * 2 >= len(full) - 1
    numeric &= numerals[full].any(axis=0)
    data = [row for row in candidates if numerals[row, numeric].sum() * 2 > numeric.sum()]
    if not data:
        return int(next((row for row in candidates if counts[row] >= usual), full[0]))
    above = [row for row in candidates if row < data[0]] or [row for row in full if row < data[0]]
    # With no header above it, the first row of numbers is the header of a matrix.
    if not above or (not filled[data[0], 0] and counts[above].max() < counts[data[0]]):
        return int(data[0])
    return int(max(reversed(above), key=lambda row: words[row].sum()))


def _is_units_row(grid: Grid, row: int) -> bool:
    """Whether this row holds the units of the numbers below it, as ERDDAP writes them."""
    if not 0 < row < len(grid.rows) - 1 or grid.rows[row - 1] != grid.rows[row] - 1:
        return False
    names, cells, below = grid.cells[row - 1 : row + 2]
    filled = np.array([not is_missing(cell) for cell in cells])
    if (names[filled] == "").any() or _is_comment(names[0]):
        return False
    if any(_NUMERIC.fullmatch(cell) and cell != "1" for cell in cells):
        return False
    over_numbers = [
        looks_like_unit(cell)
        for cell, value in zip(cells[filled], below[filled], strict=True)
        if _NUMERIC.fullmatch(value.removesuffix("Z")) and cell != "1"
    ]
    is_sparse = len(over_numbers) == filled.sum() < (names != "").sum()
    is_plain = not any(map(is_withheld, cells))
    return bool(over_numbers) and is_plain and (is_sparse or all(over_numbers))


def _is_comment(first_cell: str) -> bool:
    return first_cell.startswith(("# ", "##", "//")) or first_cell.endswith(":")


def _repeated_headers(grid: Grid, top: int) -> Bools:
    """The rows that repeat the header, as happens when files are concatenated."""
    same = grid.cells[:, 0] == grid.cells[top, 0]
    same[same] = (grid.cells[same] == grid.cells[top]).all(axis=1)
    return same & (not all(map(_NUMERIC.fullmatch, grid.cells[top])))


def _footer(grid: Grid, top: int) -> Bools:
    """The notes and the row of totals that end a table."""
    footer = np.zeros(len(grid.rows), dtype=bool)
    if (grid.cells[top] != "").sum() < 2:
        return footer
    end = len(grid.rows)
    while end > top + 2 and _is_note(grid.cells[end - 1]):
        end -= 1
    # A lone cell straight under the data may be a row that was never finished.
    while end < len(grid.rows) and not _stands_apart(grid, end):
        end += 1
    label = grid.cells[end - 1, 0]
    if end > top + 2 and _TOTAL.fullmatch(label) and label not in grid.cells[top : end - 1, 0]:
        end -= 1
    footer[end:] = True
    return footer


def _is_note(row: np.ndarray) -> bool:
    return row[0].startswith("# ") or not (any(row[1:]) or _NUMERIC.fullmatch(row[0]))


def _stands_apart(grid: Grid, row: int) -> bool:
    first = grid.cells[row, 0]
    return grid.rows[row] > grid.rows[row - 1] + 1 or first.startswith(("#", "*")) or ": " in first


def _check_widths(grid: Grid, top: int, body: Bools) -> None:
    """Refuse rows with extra cells: a stray delimiter shifts cells into the wrong columns."""
    if grid.delimiter is None:
        return
    width = grid.widths[top]
    usual = max(width, int(np.median(grid.widths[body])))  # rows may all end with a delimiter
    long = body & ((grid.cells[:, width:] != "").any(axis=1) | (grid.widths > usual))
    if long.any():
        raise InputError(
            f"{grid.place}, row {listed(grid.rows[long])}: there are more cells than the {width} "
            f"in the header (row {grid.rows[top]}). Name every column, and put quotation marks "
            f"around any cell that holds a {grid.delimiter!r}."
        )


def _named_columns(grid: Grid, top: int, body: Bools) -> Bools:
    """The columns that have a header, and an unnamed first one, which holds a matrix's labels."""
    kept = grid.cells[top] != ""
    used = kept.copy()
    used[~kept] = (grid.cells[:, ~kept][body] != "").any(axis=0)
    kept[used.argmax()] = True
    if len(unnamed := np.flatnonzero(used & ~kept)):
        warn(f"{grid.place}: skipped column {listed(unnamed + 1)}, which has no header.")
    return kept
