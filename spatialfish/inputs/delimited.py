"""CSV and its relatives, to a grid of cells."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import groupby, islice
from pathlib import Path

from spatialfish.errors import InputError
from spatialfish.inputs.cells import BYTES_PER_CELL, Grid, grid_of
from spatialfish.inputs.files import check_memory
from spatialfish.inputs.text import SAVE_AS_UTF8, decode

# On a tie the first wins: commas are common inside cells, and the others are not.
_DELIMITERS = "\t;|,"
_STATED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_SAMPLE_ROWS = 200


def read_delimited(path: Path, data: bytes, encoding: str | None) -> Grid:
    mend = f"{SAVE_AS_UTF8} or name its encoding with --encoding (encoding in a scenario)"
    text = decode(data, path, encoding=encoding, mend=mend)
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))  # a Mac may split accents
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
    """The longest run of rows that the delimiter splits, plus the longest that it splits alike."""
    try:
        records = islice(_records(sample, delimiter, strict=False), _SAMPLE_ROWS)
        widths = [len(record) for record in records if "".join(record).strip()]
    except csv.Error:
        return 0
    split = [len(list(run)) for several, run in groupby(widths, lambda n: n > 1) if several]
    alike = [len(list(run)) for width, run in groupby(widths) if width > 1]
    return max(split, default=0) + max(alike, default=0)
