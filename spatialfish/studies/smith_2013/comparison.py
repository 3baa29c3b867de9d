"""The thesis's values and conclusions, beside ours."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from spatialfish.biology.life_history import life_history
from spatialfish.studies.smith_2013.cases import (
    MAIN_PROCEDURES,
    SCENARIOS,
    TERMS,
    msy_of,
    msy_thousand_lb,
    scenario_of,
)
from spatialfish.studies.study import Row

# Short-term catch and depletion, then long-term: for the status quo, and then MSY-based.
_PUBLISHED = {
    1: (9.45, 0.65, 7.63, 0.57, 9.77, 0.65, 7.76, 0.57),
    2: (9.80, 0.71, 10.72, 0.77, 9.82, 0.71, 10.77, 0.77),
    3: (29.90, 0.87, 25.00, 0.76, 23.17, 0.88, 19.03, 0.77),
    4: (24.95, 0.89, 23.89, 0.89, 18.64, 0.90, 18.52, 0.90),
    5: (17.47, 0.65, 12.19, 0.55, 14.15, 0.65, 11.12, 0.57),
    6: (14.68, 0.70, 16.68, 0.76, 14.19, 0.70, 15.58, 0.77),
    7: (57.50, 0.83, 47.24, 0.75, 34.32, 0.88, 27.53, 0.77),
    8: (55.42, 0.86, 54.60, 0.85, 27.54, 0.90, 27.28, 0.90),
}
_INDEPENDENT = {
    1: (14.2, 0.77, 16.4, 0.71, 8.5, 0.78, 10.5, 0.73),
    2: (10.8, 0.80, 19.3, 0.89, 5.9, 0.81, 9.7, 0.92),
    3: (30.5, 0.97, 25.1, 0.85, 28.9, 0.98, 24.6, 0.85),
    4: (27.7, 1.00, 24.4, 0.95, 26.1, 1.01, 23.3, 0.95),
    5: (32.3, 0.74, 32.6, 0.68, 13.6, 0.78, 16.1, 0.72),
    6: (33.2, 0.76, 47.0, 0.82, 9.8, 0.80, 15.6, 0.92),
    7: (68.3, 0.94, 48.4, 0.82, 43.4, 0.97, 38.1, 0.84),
    8: (69.2, 0.96, 57.8, 0.92, 38.9, 1.00, 35.9, 0.95),
}
_CELLS = list(product(MAIN_PROCEDURES, TERMS, ("catch_thousand_lb", "depletion")))
_CATCH_TOLERANCE, _DEPLETION_TOLERANCE = 0.2, 0.05
_MONTE_CARLO_ERROR = 0.02  # of a median depletion
_REBUILT = "The thesis omits most equations, and the time of spawning was fitted to its catches."
_LATE_SPAWNING = "spawning after the season"


def reference_rows() -> Iterator[Row]:
    alive = life_history(scenario_of("base", 1).settings.species).survivorship()
    yield Row("spawners per recruit", 0.071, float(alive[0, -1]), 0.0005, 0.0714)
    for number, published, msy, rate, depletion, note in (
        (1, 57.44, 57.21, 0.711, 0.487, "Perhaps a coincidence, given the miss at high steepness."),
        (3, 182.60, 142.87, 1.862, 0.405, "Not reproduced."),
    ):
        scenario, name = scenario_of("base", number), f"steepness {SCENARIOS[number].steepness}"
        ours, yields = msy_of(scenario), msy_thousand_lb(scenario)
        yield Row(f"{name}: MSY, thousand lb", published, yields, published / 100, msy, note)
        yield Row(f"{name}: F at MSY", math.nan, ours.fishing_mortality, rate / 200, rate)
        yield Row(f"{name}: depletion at MSY", math.nan, ours.spawning_fraction, 0.002, depletion)


def table_rows(outcomes: pd.DataFrame, case: str = "base") -> Iterator[Row]:
    chosen = outcomes[outcomes["case"] == case]
    table = chosen.set_index(["scenario", "procedure", "term"])
    for number, (at, (procedure, term, column)) in product(
        chosen["scenario"].unique(), enumerate(_CELLS)
    ):
        published, is_catch = _PUBLISHED[number][at], column != "depletion"
        yield Row(
            f"scenario {number}, {procedure}: {term}-term {'catch' if is_catch else column}",
            published,
            float(table.at[(number, procedure, term), column]),
            _CATCH_TOLERANCE * published if is_catch else _DEPLETION_TOLERANCE,
            _INDEPENDENT[number][at],
            _REBUILT,
        )


def conclusions(outcomes: pd.DataFrame) -> Iterator[Row]:
    """Each claim is 1 if it holds and 0 if it doesn't, and its note gives the figure behind it."""
    for case, independent in (("base", 0.10), (_LATE_SPAWNING, 0.05)):
        rows = [row for row in table_rows(outcomes, case) if row.quantity.endswith("depletion")]
        error = float(np.mean([abs(row.simulated - row.published) for row in rows]))
        yield Row(f"{case}: mean error in depletion", math.nan, error, math.nan, independent)
        rows = [row for row in table_rows(outcomes, case) if row.quantity.endswith("catch")]
        ratio = float(np.median([row.simulated / row.published for row in rows]))
        yield Row(f"{case}: median catch over the published one", math.nan, ratio, math.nan)
    for claim, holds, independent, figure in _claims(outcomes):
        yield Row(claim, 1, float(holds), 0, independent, f"Simulated: {figure:.3g}.")


