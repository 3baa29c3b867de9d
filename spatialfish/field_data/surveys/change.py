"""Change in density on repeated transects, and whether fished transects fell more than others."""

from collections.abc import Callable, Collection, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.geodesy import Window, project, transform_points
from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.field_data.patterns.logbook import read_logbook
from spatialfish.field_data.source import RUN_LABELS, Source
from spatialfish.field_data.surveys.density import SIZE_COLUMNS
from spatialfish.field_data.surveys.estimators import Sample, contrast
from spatialfish.field_data.surveys.transects import TRANSECT
from spatialfish.inputs.crs import LONLAT
from spatialfish.inputs.surveys import ONE_AREA

NEAR_M = 400.0
_RECENT_YEARS, _LEAST_YEARS_DIVED = 5, 3

_SPAN = ["from_year", "to_year"]


def is_fished(
    source: Source,
    rows: pd.DataFrame,
    transects: pd.DataFrame,
    logbook: str | Path,
    layer: str | None,
    near_m: float,
) -> Bools:
    """Whether each of ``transects`` had a dive near it the year before, or in 3 of the last 5."""
    places = positions(source, rows)
    dives = _read_dives(source, logbook, layer)
    years = dives["year"].to_numpy()
    place, dive = _near(places.to_numpy(), dives, near_m)
    if not len(place):
        warn(
            f"No dive in {logbook} lies within {near_m:g} m of a transect. Check that both files "
            "cover the same shore, and that western longitudes are negative."
        )
    later = transects.loc[transects.duplicated(TRANSECT), "year"]
    if unknown := sorted(set(later - 1) - set(years)):
        warn(f"{logbook} has no dives at all in {listed(unknown)}: taken to be unfished years.")

    dived = pd.DataFrame({"place": place, "dived": years[dive]}).drop_duplicates()
    place_of_visit = places.index.get_indexer(pd.MultiIndex.from_frame(transects[TRANSECT]))
    visits = pd.DataFrame({"place": place_of_visit, "year": transects["year"].to_numpy()})
    nearby_dives = visits.reset_index(names="visit").merge(dived)
    ago = nearby_dives["year"] - nearby_dives["dived"]
    last_year = np.bincount(nearby_dives["visit"], ago == 1, len(visits))
    recent = np.bincount(nearby_dives["visit"], ago.between(1, _RECENT_YEARS), len(visits))
    return (last_year > 0) | (recent >= _LEAST_YEARS_DIVED)


def positions(source: Source, rows: pd.DataFrame) -> pd.DataFrame:
    """Where each transect starts: the first position given for it."""
    table = source.table
    given = table.text("lon", blank_ok=True) != ""
    located = table.take(given)
    degrees = rows[given].assign(lon=located.longitudes("lon"), lat=located.latitudes("lat"))
    places = degrees.groupby(TRANSECT)[["lon", "lat"]].first()
    lost = ~pd.MultiIndex.from_frame(rows[TRANSECT]).isin(places.index)
    if lost.any():
        raise table.error(lost, "lon", "with a logbook, every transect needs a position. Add it.")
    return places


def _read_dives(source: Source, path: str | Path, layer: str | None) -> gpd.GeoDataFrame:
    """The dives of the survey's own run, each with its ``year``."""
    book = read_logbook(path, columns={}, where={}, date_order=None, layer=layer, crs=None)
    dives = gpd.GeoDataFrame(book.dives, geometry=book.lines, crs=book.crs)
    for name in filter(dives.__contains__, RUN_LABELS):
        labels = dives[name].to_numpy()
        if name not in source.run and len(set(labels)) > 1:
            raise InputError(
                f"{path} holds more than one {name} ({listed(pd.unique(labels))}). Give "
                f"{source.path} a column '{name}' to say which it belongs to."
            )
        chosen = labels == source.run.get(name, labels[0])
        if not chosen.any():
            raise InputError(
                f"{path} has no dives of {name} '{source.run[name]}', only of "
                f"{listed(pd.unique(labels))}. Pick one of those with --where."
            )
        dives = dives[chosen]
    if (blank := dives.geometry.isna()).any():
        warn(f"{book.locate(dives[blank])}: there is no position, so the dive is left out.")
    return dives[~blank]


def _near(lonlat: Floats, dives: gpd.GeoDataFrame, near_m: float) -> Ints:
    """Index pairs of a transect and a dive near it, on a projection centred on the transects."""
    crs = Window.around(shapely.points(lonlat), LONLAT).local_crs()
    tree = shapely.STRtree(project(dives.geometry.to_numpy(), dives.crs, crs))
    return tree.query(shapely.points(transform_points(lonlat, LONLAT, crs)), "dwithin", near_m)


