"""Parsing dates in their usual formats."""

import datetime as dt
import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spatialfish.errors import InputError, warn
from spatialfish.inputs.cells import Column, map_cells

Dates = NDArray[np.datetime64]

_OPTION = "--date-order dmy or --date-order mdy"
# English, French, Spanish, Portuguese, German and Norwegian. Any unique prefix matches.
_MONTH_NAMES = (
    "january janvier enero janeiro januar",
    "february fevrier febrero fevereiro februar",
    "march mars marzo marco marz mrz",
    "april avril abril",
    "may mai mayo maio",
    "june juin junio junho juni",
    "july juillet julio julho juli",
    "august aout agosto",
    "september septembre septiembre setembro",
    "october octobre octubre outubro oktober",
    "november novembre noviembre novembro",
    "december decembre diciembre dezembro dezember desember",
)
_TIME = re.compile(
    r"(?:(?<=\d)t|,? +(?:at )?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)?"
    r" ?(?:z|[a-z]{3,4})? ?(?:[-+]\d\d:?(?:\d\d)?)?$"
)
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thur?s?|fri|sat(?:ur)?|sun)(?:day)?|of|de)\b"
    r"|(?<=\d)(?:st|nd|rd|th|er)\b"
)
_EXCEL_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?")  # 1927 to 2119
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)
_LAST_SHORT_YEAR = 68  # as in POSIX: 68 is 2068, and 69 is 1969


class _Readings(NamedTuple):
    """A cell's date if read day first, and if read month first."""

    dmy: dt.date | None = None
    mdy: dt.date | None = None
    assumed: str = ""  # a warning about any assumption made


def parse_dates(column: Column, order: str | None) -> Dates:
    """The column's dates, with NaT for each cell that is not one."""
    if order not in (None, "dmy", "mdy"):
        raise InputError(f"'{order}' is not an order of day, month and year. Use {_OPTION}.")
    dmy, mdy = _in_both_orders(column)
    if order is None and not np.array_equal(dmy, mdy, equal_nan=True):
        order = _inferred_order(column)
        if order is None:
            column.refuse(
                (dmy != mdy) & ~np.isnat(dmy),
                f"either the day or the month may come first. Say which with {_OPTION}.",
            )
    return mdy if order == "mdy" else dmy


def years_of_dates(column: Column) -> NDArray[np.float64]:
    """The year of each date, which the order of day and month can't change; NaN for the rest."""
    dmy, mdy = _in_both_orders(column)
    dates = np.where(np.isnat(dmy), mdy, dmy)
    return np.where(np.isnat(dates), np.nan, dates.astype("datetime64[Y]").astype(np.int64) + 1970)


def _in_both_orders(column: Column) -> tuple[Dates, Dates]:
    codes, distinct = pd.factorize(column.cells)
    days = map_cells(distinct, without_time, object)
    day_codes, distinct_days = pd.factorize(days)
    codes = day_codes[codes]
    readings = [_readings(day) for day in distinct_days]
    assumed = np.array([reading.assumed for reading in readings], dtype=object)
    for assumption in sorted(set(assumed) - {""}):
        warn(column.describe((assumed == assumption)[codes], assumption))
    dmy = np.array([reading.dmy for reading in readings], dtype="datetime64[D]")
    mdy = np.array([reading.mdy for reading in readings], dtype="datetime64[D]")
    return dmy[codes], mdy[codes]


def _inferred_order(column: Column) -> str | None:
    """The order of day and month, if a day past the 12th anywhere in the column reveals it."""
    examples: dict[str, str] = {}
    for day in dict.fromkeys(map(without_time, pd.unique(column.whole))):
        dmy, mdy, _ = _readings(day)
        if (dmy is None) != (mdy is None):
            examples.setdefault("dmy" if dmy else "mdy", day)
    if len(examples) == 2:
        raise InputError(
            f"{column.place} has the day first in '{examples['dmy']}' and the month first in "
            f"'{examples['mdy']}'. Write all of its dates one way, best as 2024-06-30."
        )
    return next(iter(examples), None)


def without_time(cell: str) -> str:
    return _TIME.sub("", " ".join(cell.lower().split()))


def _readings(cell: str) -> _Readings:
    date: dt.date | None
    if _EXCEL_SERIAL.fullmatch(cell):
        date = _EXCEL_DAY_ZERO + dt.timedelta(days=int(cell[:5]))
        return _Readings(date, date, "read as a spreadsheet's count of days from 1900.")
    if re.fullmatch(r"(19|20)\d{6}", cell):
        cell = f"{cell[:4]}-{cell[4:6]}-{cell[6:]}"
    unaccented = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", cell))
    parts = re.findall(r"[0-9]+|[a-z]+", _FILLER.sub(" ", unaccented))
    if len(parts) != 3:
        return _Readings()
    first, second, year = parts
    if first.isdigit() and len(first) == 4:
        date = _date(first, month=second, day=year)
        return _Readings(date, date)
    assumed = ""
    if year.isdigit() and len(year) == 2:
        year = f"{20 if int(year) <= _LAST_SHORT_YEAR else 19}{year}"
        assumed = "the last two digits were read as a year from 1969 to 2068."
    dmy, mdy = _date(year, month=second, day=first), _date(year, month=first, day=second)
    if not (first.isdigit() and second.isdigit()):
        dmy = mdy = dmy or mdy
    return _Readings(dmy, mdy, assumed if dmy or mdy else "")


def _date(year: str, *, month: str, day: str) -> dt.date | None:
    try:
        return dt.date(int(year), _month(month), int(day)) if len(year) == 4 else None
    except (ValueError, OverflowError):
        return None


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    months = [number for number, names in enumerate(_MONTH_NAMES, 1) if f" {text}" in f" {names}"]
    return months[0] if len(months) == 1 and len(text) >= 3 else 0
