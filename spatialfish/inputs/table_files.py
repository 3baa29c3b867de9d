"""A table's file, read into a grid of cells: delimited text here, and workbooks elsewhere."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby, islice
from pathlib import Path

from spatialfish.errors import InputError, warn
from spatialfish.inputs.cells import BYTES_PER_CELL, Grid, grid_of
from spatialfish.inputs.files import (
    LARGEST_TABLE_BYTES,
    OLD_OFFICE,
    RDATA,
    RDS,
    SAVE_AS_UTF8,
    ZIP_SIGNATURE,
    check_memory,
    decode,
    describe_format,
    read_bytes,
)
from spatialfish.inputs.workbooks import read_workbook

# On a tie the first wins: commas are common inside cells, and the others are not.
_DELIMITERS = "\t;|,"
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_SAMPLE_ROWS = 200


def read_grid(
    path: Path, sheet: str | None, encoding: str | None, *, spaced_csv: bool = False
) -> Grid:
    """With ``spaced_csv``, spaces may separate cells even if the name ends in ``.csv``."""
    data = read_bytes(path, limit=LARGEST_TABLE_BYTES)
    kind = describe_format(data)
    if data.startswith(ZIP_SIGNATURE) or kind == OLD_OFFICE:
        return read_workbook(path, data, sheet)
    if kind:
        raise _not_a_table(path, kind)
    if sheet is not None:
        warn(f"{path} is not a workbook, so the sheet '{sheet}' was not looked for.")
    return _read_delimited(path, data, encoding, spaced_csv or path.suffix.lower() != ".csv")


def _not_a_table(path: Path, kind: str) -> InputError:
    kind = {".rds": RDS, ".rdata": RDATA, ".rda": RDATA}.get(path.suffix.lower(), kind)
    fix = "Save the table as .csv or .xlsx."
    if kind in (RDS, RDATA):
        load = f'x <- readRDS("{path.name}")'
        if kind == RDATA:
            load = f'print(load("{path.name}")); x <- THE_NAME_PRINTED'
        fix = (
            f'In R, run: {load}; write.csv(x, "{path.stem}.csv"). '
            "For a sparse matrix, write as.matrix(x)."
        )
    elif kind.endswith("archive"):
        fix = "Unpack it and give the table's own file."
    return InputError(f"{path} is {kind}, which is not read as a table. {fix}")


def _read_delimited(path: Path, data: bytes, encoding: str | None, may_be_spaced: bool) -> Grid:
    advice = f"{SAVE_AS_UTF8} or name its encoding with --encoding (encoding in a scenario)"
    text = decode(data, path, encoding=encoding, advice=advice)
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))  # macOS decomposes accents
    if stated := _STATED_DELIMITER.match(text):
        delimiter, text = stated[1], text[stated.end() - 1 :]
    else:
        delimiter = _likely_delimiter(text[:1_000_000], may_be_spaced)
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


def _likely_delimiter(sample: str, may_be_spaced: bool) -> str:
    best = max(_DELIMITERS, key=lambda delimiter: _regularity(sample, delimiter))
    if may_be_spaced and _regularity(sample, " ") > 2 >= _regularity(sample, best):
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
