"""The few numbers that a person reads first."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from spatialfish.fleet.landings import Constraint
from spatialfish.results.comparison import CONFIDENCE, standard_error
from spatialfish.results.results import Results

_NOTABLE_SHORTFALL = 0.01
_NEXT_TO_NOTHING = 1e-6  # a stock that has died out dwindles for ever
_REASONS = {
    Constraint.HARVEST_RATE: "the fleet's harvest rate gives less",
    Constraint.DAYS: "vessels ran out of days",
    Constraint.DENSITY: "the shore that they found was too thin to pay",
    Constraint.SEASON: "the season ended first",
    Constraint.CLOSURE: "the season was closed early",
}


def comparison_table(results: Results) -> pd.DataFrame:
    """A row of text for each strategy: means over replicates, with their 5-95% range."""
    summary = results.summary.set_index(["measure", "strategy"])
    catch = summary.loc["mean_catch_kg"]
    per, unit = (1000, "t") if catch["mean"].max() >= 10_000 else (1, "kg")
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
            "Against baseline": _change(results, name),
            "Spawning biomass, % unfished": spread("mean_spawning_fraction", name, 100),
            "Lowest": percent("lowest_spawning_fraction", name),
            "Lowest in any unit": percent("worst_unit_spawning_fraction", name),
            "Mass, g": rounded(summary.at[("mean_mass_g", name), "mean"]),
            "Meets objectives": "yes" if meets[name] else "no",
        }
        for name in results.strategies
    ]
    table = pd.DataFrame(rows)
    if "season_weeks" in results.measures:
        weeks = [rounded(summary.at[("season_weeks", name), "mean"]) for name in results.strategies]
        table.insert(len(table.columns) - 1, "Season, weeks", weeks)
    return table


def catch_change(results: Results, strategy: str, other: str) -> tuple[float, float]:
    """A strategy's mean catch as a change from another's, and half of its 95% interval.

    Both catches are uncertain, and replicates are paired. So the ratio r = mean(a) / mean(b) has
    the standard error of mean(a - r b), over mean(b): the delta method.
    """
    own, base = results.measures["mean_catch_kg"].sel(strategy=[strategy, other]).to_numpy()
    if not base.mean():
        return np.nan, np.nan
    ratio = own.mean() / base.mean()
    error = standard_error(own - ratio * base) / base.mean()
    return ratio - 1, stdtrit(max(len(own) - 1, 1), (1 + CONFIDENCE) / 2) * error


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
    if abs(value) < _NEXT_TO_NOTHING:
        return "0"
    if abs(value) >= 10:
        return f"{value:,.0f}"
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


_SHOWN = ("mean", "q05", "q95")


def _change(results: Results, strategy: str) -> str:
    if strategy == results._baseline:
        return "baseline"
    change, half = catch_change(results, strategy, results._baseline)
    if np.isnan(change):
        return "-"
    return f"{change:+.1%} ±{100 * half:.1f}" if half >= 0.0005 else f"{change:+.1%}"
