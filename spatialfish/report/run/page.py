"""A run's ``report.html`` and ``figures/``, and its tables of strategies."""

import re
from pathlib import Path

import pandas as pd

from spatialfish.errors import InputError
from spatialfish.report.page import Block, Folded, PageSection, PageTable, write_page
from spatialfish.report.run.accounts import account_sections
from spatialfish.report.run.assumptions import assumptions, subtitle_of
from spatialfish.report.run.larvae import larval_sections
from spatialfish.report.run.lengths import length_chart, length_figure
from spatialfish.report.run.maps import interactive_map, static_maps
from spatialfish.report.run.tradeoff import tradeoff_chart, tradeoff_figure
from spatialfish.report.run.trajectories import calendar_chart, trajectory_charts, trajectory_figure
from spatialfish.report.scene import Scene, credits_of
from spatialfish.report.style import save
from spatialfish.results.answer import answer, comparison_table, objective_text, table_note
from spatialfish.results.quantities import Quantity
from spatialfish.results.results import Results, details
from spatialfish.results.storage import load_results
from spatialfish.storage.folders import staged_folder
from spatialfish.wording import percent

PAGE = "report.html"


def write_report(
    results: Results | str | Path, *, out: str | Path | None = None, overwrite: bool = False
) -> Path:
    """Write a run's ``report.html`` and ``figures/`` from its results.

    Parameters
    ----------
    results
        A `Results`, or the folder that a run wrote.
    out
        The folder to write, which is needed with a `Results`. By default the page and figures
        replace those in the run's own folder. Nothing else there is touched, and a page or figure
        that you edited is kept under another name.
    overwrite
        Whether to replace earlier results in ``out``.

    Returns
    -------
    Path
        The path of ``report.html``.

    Examples
    --------
    >>> import spatialfish
    >>> scenario = {
    ...     "format": 2,
    ...     "coast": {"straight_km": 2},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.05},
    ...     "strategy": [{"name": "annual"}],
    ... }
    >>> results = spatialfish.run(scenario, years=5, replicates=2)
    >>> spatialfish.write_report(results, out="report").as_posix()
    'report/report.html'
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
    """Write the page and figures into a folder that the caller has staged."""
    save(tradeoff_figure(results), folder / "figures" / "trade-off.png")
    write_page(
        folder / PAGE,
        title=results.dataset.attrs["title"],
        subtitle=subtitle_of(results),
        answer=answer(details(results)),
        sections=[_tradeoff_section(results), *run_sections(results, folder)],
        warnings=results.warnings,
        credits=credits_of(results),
    )


def run_sections(results: Results, folder: Path) -> list[PageSection]:
    """A run's map, yearly charts and assumptions, for any page. PNGs are saved in ``folder``."""
    scene = Scene.of_results(results)
    for name, figure in static_maps(results, scene):
        save(figure, folder / "figures" / f"{name}.png")
    save(trajectory_figure(results), folder / "figures" / "trajectories.png")
    over_time: list[Block] = [
        "Lines are means of the replicates. In each year, the band holds 90% of the replicates.",
        *trajectory_charts(results),
    ]
    lengths = []
    if "length_mm" in results.dataset.dims:
        save(length_figure(results), folder / "figures" / "lengths.png")
        lengths.append(PageSection("Lengths", [length_chart(results)]))
    return [
        PageSection("Map", [interactive_map(results, scene)]),
        PageSection("Year by year", over_time),
        *lengths,
        *account_sections(results),
        *larval_sections(results, scene, folder),
        PageSection("Calendar of openings", [calendar_chart(results)]),
        PageSection("Assumptions", assumptions(results)),
    ]


def _tradeoff_section(results: Results) -> PageSection:
    blocks: list[Block] = [
        _comparison_table(results),
        "This is a management strategy evaluation (MSE). An operating model simulates the stock "
        "and the fleet, an observation model simulates the surveys, and each strategy's harvest "
        "control rules act on those observations. All strategies face the same replicates "
        "(simulated futures), with the same history and the same good and bad recruitment years. "
        "Spawning biomass is the weight of the mature animals.",
        tradeoff_chart(results),
        Folded("Each objective", [_objectives_table(results)]),
        Folded("All performance measures", [all_measures(results)]),
    ]
    return PageSection("The trade-off", blocks)


def _comparison_table(results: Results) -> PageTable:
    """The table that the terminal shows, with ranges and units on a second line."""
    frame = comparison_table(details(results))
    for column in frame.columns[1:]:
        frame[column] = [re.sub(r" \((.+)\)| (?=±)", _below, cell) for cell in frame[column]]
    frame.columns = [name.replace(", ", "\n", 1) for name in frame.columns]
    return PageTable(
        frame,
        f"{table_note(details(results))} Lowest is the spawning biomass in a replicate's worst "
        "year. Mass is the mean mass of the animals that could be caught.",
    )


def _objectives_table(results: Results) -> PageTable:
    replicates = results.dataset.sizes["replicate"]
    columns: dict[str, dict[str, str]] = {}
    for goal in results.objectives.itertuples():
        words = objective_text(details(results), goal)
        heading = (
            f"{words[0].upper()}{words[1:]}\nrequired in {percent(goal.probability)} of replicates"
        )
        columns.setdefault(heading, {})[goal.strategy] = (
            f"{'yes' if goal.meets else 'no'}\n{round(goal.achieved * replicates):,} of "
            f"{replicates:,}; probability {percent(goal.lower)} to {percent(goal.upper)}"
        )
    return PageTable(
        pd.DataFrame(columns).reset_index(names="Strategy"),
        "How many replicates met each objective, and the 95% interval for its true probability.",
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
        pd.DataFrame(rows, columns=["Performance measure", *results.strategies]),
        "Means of the replicates, with the 5th to 95th percentiles below. summary.csv also has "
        "standard errors, and the measures that are always zero.",
    )


def _below(found: re.Match[str]) -> str:
    return f"\n{found[1].replace('-', ' to ').replace('/', ' of ')}" if found[1] else "\n"