def _claims(outcomes: pd.DataFrame) -> Iterator[tuple[str, bool, float, float]]:
    table = outcomes.set_index(["case", "procedure", "scenario", "term"]).sort_index()
    base, doubled, long = (table.loc[c] for c in ("base", "catchability doubled", "40 weeks"))
    main, catch, depletion = list(MAIN_PROCEDURES), "catch_thousand_lb", "depletion"

    weeks = base.loc[main, "season_weeks"].median()
    yield "the main procedures usually close early (median weeks)", weeks < 9, 1, weeks
    most = base.loc[main, "catch_over_msy"].max()
    yield "their catch is well under MSY (highest share)", most < 0.7, 1, most
    lowest = base[depletion].min()
    yield "all six keep depletion over 0.4 (lowest)", lowest > 0.4, 1, lowest
    high, middle, low = (base.loc[f"threshold {each}"] for each in ("1.7", "1.0", "0.1"))
    gain = (low[catch] / high[catch]).mean()
    costs = (low[depletion] - high[depletion]).mean() < 0
    yield "lower thresholds raise catch, lower depletion (catch ratio)", gain > 1 and costs, 1, gain
    rest = (low[catch] / middle[catch]).mean()
    yield "the gain levels off under 1.0 (catch ratio)", rest - 1 < (gain - 1) / 2, 1, rest
    by_scenario = base.xs("long", level="term")[depletion].groupby("scenario").mean().to_numpy()
    gap = (by_scenario[1::2] - by_scenario[::2]).min()
    yield "variable recruitment lowers long-term depletion (least gap)", gap > 0, 1, gap

    gain, costs = (
        (doubled[catch] / base[catch]).mean(),
        (doubled[depletion] - base[depletion]).mean() < 0,
    )
    yield "doubled q raises catch, lowers depletion (catch ratio)", gain > 1 and costs, 1, gain
    lowest = doubled.loc[main, depletion].min()
    yield "with doubled q the main procedures stay over 0.4 (lowest)", lowest > 0.4, 1, lowest
    gain = (long.loc[main, catch] / base.loc[main, catch]).median()
    yield "40 weeks barely helps the main procedures (median ratio)", gain < 1.25, 1, gain

    poor = base[base.index.isin([1, 2, 5, 6], level="scenario")]
    ratio = (poor.loc[main[0], catch] / poor.loc[main[1], catch]).median()
    yield "at low steepness they catch alike (median ratio)", abs(ratio - 1) < 0.2, 0, ratio
    lowest = min(doubled[depletion].min(), long[depletion].min())
    clearly = lowest < 0.4 - _MONTE_CARLO_ERROR
    yield "in the sensitivities, depletion falls clearly under 0.4 (lowest)", clearly, 0, lowest
    most = long["catch_over_msy"].max()
    yield "over 40 weeks, catch stays under 60% of MSY (highest)", most < 0.6, 0, most
