"""Our values beside the thesis's, with the tolerances and the known disagreements."""

from collections.abc import Iterator
from dataclasses import replace
from math import nan
from statistics import fmean

import pandas as pd

from spatialfish.studies.humble_2005 import published
from spatialfish.studies.humble_2005.published import (
    ADAPTIVE,
    DETERMINISTIC_SCENARIOS,
    RATE,
    SCENARIOS,
)
from spatialfish.studies.humble_2005.trials import CURVE_RATES, KEYS
from spatialfish.studies.study import Row

_FITTED = (
    "The picking densities of the low and high productivity scenarios are not in the thesis. They "
    "were fitted to its deterministic table, so these rows are not an independent test."
)
_BIASED = (
    "The plain mean catch of years 51 to 100. The thesis's yield, the last catch over the last "
    "cycle's length, overstates it when cycles vary."
)
_LIVE = "The thesis has no live areas. The independent value is from spatialfish's bootstrap."

# Where the independent program also disagrees with the thesis: its value, and a note on the cause.
_DISAGREEMENTS = {
    "deterministic, weak-compensation, 3-year at 50%: yield (kg)": (
        70,
        "Known disagreement: the published 20 looks like a misprint.",
    ),
    "deterministic, weak-compensation: best fixed period at 50% (years)": (
        6,
        "Known disagreement: over 100 years, a period of 6 gives 1% more catch than one of 5.",
    ),
    "deterministic, strong-compensation: MSY rate": (
        0.56,
        "Known disagreement: the thesis's own yield at 0.90 is below its yield at 0.50.",
    ),
    "insurance, weak-compensation, then adjust at 50%: median areas used": (
        9,
        "Known disagreement, with no known cause.",
    ),
    "insurance, weak-compensation, then adjust at 50%: most areas used": (
        12,
        "Known disagreement, with no known cause.",
    ),
}


def deterministic(table: pd.DataFrame) -> Iterator[Row]:
    found = table.set_index(KEYS)
    for at, scenario in enumerate(DETERMINISTIC_SCENARIOS):
        cycles = dict(zip(ADAPTIVE, published.CYCLES[at], strict=True))
        cells = zip(published.DETERMINISTIC_RULES, published.DETERMINISTIC[at], strict=True)
        for rule, (kg, spawning) in cells:
            ours, stem = found.loc[scenario, rule, RATE], _stem("deterministic", scenario, rule)
            yield _row(f"{stem}: yield (kg)", kg, ours["yield_kg"], max(0.04 * kg, 1))
            yield _row(f"{stem}: spawning biomass", spawning, ours["spawning_fraction"], 0.05)
            if pattern := cycles.get(rule):
                # An irregular run may differ by a year in one cycle of each repeat.
                slack = 1 / len(pattern) if len(pattern) > 2 else 0
                cycles_run = [int(each) for each in ours["last_cycles"].split()[-len(pattern) :]]
                yield _row(f"{stem}: cycle (years)", fmean(pattern), fmean(cycles_run), slack)
    yield from _other_rates("deterministic", table, "yield_kg", "yield (kg)")


def optima(curves: pd.DataFrame) -> Iterator[Row]:
    """The best period and rate are those with most catch in the whole run."""
    for name, curve in curves.groupby("scenario", sort=False):
        at, stem = SCENARIOS.index(str(name)), f"deterministic, {name}"
        at_half = curve[curve["rate"] == RATE].set_index("period")["total_catch_kg"]
        quantity = f"{stem}: best fixed period at 50% (years)"
        yield _row(quantity, published.BEST_PERIOD[at], at_half.idxmax(), 0)
        searched = (curve["period"] == 1) & curve["rate"].isin(CURVE_RATES)
        annual = curve[searched].set_index("rate")["total_catch_kg"]
        yield _row(f"{stem}: MSY rate", published.MSY_RATE[at], annual.idxmax(), 0.02)


