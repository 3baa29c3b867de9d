"""A run's ``report.html`` and ``figures/``, and its tables of strategies."""

import re
from pathlib import Path

import pandas as pd

from spatialfish.errors import InputError
from spatialfish.report.page import Block, Folded, PageSection, PageTable, write_page
from spatialfish.report.run.assumptions import assumptions, extent_of
from spatialfish.report.run.maps import interactive_map, still_maps
from spatialfish.report.run.tradeoff import tradeoff_chart, tradeoff_figure
from spatialfish.report.run.trajectories import calendar_chart, trajectory_charts, trajectory_figure
from spatialfish.report.scene import Scene, credits_of
from spatialfish.report.style import save
from spatialfish.results.answer import answer, comparison_table, objective_words, table_note
from spatialfish.results.quantities import Quantity
from spatialfish.results.results import Results, details
from spatialfish.results.storage import load_results
from spatialfish.storage.folders import staged_folder
from spatialfish.wording import percent

PAGE = "report.html"


def comparison(results: Results) -> PageTable:
    """The terminal's table, with ranges and units set under their numbers and headings."""
    frame = comparison_table(details(results))
    for column in frame.columns[1:]:
        frame[column] = [re.sub(r" \((.+)\)| (?=±)", _lowered, cell) for cell in frame[column]]
    frame.columns = [name.replace(", ", "\n", 1) for name in frame.columns]
    return PageTable(
        frame,
        f"{table_note(details(results))} Lowest is the spawning biomass in a replicate's worst year. Mass "
        "is that of the average animal that could be caught.",
    )


def objectives(results: Results) -> PageTable:
    replicates = results.dataset.sizes["replicate"]
    columns: dict[str, dict[str, str]] = {}
    for goal in results.objectives.itertuples():
        words = objective_words(details(results), goal)
        heading = (
            f"{words[0].upper()}{words[1:]}\nwanted in {percent(goal.probability)} of replicates"
        )
        columns.setdefault(heading, {})[goal.strategy] = (
            f"{'yes' if goal.meets else 'no'}\n{round(goal.achieved * replicates):,} of "
            f"{replicates:,}; chance {percent(goal.lower)} to {percent(goal.upper)}"
        )
    return PageTable(
        pd.DataFrame(columns).reset_index(names="Strategy"),
        "The replicates that kept to each objective, and the 95% interval of the true chance.",
    )


def all_measures(results: Results) -> PageTable:
    rows = []
    for measure, summary in results.summary.groupby("measure", sort=False):
        if summary["mean"].fillna(0).any() or "risk" in measure:
            quantity = Quantity.of(results.measures[measure])
            spreads = summary[["mean", "q05", "q95"]].map(quantity.number).to_numpy()
            cells = [
                mean if low == high else f"{mean}\n{low} to {high}" for mean, low, high in spreads
            ]
            rows.append([quantity.label, *cells])
    return PageTable(
        pd.DataFrame(rows, columns=["Measure", *results.strategies]),
        "Means of the replicates, and under them the range that holds 90%. summary.csv also has "
        "standard errors, and the measures that are zero throughout.",
    )


def _lowered(found: re.Match[str]) -> str:
    return f"\n{found[1].replace('-', ' to ').replace('/', ' of ')}" if found[1] else "\n"


def write_report(
    results: Results | str | Path, *, out: str | Path | None = None, overwrite: bool = False
) -> Path:
    """Make the page and figures from results, or from the folder of a run. Returns the page.

    With no ``out``, they replace those in the run's own folder. Nothing else there is touched, and
    a page or figure that you edited is kept under another name.

    >>> write_report(run("north-coast", years=10), out="north-coast-report")
    """
    if not isinstance(results, Results):
        source = Path(results).expanduser()
        results = load_results(source)
        if out is None:
            out, overwrite = source if source.is_dir() else source.parent, True
    if out is None:
        raise InputError('Say where to put the report, as in write_report(results, out="report").')
    with staged_folder(out, overwrite=overwrite, keep_earlier=True) as folder:
        add_report(results, folder)
    return Path(out).expanduser() / PAGE


def add_report(results: Results, folder: Path) -> None:
    """Write straight into a folder that the caller has staged."""
    save(tradeoff_figure(results), folder / "figures" / "trade-off.png")
    write_page(
        folder / PAGE,
        title=results.dataset.attrs["title"],
        subtitle=extent_of(results),
        answer=answer(details(results)),
        sections=[_comparison(results), *run_sections(results, folder)],
        warnings=results.warnings,
        credits=credits_of(results),
    )


def _comparison(results: Results) -> PageSection:
    blocks: list[Block] = [
        comparison(results),
        "Each strategy was run through the same simulated futures, or replicates, with the same "
        "past and the same good and bad years. Spawning biomass is the weight of the animals that "
        "can breed.",
        tradeoff_chart(results),
        Folded("Each objective", [objectives(results)]),
        Folded("Every measure", [all_measures(results)]),
    ]
    return PageSection("The trade-off", blocks)


def run_sections(results: Results, folder: Path) -> list[PageSection]:
    """The maps, years and assumptions of a run, for any page. Their PNGs go in ``folder``."""
    scene = Scene.of_results(results)
    for name, figure in still_maps(results, scene):
        save(figure, folder / "figures" / f"{name}.png")
    save(trajectory_figure(results), folder / "figures" / "trajectories.png")
    over_time: list[Block] = [
        "Lines are means of the replicates. In any one year, 90% of them lie within the band.",
        *trajectory_charts(results),
    ]
    return [
        PageSection("Map", [interactive_map(results, scene)]),
        PageSection("Year by year", over_time),
        PageSection("Calendar of openings", [calendar_chart(results)]),
        PageSection("Assumptions", assumptions(results)),
    ]
