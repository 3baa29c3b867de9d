"""An ``[[observed]]`` series as arrays: its places, its values and its errors."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.biology.geography import Geography
from spatialfish.coast.geodesy import transform_points
from spatialfish.engine.history import WHOLE_COAST
from spatialfish.errors import InputError, error_context, listed, suggestion, warn
from spatialfish.inputs.crs import LONLAT
from spatialfish.inputs.labels import positions_of
from spatialfish.inputs.survey_columns import reserve_status
from spatialfish.inputs.tables import Table
from spatialfish.inputs.units import words_of
from spatialfish.scenario.observed import ObservedSettings
from spatialfish.scenario.schema import Settings
from spatialfish.wording import year_spans

_FURTHEST_SITE_KM = 5
_VALUE_NAMES = {
    "catch-rate": ("value", "catch_rate"),
    "density": ("value", "density_per_m", "density_per_m2"),
    "mean-mass": ("value", "mean_mass_g"),
    "catch-lengths": ("count",),
}
_USUAL_HEADERS = {"lon": "longitude", "lat": "latitude", "cv": "cv( (%|percent|pct))?"}
_IN_PERCENT = re.compile(r"%|percent|pct", re.IGNORECASE)
_PER_AREA = re.compile(r"m[ _^-]*[2²]|sq", re.IGNORECASE)


class Places(NamedTuple):
    names: list[str]
    segments: csr_array  # [place, segment]: 1 where the segment is part of the place
    are_sites: bool = False

    def sums(self, values: Floats) -> Floats:
        """From [replicate, segment] to [replicate, place]."""
        return (self.segments @ values.T).T


@dataclass(frozen=True, eq=False)
class Series:
    """Arrays are [observation]. Errors are standard deviations of logarithms."""

    settings: ObservedSettings
    places: Places
    place: Ints
    year: Ints
    value: Floats
    error: Floats
    lasting_error: float

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def usual_error(self) -> float:
        return float(np.median(self.error))

    @classmethod
    def read(cls, observed: ObservedSettings, settings: Settings, geography: Geography) -> Self:
        table, is_lengths = (
            _with_usual_headers(observed.read()),
            observed.observes == "catch-lengths",
        )
        column = next(filter(table.has, names := _VALUE_NAMES[observed.observes]), names[0])
        if (
            is_lengths
            and settings.species.length_at_age_mm is None
            and not settings.species.growth_k
        ):
            raise InputError("the species has no lengths. Add species.length_at_age_mm.")
        values = _values(table, column, observed, settings, geography)
        table, values = (
            table.take(kept := values > 0 if is_lengths else ~np.isnan(values)),
            values[kept],
        )
        if not (values > 0).any():
            raise InputError(f"{table.path} has no value above 0. Check its columns, and where.")
        history = settings.simulated_years[: -settings.years]
        years = table.years("year")
        if (outside := (years < history.start) | (years >= history.stop)).any():
            raise table.error(
                outside,
                "year",
                f"that is outside the history's years, {year_spans(history)}. Change start_year "
                "and the history's years to take it in, or leave the row out.",
            )
        places, place = _places(table, settings, geography)
        rows = pd.DataFrame({"place": place, "year": years, "value": values})
        rows["cv"] = np.nan_to_num(_cvs(table), nan=observed.yearly_cv)
        rows["length_mm"] = table.positive("length_mm") if is_lengths else 0
        if (repeated := rows.duplicated(["place", "year", "length_mm"]).to_numpy()).any():
            same, one = (
                ("year, place and length", "total") if is_lengths else ("year and place", "mean")
            )
            raise table.error(
                repeated,
                "year",
                f"an earlier row has the same {same}. Give one {one} for each, map the column "
                "that tells them apart with columns, or pick the rows with where.",
            )
        _warn_of_unused_columns(table, column, observed, places)
        rows = (
            _mean_lengths(rows)
            if is_lengths
            else rows.assign(value=_without_zeros(values, table, column))
        )
        lasting_cv = observed.lasting_error(at_sites=places.are_sites)
        return cls(
            observed,
            places,
            place=rows["place"].to_numpy(),
            year=rows["year"].to_numpy(),
            value=rows["value"].to_numpy(),
            error=np.sqrt(np.log1p(rows["cv"].to_numpy() ** 2)),
            lasting_error=math.sqrt(math.log1p(lasting_cv**2)),
        )


def read_series(settings: Settings, geography: Geography) -> list[Series]:
    series = []
    for observed in settings.observed:
        with error_context(f"observed '{observed.name}'"):
            series.append(Series.read(observed, settings, geography))
    return series


def areas_and_coast(geography: Geography) -> Places:
    """Each area, and last the whole coast."""
    areas = geography.units(None)
    names = [name for name in areas.names if name != WHOLE_COAST]
    masks = [areas.of_segment == areas.names.index(name) for name in names]
    return Places(
        [*names, WHOLE_COAST], csr_array(np.array([*masks, np.ones(len(geography.coast))], float))
    )


def _with_usual_headers(table: Table) -> Table:
    """With our names mapped to the usual headers for a position, a CV and a reserve."""
    found = {
        name: header
        for name, pattern in _USUAL_HEADERS.items()
        for header in table.columns
        if not table.has(name) and re.fullmatch(pattern, " ".join(words_of(header)))
    }
    if table.has("reserve"):
        found["reserve"] = table.header("reserve")  # once mapped, it may have no blanks
    elif status := reserve_status(table):
        found["reserve"] = status[0]
    return table.with_columns(found)


def _cvs(table: Table) -> Floats:
    """NaN where the table gives none."""
    if not table.has("cv"):
        return np.full(len(table), np.nan)
    cv = table.positive("cv", blank_ok=True) / (
        100 if _IN_PERCENT.search(table.header("cv")) else 1
    )
    if (cv > 3).any():
        raise table.error(cv > 3, "cv", "a CV is a share. For 20%, write 0.2.")
    return cv


def _warn_of_unused_columns(
    table: Table, column: str, observed: ObservedSettings, places: Places
) -> None:
    """A place or an error under an unknown header would otherwise be lost without a word."""
    ours = column, "year", "season", "area", "site", "lon", "lat", "reserve", "cv", "length_mm"
    headers = [table.header(name) for name in (*ours, *observed.where) if table.has(name)]
    used = {*headers, *(part for header in headers for part in header.split("+"))}
    if unused := [header for header in table.columns if header and header not in used]:
        where = listed(
            (re.sub(rf"^{WHOLE_COAST}\b", "the whole coast", name) for name in places.names), 4
        )
        error = "" if table.has("cv") else f", with a CV of {observed.yearly_cv:g}"
        warn(
            f"{table.path} has columns that are not used: {listed(unused)}. Its rows are read as "
            f"being for {where}{error}. If one gives the area, site, reserve or cv, map it, as in "
            f'columns = {{ area = "{unused[0]}" }}.'
        )


def _values(
    table: Table, name: str, observed: ObservedSettings, settings: Settings, geography: Geography
) -> Floats:
    """The column ``name``. A density whose heading says so is converted to the coast's units."""
    own_units = geography.coast.size_units
    header = table.header(name)
    if observed.observes == "mean-mass":  # under this name, a heading in kilograms is converted
        return table.with_columns({"mean_mass_g": header}).numbers(
            "mean_mass_g", blank_ok=True, minimum=0
        )
    if observed.observes != "density":
        return table.numbers(name, blank_ok=True, minimum=0)
    is_per_area = name == "density_per_m2" or bool(_PER_AREA.search(header))
    units = "m2" if is_per_area else "m" if name == "density_per_m" else own_units
    column = f"density_per_{units}"
    values = table.with_columns({column: header}).numbers(column, blank_ok=True, minimum=0)
    if units == own_units:
        return values
    if (width_m := settings.habitat.width) is None:
        raise InputError(
            f"{table.path} gives animals per {units}, and this coast counts them per {own_units}. "
            "Set habitat.width_m, which is how far the habitat runs out from the shore."
        )
    return values * width_m if own_units == "m" else values / width_m


