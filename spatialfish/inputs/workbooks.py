"""Excel workbooks, to a grid of cells."""

import datetime as dt
import io
import re
import unicodedata
import warnings
from pathlib import Path
from typing import Any

from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.inputs.archives import opened_archive
from spatialfish.inputs.cells import Grid, StoredDate, StoredNumber, YearlessDate, grid_of

_EXCEL_ROWS = 1_048_576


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
    """Whether it is more than a column of notes."""
    has_numbers = any(isinstance(cell, StoredNumber) for cell in grid.cells.flat)
    return has_numbers or ((grid.cells != "").sum(axis=1) > 1).sum() > 1
