"""Resolving a layer's coordinate reference system (CRS), and checking that its data fit it."""

import functools
import re
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, warn

LONLAT = "EPSG:4326"
_OPTION = "--crs (crs in a scenario)"
_ROUNDING_DEGREES = 1e-6
# PROJ finds a bare name among its own data, and opens anything with a slash as a path or address.
_NAMES_A_FILE = re.compile(
    r"""(?:init|grids|file|model)\s*=\s*(?:"+[^"]*|[^\s"]*)[/\\]"""
    r"""|(?:PARAMETERFILE|EXTENSION)\s*[\[(]\s*"(?!PROJ4")[^"]*"\s*,\s*"[^"]*[/\\]""",
    re.IGNORECASE,
)


@functools.lru_cache(maxsize=32)  # PROJ searches its database for each new one
def transformer(source: Any, destination: Any) -> Transformer:
    """From one CRS to another, with x east and y north in both."""
    return Transformer.from_crs(source, destination, always_xy=True)


def check_self_contained(definition: str, place: str) -> None:
    """Refuse a CRS definition that would make PROJ open another file or an address."""
    if _NAMES_A_FILE.search(definition):
        raise InputError(
            f"{place}: its CRS refers to another file, which is not read. Save the layer in a "
            "standard CRS, such as EPSG:4326."
        )


def resolve_crs(stated: str | None, given: Any, xy: Floats, place: str) -> CRS:
    """The CRS that the user gave, or else the file's, or else degrees if the coordinates fit."""
    own = _horizontal(stated, place)
    crs = own if given is None else _horizontal(given, place)
    if given is not None and crs is None:
        raise InputError(
            f"{place}: '{given}' is not the CRS of a map. Give {_OPTION} a code such as EPSG:3005."
        )
    if crs is None:
        if not _fit_degrees(xy):
            raise InputError(
                f"{place} states no usable CRS, and its coordinates ({_extent(xy)}) are not "
                f"longitude and latitude. Give the CRS with {_OPTION}, or add the .prj file."
            )
        warn(
            f"{place} states no CRS. Its coordinates ({_extent(xy)}) were read as longitude and "
            f"latitude; if they are not, give the CRS with {_OPTION}."
        )
        return CRS(LONLAT)
    if problem := _mismatch(crs, xy, trusted=given is not None):
        raise InputError(
            f"{place} is said to be in {crs.name}, but its coordinates ({_extent(xy)}) {problem}. "
            f"Correct them, or give the true CRS with {_OPTION}."
        )
    if own is not None and not _mismatch(own, xy, trusted=False) and not _agree(own, crs, xy):
        warn(
            f"{place} states that it is in {own.name}, but was read as {crs.name}, as asked. "
            f"{_OPTION} says what the coordinates are; it does not convert them."
        )
    return crs


def _horizontal(definition: Any, place: str) -> CRS | None:
    """The 2-D geographic or projected CRS of a definition, or None if it has none."""
    if definition is None:
        return None
    if isinstance(definition, str):
        check_self_contained(definition, place)
        if definition.lstrip().startswith("{"):  # PROJJSON can name files in other ways
            return None
    try:
        crs = CRS.from_user_input(definition)
        if len(crs.axis_info) > 2:
            crs = crs.to_2d()
        transformer(crs, LONLAT)
    except ProjError:
        return None
    is_placeholder = crs.name.lower().startswith("undefined")  # a GeoPackage's way to state none
    return crs if (crs.is_geographic or crs.is_projected) and not is_placeholder else None


def _mismatch(crs: CRS, xy: Floats, *, trusted: bool) -> str | None:
    """Why the coordinates can't be in this CRS, as words for a message, or None if they can."""
    if crs.is_geographic:
        degrees = xy * np.degrees(crs.axis_info[0].unit_conversion_factor)
        if _fit_degrees(degrees):
            return None
        return "have latitude first" if _fit_degrees(degrees[:, ::-1]) else "are not degrees"
    if not trusted and _fit_degrees(xy) and (xy % 1).any():
        return "look like longitude and latitude, which is EPSG:4326"
    return None if np.isfinite(_lonlat(crs, xy)).all() else "lie off the Earth"


def _agree(one: CRS, other: CRS, xy: Floats) -> bool:
    return np.allclose(_lonlat(one, xy), _lonlat(other, xy), rtol=0, atol=1e-4)  # about 10 m


def _lonlat(crs: CRS, xy: Floats) -> Floats:
    """The longitude and latitude of the outermost vertices."""
    outermost = xy[np.r_[xy.argmin(axis=0), xy.argmax(axis=0)]]
    return np.array(transformer(crs, LONLAT).transform(*outermost.T))


def _fit_degrees(xy: Floats) -> bool:
    """Whether these could be degrees. Maps of the Pacific use longitudes up to 360 either way."""
    return bool((np.abs(xy).max(axis=0) <= np.array([360, 90]) + _ROUNDING_DEGREES).all())


def _extent(xy: Floats) -> str:
    (left, bottom), (right, top) = xy.min(axis=0), xy.max(axis=0)
    return f"x {left:.7g} to {right:.7g}, y {bottom:.7g} to {top:.7g}"
