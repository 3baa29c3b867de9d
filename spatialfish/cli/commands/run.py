"""``spatialfish run``: simulate every strategy, compare, map."""

import sys
from typing import Annotated

import typer

from spatialfish.cli import options


def register(app: typer.Typer) -> None:
    app.command()(run)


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
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Make no figures and no page.")
    ] = False,
) -> None:
    """Simulate every strategy of a scenario, compare them and map them."""
    from spatialfish import simulation
    from spatialfish.cli.terminal import print_paragraphs, print_table
    from spatialfish.results.answer import answer, comparison_table, table_note
    from spatialfish.results.caveats import caveat_warnings
    from spatialfish.results.results import details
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
    print_paragraphs(answer(results))
    print_table(comparison_table(results), title=results.dataset.attrs["title"])
    print_paragraphs([table_note(results)])
    print(f"Wrote {out}" if no_report else f"Open {out / 'report.html'}")
