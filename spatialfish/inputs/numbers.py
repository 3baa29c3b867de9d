"""Parsing numbers, with either decimal mark, and longitudes and latitudes in any notation."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, warn
from spatialfish.inputs.cells import Column, StoredNumber, Texts, map_cells

_OPTION = "--decimal . or --decimal , (decimal in a scenario)"
_SAMPLE_CELLS = 50_000
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2013", "-") | dict.fromkeys("\xa0\u2009\u202f'\u2019", " ")
)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # such as 1,234 or 1.234

_PART = r"(\d+(?:\.\d+)?)"
_DEGREE = "(?:[\u00b0\u00ba\u02da*]|deg|d)"
_MINUTE = "(?:['\u2032\u2019\u00b4`]|min|m)"
_SECOND = "(?:[\"\u2033\u201d]|['\u2032\u2019]{2}|sec)"
_ANGLE = re.compile(
    rf"{_PART}(?:(?: ?{_DEGREE} ?|[ :-]){_PART}"
    rf"(?:(?: ?{_MINUTE} ?|[ :-]){_PART} ?{_SECOND}?| ?{_MINUTE})?| ?{_DEGREE})?"
)
_SIGNED = re.compile(r"([nsew]?) ?([-+]?) ?(.*?) ?([nsew]?)")


def _number_pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{separator}]\d{{3}})+|(?: \d{{3}})+)"
    lakhs = rf"[1-9]\d?(?:[{separator}]\d\d)+[{separator}]\d{{3}}"
    whole = rf"(?:\d+|{grouped}|{lakhs})"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_THOUSANDS_MARK = {".": ",", ",": "."}


def parse_numbers(column: Column, decimal: str | None) -> Floats:
    """The column's numbers, with NaN for each cell that is not a finite number."""
    stored = column.stored_as(StoredNumber)
    values = np.empty(len(stored))
    values[stored] = column.cells[stored].astype(np.float64)
    typed = column.cells[~stored]
    plain = _plain_numbers(typed) if decimal != "," else None
    if plain is not None and (decimal or not _may_be_thousands(typed)):
        values[~stored] = plain
    else:
        mark = decimal or _decimal_mark(column)
        values[~stored] = map_cells(typed, lambda cell: _number(cell, mark), np.float64)
    values[np.isinf(values)] = np.nan
    return values


def _plain_numbers(cells: Texts) -> Floats | None:
    """A fast path: the numbers if Python can parse every cell, or else None."""
    try:
        values = cells.astype(np.float64)
    except ValueError:
        return None
    return None if "_" in "".join(cells) else values  # Python reads the label 6_10 as 610


def _may_be_thousands(cells: Texts) -> bool:
    """Whether every point in these plain numbers could separate thousands, as in 1.234."""
    pointed = (cell for cell in cells if "." in cell)
    first = next(pointed, "")
    return bool(_AMBIGUOUS.fullmatch(first)) and all(map(_AMBIGUOUS.fullmatch, pointed))


def _number(cell: str, mark: str) -> float:
    cell = cell.translate(_PLAIN_SIGNS).strip()
    if not _PATTERNS[mark].fullmatch(cell):
        return math.nan
    return float(cell.replace(_THOUSANDS_MARK[mark], "").replace(" ", "").replace(",", "."))


