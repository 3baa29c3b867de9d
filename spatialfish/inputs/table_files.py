"""Delimited text and workbooks, read into a grid of cells."""

import csv
import datetime as dt
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from itertools import groupby, islice
from pathlib import Path
from typing import Any

from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.inputs.cells import (
    BYTES_PER_CELL,
    Grid,
    StoredDate,
    StoredNumber,
    YearlessDate,
    grid_of,
)
from spatialfish.inputs.files import (
    LARGEST_TABLE_BYTES,
    SAVE_AS_UTF8,
    ZIP_SIGNATURE,
    check_memory,
    decode,
    opened_archive,
    read_bytes,
)

# On a tie the first wins: commas are common inside cells, and the others are not.
_DELIMITERS = "\t;|,"
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_SAMPLE_ROWS = 200

_EXCEL_ROWS = 1_048_576
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_grid(path: Path, sheet: str | None, encoding: str | None) -> Grid:
    data = read_bytes(path, limit=LARGEST_TABLE_BYTES)
    if data.startswith(ZIP_SIGNATURE):
        return read_workbook(path, data, sheet)
    if data.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError(
            f"{path} is an old Excel workbook, or has a password. Save it as plain .xlsx or .csv."
        )
    if sheet is not None:
        warn(f"{path} is not a workbook, so the sheet '{sheet}' was not looked for.")
    return read_delimited(path, data, encoding)


def read_delimited(path: Path, data: bytes, encoding: str | None) -> Grid:
    advice = f"{SAVE_AS_UTF8} or name its encoding with --encoding (encoding in a scenario)"
    text = decode(data, path, encoding=encoding, advice=advice)
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))  # macOS decomposes accents
    if stated := _STATED_DELIMITER.match(text):
        delimiter, text = stated[1], text[stated.end() - 1 :]
    else:
        delimiter = _likely_delimiter(text[:1_000_000], path)
    check_memory(path, (text.count(delimiter) + text.count("\n")) * BYTES_PER_CELL)
    if delimiter == " ":
        text = re.sub(r" +$", "", text, flags=re.MULTILINE)
    try:
        cells, widths = _split(text, delimiter, path)
    except InputError:
        if delimiter == " ":
            raise
        # Spaces after a closing quote are harmless, unlike the other faults of quoting.
        tidied = re.sub(rf'"[ \xa0]+(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
        cells, widths = _split(tidied, delimiter, path)
    return grid_of(path, list(map(str.strip, cells)), widths, delimiter=delimiter)


def _records(text: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="\n")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _split(text: str, delimiter: str, path: Path) -> tuple[list[str], list[int]]:
    cells: list[str] = []
    widths: list[int] = []
    try:
        for record in _records(text, delimiter, strict=True):
            cells += record
            widths.append(len(record))
    except csv.Error as error:
        raise InputError(
            f'{path}, row {len(widths) + 1}: a quotation mark (") opens a cell and does not close '
            f"it, or a cell is over {csv.field_size_limit():,} characters long. "
            "Remove the mark or the cell."
        ) from error
    return cells, widths


def _likely_delimiter(sample: str, path: Path) -> str:
    best = max(_DELIMITERS, key=lambda delimiter: _regularity(sample, delimiter))
    if path.suffix.lower() != ".csv" and _regularity(sample, " ") > 2 >= _regularity(sample, best):
        return " "
    return best if _regularity(sample, best) else ","


def _regularity(sample: str, delimiter: str) -> int:
    """A delimiter's score: the longest run of split rows, plus the longest run of equal width."""
    try:
        records = islice(_records(sample, delimiter, strict=False), _SAMPLE_ROWS)
        widths = [len(record) for record in records if "".join(record).strip()]
    except csv.Error:
        return 0
    split = [len(list(run)) for several, run in groupby(widths, lambda n: n > 1) if several]
    alike = [len(list(run)) for width, run in groupby(widths) if width > 1]
    return max(split, default=0) + max(alike, default=0)


def read_workbook(path: Path, data: bytes, sheet: str | None) -> Grid:
    """The named sheet, or else the only visible one that holds a table."""
    with opened_archive(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{path} is an archive or a kind of workbook that is not read. "
                "Unpack it, or save the table as .xlsx or .csv."
            )
    grids = _read_sheets(path, data, sheet)
    filled = [grid for grid in grids if grid.cells.size] or grids
    tables = [grid for grid in filled if _is_table(grid)] or filled
    if len(tables) != 1:
        raise InputError(
            f"{path} has {len(tables)} sheets: {listed((grid.sheet for grid in tables), 30)}. "
            "Choose one with --sheet (sheet in a scenario)."
        )
    if others := [grid.sheet for grid in filled if grid is not tables[0]]:
        warn(f"{path}: read the sheet '{tables[0].sheet}', and not the notes in {listed(others)}.")
    return tables[0]


def _read_sheets(path: Path, data: bytes, name: str | None) -> list[Grid]:
    import openpyxl  # slow to import, and most tables are CSV

    try:
        with warnings.catch_warnings():
            # It warns of styles and extensions that it would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            return [_grid(path, sheet) for sheet in _chosen(path, book.worksheets, name)]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{path} is damaged ({error}). Open it and save it again.") from error


def _chosen(path: Path, sheets: list[Any], name: str | None) -> list[Any]:
    if name is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    for sheet in sheets:
        if sheet.title.strip().casefold() == name.strip().casefold():
            return [sheet]
    raise InputError(
        f"{path} has no sheet '{name}'. {suggestion(name, (sheet.title for sheet in sheets))}"
    )


def _grid(path: Path, sheet: Any) -> Grid:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut off rows
    cells: list[str] = []
    widths: list[int] = []
    for row in sheet.iter_rows():
        if len(widths) == _EXCEL_ROWS:
            raise ValueError("it has more rows than Excel allows")
        texts = [_text(cell) for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        cells += texts
        widths.append(len(texts))
    return grid_of(path, cells, widths, delimiter=None, sheet=sheet.title)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, dt.date):
        kind = StoredDate if "y" in cell.number_format.lower() else YearlessDate
        return kind(str(value).removesuffix(" 00:00:00"))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return unicodedata.normalize("NFC", str(value).strip())
    digits = repr(value).removesuffix(".0")
    if re.fullmatch("00+", cell.number_format):  # the format that shows 7 as 007
        digits = digits.zfill(len(cell.number_format))
    return StoredNumber(digits)


def _is_table(grid: Grid) -> bool:
    """Whether a sheet holds more than a column of notes."""
    has_numbers = any(isinstance(cell, StoredNumber) for cell in grid.cells.flat)
    return has_numbers or ((grid.cells != "").sum(axis=1) > 1).sum() > 1
