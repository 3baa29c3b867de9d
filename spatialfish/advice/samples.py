"""From the samples of a survey to each unit's estimates, inside reserves and out."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spatialfish.advice.records import units_named
from spatialfish.arrays import Floats, Ints
from spatialfish.biology.surveyed_density import nearest_segments, sample_sizes, transect_totals
from spatialfish.engine.experiment import Experiment
from spatialfish.engine.plan import Plan
from spatialfish.errors import InputError, listed, warn
from spatialfish.field_data.surveys.estimators import Sample
from spatialfish.inputs.surveys import ONE_AREA, UNDATED, Survey
from spatialfish.monitoring.estimates import OUTSIDE, STOCK

_REACH_KM = 2.0


def estimates_of(survey: Survey, experiment: Experiment, undated_year: int) -> pd.DataFrame:
    """The ``STOCK`` and ``reserve_density`` of each ``year`` and ``unit`` that has samples.

    They come from the ratio estimator and the bootstrap bound of ``survey``.
    """
    (plan,), coast = experiment.plans, experiment.geography.coast
    samples = survey.samples.assign(year=survey.samples["year"].replace(UNDATED, undated_year))
    samples["size"] = sample_sizes(survey, coast.size_units, experiment.settings.habitat.width)
    is_located = coast.geometry_type != "straight" and all(map(survey.table.has, ("lon", "lat")))
    placed = (
        _by_position(survey, samples, experiment) if is_located else _by_area(survey, samples, plan)
    )
    weighed = placed["count"].where(placed["mean_mass_g"].notna(), 0)
    placed = placed.assign(weighed=weighed, grams=weighed * placed["mean_mass_g"])
    labels = ["unit", "reserve", "in_reserve", "is_closed"]
    transects = transect_totals(placed, coast.size_units, labels)
    rows = list(_rows(transects, plan, is_located))
    if not rows:
        raise InputError(f"{survey.table.path} has no sample on the fished shore of any unit.")
    estimates = pd.DataFrame(rows).reindex(
        columns=[
            "year",
            "unit",
            "transects",
            *STOCK,
            "reserve_density",
            *(OUTSIDE + name for name in STOCK),
        ]
    )
    inside = int(transects["is_closed"].sum())
    warn(
        f"{survey.summary} By {'position' if is_located else 'area'}, {len(transects) - inside:,} "
        f"are on the fished shore of {estimates['unit'].nunique()} of {len(plan.zoning)} units, "
        f"and {inside:,} are in reserves."
    )
    if "density_lower" in plan.policy.limit.needs:
        unbounded = estimates["density_lower"].isna() & (estimates["density"] > 0)
        if unbounded.any():
            names = np.array(plan.policy.unit_names)[estimates["unit"]]
            cases = (names + " in " + estimates["year"].astype(str))[unbounded]
            warn(
                f"The quota needs a lower bound, and so two or more samples that differ. "
                f"{listed(cases)} has none, and counts as not surveyed."
            )
        estimates.loc[unbounded, "density"] = np.nan
    return estimates


def _by_position(survey: Survey, samples: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    (plan,), coast, table = experiment.plans, experiment.geography.coast, survey.table
    segment = nearest_segments(table, coast, _REACH_KM)
    on_map = plan.zoning.reserve[segment]
    in_reserve = samples["in_reserve"].to_numpy() if "in_reserve" in samples else on_map
    if (differs := (in_reserve != on_map) & (segment >= 0)).any():
        warn(
            f"{table.path}, row {listed(table.rows[differs])}: the table and the scenario's map "
            "disagree on whether this is in a reserve. The table is followed."
        )
    unit, reserve = plan.zoning.units.of_segment[segment], np.full(len(segment), -1)
    if plan.survey.reserves is not None:
        places = experiment.geography.nearest_reserves(experiment.settings.strategy[0].reserves)
        reserve = np.maximum(places.within, places.nearest)[segment]
    is_counted = plan.survey.is_counted[segment] | in_reserve
    if (unused := ~is_counted & (segment >= 0)).any():
        warn(
            f"{table.path}, row {listed(table.rows[unused])}: left out, as this shore is in no "
            "unit, or is too exposed to count towards the quota."
        )
    placed = samples.assign(unit=unit, in_reserve=in_reserve, reserve=reserve)
    return _with_closures(placed[is_counted & (segment >= 0)], plan)


def _by_area(survey: Survey, samples: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    has_areas = (samples["area"] != ONE_AREA).any()
    if not has_areas and len(plan.zoning) > 1:
        raise InputError(
            f"{survey.table.path} needs lon and lat on a real coast, or a column 'area' with the "
            f"strategy's units: {listed(plan.policy.unit_names)}."
        )
    if "in_reserve" not in samples and plan.zoning.reserve.any():
        if "reserve_density" in plan.policy.limit.needs:
            raise InputError(
                f"{survey.table.path} doesn't say which samples are in reserves. Give their lon "
                "and lat, or a column 'reserve' of inside and outside."
            )
        warn(f"{survey.table.path} has no positions, so all its samples count as outside reserves.")
    unit = units_named(survey.table, plan, may_pool=True) if has_areas else 0
    placed = samples.assign(unit=unit, reserve=-1, in_reserve=samples.get("in_reserve", False))
    return _with_closures(placed, plan)


def _with_closures(placed: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    applies = placed["year"].map(plan.zoning.reserves_apply).astype(bool)
    return placed.assign(is_closed=placed["in_reserve"] & applies)


def _rows(transects: pd.DataFrame, plan: Plan, is_located: bool) -> Iterator[dict[str, Any]]:
    confidence = plan.policy.survey_settings.confidence
    for year, of_year in transects.groupby("year"):
        inside = _reserve_densities(of_year[of_year["in_reserve"]], plan, is_located)
        for unit, fished in of_year[~of_year["is_closed"] & (of_year["unit"] >= 0)].groupby("unit"):
            row = {
                "year": year,
                "unit": unit,
                "transects": len(fished),
                "reserve_density": inside[unit],
            }
            row |= _stock(fished, confidence)
            if not plan.zoning.reserves_apply(year) and not fished["in_reserve"].all():
                outside = _stock(fished[~fished["in_reserve"]], confidence)
                row |= {OUTSIDE + name: value for name, value in outside.items()}
            yield row


def _stock(transects: pd.DataFrame, confidence: float) -> dict[str, float]:
    sizes, weighed = transects["size"].to_numpy(), transects["weighed"].sum()
    sample = Sample(transects["count"].to_numpy() / sizes, sizes, confidence=confidence)
    mass_g = transects["grams"].sum() / weighed if weighed else np.nan
    lower = sample.bounds[0] if sample.mean else 0.0
    return dict(zip(STOCK, (sample.mean, lower, mass_g), strict=True))


def _reserve_densities(inside: pd.DataFrame, plan: Plan, is_located: bool) -> Floats:
    """For each unit, the mean over those of its reference reserves that were surveyed."""

    def means(groups: Ints, count: int) -> Floats:
        animals, size = (
            np.bincount(groups[groups >= 0], inside[name][groups >= 0], count)
            for name in ("count", "size")
        )
        return np.divide(animals, size, out=np.full(count, np.nan), where=size > 0)

    if not is_located or plan.survey.reserves is None:
        return means(inside["unit"].to_numpy(np.int64), len(plan.zoning))
    area, references, _ = plan.survey.reserves
    density = means(inside["reserve"].to_numpy(np.int64), area.units.count)
    total, weight = references.mean(np.array([np.nan_to_num(density), ~np.isnan(density)]))
    return np.divide(total, weight, out=np.full(len(total), np.nan), where=weight > 0)