def _decimal_mark(column: Column) -> str:
    """Infer the decimal mark from the column, or else the whole table, or else the delimiter."""
    marks = _evident_marks(column.whole)
    if len(marks) == 2:
        raise InputError(
            f"{column.place} has both decimal points ('{marks['.']}') and decimal commas "
            f"('{marks[',']}'). Use one decimal mark throughout."
        )
    if marks:
        return next(iter(marks))
    ambiguous = map_cells(column.cells, _is_ambiguous, bool) & ~column.stored_as(StoredNumber)
    if not ambiguous.any():
        return "."
    sign = "," if any("," in cell for cell in column.cells[ambiguous]) else "."
    grid = column.grid
    marks = _evident_marks(grid.cells[: _SAMPLE_CELLS // grid.cells.shape[1] + 1].ravel())
    if grid.delimiter == "," and sign == "." and list(marks) != [","]:
        return "."
    if len(marks) == 1:
        return next(iter(marks))
    doubt = f"the '{sign}' may be a decimal mark or may separate thousands"
    assumed = {",": ".", ";": "," if sign == "," else None}.get(
        grid.delimiter or "", "." if sign == "." else None
    )
    if assumed is None:
        raise InputError(column.describe(ambiguous, f"{doubt}. Give the mark with {_OPTION}."))
    example = _number(column.cells[ambiguous][0], assumed)
    reading = f"The first was read as {example:g}; if that is wrong, give the mark with {_OPTION}."
    warn(column.describe(ambiguous, f"{doubt}. {reading}"))
    return assumed


def _is_ambiguous(cell: str) -> bool:
    return bool(_AMBIGUOUS.fullmatch(cell.translate(_PLAIN_SIGNS)))


def _evident_marks(cells: Iterable[str]) -> dict[str, str]:
    """The decimal marks that some cell shows unambiguously, each with the first such cell."""
    typed = [cell for cell in cells if not isinstance(cell, StoredNumber)]
    marks: dict[str, str] = {}
    for cell in pd.unique(np.array(typed, dtype=object)):
        if "," in cell or "." in cell:
            plain = cell.translate(_PLAIN_SIGNS)
            fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(plain)]
            if len(fitting) == 1:
                marks.setdefault(fitting[0], cell)
    return marks


def parse_longitudes(column: Column) -> Floats:
    """Degrees east, from -180 to 180. Those counted from 0 to 360 are converted."""
    degrees = _degrees(column, hemispheres="ew", example="-128.5 or 128 30.0 W")
    column.refuse(
        (degrees < -180) | (degrees > 360),
        "a longitude lies between -180 and 180. Give degrees, not projected coordinates.",
    )
    return np.where(degrees > 180, degrees - 360, degrees)


def parse_latitudes(column: Column) -> Floats:
    degrees = _degrees(column, hemispheres="ns", example="52.25 or 52 15.0 N")
    column.refuse(
        np.abs(degrees) > 90,
        "a latitude lies between -90 and 90. Are longitude and latitude swapped, or are these "
        "projected coordinates? Give degrees.",
    )
    return degrees


def _degrees(column: Column, *, hemispheres: str, example: str) -> Floats:
    degrees = _plain_numbers(column.cells)
    if degrees is None:
        degrees = map_cells(column.cells, lambda cell: _angle(cell, hemispheres), np.float64)
    unread = ~np.isfinite(degrees)
    if unread.any():
        other_axis = "nsew".replace(hemispheres, "")
        column.refuse(
            unread & np.isfinite(map_cells(column.cells, lambda c: _angle(c, other_axis), float)),
            "the hemisphere belongs to the other axis. Are longitude and latitude swapped?",
        )
        column.refuse(unread, f"this is not a position. Write it as {example}.")
    return degrees


def _angle(cell: str, hemispheres: str) -> float:
    text = " ".join(re.sub("[\u2212\u2013]", "-", cell).lower().replace(",", ".").split())
    text = re.sub(r"(\dm ?[\d.]+)s", r'\1"', text)  # in 49d18m41s, the s is not south
    signed = _SIGNED.fullmatch(text)
    angle = _ANGLE.fullmatch(signed[3]) if signed else None
    if not (signed and angle):
        return math.nan
    sign, hemisphere = signed[2], signed[1] + signed[4]
    if hemisphere not in ("", *hemispheres) or (sign == "-" and hemisphere in ("n", "e")):
        return math.nan
    parts = [part for part in angle.groups() if part]
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return math.nan
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    return -size if sign == "-" or hemisphere in ("s", "w") else size
