"""``spatialfish plan``: from a box and some dive counts to a plan that a regulation can state."""

from pathlib import Path
from typing import Annotated

import typer

from spatialfish.cli import options


def plan(
    out: options.Out,
    scenario: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]", help="A TOML file or a shipped name, in place of --bbox."
        ),
    ] = None,
    bbox: Annotated[
        str | None, typer.Option(metavar="W,S,E,N", help="The coast, in degrees.")
    ] = None,
    species: Annotated[
        str | None, typer.Option(metavar="PRESET", help="`spatialfish init` lists them.")
    ] = None,
    surveys: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Dive counts, with lon and lat.")
    ] = None,
    catches: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Each year's catch_kg since fishing began.")
    ] = None,
    share: Annotated[
        float | None, typer.Option(help="Close this share of the coast. [default: chosen]")
    ] = None,
    period: Annotated[
        int | None, typer.Option(help="Years between a unit's openings. [default: chosen]")
    ] = None,
    units: Annotated[int | None, typer.Option(help="How many units. [default: chosen]")] = None,
    replicates: Annotated[
        int | None, typer.Option(help="Fresh futures to prove the plan on. [default: 300]")
    ] = None,
    years: options.Years = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Make a plan: zones, a calendar and a quota rule.

    Give --bbox, --species and --surveys, or a scenario. The plan must beat one yearly quota with
    no zones at the same risk, or that is what is recommended.
    """
    from spatialfish.planning import plan as planning
    from spatialfish.scenario.document import parse_changes

    found = planning.plan(
        scenario,
        bbox=None if bbox is None else options.parse_box(bbox),
        species=species,
        surveys=surveys,
        catches=catches,
        share=share,
        period=period,
        units=units,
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
    options.print_conclusion(found, out, no_report=no_report)
