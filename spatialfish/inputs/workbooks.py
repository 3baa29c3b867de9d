"""A workbook's sheet, chosen and read into a grid of cells."""

import io
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.inputs.cells import BYTES_PER_CELL, Grid, StoredNumber, grid_of
from spatialfish.inputs.files import (
    MB,
    OLD_OFFICE,
    check_memory,
    describe_format,
    opened_archive,
)
from spatialfish.inputs.sheets import MOST_ROWS, Sheet, ods_sheets, xls_sheets, xlsx_sheets
from spatialfish.progress import progress_bar

Reader = Callable[[IO[bytes]], Iterator[Sheet]]

_SLOW_BYTES = 20 * MB  # unpacked: several seconds of reading
_MOST_PACKING = 100  # workbooks of real data unpack to 5 to 50 times their size
_MOST_BLANKS = 20_000_000
_SAVE = "Save the table as .xlsx or .csv, with no password."
_OTHER_ARCHIVES = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
}
_OTHER_OFFICE_FILES = {
    "EncryptedPackage": "an Office file with a password",
    "WordDocument": "a Word document",
    "PowerPoint Document": "a PowerPoint presentation",
}


def read_workbook(path: Path, data: bytes, sheet: str | None) -> Grid:
    """The named sheet, or else the only visible one that holds a table."""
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
    old = describe_format(data) == OLD_OFFICE
    reader, size = (_old_reader(path, data), len(data)) if old else _zipped_reader(path, data)
    try:
        with (
            progress_bar(f"Reading {path.name}", len(data), show=size > _SLOW_BYTES) as advance,
            warnings.catch_warnings(),
        ):
            # It warns of styles and extensions that it would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = _chosen(path, reader(_WatchedFile(data, advance)), name)
            grids = [_grid(path, sheet) for sheet in sheets]
            advance(len(data))
            return grids
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries let through whatever their parsers raise
        if "encrypted" in str(error):
            raise InputError(f"{path} has a password. {_SAVE}") from error
        raise InputError(f"{path} is damaged ({error}). Open it and save it again.") from error


def _old_reader(path: Path, data: bytes) -> Reader:
    def holds(stream: str) -> bool:
        return f"{stream}\0".encode("utf-16-le") in data

    kind = next((kind for stream, kind in _OTHER_OFFICE_FILES.items() if holds(stream)), None)
    if holds("Workbook") or (holds("Book") and not kind):
        return xls_sheets
    raise InputError(f"{path} is {kind or 'an Office file but no old Excel workbook'}. {_SAVE}")


def _zipped_reader(path: Path, data: bytes) -> tuple[Reader, int]:
    """The reader for this archive, and its size when unpacked."""
    with opened_archive(path) as archive:
        names = archive.namelist()
        size = sum(member.file_size for member in archive.infolist())

        def holds(name: str, words: bytes) -> bool:
            if name not in names:
                return False
            with archive.open(name) as member:
                return words in member.read(MB)

        is_ods = holds("mimetype", b"opendocument.spreadsheet")
        if is_ods and holds("META-INF/manifest.xml", b"encryption-data"):
            raise InputError(f"{path} has a password. {_SAVE}")
    if not is_ods and "xl/workbook.xml" not in names:
        kinds = (kind for name, kind in _OTHER_ARCHIVES.items() if name in names)
        if kind := next(kinds, describe_format(data)):
            raise InputError(f"{path} is {kind}, which is not read as a table. {_SAVE}")
        raise InputError(f"{path} is a zip archive. Unpack it and give the table's own file.")
    if size > max(_SLOW_BYTES, _MOST_PACKING * len(data)):
        raise InputError(
            f"{path} unpacks to {size / MB:,.0f} MB, over {_MOST_PACKING} times its size, so it "
            "is mostly repeats or formatted blanks. Save the sheet that you need as .csv."
        )
    return (ods_sheets if is_ods else xlsx_sheets), size


class _WatchedFile(io.BytesIO):
    """Reports how much of it has been read."""

    def __init__(self, data: bytes, advance: Callable[[float], None]) -> None:
        super().__init__(data)
        self._advance = advance

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self._advance(len(data))
        return data


def _chosen(path: Path, sheets: Iterator[Sheet], name: str | None) -> Iterator[Sheet]:
    names = []
    for sheet in sheets:
        names.append(sheet.name)
        if name is None:
            if sheet.visible:
                yield sheet
        elif sheet.name.strip().casefold() == name.strip().casefold():
            yield sheet
            return
    if name is not None:
        raise InputError(f"{path} has no sheet '{name}'. {suggestion(name, names)}")


def _grid(path: Path, sheet: Sheet) -> Grid:
    rows = [(span, cells) for span, cells in sheet.rows if any(cells.values())]
    if any(span.stop > MOST_ROWS for span, _ in rows):
        raise ValueError("it has more rows than a spreadsheet allows")
    ends = [1 + max(column for column in cells if cells[column]) for _, cells in rows]
    filled = sum(len(span) * len(cells) for span, cells in rows)
    area = sum(len(span) for span, _ in rows) * max(ends, default=0)
    if area > max(_MOST_BLANKS, 100 * filled):
        raise InputError(
            f"{path}, sheet '{sheet.name}', row {rows[ends.index(max(ends))][0].start + 1}: "
            f"column {max(ends):,} has a value, far to the right of the table. Clear that cell."
        )
    check_memory(path, filled * BYTES_PER_CELL)
    texts: list[str] = []
    widths: list[int] = []
    for (span, cells), end in zip(rows, ends, strict=True):
        texts += [cells.get(column, "") for column in range(end)] * len(span)
        widths += [0] * (span.start - len(widths)) + [end] * len(span)
    return grid_of(path, texts, widths, delimiter=None, sheet=sheet.name)


def _is_table(grid: Grid) -> bool:
    """Whether a sheet holds more than a column of notes."""
    has_numbers = any(isinstance(cell, StoredNumber) for cell in grid.cells.flat)
    return has_numbers or ((grid.cells != "").sum(axis=1) > 1).sum() > 1
