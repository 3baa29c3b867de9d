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
    from spatialfish.cli.terminal import print_table
    from spatialfish.results.headline import comparison_table, shortfalls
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
    print_table(comparison_table(results), title=results.dataset.attrs["title"])
    print("Means over replicates, with (5-95%) of them and ± a 95% interval of the mean.")
    for sentence in shortfalls(results):
        print(sentence)
    print(f"Wrote {out}" if no_report else f"Open {out / 'report.html'}")
