"""A fishing experiment, from its tables to the arrays that the productivity model reads."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats, Ints
from spatialfish.errors import InputError, listed, warn
from spatialfish.field_data.source import Source, SurveySource, areas_of, refuse_repeats
from spatialfish.field_data.surveys.density import shore_lengths, surveys_named
from spatialfish.field_data.surveys.mass import in_surveyed_areas, mass_samples, mean_masses
from spatialfish.field_data.surveys.transects import TRANSECT, totals

_VISIT = ["area", "year"]
_LEAST_MASS_CV = 0.1  # for a mean mass with fewer than two samples
_MOST_EXTENT_CV = 0.45  # keeps the extent positive at two standard errors below the estimate


class FishingExperiment(NamedTuple):
    """A *count* is one transect in one year; a *visit* is one site in one year."""

    counts: Floats  # [count]
    sizes: Floats  # [count] metres of shore, or square metres
    transect_of_count: Ints
    visit_of_count: Ints
    site_of_transect: Ints
    site_of_visit: Ints
    survey_of_visit: Ints  # an index into survey_years
    elapsed_at_visit: Ints  # years since the start, when every site was unfished
    mass_kg: Floats  # [visit]
    mass_cv: Floats  # [visit] the standard error of mean mass, over mean mass
    first_survey: Ints  # [site]
    extent: Floats  # [site] shore or seabed, in the units of the sizes
    extent_cv: Floats  # [site]
    catches_kg: Floats  # [year, site] from the start to the last survey
    survey_years: Ints


def read_experiment(
    source: SurveySource,
    rows: pd.DataFrame,
    trimmed_rows: pd.DataFrame,
    *,
    catches: str | Path,
    masses: str | Path | None,
    mean_mass_g: float | None,
    spatial: bool,
) -> tuple[FishingExperiment, pd.DataFrame]:
    """The model's arrays, and the ``area`` and ``year`` of each visit."""
    if source.survey.measured != "count":
        raise InputError(
            f"{source.path} holds densities, and the fit needs the counts behind them."
        )
    size = "seabed_m2" if spatial else "width_m"
    counts = totals(trimmed_rows).sort_values([*_VISIT, "transect"])
    _check_experiment(source.path, counts)
    sites = pd.Index(counts["area"].unique())
    visits = counts[_VISIT].drop_duplicates(ignore_index=True)
    transects = counts[TRANSECT].drop_duplicates()
    years = np.unique(counts["year"])
    first_years = visits.groupby("area")["year"].min()[sites]

    untrimmed = totals(rows)
    landed, shore_m = _read_catches(source, catches, visits, sites)
    samples = mass_samples(source, untrimmed, masses)
    mass_g, mass_cv = _masses(source.path, samples, visits, mean_mass_g)

    untrimmed, trimmed = (t[t["year"] == t["area"].map(first_years)] for t in (untrimmed, counts))
    extent, extent_cv = shore_m * _untrimmed_ratio(untrimmed, trimmed, size), np.zeros(len(sites))
    if spatial:
        lengths = (untrimmed["seabed_m2"] / untrimmed["width_m"]).groupby(untrimmed["area"])
        extent = extent * lengths.mean()[sites].to_numpy()
        extent_cv = (lengths.sem() / lengths.mean())[sites].fillna(0).to_numpy()

    experiment = FishingExperiment(
        counts=(counts["count"] * counts["visits"]).round().to_numpy(),  # of all the visits
        sizes=(counts[size] * counts["visits"]).to_numpy(dtype=float),
        transect_of_count=_positions(counts, transects),
        visit_of_count=_positions(counts, visits),
        site_of_transect=sites.get_indexer(transects["area"]),
        site_of_visit=sites.get_indexer(visits["area"]),
        survey_of_visit=np.searchsorted(years, visits["year"]),
        elapsed_at_visit=visits["year"].to_numpy() - landed.index[0],
        mass_kg=mass_g / 1000,
        mass_cv=mass_cv,
        first_survey=np.searchsorted(years, first_years),
        extent=extent,
        extent_cv=np.minimum(extent_cv, _MOST_EXTENT_CV),
        catches_kg=landed.to_numpy(),
        survey_years=years,
    )
    return experiment, visits


