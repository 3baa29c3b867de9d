"""``spatialfish sweep``: does the best strategy stay best when an assumption changes?"""

from typing import Annotated

import typer

from spatialfish.cli import design_options, options


def register(app: typer.Typer) -> None:
    app.command()(sweep)


def sweep(
    scenario: options.Scenario,
    out: options.Out,
    vary: design_options.Vary = None,
    samples: design_options.Samples = None,
    measure: Annotated[
        str, typer.Option(help="What ranks the strategies that meet the objectives.")
    ] = "sustained_catch_kg",
    replicates: options.Replicates = None,
    years: options.Years = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
    no_report: design_options.NoReport = False,
) -> None:
    """Find whether the best strategy stays best when assumptions change."""
    from spatialfish.design.assumptions import parse_vary
    from spatialfish.design.sweeps import sweeping
    from spatialfish.scenario.document import parse_changes

    found = sweeping.sweep(
        scenario,
        vary=parse_vary(vary or []),
        samples=samples,
        measure=measure,
        out=out,
        replicates=replicates,
        years=years,
        seed=seed,
        changes=parse_changes(settings or []),
        threads=threads,
        scheduler=scheduler,
        overwrite=overwrite,
        report=not no_report,
        progress=True,
    )
    design_options.conclude(found, out, no_report=no_report)
