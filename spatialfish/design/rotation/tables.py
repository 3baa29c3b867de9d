"""A rotation's tables and layers."""

import numpy as np
import pandas as pd

from spatialfish.coast.water_mesh import widths_m
from spatialfish.design.handover import design_layer, whole_coast
from spatialfish.design.rotation.layout import Layout
from spatialfish.design.rotation.trial import Trial
from spatialfish.design.scores import by_case, margins


def tables_of(trial: Trial) -> dict[str, pd.DataFrame]:
    layout, bench = trial.designed, trial.bench
    columns = {"unit": layout.unit + 1, "first_year": layout.first_year[layout.unit]}
    is_spare = layout.pattern.turn[layout.unit] < 0
    by_unit = _by_unit(layout)
    tables = {
        "units": design_layer(bench.coast, **columns, is_insurance=is_spare),
        "segments": whole_coast(bench, fishable_stock_kg=layout.ground.stock_kg.mean(axis=0)),
        "by_unit": by_unit,
        "by_year": _by_year(layout, by_unit),
    }
    if trial.proof:
        tables["scores"] = _scores(trial)
        tables["margins"] = pd.DataFrame(margins(trial.proof, trial.name, trial.weight))
        if bench.assumptions.levels:
            tables["cases"] = by_case(trial.proof, bench.assumptions.table())
    return tables


def _by_unit(layout: Layout) -> pd.DataFrame:
    ground, coast, unit = layout.ground, layout.ground.coast, layout.unit
    port = layout.farthest_km.argmin(axis=1)
    trip_km = pd.Series(ground.port_km[port[unit], np.arange(len(unit))]).where(ground.fishable)
    areas = coast.segments["area"].astype(str).groupby(unit).unique()
    return pd.DataFrame(
        {
            "unit": np.arange(len(port)) + 1,
            "first_year": layout.first_year,
            "is_insurance": layout.pattern.turn < 0,
            "segments": np.bincount(unit),
            "length_km": np.bincount(unit, widths_m(coast)) / 1000,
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
    table = years.agg(
        units=("unit", lambda units: ", ".join(map(str, units))),
        length_km=("length_km", "sum"),
        stock_kg=("stock_kg", "sum"),
    )
    return table.assign(from_even=layout.year_miss).reset_index()


def _scores(trial: Trial) -> pd.DataFrame:
    drawn = [
        {"plan": name, **layout.pattern._asdict()}
        | {"year_from_even": np.abs(layout.year_miss).max()}
        | {"unit_from_even": np.abs(layout.unit_miss).max()}
        for name, layout in trial.layouts.items()
    ]
    scores = [{"plan": name} | score.summary() for name, score in trial.proof.items()]
    return pd.DataFrame(drawn).convert_dtypes().merge(pd.DataFrame(scores), on="plan", how="right")
