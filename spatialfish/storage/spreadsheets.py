"""CSV files that are safe to open in a spreadsheet, and names that are safe to use as files."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

# Against CSV injection: a spreadsheet runs a cell that starts with one of these signs as a formula,
# unless an apostrophe comes first. Existing apostrophes get one more, so escaping is reversible.
_FORMULA = re.compile(r"['\s]*[=+\-@\uff1d\uff0b\uff0d\uff20]|'*[\t\r]")
_PLAIN_NUMBER = re.compile(r"'*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")

_LONGEST_NAME_BYTES = 80
_RESERVED_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)$|gpkg|sqlite_|rtree_", re.IGNORECASE)


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """Write UTF-8 with no index. Text that a spreadsheet would run as a formula stays text.

    Excel reads UTF-8 only after a byte-order mark, so a file has one unless it is all ASCII.
    """
    header = [_cell(str(name)) for name in frame.columns]
    is_ascii = all(name.isascii() for name in header)
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            cells = _defused_column(frame.iloc[:, position])
            safe.isetitem(position, cells)
            is_ascii = is_ascii and all(str(cell).isascii() for cell in pd.unique(cells))
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    safe.to_csv(path, index=False, header=header, encoding=encoding, lineterminator="\n")


def escape_formula(text: str) -> str:
    """The text, escaped with an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def unescape_formula(text: str) -> str:
    """The text as it was before `escape_formula`."""
    return text[1:] if text[:1] == "'" and escape_formula(text[1:]) == text else text


def safe_name(text: str) -> str:
    """A name for a file or a GeoPackage layer on any system: letters, digits, ``-`` and ``_``."""
    name = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFKC", str(text)))
    name = name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore").strip("_-") or "unnamed"
    return f"x_{name}" if _RESERVED_NAME.match(name) else name


def unique_safe_names(texts: Iterable[str]) -> list[str]:
    """A safe name for each text, with a number added to any that repeats (ignoring case)."""
    names: dict[str, str] = {}
    for text in texts:
        name = stem = safe_name(text)
        copies = 1
        while name.casefold() in names:
            copies += 1
            name = f"{stem}_{copies}"
        names[name.casefold()] = name
    return list(names.values())


def _cell(text: str) -> str:
    # Python 3.11 leaves a lone carriage return unquoted, and it would start a new row.
    return escape_formula(text).replace("\r\n", "\n").replace("\r", "\n")


def _defused_column(column: pd.Series) -> np.ndarray:
    cells = column.to_numpy(dtype=object)
    changes = {
        cell: _cell(cell)
        for cell in pd.unique(cells)
        if isinstance(cell, str) and _cell(cell) != cell
    }
    return np.array([changes.get(cell, cell) for cell in cells], dtype=object) if changes else cells