def _check_experiment(path: Path, counts: pd.DataFrame) -> None:
    if counts["count"].sum() == 0:
        raise InputError(f"{path}: every count is zero, so there is no stock to fit.")
    if counts["year"].nunique() < 2:
        raise InputError(f"{path} holds one year. Productivity needs surveys in several.")
    if counts["area"].nunique() < 2:
        raise InputError(
            f"{path} holds one area. Telling fishing from good and bad years takes two or more, "
            "fished at different rates: name their column with --column area=YOURS."
        )
    if not counts.duplicated(TRANSECT).any():
        raise InputError(
            f"{path}: no transect was surveyed twice, and the model follows fixed transects. "
            "Give each the same name in every year."
        )
    if counts["width_m"].isna().any():
        raise InputError(
            f"{path}: biomass can't be had from plots. Give the transects' length_m and width_m."
        )


def _read_catches(
    source: Source, path: str | Path, visits: pd.DataFrame, sites: pd.Index
) -> tuple[pd.DataFrame, Floats]:
    """Kilograms by year and site, up to the year before the last survey; and metres of shore."""
    table = source.companion(path)
    rows = pd.DataFrame(
        {
            "area": areas_of(table),
            "year": table.years("year"),
            "catch_kg": table.numbers("catch_kg", minimum=0),
        }
    )
    refuse_repeats(table, rows, _VISIT, "Add up each area's catch for the year in one row.")
    rows = in_surveyed_areas(rows, visits, table.path)
    in_surveys = source.table.has("shore_length_m") and not table.has("shore_length_m")
    shore_m = shore_lengths(source.table if in_surveys else table)
    if len(unknown := sites.difference(shore_m.index).union(sites.difference(rows["area"]))):
        raise InputError(
            f"{table.path} lacks the catch or the shore_length_m of area {listed(unknown)}. Add "
            "rows for them, with a catch_kg of 0 if they were not fished."
        )
    last = visits["year"].max()
    fished = rows.loc[(rows["catch_kg"] > 0) & (rows["year"] < last), "year"]
    if fished.empty:
        raise InputError(
            f"{table.path} has no catch before the last survey ({last}). A stock that was never "
            "fished shows nothing of its productivity."
        )
    years = range(min(fished.min(), visits["year"].min()), last)
    landed = rows.pivot(index="year", columns="area", values="catch_kg").reindex(years)
    absent = landed[sites].melt(ignore_index=False).reset_index().query("value.isna()")
    if len(absent):
        absent = absent.set_axis(["year", "area", "catch_kg"], axis=1)
        warn(f"{table.path} has no row for {surveys_named(absent)}: taken to be unfished then.")
    return landed[sites].fillna(0.0), shore_m[sites].to_numpy()


def _masses(
    path: Path, samples: pd.DataFrame, visits: pd.DataFrame, mean_mass_g: float | None
) -> tuple[Floats, Floats]:
    """Each visit's mean mass and its relative error. One with no sample gets its site's mean."""
    if mean_mass_g is not None:
        return np.full(len(visits), float(mean_mass_g)), np.zeros(len(visits))
    measured = visits.merge(mean_masses(samples), how="left") if len(samples) else None
    if measured is None or measured["mean_mass_g"].isna().all():
        raise InputError(
            f"{path}: counts need a mean mass to be set against catches. Give a column "
            "'mean_mass_g', --masses FILE with the years of the surveys, or --mean-mass-g."
        )
    means = measured["mean_mass_g"]
    if means.isna().any():
        warn(f"No animals were weighed in {surveys_named(visits[means.isna()])}: used the mean.")
    spread = np.fmax(means.std() / means.mean(), _LEAST_MASS_CV)
    cv = (measured["mean_mass_g_se"].fillna(0) / means).where(measured["samples"] > 1, spread)
    of_site = means.groupby(measured["area"]).transform("mean")
    return means.fillna(of_site).fillna(means.mean()).to_numpy(), cv.to_numpy()


def _untrimmed_ratio(untrimmed: pd.DataFrame, trimmed: pd.DataFrame, size: str) -> float:
    """Density on whole transects over that on trimmed ones: ``G' / G`` in Hand et al. (2009).

    Catches come from the whole habitat, not just the trimmed part.
    """
    if trimmed["count"].sum() == 0:
        return 1.0
    return (
        untrimmed["count"].sum()
        / untrimmed[size].sum()
        / (trimmed["count"].sum() / trimmed[size].sum())
    )


def _positions(rows: pd.DataFrame, distinct: pd.DataFrame) -> Ints:
    index = pd.MultiIndex.from_frame(distinct)
    return index.get_indexer(pd.MultiIndex.from_frame(rows[distinct.columns]))
