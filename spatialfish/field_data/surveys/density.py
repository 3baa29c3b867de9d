"""Density by area and year, and the TAC: harvest rate x shore x lower bound x mean mass."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from spatialfish.errors import InputError, listed, warn
from spatialfish.field_data.source import areas_of
from spatialfish.field_data.surveys.estimators import Sample
from spatialfish.inputs.surveys import ONE_AREA, UNDATED
from spatialfish.inputs.tables import Table

# For each unit of density, the column that holds a transect's size.
SIZE_COLUMNS = {"per_m": "width_m", "per_m2": "seabed_m2"}
_FEW_TRANSECTS = 15


def shore_lengths(table: Table) -> pd.Series:
    """Metres of shore by area, from a column that may repeat them or leave some rows blank."""
    lengths = pd.Series(table.positive("shore_length_m", blank_ok=True), index=areas_of(table))
    by_area = lengths.groupby(level=0)
    differs = (lengths.notna() & (lengths != by_area.transform("first"))).to_numpy()
    if differs.any():
        raise table.error(
            differs,
            "shore_length_m",
            "an earlier row gives this area another length. Give the whole area's in each.",
        )
    return by_area.first().dropna()


def quotas(
    density: pd.DataFrame,
    mass: pd.DataFrame,
    shore_m: pd.Series,
    harvest_rate: float,
    mean_mass_g: float | None,
) -> pd.DataFrame:
    """A TAC for each area and survey, from the lower bound of its density (Hand et al. 2009)."""
    if density["density_per_m"].isna().all():
        raise InputError(
            "A quota needs density a metre of shore, which plots can't give. Give the length and "
            "width of transects that cross the whole habitat, or leave out --harvest-rate."
        )
    if mean_mass_g is None and mass.empty:
        raise InputError(
            "A quota needs the animals' mean mass. Give --mean-mass-g, --masses FILE or a "
            "column 'mean_mass_g'."
        )
    table = density[["area", "year", "density_per_m", "density_per_m_lower"]].copy()
    table.loc[table["density_per_m"] == 0, "density_per_m_lower"] = 0.0
    table["shore_length_m"] = table["area"].map(shore_m)
    masses = mass.set_index(["area", "year"])["mean_mass_g"].astype(float)
    surveys = pd.MultiIndex.from_frame(table[["area", "year"]])
    table["mean_mass_g"] = mean_mass_g or masses.reindex(surveys).to_numpy()
    kg_per_density = table["shore_length_m"] * table["mean_mass_g"] / 1000
    kg_per_density = np.where(table["density_per_m"] == 0, 0.0, kg_per_density)
    table["biomass_kg"] = kg_per_density * table["density_per_m"]
    table["biomass_kg_lower"] = kg_per_density * table["density_per_m_lower"]
    table["harvest_rate"] = harvest_rate
    table["quota_kg"] = harvest_rate * table["biomass_kg_lower"]
    for column in ("shore_length_m", "mean_mass_g", "density_per_m_lower"):
        lacking = table[table[column].isna() & table["quota_kg"].isna()]
        if len(lacking):
            warn(f"There is no quota for {surveys_named(lacking)}, for want of {column}.")
    return table


def surveys_named(table: pd.DataFrame) -> str:
    """``Bay (2019), Reef (2019)``, or the years alone if there are no areas."""
    pairs = zip(table["area"], table["year"], strict=True)
    named = (str(year) if area == ONE_AREA else f"{area} ({year})" for area, year in pairs)
    undated = (name.removesuffix(f" ({UNDATED})") for name in named)
    return listed(("the survey" if name == str(UNDATED) else name for name in undated), most=5)


def main_unit(transects: pd.DataFrame) -> str:
    """The units to report density in: per metre of shore, or per square metre for plots."""
    return "per_m" if transects["width_m"].notna().all() else "per_m2"


def densities(
    transects: pd.DataFrame, *, precision: float, seed: int, advance: Callable[[float], None]
) -> pd.DataFrame:
    rows = []
    for (area, year), group in transects.groupby(["area", "year"]):
        row = {"area": area, "year": year, "transects": len(group)}
        row["animals"] = round((group["count"] * group["visits"]).sum())
        samples = {
            unit: Sample(group[f"density_{unit}"].to_numpy(), group[size].to_numpy(), seed)
            for unit, size in SIZE_COLUMNS.items()
        }
        for unit, sample in samples.items():
            row |= sample.columns(f"density_{unit}")
        row["transects_needed"] = samples[main_unit(transects)].transects_needed(precision)
        rows.append(row)
        advance(len(group) / len(transects))
    return pd.DataFrame(rows).astype({"transects_needed": "Int64"})


def warn_of_weak_surveys(path: Path, density: pd.DataFrame, unit: str) -> None:
    empty = density[f"density_{unit}"] == 0
    single = (density["transects"] == 1) & ~empty
    unbounded = density[f"density_{unit}_lower"].isna()
    cases = (
        (empty, "every count is zero in {}. Density is 0, and a bootstrap can put no bound on it"),
        (single, "there is a single transect in {}. Bounds need two or more"),
        (unbounded & ~empty & ~single, "all transects are alike in {}, so there are no bounds"),
        (
            (density["transects"] < _FEW_TRANSECTS) & ~unbounded,
            f"there are under {_FEW_TRANSECTS} transects in {{}}. Bootstrap bounds from so few are "
            "too narrow, and hold the truth well under 90% of the time",
        ),
    )
    for which, message in cases:
        if which.any():
            warn(f"{path}: {message.format(surveys_named(density[which]))}.")
