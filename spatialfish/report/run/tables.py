"""The tables that compare strategies."""

import re

import pandas as pd

from spatialfish.report.page import Table
from spatialfish.results.answer import comparison_table, objective_words, table_note
from spatialfish.results.quantities import Quantity
from spatialfish.results.results import Results
from spatialfish.wording import percent


def comparison(results: Results) -> Table:
    """The terminal's table, with ranges and units set under their numbers and headings."""
    frame = comparison_table(results)
    for column in frame.columns[1:]:
        frame[column] = [re.sub(r" \((.+)\)| (?=±)", _lowered, cell) for cell in frame[column]]
    frame.columns = [name.replace(", ", "\n", 1) for name in frame.columns]
    return Table(
        frame,
        f"{table_note(results)} Lowest is the spawning biomass in a replicate's worst year. Mass "
        "is that of the average animal that could be caught.",
    )


def objectives(results: Results) -> Table:
    replicates = results.dataset.sizes["replicate"]
    columns: dict[str, dict[str, str]] = {}
    for goal in results.objectives.itertuples():
        words = objective_words(results, goal)
        heading = (
            f"{words[0].upper()}{words[1:]}\nwanted in {percent(goal.probability)} of replicates"
        )
        columns.setdefault(heading, {})[goal.strategy] = (
            f"{'yes' if goal.meets else 'no'}\n{round(goal.achieved * replicates):,} of "
            f"{replicates:,}; chance {percent(goal.lower)} to {percent(goal.upper)}"
        )
    return Table(
        pd.DataFrame(columns).reset_index(names="Strategy"),
        "The replicates that kept to each objective, and the 95% interval of the true chance.",
    )


def all_measures(results: Results) -> Table:
    rows = []
    for measure, summary in results.summary.groupby("measure", sort=False):
        if summary["mean"].fillna(0).any() or "risk" in measure:
            quantity = Quantity.of(results.measures[measure])
            spreads = summary[["mean", "q05", "q95"]].map(quantity.number).to_numpy()
            cells = [
                mean if low == high else f"{mean}\n{low} to {high}" for mean, low, high in spreads
            ]
            rows.append([quantity.label, *cells])
    return Table(
        pd.DataFrame(rows, columns=["Measure", *results.strategies]),
        "Means of the replicates, and under them the range that holds 90%. summary.csv also has "
        "standard errors, and the measures that are zero throughout.",
    )


def _lowered(found: re.Match[str]) -> str:
    return f"\n{found[1].replace('-', ' to ').replace('/', ' of ')}" if found[1] else "\n"
