"""A run's ``report.html`` and ``figures/``."""

from pathlib import Path

from spatialfish.errors import InputError
from spatialfish.report.page import Block, Folded, Section, write_page
from spatialfish.report.run import tables
from spatialfish.report.run.assumptions import assumptions, extent_of
from spatialfish.report.run.geography import interactive_map, still_maps
from spatialfish.report.run.openings import calendar_chart
from spatialfish.report.run.tradeoff import tradeoff_chart, tradeoff_figure
from spatialfish.report.run.trajectories import trajectory_charts, trajectory_figure
from spatialfish.report.scene import Scene, credits_of
from spatialfish.report.style import save
from spatialfish.results.answer import answer
from spatialfish.results.results import Results
from spatialfish.results.storage import load_results
from spatialfish.storage.folders import staged_folder

PAGE = "report.html"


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
        answer=answer(results),
        sections=[_comparison(results), *run_sections(results, folder)],
        warnings=results.warnings,
        credits=credits_of(results),
    )


def _comparison(results: Results) -> Section:
    blocks: list[Block] = [
        tables.comparison(results),
        "Each strategy was run through the same simulated futures, or replicates, with the same "
        "past and the same good and bad years. Spawning biomass is the weight of the animals that "
        "can breed.",
        tradeoff_chart(results),
        Folded("Each objective", [tables.objectives(results)]),
        Folded("Every measure", [tables.all_measures(results)]),
    ]
    return Section("The trade-off", blocks)


def run_sections(results: Results, folder: Path) -> list[Section]:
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
        Section("Map", [interactive_map(results, scene)]),
        Section("Year by year", over_time),
        Section("Calendar of openings", [calendar_chart(results)]),
        Section("Assumptions", assumptions(results)),
    ]
