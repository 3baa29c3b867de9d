"""Longitudes and latitudes, in decimal degrees or in degrees, minutes and seconds."""

import math
import re

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.inputs.cells import Column, for_each
from spatialfish.inputs.numbers import plain_numbers

_PART = r"(\d+(?:\.\d+)?)"
_DEGREE = "(?:[\u00b0\u00ba\u02da*]|deg|d)"
_MINUTE = "(?:['\u2032\u2019\u00b4`]|min|m)"
_SECOND = "(?:[\"\u2033\u201d]|['\u2032\u2019]{2}|sec)"
_ANGLE = re.compile(
    rf"{_PART}(?:(?: ?{_DEGREE} ?|[ :-]){_PART}"
    rf"(?:(?: ?{_MINUTE} ?|[ :-]){_PART} ?{_SECOND}?| ?{_MINUTE})?| ?{_DEGREE})?"
)
_SIGNED = re.compile(r"([nsew]?) ?([-+]?) ?(.*?) ?([nsew]?)")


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
    degrees = plain_numbers(column.cells)
    if degrees is None:
        degrees = for_each(column.cells, lambda cell: _angle(cell, hemispheres), np.float64)
    unread = ~np.isfinite(degrees)
    if unread.any():
        other_axis = "nsew".replace(hemispheres, "")
        column.refuse(
            unread & np.isfinite(for_each(column.cells, lambda c: _angle(c, other_axis), float)),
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
