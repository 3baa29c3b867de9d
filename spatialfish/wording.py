"""Numbers and names as people read them."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

TONNES_FROM_KG = 10_000
_NEXT_TO_NOTHING = 1e-6  # a stock that has died out dwindles for ever
_MOST_NAMED = 4


def rounded(value: float, figures: int = 2) -> str:
    """To at least this many significant figures, and never in powers of ten."""
    if not math.isfinite(value):
        return "-"
    if abs(value) < _NEXT_TO_NOTHING:
        return "0"
    if abs(value) >= 10 ** (figures - 1):
        return f"{value:,.0f}"
    return np.format_float_positional(value, precision=figures, fractional=False, trim="-")


def percent(share: float) -> str:
    """Whole per cent, but never 0% or 100% unless it is."""
    for decimals in range(4):
        if 0 < round(100 * share, decimals) < 100:
            return f"{share:.{decimals}%}"
    return f"{share:.0%}"


def fine_percent(share: float) -> str:
    """With a decimal, where it has one."""
    return f"{rounded(round(100 * share, 1), 3)}%"


def year_text(year: int) -> str:
    """A calendar year stands alone, and one that is counted from 1 is "year 9"."""
    return str(year) if year >= 1000 else f"year {year}"


def years_text(count: float) -> str:
    return f"{count:g} year{'' if count == 1 else 's'}"


def points(change: float) -> str:
    """The size of a change in a share."""
    number = rounded(abs(100 * change))
    return f"{number} point{'s' * (number != '1')}"


def weight_text(kg: float) -> str:
    return f"{rounded(kg / 1000)} t" if kg >= TONNES_FROM_KG else f"{rounded(kg)} kg"


def quoted(name: str) -> str:
    return f"“{name}”"


def joined(items: Sequence[str]) -> str:
    """``a, b and c``; a long list ends with a count of the others."""
    shown = list(items)
    if len(shown) > _MOST_NAMED + 1:
        shown[_MOST_NAMED:] = [f"{len(shown) - _MOST_NAMED} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def names(items: Iterable[str]) -> str:
    return joined([quoted(name) for name in items])


def year_spans(years: Iterable[int]) -> str:
    """``1998-2001 and 2004``."""
    runs = [
        [year for _, year in run]
        for _, run in groupby(enumerate(sorted(set(years))), lambda each: each[1] - each[0])
    ]
    dash = "-" if runs[0][0] >= 0 else " to "
    return joined([dash.join(map(str, dict.fromkeys([run[0], run[-1]]))) for run in runs])