def _mean_lengths(rows: pd.DataFrame) -> pd.DataFrame:
    """Each place and year's mean length, whose error also has that of sampling."""
    count, length_mm = rows["value"], rows["length_mm"]
    sums = rows.assign(first=count * length_mm, second=count * length_mm**2).groupby(
        ["place", "year"]
    )
    animals = sums["value"].sum()
    mean_mm = sums["first"].sum() / animals
    squared_cv = (sums["second"].sum() / animals / mean_mm**2 - 1).clip(lower=0)
    sampling = np.maximum(squared_cv, squared_cv.median()) / animals
    return pd.DataFrame(
        {"value": mean_mm, "cv": np.sqrt(sums["cv"].mean() ** 2 + sampling)}
    ).reset_index()


def _without_zeros(values: Floats, table: Table, column: str) -> Floats:
    if not values.all():
        problem = (
            "0 has no logarithm, so it is taken as half the least of the rest. If it means no "
            "data, leave it blank."
        )
        warn(str(table.error(values == 0, column, problem)))
    return np.maximum(values, values[values > 0].min() / 2)


def _places(table: Table, settings: Settings, geography: Geography) -> tuple[Places, Ints]:
    """The series' places, and each row's."""
    if table.has("site") or (table.has("lon") and not table.has("area")):
        return _sites(table, geography)
    whole = areas_and_coast(geography)
    labels = table.text("area") if table.has("area") else np.full(len(table), WHOLE_COAST, object)
    if (unknown := (area := positions_of(labels, whole.names)) < 0).any():
        hint = suggestion(labels[unknown][0], whole.names)
        raise table.error(unknown, "area", f"the coast has no such area. {hint}")
    closed, side = _closed_in_the_past(settings, geography), np.zeros(len(table), np.int64)
    if table.has("reserve") and (status := reserve_status(table)):
        side = np.where(status[1], 1, 2)
    pairs, place = np.unique(3 * area + side, return_inverse=True)
    parts, suffixes = (
        np.array([np.ones(len(closed)), closed, ~closed]),
        ("", " (reserve)", " (open)"),
    )
    segments = csr_array(whole.segments[pairs // 3].multiply(parts[pairs % 3]))
    if (empty := segments.sum(axis=1)[place] == 0).any():
        raise table.error(
            empty, "reserve", "that area has no such shore. Give the reserves in [[history]]."
        )
    names = [whole.names[pair // 3] + suffixes[pair % 3] for pair in pairs]
    return Places(names, segments), place


def _closed_in_the_past(settings: Settings, geography: Geography) -> Bools:
    closed = [geography.reserves(era.reserves) for era in settings.history if era.reserves]
    return np.any([np.zeros(len(geography.coast), bool), *closed], axis=0)


def _sites(table: Table, geography: Geography) -> tuple[Places, Ints]:
    coast = geography.coast
    if coast.geometry_type == "straight":
        raise InputError(f"{table.path} has sites, and a straight coast is on no map. Give areas.")
    degrees = np.column_stack([table.longitudes("lon"), table.latitudes("lat")])
    labels = table.text("site") if table.has("site") else [f"{x:.4f}, {y:.4f}" for x, y in degrees]
    place, names = pd.factorize(np.array(labels, dtype=object))
    xy = np.nan_to_num(
        transform_points(degrees, LONLAT, coast.segments.crs), posinf=1e9, neginf=1e9
    )
    tree = shapely.STRtree(coast.segments.geometry.to_numpy())
    (_, segment), metres = tree.query_nearest(
        shapely.points(xy), return_distance=True, all_matches=False
    )
    if (far := metres > 1000 * _FURTHEST_SITE_KM).any():
        raise table.error(
            far,
            "lon",
            f"that site is over {_FURTHEST_SITE_KM} km from the coast. Check that west and south "
            "are negative, or leave it out.",
        )
    first = np.unique(place, return_index=True)[1]
    if (moved := np.hypot(*(xy - xy[first][place]).T) > 1000 * _FURTHEST_SITE_KM).any():
        raise table.error(
            moved,
            "site",
            f"an earlier row puts this site over {_FURTHEST_SITE_KM} km away. Give each site its "
            "own name.",
        )
    ends = np.arange(len(names)), segment[first]
    return Places(
        list(names), csr_array((np.ones(len(names)), ends), (len(names), len(coast))), True
    ), place
