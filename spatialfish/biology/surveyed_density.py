"""A map of unfished density that agrees with surveyed sites, and follows exposure elsewhere.

Density is ``level x exposure factor x exp(sd x - sd^2 / 2)``, for the correlated field ``x``. The
level is the ratio estimator over the sites, and ``x`` is kriged from them.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.random_fields import Field
from spatialfish.coast.coast import Coast
from spatialfish.errors import InputError, listed, warn
from spatialfish.randomness import Streams
from spatialfish.scenario.habitat import DensitySurveys

if TYPE_CHECKING:
    from spatialfish.inputs.tables import Table

_KEY = "[habitat.surveys]"
_MEASURED = ("count", "density_per_m", "density_per_m2")
_NEVER_MIXED = ("species", "strategy", "replicate")
_DEFAULT_CV = 0.5  # between transects, if no segment has two rows to estimate it from

_LEAST_LOG_SD = 0.1
_EMPTY_SITE_VARIANCE = 0.5  # of the log density assumed at a site where nothing was found


class SurveySites(NamedTuple):
    """One entry for each segment that was surveyed."""

    segment: Ints
    density: Floats  # the mean, raised to the unfished state
    relative_variance: Floats  # of that mean: its squared CV
    detection_limit: Floats  # a density at which the surveys might well have found nothing


def read_sites(settings: DensitySurveys, coast: Coast) -> SurveySites:
    table = settings.read()
    _check_unmixed(table)
    column = _measured_column(table, settings)
    values = table.numbers(column, blank_ok=True, minimum=0)
    if (blank := np.isnan(values)).all():
        raise table.error(blank, column, "every value is blank. Name another column.")
    if blank.any():
        warn(f"{table.path}: row {listed(table.rows[blank])} has no {column}, and is left out.")
    table, values = table.take(~blank), values[~blank]
    scale = _to_coast_density(table, column, settings, coast.size_units) / settings.depletion
    rows = pd.DataFrame({"segment": _nearest(table, settings, coast), "density": values * scale})
    rows["count"] = values if column == "count" else np.inf
    rows["one_animal"] = scale if column == "count" else np.inf
    if table.has("se") and column != "count":
        rows["variance"] = (table.numbers("se", blank_ok=True, minimum=0) * scale) ** 2
    rows = rows[rows["segment"] >= 0]
    if not rows["density"].any():
        raise InputError(
            f"{table.path}: every {column} on this coast is zero, so it gives no density to start "
            "from. Check the column, or give [habitat] a density instead."
        )
    return _by_segment(rows)


def _by_segment(rows: pd.DataFrame) -> SurveySites:
    sites = rows.groupby("segment")
    number, mean = sites.size(), sites["density"].mean()
    squared_cv = (sites["density"].var() / mean**2).dropna()
    pooled = (
        np.average(squared_cv, weights=number[squared_cv.index] - 1) if len(squared_cv) else None
    )
    variance = (_DEFAULT_CV**2 if pooled is None else pooled) / number
    if "variance" in rows:
        stated = (sites["variance"].mean() / number / mean**2).where(mean > 0)
        variance = stated.fillna(variance) if pooled is None else np.fmax(stated, variance)
    variance = np.maximum(variance, 1 / (sites["count"].sum() + 0.5))  # at least Poisson
    detection_limit = np.minimum(sites["one_animal"].mean() / number, mean[mean > 0].min()) / 2
    return SurveySites(
        mean.index.to_numpy(), mean.to_numpy(), variance.to_numpy(), detection_limit.to_numpy()
    )


def _check_unmixed(table: "Table") -> None:
    for name in filter(table.has, _NEVER_MIXED):
        if len(found := pd.unique(table.text(name, blank_ok=True))) > 1:
            raise InputError(
                f"{table.path} has more than one {name}: {listed(found)}. Choose one in {_KEY}, "
                f'such as where = {{ {name} = "{found[0]}" }}.'
            )
    if table.has("year") and len(years := np.unique(table.years("year"))) > 1:
        warn(
            f"{table.path}: surveys from {years[0]} to {years[-1]} are averaged into the unfished "
            f"map. To use one year, give where = {{ year = {years[0]} }} in {_KEY}."
        )


def _measured_column(table: "Table", settings: DensitySurveys) -> str:
    found = [name for name in _MEASURED if name in settings.columns] or [
        *filter(table.has, _MEASURED)
    ]
    if not found:
        raise InputError(
            f"{table.path} needs a column count, density_per_m or density_per_m2, and has "
            f"{listed(table.columns, most=30)}. Name yours in {_KEY}, such as "
            'columns = { count = "..." }.'
        )
    if len(found) > 1 and found != list(_MEASURED[1:]):
        raise InputError(
            f"{table.path} has both {' and '.join(found)}. Say which to use in {_KEY}, such as "
            f'columns = {{ {found[-1]} = "{found[-1]}" }}.'
        )
    return found[0]


def _to_coast_density(
    table: "Table", column: str, settings: DensitySurveys, units: str
) -> Floats | float:
    """The factor that converts the column to animals per metre of shore, or per square metre."""
    per, scale = column.rpartition("_")[2], 1.0
    if column == "count":
        if settings.transect_area_m2:
            per, scale = "m2", 1 / settings.transect_area_m2
        elif units == "m":  # a transect that runs out from shore samples its own width of it
            return 1 / settings.transect_width_m
        else:
            return 1 / (settings.transect_width_m * table.numbers("length_m", minimum=0.01))
    if per == units:
        return scale
    if settings.habitat_width_m is None:
        raise InputError(
            f"{table.path} gives animals per {per}, and this coast counts them per {units}. "
            f"Add habitat_width_m to {_KEY}: how far the habitat runs out from the shore."
        )
    return scale * settings.habitat_width_m if units == "m" else scale / settings.habitat_width_m


def _nearest(table: "Table", settings: DensitySurveys, coast: Coast) -> Ints:
    """Each row's segment, or -1 if none is near."""
    if coast.geometry_type == "straight":
        raise InputError(f"{_KEY} places surveys on a map, and a straight coast is on none.")
    lon = table.longitudes(
        "longitude" if table.has("longitude") and not table.has("lon") else "lon"
    )
    lat = table.latitudes("latitude" if table.has("latitude") and not table.has("lat") else "lat")
    x, y = Transformer.from_crs("EPSG:4326", coast.segments.crs, always_xy=True).transform(lon, lat)
    points = np.where(np.isfinite(x + y), shapely.points(x, y), None)
    rows, found = coast.segments.sindex.nearest(
        points, return_all=False, max_distance=1000 * settings.max_distance_km
    )
    segment = np.full(len(table), -1)
    segment[rows] = found
    too_far = f"over {settings.max_distance_km:g} km from the coast"
    if not len(rows):
        raise InputError(
            f"{table.path}: every survey is {too_far}; the first is at lon {lon[0]:g}, lat "
            f"{lat[0]:g}. Check that west and south are negative, or raise max_distance_km in "
            f"{_KEY}."
        )
    if len(rows) < len(table):
        warn(
            f"{table.path}: {len(table) - len(rows):,} of {len(table):,} surveys are {too_far}, "
            f"and are left out: row {listed(table.rows[segment < 0])}."
        )
    return segment


