"""A rotation's tables and layers."""

import numpy as np
import pandas as pd

from spatialfish.design.handover import design_layer, whole_coast
from spatialfish.design.rotation.layout import Layout
from spatialfish.design.rotation.trial import PRESENT, Trial
from spatialfish.design.scores import by_case, margins

_EXTENT = {"m": ("length_km", 1e3), "m2": ("area_km2", 1e6)}


def tables_of(trial: Trial) -> dict[str, pd.DataFrame]:
    layout, setup = trial.designed, trial.setup
    columns = {"unit": layout.unit + 1, "first_year": layout.first_year[layout.unit]}
    is_spare = layout.pattern.turn[layout.unit] < 0
    by_unit = _by_unit(layout)
    tables = {
        "units": design_layer(setup.coast, **columns, is_insurance=is_spare),
        "segments": whole_coast(setup, fishable_stock_kg=layout.ground.stock_kg.mean(axis=0)),
        "by_unit": by_unit,
        "by_year": _by_year(layout, by_unit),
    }
    if trial.proof:
        tables["scores"] = _scores(trial)
        tables["margins"] = pd.DataFrame(
            margins(trial.proof, trial.name, trial.weight, trial.equal_stock)
        )
        if setup.assumptions.levels:
            tables["cases"] = by_case(trial.proof, setup.assumptions.table())
    return tables


def _by_unit(layout: Layout) -> pd.DataFrame:
    ground, coast, unit = layout.ground, layout.ground.coast, layout.unit
    port = layout.farthest_km.argmin(axis=1)
    trip_km = pd.Series(ground.port_km[port[unit], np.arange(len(unit))]).where(ground.fishable)
    extent, per_km = _EXTENT[coast.measure]
    areas = coast.segments["area"].astype(str).groupby(unit).unique()
    return pd.DataFrame(
        {
            "unit": np.arange(len(port)) + 1,
            "first_year": layout.first_year,
            "is_insurance": layout.pattern.turn < 0,
            "segments": np.bincount(unit),
            extent: np.bincount(unit, coast.size) / per_km,
            "stock_kg": np.bincount(unit, ground.stock_kg.mean(axis=0)),
            "from_even": layout.unit_miss,
            "port": np.array(ground.ports, dtype=object)[port],
            "nearest_km": trip_km.groupby(unit).min(),
            "farthest_km": trip_km.groupby(unit).max(),
            "areas": areas.map(", ".join),
        }
    )


def _by_year(layout: Layout, by_unit: pd.DataFrame) -> pd.DataFrame:
    years = by_unit[~by_unit["is_insurance"]].groupby("first_year")
    table = years[[_EXTENT[layout.ground.coast.measure][0], "stock_kg"]].sum()
    table.insert(0, "units", years["unit"].agg(lambda units: ", ".join(map(str, units))))
    return table.assign(from_even=layout.year_miss).reset_index()


def _scores(trial: Trial) -> pd.DataFrame:
    drawn = [
        {"plan": name, **layout.pattern._asdict()}
        | {"year_from_even": np.abs(layout.year_miss).max()}
        | {"unit_from_even": np.abs(layout.unit_miss).max()}
        for name, layout in trial.layouts.items()
    ]
    matched = {
        name: {"key": match.control.key, "value": match.value}
        for name, match in trial.matches.items()
        if name != PRESENT
    }
    scores = [
        {"plan": name} | score.summary() | matched.get(name, {})
        for name, score in trial.proof.items()
    ]
    return pd.DataFrame(drawn).convert_dtypes().merge(pd.DataFrame(scores), on="plan", how="right")
