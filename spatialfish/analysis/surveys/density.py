"""Density by area and year."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from spatialfish.analysis.surveys.estimators import Sample
from spatialfish.analysis.surveys.quota import surveys_named
from spatialfish.errors import warn

SIZES = {"per_m": "width_m", "per_m2": "seabed_m2"}
_FEW_TRANSECTS = 15


def main_unit(transects: pd.DataFrame) -> str:
    """Density a metre of shore, unless the rows are plots that don't cross the habitat."""
    return "per_m" if transects["width_m"].notna().all() else "per_m2"


def densities(
    transects: pd.DataFrame, *, precision: float, seed: int, advance: Callable[[float], None]
) -> pd.DataFrame:
    rows = []
    for (area, year), group in transects.groupby(["area", "year"]):
        row = {"area": area, "year": year, "transects": len(group)}
        row["animals"] = int(group["count"].sum())
        samples = {
            unit: Sample(group[f"density_{unit}"].to_numpy(), group[size].to_numpy(), seed)
            for unit, size in SIZES.items()
        }
        for unit, sample in samples.items():
            row |= sample.columns(f"density_{unit}")
        row["transects_needed"] = samples[main_unit(transects)].transects_needed(precision)
        rows.append(row)
        advance(len(group) / len(transects))
    return pd.DataFrame(rows).astype({"transects_needed": "Int64"})


def warn_of_weak_surveys(path: Path, density: pd.DataFrame, unit: str) -> None:
    empty = density["animals"] == 0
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