def surveyed_density(
    sites: SurveySites, factor: Floats, field: Field, log_sd: float | None, streams: Streams | None
) -> Floats:
    """Draw a density map conditioned on the surveys; with no ``streams``, give the mean map.

    ``factor`` is each segment's exposure factor. With no ``log_sd``, it is estimated from the
    variance between sites, less their sampling variance.
    """
    usable = factor[sites.segment] > 0
    segment = sites.segment[usable]
    density, variance, detection_limit = (values[usable] for values in sites[1:])
    if not density.any():
        return np.zeros(len(factor))
    level = density.sum() / factor[segment].sum()
    found = density > 0
    error = np.where(found, np.maximum(np.log1p(variance), 1e-6), _EMPTY_SITE_VARIANCE)
    logs = np.log(np.where(found, density, detection_limit) / factor[segment]) + found * error / 2
    if log_sd is None:
        bounded = np.maximum(logs, logs[found].min() - 1)  # an empty site's log is only a guess
        between = bounded.var(ddof=1) - error.mean() if len(logs) > 1 else 0.0
        log_sd = float(np.sqrt(max(between, _LEAST_LOG_SD**2)))
    if streams is not None:
        spread = _level_log_sd(density / (level * factor[segment]), variance)
        level *= streams.lognormals(0, "density level", 1, spread)[0, 0]
    if log_sd == 0:
        return level * factor

    observed = (logs - np.log(level) + log_sd**2 / 2) / log_sd
    conditioned = field.given(segment, observed, error / log_sd**2)
    if streams is None:
        log_pattern = log_sd * conditioned.mean + log_sd**2 * conditioned.variance / 2
    else:
        log_pattern = log_sd * conditioned.draw(streams, "habitat")
    return level * factor * np.exp(log_pattern - log_sd**2 / 2)


def _level_log_sd(relative: Floats, variance: Floats) -> float:
    """The level's uncertainty: from the scatter between sites, or sampling error if larger."""
    scatter = relative.var(ddof=1) if len(relative) > 1 else 0.0
    return float(np.sqrt(np.log1p(max(scatter, (variance * relative**2).mean()) / len(relative))))
