"""The filled cells of .xlsx, .xls and .ods sheets, as text that remembers how it was stored.

A cell's format matters, since it tells 007 from 7 and a date from a label that became one. That
rules out python-calamine, which gives values only.
"""

import datetime as dt
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse

from spatialfish.inputs.cells import StoredDate, StoredNumber, YearlessDate

Row = tuple[range, dict[int, str]]  # the rows that are alike, and their text by column, from 0

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


@dataclass(frozen=True)
class Sheet:
    name: str
    visible: bool
    rows: Iterator[Row]  # to be read before the next sheet is asked for


def _text(value: object, number_format: str) -> str:
    if isinstance(value, dt.date):
        kind = StoredDate if "y" in number_format.lower() else YearlessDate
        return kind(str(value).removesuffix(" 00:00:00"))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return unicodedata.normalize("NFC", str(value).strip())
    digits = repr(value).removesuffix(".0")
    if re.fullmatch("00+", number_format):  # the format that shows 7 as 007
        digits = digits.zfill(len(number_format))
    return StoredNumber(digits)


def xlsx_sheets(file: IO[bytes]) -> Iterator[Sheet]:
    # Its public reader pads each row as far as the last formatted blank, often 16,384 cells.
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.stylesheet import apply_stylesheet
    from openpyxl.worksheet._reader import WorkSheetParser

    reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    book = reader.wb
    apply_stylesheet(reader.archive, book)

    @cache
    def number_format(style: int) -> str:
        return ReadOnlyCell(SimpleNamespace(parent=book), 1, 1, None, style_id=style).number_format

    def text(cell: dict[str, Any]) -> str:
        value = cell["value"]
        return _text(value, "" if isinstance(value, str) else number_format(cell["style_id"] or 0))

    def rows(member: str) -> Iterator[Row]:
        with reader.archive.open(member) as source:
            parser = WorkSheetParser(
                source,
                reader.shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,  # noqa: SLF001
                timedelta_formats=book._timedelta_formats,  # noqa: SLF001
            )
            for number, cells in parser.parse():
                filled = (cell for cell in cells if cell["value"] is not None)
                yield range(number - 1, number), {cell["column"] - 1: text(cell) for cell in filled}

    for sheet, part in reader.parser.find_sheets():
        if part.target in reader.valid_files and "chartsheet" not in part.Type:
            yield Sheet(sheet.name, sheet.state == "visible", rows(part.target))


def xls_sheets(file: IO[bytes]) -> Iterator[Sheet]:
    import xlrd
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    book = xlrd.open_workbook(
        file_contents=file.read(), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        # A format that depends on the country has no text, and is a date with its year.
        shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "y"
        if cell.ctype == xlrd.XL_CELL_DATE:
            try:
                value = from_excel(value, epoch, timedelta=is_timedelta_format(shown))
            except (OverflowError, ValueError):
                return "#VALUE!"
        return _text(value, shown)

    def rows(sheet: Any) -> Iterator[Row]:
        for row, cells in enumerate(sheet.get_rows()):
            filled = {column: text(cell) for column, cell in enumerate(cells) if cell.value != ""}
            yield range(row, row + 1), filled

    for sheet in book.sheets():
        yield Sheet(sheet.name, not sheet.visibility, rows(sheet))


def ods_sheets(file: IO[bytes]) -> Iterator[Sheet]:
    with zipfile.ZipFile(file) as archive, archive.open("content.xml") as source:
        events = iterparse(source, ("start", "end"))
        hidden = set()
        for event, element in events:
            if (event, element.tag) == ("end", f"{_STYLE}style"):
                if any(part.get(f"{_TABLE}display") == "false" for part in element):
                    hidden.add(element.get(f"{_STYLE}name"))
            elif (event, element.tag) == ("start", f"{_TABLE}table"):
                name, style = element.get(f"{_TABLE}name", ""), element.get(f"{_TABLE}style-name")
                yield Sheet(name, style not in hidden, _ods_rows(events, element))
            elif (event, element.tag) == ("start", f"{_TABLE}dde-links"):
                return  # what follows are cached copies of other files
            elif (event, element.tag) == ("end", f"{_TABLE}table-row"):
                element.clear()  # of a sheet that was not read


def _ods_rows(events: Iterator[tuple[str, Any]], table: Element) -> Iterator[Row]:
    row = depth = 0
    for event, element in events:
        if element is table:
            return
        if element.tag == f"{_TABLE}table":  # one inside a drawing
            depth += 1 if event == "start" else -1
        elif (event, element.tag, depth) == ("end", f"{_TABLE}table-row", 0):
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            yield range(row, row + repeats), _ods_cells(element)
            row += repeats
            element.clear()


def _ods_cells(row: Element) -> dict[int, str]:
    cells: dict[int, str] = {}
    end = 0
    for cell in row:
        start, end = end, end + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if cell.tag == f"{_TABLE}table-cell" and (text := _ods_text(cell)):
            if end > MOST_COLUMNS:
                raise ValueError("it has more columns than a spreadsheet allows")
            cells |= dict.fromkeys(range(start, end), text)
    return cells


def _ods_text(cell: Element) -> str:
    """The file holds each cell as it is shown, which stands in for its format."""
    shown = "\n".join(map(_ods_words, cell.iterfind(f"{_TEXT}p"))).strip()
    kind = "error" if cell.get(_CALC_TYPE) == "error" else cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "percentage", "currency"):
        padded = "0" * len(shown) if re.fullmatch(r"0\d+", shown) else ""
        return _text(float(cell.attrib[f"{_OFFICE}value"]), padded)
    if kind == "date":
        date = dt.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
        return _text(date, "y" if f"{date:%y}" in shown or not shown else "")
    if kind == "boolean":
        return _text(cell.get(f"{_OFFICE}boolean-value", "").lower() == "true", "")
    return _text(shown or cell.get(f"{_OFFICE}string-value", ""), "")


def _ods_words(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    if gap := {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag):
        return gap
    return (element.text or "") + "".join(_ods_words(part) + (part.tail or "") for part in element)
