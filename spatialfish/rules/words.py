"""Numbers as advice says them."""

import numpy as np


def figure(value: float) -> str:
    """To about three figures, and never in powers of ten."""
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def percent(share: float) -> str:
    return f"{figure(round(100 * share, 1))}%"


def years(count: float) -> str:
    return f"{count:g} year{'' if count == 1 else 's'}"


def rest(years_since_open: float) -> str:
    if np.isinf(years_since_open):
        return "It has not opened before"
    return f"It last opened {years(years_since_open)} ago"
