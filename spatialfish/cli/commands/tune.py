"""``spatialfish tune``: how hard can each strategy fish, and which does best at equal risk?"""

from typing import Annotated

import typer

from spatialfish.cli import design_options, options


def register(app: typer.Typer) -> None:
    app.command()(tune)


def tune(
    scenario: options.Scenario,
    out: options.Out,
    strategy: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Tune this one. Repeat it for more. [default: all]"),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=LOW..HIGH",
            help="A strategy's key to tune, with its range or its values. Repeat it for more. "
            "[default: its harvest rate, catch or target]",
        ),
    ] = None,
    measure: Annotated[str, typer.Option(help="What to do best on.")] = "long_run_catch_kg",
    replicates: Annotated[
        int | None,
        typer.Option(help="Futures to simulate. [default: enough for the objectives' probability]"),
    ] = None,
    years: options.Years = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
    no_report: design_options.NoReport = False,
) -> None:
    """Tune each strategy to the objectives, and compare them at equal risk."""
    from spatialfish.design.assumptions import parse_vary
    from spatialfish.design.tuning import tuning
    from spatialfish.scenario.document import parse_changes

    found = tuning.tune(
        scenario,
        strategy=strategy,
        vary=parse_vary(vary or []),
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
