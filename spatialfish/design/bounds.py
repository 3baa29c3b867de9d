"""Checking the numbers that a designer is given."""

import math

from spatialfish.errors import InputError


def check_within(
    flag: str, value: float | None, low: float, high: float | None, *, is_open: bool = False
) -> None:
    """Refuse a value outside the bounds or, if they are open, on them. None is not given."""
    top = math.inf if high is None else high
    if value is None or (low < value < top if is_open else low <= value <= top):
        return
    wanted = f"above {low:g} and below {top:g}" if is_open else f"from {low:g} to {top:g}"
    if high is None:
        wanted = f"above {low:g}" if is_open else f"{low:g} or more"
    as_share = f" For {value:g}%, write {value / 100:g}." if high == 1 < value < 100 else ""
    raise InputError(f"{flag} is {value:g}, but it should be {wanted}.{as_share}")
