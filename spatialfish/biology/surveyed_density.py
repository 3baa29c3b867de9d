"""A map of unfished density that agrees with surveyed sites, and follows exposure elsewhere.

Density is ``level x exposure factor x exp(sd x - sd^2 / 2)``, for the correlated field ``x``. The
level is the ratio estimator over the sites, and ``x`` is kriged from them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.random_fields import Field
from spatialfish.coast.coast import Coast
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.crs import LONLAT, transformer
from spatialfish.inputs.survey_sizes import Sizes
from spatialfish.inputs.surveys import Purpose, Survey, read_survey
from spatialfish.inputs.tables import Table
from spatialfish.randomness import Streams
from spatialfish.scenario.habitat import DensitySurveys

_KEY = "[habitat.surveys]"
_DEFAULT_CV = 0.5  # between transects, if no segment has two rows to estimate it from

_LEAST_LOG_SD = 0.1
_EMPTY_SITE_VARIANCE = 0.5  # of the log density assumed at a site where nothing was found


class SurveySites(NamedTuple):
    """One entry for each segment that was surveyed."""

    segment: Ints
    density: Floats  # the mean, raised to the unfished state
    relative_variance: Floats  # of that mean: its squared CV
    detection_limit: Floats  # a density at which the surveys might well have found nothing


def read_map_survey(settings: DensitySurveys, purpose: Purpose = "map") -> Survey:
    options = f"transect_width_m, or transect_area_m2 for plots, in {_KEY}"
    width = None if settings.transect_area_m2 else settings.transect_width_m
    sizes = Sizes(None, width, settings.transect_area_m2, options)
    return read_survey(settings.read_whole(), settings.where, sizes, purpose=purpose)


def read_sites(settings: DensitySurveys, coast: Coast, width_m: float | None) -> SurveySites:
    """``width_m`` is that of the habitat."""
    if coast.geometry_type == "straight":
        raise InputError(f"{_KEY} places surveys on a map, and a straight coast is on none.")
    survey = read_map_survey(settings)
    table, is_count = survey.table, survey.measured == "count"
    if not survey.is_plain:
        warn(survey.summary)
    if len(years := np.unique(survey.samples["year"])) > 1:
        warn(
            f"{table.path}: surveys from {years[0]} to {years[-1]} are averaged into the unfished "
            f"map. To use one year, give where = {{ year = {years[0]} }} in {_KEY}."
        )
    samples = survey.samples.assign(
        size=sample_sizes(survey, coast.size_units, width_m),
        segment=nearest_segments(table, coast, settings.max_distance_km),
        variance=np.nan,
    )
    if table.has("se") and not is_count:
        stated = samples["width_m" if survey.measured == "density_per_m" else "seabed_m2"]
        errors = table.with_columns({survey.measured: table.header("se")})
        unit = table.unit(table.header(survey.measured))
        factor = unit.size if unit and not table.unit(table.header("se")) else 1.0
        se = errors.numbers(survey.measured, blank_ok=True, minimum=0) * factor
        samples["variance"] = (se * stated) ** 2
    rows = transect_totals(samples[samples["segment"] >= 0], coast.size_units, ["segment"])
    scale = 1 / rows["size"] / settings.depletion
    rows = rows.assign(
        density=rows["count"] * scale,
        count=rows["count"] * rows["visits"] if is_count else np.inf,
        one_animal=scale if is_count else np.inf,
        variance=rows["variance"] * scale**2,
    )
    if not rows["density"].any():
        raise InputError(
            f"{table.path}: every {survey.measured} on this coast is zero, so it gives no density "
            "to start from. Check the column, or give [habitat] a density instead."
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
    if rows["variance"].notna().any():
        stated = (sites["variance"].mean() / number / mean**2).where(mean > 0)
        variance = stated.fillna(variance) if pooled is None else np.fmax(stated, variance)
    variance = np.maximum(variance, 1 / (sites["count"].sum() + 0.5))  # at least Poisson
    detection_limit = np.minimum(sites["one_animal"].mean() / number, mean[mean > 0].min()) / 2
    return SurveySites(
        mean.index.to_numpy(), mean.to_numpy(), variance.to_numpy(), detection_limit.to_numpy()
    )


def sample_sizes(survey: Survey, size_units: str, habitat_width_m: float | None) -> Floats:
    """The metres of shore, or the square metres, that each sample stands for.

    A transect that runs out from shore samples its own width of it.
    """
    width, seabed = (survey.samples[name].to_numpy() for name in ("width_m", "seabed_m2"))
    own, other = (width, seabed) if size_units == "m" else (seabed, width)
    if not np.isnan(own).any():
        return own
    if habitat_width_m is None:
        per = "m2" if size_units == "m" else "m"
        length = ", or give each transect's length_m" * (size_units == "m2")
        raise InputError(
            f"{survey.table.path} gives animals per {per}, and this coast counts them per "
            f"{size_units}. Set habitat.width_m, which is how far the habitat runs out from the "
            f"shore{length}."
        )
    return other / habitat_width_m if size_units == "m" else other * habitat_width_m


def transect_totals(samples: pd.DataFrame, size_units: str, labels: list[str]) -> pd.DataFrame:
    """Add up the quadrats of each transect. On a shore they share its width, and so its size."""
    shares_width = size_units == "m" and samples["width_m"].notna().all()
    summed = samples.columns.intersection(["count", "size", "weighed", "grams", "variance"])
    transects = samples.groupby(["area", "transect", "year", *labels], sort=False)
    totals = transects[list(summed)].sum(min_count=1).assign(visits=transects["visits"].min())
    return (totals.assign(size=transects["size"].first()) if shares_width else totals).reset_index()


def nearest_segments(table: Table, coast: Coast, within_km: float) -> Ints:
    """Each row's segment, or -1 if none is near."""
    lon, lat = table.longitudes("lon"), table.latitudes("lat")
    x, y = transformer(LONLAT, coast.segments.crs).transform(lon, lat)
    points = np.where(np.isfinite(x + y), shapely.points(x, y), None)
    rows, found = coast.segments.sindex.nearest(
        points, return_all=False, max_distance=1000 * within_km
    )
    segment = np.full(len(table), -1)
    segment[rows] = found
    too_far = f"over {within_km:g} km from the coast"
    if not len(rows):
        raise InputError(
            f"{table.path}: every survey is {too_far}; the first is at lon {lon[0]:g}, lat "
            f"{lat[0]:g}. Check that west and south are negative. In {_KEY}, "
            "max_distance_km sets that distance."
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

    ``factor`` is each segment's exposure factor, times any mapped habitat. With no ``log_sd``, it
    is estimated from the variance between sites, less their sampling variance.
    """
    usable = factor[sites.segment] > 0
    if streams is None and (lost := (~usable & (sites.density > 0)).sum()):
        warn(
            f"{_KEY} found animals on {lost:,} of its {len(usable):,} segments where there is said "
            "to be no habitat, and those are left empty. Check [habitat.layer] and exposure_factor."
        )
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
