"""Simulated logbooks, surveys and catches, in the forms that the field-data commands read."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialfish.coast.coast import Coast
from spatialfish.coast.geodesy import transform_points
from spatialfish.coast.geometry import parts_of_lines
from spatialfish.engine.outcome import Outcome
from spatialfish.engine.plan import Plan
from spatialfish.inputs.crs import LONLAT
from spatialfish.monitoring.estimates import column_names
from spatialfish.monitoring.survey_plan import TRANSECT_WIDTH_M
from spatialfish.results.larval_supply import reserve_supply

_KEY_COLUMNS = ["strategy", "replicate", "year"]
_DECIMALS = 3  # for masses and lengths; more would be false precision


def build_tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """The tables by name: always ``logbook``, and the others if a strategy recorded them."""
    experiment = outcome.experiment
    coast = experiment.geography.coast
    found: dict[str, list[pd.DataFrame]] = {}
    for strategy, plan in enumerate(experiment.plans):
        records = outcome.records_of(strategy)
        for name in dict.fromkeys(name for record in records for name in record.tables):
            rows = pd.concat([r.tables[name] for r in records if name in r.tables])
            found.setdefault(name, []).append(_labelled(rows, plan))
    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in found.items()}
    tables = {name: table for name, table in tables.items() if len(table)}
    tables["logbook"] = _logbook(tables.get("logbook"), coast)
    if "observations" in tables:
        tables["observations"] = _observations(tables["observations"], coast.size_units)
    if "surveys" in tables:
        tables["surveys"] = _surveys(tables["surveys"], outcome)
        tables["catches"] = _catches(outcome)
    if len(shortfalls := history_shortfalls(outcome)):
        tables["history_shortfalls"] = shortfalls
    if len(supply := reserve_supply(experiment)):
        tables["reserve_supply"] = supply
    return tables


def history_shortfalls(outcome: Outcome) -> pd.DataFrame:
    """A row for each replicate, year and area whose recorded catch was not all landed."""
    parts = [part for record in outcome.records_of(0) for part in record.past.shortfalls]
    if not parts:
        return pd.DataFrame()
    return pd.concat(parts).sort_values(["replicate", "year"], kind="stable", ignore_index=True)


def _labelled(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    rows = rows.sort_values(["replicate", "year"], kind="stable").assign(strategy=plan.name)
    if "unit" in rows:
        names = np.array(plan.zoning.units.names, dtype=object)
        rows = rows.assign(unit=names[rows["unit"]]).rename(columns={"unit": "area"})
    return rows[[*_KEY_COLUMNS, *rows.columns.drop(_KEY_COLUMNS)]]


def _logbook(dives: pd.DataFrame | None, coast: Coast) -> gpd.GeoDataFrame:
    if dives is None:
        no_ints, no_floats = np.zeros(0, np.int64), np.zeros(0)
        dives = pd.DataFrame(
            {"strategy": np.zeros(0, object)}
            | dict.fromkeys(["replicate", "year", "vessel", "segment"], no_ints)
            | dict.fromkeys(["catch_kg", "start", "end"], no_floats)
        )
    segment = dives["segment"].to_numpy()
    shapes = coast.segments.geometry.to_numpy()
    if coast.geometry_type in ("polygons", "points"):
        dived = shapely.points(coast.midpoints)[segment]
    else:
        dived = parts_of_lines(shapes, segment, dives["start"].to_numpy(), dives["end"].to_numpy())
    logbook = dives[[*_KEY_COLUMNS, *dives.columns.intersection(["fleet"]), "vessel"]].assign(
        segment_id=coast.segments["segment_id"].to_numpy()[segment], catch_kg=dives["catch_kg"]
    )
    return gpd.GeoDataFrame(logbook, geometry=dived, crs=coast.segments.crs)


def _observations(table: pd.DataFrame, size_units: str) -> pd.DataFrame:
    """Order the columns with surveys first and decisions last, and add units to their names."""
    decisions = [name for name in ("open", "limit_kg", "catch_kg", "branch") if name in table]
    table = table[[*table.columns.drop(decisions), *decisions]]
    return table.rename(columns=column_names(size_units))


def _surveys(counts: pd.DataFrame, outcome: Outcome) -> pd.DataFrame:
    experiment = outcome.experiment
    coast = experiment.geography.coast
    lengths = {plan.name: plan.survey.settings.transect_length_m for plan in experiment.plans}
    table = counts[[*_KEY_COLUMNS, "area", "transect", "count"]].assign(
        length_m=counts["strategy"].map(lengths),
        width_m=TRANSECT_WIDTH_M,
        mean_mass_g=counts["mean_mass_g"].where(counts["count"] > 0).round(_DECIMALS),
    )
    if coast.geometry_type != "straight":
        lon, lat = transform_points(
            coast.midpoints[counts["segment"]], coast.segments.crs, LONLAT
        ).T
        table = table.assign(lon=np.round(lon, 6), lat=np.round(lat, 6))
    return table


def _catches(outcome: Outcome) -> pd.DataFrame:
    """The catch of each surveyed unit in each year, for fitting productivity."""
    experiment = outcome.experiment
    settings, coast = experiment.settings, experiment.geography.coast
    parts = []
    for strategy, plan in enumerate(experiment.plans):
        if plan.survey.settings.transect_spacing_km is None:
            continue
        by_batch = [record.series["unit_catch_kg"] for record in outcome.records_of(strategy)]
        catch_kg = np.concatenate(by_batch)[: settings.output.survey_replicates]
        replicate, year, unit = np.indices(catch_kg.shape).reshape(3, -1)
        size = plan.survey.area(plan.years[-1]).size[unit]
        if coast.size_units == "m2":
            size = size / plan.survey.settings.transect_length_m
        rows = {"replicate": replicate + 1, "year": year + plan.years.start, "unit": unit}
        table = pd.DataFrame(rows | {"catch_kg": catch_kg.ravel(), "shore_length_m": size})
        parts.append(_labelled(table.round(_DECIMALS), plan))
    return pd.concat(parts, ignore_index=True)
