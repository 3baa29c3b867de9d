"""The few numbers that a person reads first."""

import numpy as np
import pandas as pd

from spatialfish.fleet.landings import Constraint
from spatialfish.results.results import Results

_NOTABLE_SHORTFALL = 0.01
_REASONS = {
    Constraint.HARVEST_RATE: "the fleet's harvest rate gives less",
    Constraint.DAYS: "vessels ran out of days",
    Constraint.DENSITY: "the shore that they found was too thin to pay",
}


def comparison_table(results: Results) -> pd.DataFrame:
    """A row of text for each strategy: means over replicates, with their 5-95% range."""
    summary = results.summary.set_index(["measure", "strategy"])
    catch = summary.loc["mean_catch_kg"]
    per, unit = (1000, "t") if catch["mean"].max() >= 10_000 else (1, "kg")
    changes = results.differences().query("measure == 'mean_catch_kg'").set_index("strategy")
    meets = results.objectives.groupby("strategy")["meets"].all()

    def spread(measure: str, strategy: str, scale: float) -> str:
        mean, low, high = (rounded(summary.at[(measure, strategy), k] * scale) for k in _SHOWN)
        return mean if low == high else f"{mean} ({low}-{high})"

    def percent(measure: str, strategy: str) -> str:
        return f"{summary.at[(measure, strategy), 'mean']:.0%}"

    rows = [
        {
            "Strategy": name,
            f"Catch, {unit} a year": spread("mean_catch_kg", name, 1 / per),
            "Against baseline": _change(changes.loc[name]) if name in changes.index else "baseline",
            "Spawning biomass, % unfished": spread("mean_spawning_fraction", name, 100),
            "Lowest": percent("lowest_spawning_fraction", name),
            "Lowest in any unit": percent("worst_unit_spawning_fraction", name),
            "Mass, g": rounded(summary.at[("mean_mass_g", name), "mean"]),
            "Meets objectives": "yes" if meets[name] else "no",
        }
        for name in results.strategies
    ]
    return pd.DataFrame(rows)


def shortfalls(results: Results) -> list[str]:
    """A sentence for each strategy that left part of its limit uncaught, with what bound it."""
    sentences = []
    for name in results.strategies:
        data = results.dataset.sel(strategy=name)
        uncaught, caught = (float(data[each].sum()) for each in ("uncaught_kg", "catch_kg"))
        if uncaught <= _NOTABLE_SHORTFALL * (uncaught + caught):
            continue
        gap_kg = (data["unit_limit_kg"] - data["unit_catch_kg"]).to_numpy()
        bound = data["unit_constraint"].to_numpy()
        chief = max(_REASONS, key=lambda reason: gap_kg[bound == reason].sum())
        sentences.append(
            f"'{name}' left {uncaught / (uncaught + caught):.0%} of its limit uncaught, mostly "
            f"because {_REASONS[chief]}."
        )
    return sentences


def rounded(value: float) -> str:
    """To about three figures, and never in powers of ten."""
    if not np.isfinite(value):
        return "-"
    if abs(value) >= 10:
        return f"{value:,.0f}"
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


_SHOWN = ("mean", "q05", "q95")


def _change(row: pd.Series) -> str:
    if not row["baseline_mean"]:
        return "-"
    change, half = 100 * np.array([row["difference"], row["upper"] - row["difference"]])
    text = f"{change / row['baseline_mean']:+.1f}%"
    return f"{text} ±{half / row['baseline_mean']:.1f}" if half > 0 else text
