"""Building a `Coast` from the scenario's ``[coast]`` table, with caching."""

import functools
import re
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialfish.arrays import Bools
from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import Window, padded_bounds, transform_points
from spatialfish.coast.saved import holds_segments, saved_land
from spatialfish.coast.shore.exposure import classify, patch_fetch, shore_fetch
from spatialfish.coast.shore.land import BOX_ORDER, Land, read_land, read_world_land
from spatialfish.coast.shore.patches import patch_segments
from spatialfish.coast.shore.raw_segments import RawSegments, shore_segments, straight_segments
from spatialfish.coast.zones.areas import WHOLE_COAST, Areas, in_reserves, read_areas, read_reserves
from spatialfish.errors import InputError, collected_warnings, warn
from spatialfish.inputs.crs import LONLAT
from spatialfish.inputs.files import checksum
from spatialfish.scenario.coast import CoastSettings, PatchFile
from spatialfish.storage.cache import cached, fingerprint

_ASSUMED_EXPOSURE = "semi_protected"
_LEADING_COLUMNS = ["segment_id", "length_m", "area", "exposure", "reserve"]
_SOURCE_GLOBS = ("coast/**/*.py", "inputs/*.py", "scenario/coast.py")
_LIBRARIES = ("shapely", "pyproj", "geopandas", "pandas", "roaring-landmask")


def load_coast(settings: CoastSettings) -> Coast:
    """Build the coast, or read it from the cache if its inputs and the code are unchanged."""
    key = fingerprint(_with_checksums(settings.model_dump()), _code_digest())
    if settings.straight_km is not None:  # quicker to build than to read from the cache
        return _build(settings, key)
    # The key follows content, so the cached warnings may name a copy of a file that is elsewhere.
    files = built_from = _files_of(settings)
    try:
        with collected_warnings(show=False) as messages:
            coast, built_from = cached("coasts", key, lambda: (_build(settings, key), files))
    finally:
        for message in messages:
            warn(_replaced(message, dict(zip(built_from, files, strict=True))))
    return coast


def _files_of(settings: CoastSettings) -> list[str]:
    sources = (settings.land, settings.patches, settings.areas, settings.reserves)
    return [str(source.file) for source in sources if source and source.file]


def _replaced(text: str, changes: dict[str, str]) -> str:
    longest_first = sorted(map(re.escape, changes), key=len, reverse=True)
    return re.sub("|".join(longest_first), lambda found: changes.get(found[0], ""), text)


def _with_checksums(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_checksums(item) for key, item in value.items()}
    return checksum(value) if isinstance(value, Path) else value


@functools.cache
def _code_digest() -> str:
    package = Path(__file__).parents[1]
    parts: list[object] = [
        path.read_bytes() for glob in _SOURCE_GLOBS for path in sorted(package.glob(glob))
    ]
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            parts.append(metadata.version(library))
    return fingerprint(*parts)


def _build(settings: CoastSettings, key: str) -> Coast:
    settings = _as_patches_if_cut(settings)
    areas = read_areas(settings.areas)
    reserves = read_reserves(settings.reserves)
    raw, land = _raw_segments(settings, areas)
    raw = _in_study_area(raw, settings, areas)
    table, midpoints = raw.table, raw.midpoints()
    if "segment_id" not in table:
        table["segment_id"] = np.arange(len(table))
    table["reserve"] = table.get("reserve", False)
    if reserves is not None:
        table["reserve"] |= in_reserves(reserves, midpoints, table.crs)
    assumed = _add_exposure(raw, land)

    polygons, extent = None, padded_bounds(table.total_bounds.reshape(2, 2), 1000)
    if land is not None and land.border is not None:
        shapes, extent = land.around(tuple(table.total_bounds))
        polygons = gpd.GeoSeries(shapes, crs=table.crs)
    others = [name for name in table if name not in (*_LEADING_COLUMNS, "geometry")]
    coast = Coast(
        segments=table[[*_LEADING_COLUMNS, *others, "geometry"]],
        geometry_type=raw.geometry_type,
        size=raw.size,
        size_units=raw.size_units,
        midpoints=midpoints,
        following=raw.following,
        preceding=raw.preceding(),
        land=polygons,
        extent=extent,
        key=key,
        exposure_assumed=assumed,
        credit=None if land is None else land.credit,
    )
    if settings.patches is not None and settings.land is None:
        return _with_saved_land(coast, settings.patches.file)
    return coast


def _as_patches_if_cut(settings: CoastSettings) -> CoastSettings:
    """Treat saved segments given as ``land`` as patches: cutting again would lose their columns."""
    land = settings.land
    if land is None or land.layer or settings.patches or not holds_segments(land.file):
        return settings
    warn(
        f"{land.file} holds segments that were cut already, so they are used as patches, whatever "
        "the segment length. To cut anew, give the land that they came from."
    )
    patches = PatchFile(file=land.file, crs=land.crs, where=land.where)
    return settings.model_copy(update={"land": None, "patches": patches})