def paired(path: Path, transects: pd.DataFrame) -> pd.DataFrame:
    """A row for each transect that was counted at both ends of a span of years.

    Within an area, each survey is compared with the one before it and with the first.
    """
    spans = pd.DataFrame(
        [
            (area, start, end)
            for area, years in transects.groupby("area")["year"]
            for start, end in _spans(sorted(set(years)))
        ],
        columns=["area", *_SPAN],
    )
    before, after = (spans.merge(transects.rename(columns={"year": end})) for end in _SPAN)
    both = before.merge(
        after, "outer", [*TRANSECT, *_SPAN], suffixes=("_before", ""), indicator="found"
    )
    _warn_of_unpaired(path, both[both["found"] != "both"])
    both = both[both["found"] == "both"]
    pairs = both[[*TRANSECT, *_SPAN]].copy()
    for unit, size in SIZE_COLUMNS.items():
        pairs[size] = (both[f"{size}_before"] + both[size]) / 2
        pairs[f"before_{unit}"] = both[f"density_{unit}_before"]
        pairs[f"change_{unit}"] = both[f"density_{unit}"] - both[f"density_{unit}_before"]
    return pairs.assign(fished=both["fished"].astype(bool)) if "fished" in both else pairs


def changes(pairs: pd.DataFrame, *, seed: int, advance: Callable[[float], None]) -> pd.DataFrame:
    """The mean change in each area, and in its fished and unfished transects if they are known."""
    rows = []
    for (area, start, end), span in pairs.groupby(["area", *_SPAN]):
        for name, group in _groups(span):
            row = {"area": area, "group": name, "from_year": start, "to_year": end}
            row["transects"] = len(group)
            for unit in SIZE_COLUMNS:
                row |= _change(group, unit, seed)
            rows.append(row)
        advance(len(span) / len(pairs))
    return pd.DataFrame(rows)


def contrasts(
    pairs: pd.DataFrame, controls: Collection[str], *, unit: str, seed: int
) -> pd.DataFrame:
    """Each area's fished transects against its unfished ones, and against the control areas."""
    is_control = pairs["area"].isin(controls)
    control_spans = dict(iter(pairs[is_control].groupby(_SPAN)))
    rows, unmatched = [], []
    for (area, start, end), span in pairs[~is_control].groupby(["area", *_SPAN]):
        groups = dict(_groups(span))
        fished = groups.get("fished") if "fished" in span else span
        references = {
            "unfished": groups.get("unfished"),
            "control": control_spans.get((start, end)),
        }
        if controls and references["control"] is None:
            unmatched.append(f"{start} and {end}")
        for against, reference in references.items():
            if fished is not None and reference is not None:
                row = {"area": area, "against": against, "from_year": start, "to_year": end}
                rows.append(row | _contrast(fished, reference, unit, seed))
    if unmatched:
        years = listed(dict.fromkeys(unmatched))
        warn(f"The controls have no paired transects for {years}, so these are not compared.")
    return pd.DataFrame(rows)


def check_controls(path: Path, controls: Collection[str], transects: pd.DataFrame) -> None:
    areas = transects["area"].unique()
    for control in controls:
        if control not in areas:
            raise InputError(
                f"--control {control}: {path} has no such area. {suggestion(control, areas)}"
            )


def _spans(years: list[int]) -> set[tuple[int, int]]:
    return {*pairwise(years), *((years[0], year) for year in years[1:])}


def _warn_of_unpaired(path: Path, unpaired: pd.DataFrame) -> None:
    named = [
        f"{listed(names, most=4)} ({'' if area == ONE_AREA else f'{area}, '}{start} and {end})"
        for (area, start, end), names in unpaired.groupby(["area", *_SPAN])["transect"]
    ]
    if named:
        warn(
            f"{path}: some transects were counted in only one of two years, and are left out of "
            f"the change between them: {listed(named, most=3)}. To be paired, a transect needs "
            "the same name in both."
        )


def _groups(span: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "all", span
    if "fished" in span:
        for fished, group in span.groupby("fished"):
            yield "fished" if fished else "unfished", group


def _sample(group: pd.DataFrame, quantity: str, unit: str, seed: int = 0) -> Sample:
    return Sample(
        group[f"{quantity}_{unit}"].to_numpy(), group[SIZE_COLUMNS[unit]].to_numpy(), seed
    )


def _change(group: pd.DataFrame, unit: str, seed: int) -> dict[str, float]:
    change, before = _sample(group, "change", unit, seed), _sample(group, "before", unit).mean
    return {
        **change.columns(f"change_{unit}"),
        f"percent_{unit}": 100 * change.mean / before if before else np.nan,
        f"p_t_{unit}": change.p_decline_t,
        f"p_bootstrap_{unit}": change.p_decline_bootstrap,
    }


def _contrast(
    fished: pd.DataFrame, reference: pd.DataFrame, unit: str, seed: int
) -> dict[str, Any]:
    first, second = (_sample(group, "change", unit, seed) for group in (fished, reference))
    result = contrast(first, second)
    return {
        "fished_transects": len(first),
        "reference_transects": len(second),
        f"fished_change_{unit}": first.mean,
        f"reference_change_{unit}": second.mean,
        "difference": result.difference,
        "difference_lower": result.lower,
        "difference_upper": result.upper,
        "p_bootstrap": result.p_greater_decline,
    }