def stochastic(summary: pd.DataFrame) -> Iterator[Row]:
    as_published = summary[(summary["rate"] == RATE) | ~summary["rule"].isin(ADAPTIVE)]
    found = as_published.set_index(["scenario", "rule"])
    for scenario, cells in zip(SCENARIOS, published.STOCHASTIC, strict=True):
        for at, (rule, cell) in enumerate(zip(published.STOCHASTIC_RULES, cells, strict=True)):
            ours, stem = found.loc[scenario, rule], _stem("stochastic", scenario, rule)
            kg, mass_g, cycle = cell
            yield _row(f"{stem}: yield (kg)", kg, ours["yield_kg"], 0.1 * kg)
            yield _row(f"{stem}: mean mass (g)", mass_g, ours["mean_mass_g"], 3)
            if rule in ADAPTIVE:
                yield _row(f"{stem}: cycle (years)", cycle, ours["cycle_years"], 0.6)
            if scenario == "base":
                spawning, cv = published.BASE_SPAWNING[at], published.BASE_YIELD_CV[at]
                yield _row(f"{stem}: spawning biomass", spawning, ours["spawning_fraction"], 0.05)
                yield _row(f"{stem}: CV of yield", cv, ours["yield_cv"], 0.05)
                catch_kg, independent = (
                    ours["long_run_catch_kg"],
                    1351 if rule == "when ready" else nan,
                )
                yield Row(f"{stem}: long-run catch (kg)", nan, catch_kg, nan, independent, _BIASED)
    yield from _other_rates("stochastic", summary, "yield_kg", "yield (kg)")


def insurance(table: pd.DataFrame) -> Iterator[Row]:
    found = table.set_index(KEYS)
    for scenario, cells in zip(SCENARIOS, published.INSURANCE, strict=True):
        for rule, (median, most, share) in zip(ADAPTIVE, cells, strict=True):
            ours, stem = found.loc[scenario, rule, RATE], _stem("insurance", scenario, rule)
            yield _row(f"{stem}: median areas used", median, ours["used_median"], 1)
            yield _row(f"{stem}: most areas used", most, ours["used_most"], 2)
            yield _row(f"{stem}: share of years", share, ours["year_fraction"], 0.04)
    yield from _other_rates("insurance", table, "used_median", "median areas used")


def live_insurance(live: pd.DataFrame, bootstrap: pd.DataFrame) -> Iterator[Row]:
    found = bootstrap.set_index(KEYS)
    for rule, ours in live.set_index("rule").iterrows():
        stem, drawn = _stem("live insurance", "base", str(rule)), found.loc["base", rule, RATE]
        for column, name in (
            ("used_median", "median areas used"),
            ("used_q95", "95th percentile of areas used"),
            ("year_fraction", "share of years"),
        ):
            yield Row(f"{stem}: {name}", nan, ours[column], nan, drawn[column], _LIVE)


def _other_rates(part: str, table: pd.DataFrame, column: str, name: str) -> Iterator[Row]:
    """Rows for the harvest rates with no published value to compare."""
    others = table[(table["rate"] != RATE) & ~table["rule"].str.contains("MSY")]
    for scenario, rule, rate, value in others[[*KEYS, column]].itertuples(index=False):
        yield Row(f"{_stem(part, scenario, rule, rate)}: {name}", nan, value, nan)


def _stem(part: str, scenario: str, rule: str, rate: float = RATE) -> str:
    return f"{part}, {scenario}, {rule}" + ("" if "MSY" in rule else f" at {rate:.0%}")


def _row(quantity: str, value: float, simulated: float, tolerance: float) -> Row:
    row = Row(quantity, value, float(simulated), round(tolerance, 6))
    if quantity in _DISAGREEMENTS:
        independent, note = _DISAGREEMENTS[quantity]
        return replace(row, independent=independent, note=note)
    is_fitted = quantity.startswith("deterministic") and "productivity" in quantity
    return replace(row, note=_FITTED) if is_fitted else row
