"""The commands that simulate and report: ``run``, ``report`` and ``reproduce``."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spatialfish.cli import options

if TYPE_CHECKING:
    import pandas as pd

_INDEPENDENT = (
    "Unless a note gives another source, the independent values were computed by separate "
    "programs, written from the same equations. This project does not hold those programs, so you "
    "can't rerun them."
)


def run(
    scenario: options.Scenario,
    out: options.Out,
    replicates: options.Replicates = None,
    years: options.Years = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish a run that was interrupted.")
    ] = False,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Run a management strategy evaluation of a scenario.

    Simulates each strategy (management procedure) in closed loop, on common random numbers, then
    compares their performance measures and maps them.
    """
    from spatialfish.cli.terminal import print_paragraphs, print_table
    from spatialfish.results.answer import answer, comparison_table, table_note
    from spatialfish.results.caveats import caveat_warnings
    from spatialfish.results.results import details
    from spatialfish.running import simulation
    from spatialfish.scenario.document import parse_changes

    try:
        results = simulation.run(
            scenario,
            out=out,
            replicates=replicates,
            years=years,
            seed=seed,
            changes=parse_changes(settings or []),
            threads=threads,
            scheduler=scheduler,
            resume=resume,
            overwrite=overwrite,
            report=not no_report,
            progress=True,
        )
    except KeyboardInterrupt:
        print("Interrupted. To finish, give the same command with --resume.", file=sys.stderr)
        raise typer.Exit(130) from None
    for warning in caveat_warnings(details(results).caveats):
        print(f"Warning: {warning}", file=sys.stderr)
    print_paragraphs(answer(details(results)))
    print_table(comparison_table(details(results)), title=results.dataset.attrs["title"])
    print_paragraphs([table_note(details(results))])
    print(f"Wrote {out}" if no_report else f"Open {out / 'report.html'}")


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that a run wrote.")],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Write to another folder instead.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Rebuild a run's report and figures from its results."""
    from spatialfish.report.run.page import write_report

    print(f"Open {write_report(folder, out=out, overwrite=overwrite)}")


def reproduce(
    out: options.Out,
    study: Annotated[
        str | None,
        typer.Argument(
            metavar="[STUDY]", help="Such as humble-2005, or a species. [default: every study]"
        ),
    ] = None,
    threads: options.Threads = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Rerun a published study, and compare with its values.

    The independent values were computed by separate programs, written from the same equations.
    This project does not hold those programs, so you can't rerun them.
    """
    from spatialfish.studies import catalogue

    comparison = catalogue.reproduce(
        study, out=out, threads=threads, overwrite=overwrite, progress=True
    )
    for name, rows in comparison.groupby("study", sort=False):
        print(f"\n{catalogue.load_study(str(name)).citation}")
        _print_rows(rows)
    print(f"\n{_INDEPENDENT}\nWrote {out / 'comparison.csv'} and {out / 'figures'}")


def _print_rows(rows: "pd.DataFrame") -> None:
    from spatialfish.cli.terminal import print_table

    notes = {note: count for count, note in enumerate(dict.fromkeys(filter(None, rows["note"])), 1)}
    shown = rows.drop(columns="study").assign(
        agrees=rows["agrees"].map({True: "yes", False: "NO"}).fillna("-"),
        note=[notes.get(note) for note in rows["note"]],
    )
    print_table(shown.dropna(axis="columns", how="all"))
    for note, count in notes.items():
        print(f"{count}. {note}")
    print(f"{rows['agrees'].sum()} of {rows['agrees'].count()} published values agree.")