def _with_saved_land(coast: Coast, path: Path) -> Coast:
    land = saved_land(path, coast.segments.crs)
    if land is None:
        if coast.segments.columns.str.startswith("max_fetch").any():  # shapefiles truncate names
            warn(
                f"{path} has segments but not all the land they were cut from, so nothing blocks "
                "larvae or vessels. Add land to [coast]."
            )
        return coast
    corners = np.r_[land.extent, coast.segments.total_bounds].reshape(-1, 2)
    return replace(
        coast,
        geometry_type="shore"
        if land.is_shore and coast.geometry_type == "lines"
        else coast.geometry_type,
        land=gpd.GeoSeries(land.polygons, crs=coast.segments.crs),
        extent=padded_bounds(corners, 0),
        credit=land.credit,
    )


def _raw_segments(settings: CoastSettings, areas: Areas | None) -> tuple[RawSegments, Land | None]:
    if settings.straight_km is not None:
        return straight_segments(settings.straight_km * 1000, settings.segment_length_m), None
    if settings.patches is not None:
        patches, window = patch_segments(settings.patches)
        return patches, None if settings.land is None else read_land(settings.land, window)
    study = None if areas is None else areas.window
    if settings.bbox is not None:
        study = Window.from_bbox(settings.bbox)
    if settings.land is not None:
        land = read_land(settings.land, study, settings.segment_length_m)
    else:
        assert study is not None  # with no other source, the settings require a bbox
        land = read_world_land(study, settings.segment_length_m)
    shore = shore_segments(land, study, settings.segment_length_m, settings.min_islet_m)
    if shore is None:
        raise _empty_coast_error(settings)
    return shore, land


def _in_study_area(raw: RawSegments, settings: CoastSettings, areas: Areas | None) -> RawSegments:
    """The segments whose midpoints lie in the bbox and in a kept area, labelled with that area."""
    table, midpoints = raw.table, raw.midpoints()
    keep: Bools = np.ones(len(table), dtype=bool)
    if settings.bbox is not None:
        keep = Window.from_bbox(settings.bbox).contains(
            transform_points(midpoints, table.crs, LONLAT)
        )
    if areas is not None:
        found = areas.locate(midpoints, table.crs)
        table["area"] = areas.labels[found]
        outside = keep & (found < 0)
        keep = keep & (found >= 0)
        has_bbox_or_patches = settings.bbox is not None or settings.patches is not None
        if has_bbox_or_patches and areas.kept.all() and outside.any() and keep.any():
            warn(
                f"{outside.sum():,} of {(outside | keep).sum():,} segments lie over "
                f"{areas.tolerance_m:g} m from every area in {areas.file}, and were left out. "
                "Raise tolerance_m in [coast] areas to keep them."
            )
    elif settings.areas is not None and settings.areas.length_km is not None:
        stretch = midpoints[:, 0] // (settings.areas.length_km * 1000)
        table["area"] = (np.unique(stretch, return_inverse=True)[1] + 1).astype(str)
    elif "area" not in table:
        table["area"] = WHOLE_COAST
    if not keep.any():
        raise _empty_coast_error(settings)
    return raw.take(keep)


def _add_exposure(raw: RawSegments, land: Land | None) -> bool:
    """Fill in missing exposure classes. Return whether any were assumed and not computed."""
    table = raw.table
    classes = np.array(table.get("exposure", [None] * len(table)), dtype=object)
    missing = pd.isna(classes)
    if land is None or land.border is None:
        table["exposure"] = np.where(missing, _ASSUMED_EXPOSURE, classes)
        return bool(missing.any())
    if raw.geometry_type == "shore":
        fetch = shore_fetch(raw.shapes, land, land.border)
    else:
        fetch = patch_fetch(raw.shapes, raw.midpoints(), land, land.border)
    table["exposure"] = np.where(missing, classify(fetch), classes)
    table["max_fetch_km"], table["effective_fetch_km"] = fetch
    return False


def _empty_coast_error(settings: CoastSettings) -> InputError:
    source = settings.patches or settings.land
    limits, advice = [], []
    if settings.bbox is not None:
        limits.append(f" in the bbox {', '.join(f'{side:g}' for side in settings.bbox)}")
        advice.append(BOX_ORDER)
    if settings.areas is not None:
        limits.append(f" in the areas of {settings.areas.file}")
        advice.append("Check that the files cover the same place, and that each CRS is right.")
    if settings.min_islet_m:
        advice.append("A smaller min_islet_m keeps more islands.")
    return InputError(
        f"{source.file if source else 'The map'} has no {'patch' if settings.patches else 'shore'}"
        f"{' and'.join(limits)}. {' '.join(advice) or 'Check that it holds land, not water.'}"
    )
