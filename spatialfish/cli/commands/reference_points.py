"""``spatialfish reference-points``: the MSY rate and the best fixed period of a species."""

from typing import Annotated

import typer

from spatialfish.cli import options
from spatialfish.cli.species_options import OptionalOut, Species, Strategy


def register(app: typer.Typer) -> None:
    app.command()(reference_points)


def reference_points(
    species: Species,
    harvest_rate: Annotated[
        float | None,
        typer.Option(help="The local rate to find a period for. [default: the fleet's, or 0.5]"),
    ] = None,
    strategy: Strategy = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    out: OptionalOut = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find the MSY harvest rate and the best fixed period of a species."""
    from spatialfish.analysis import reference_points as analysis
    from spatialfish.scenario.document import parse_changes

    found = analysis.reference_points(
        species,
        out=out,
        overwrite=overwrite,
        harvest_rate=harvest_rate,
        strategy=strategy,
        changes=parse_changes(settings or []),
        threads=threads,
    )
    msy, rotation = found["reference_points"].itertuples()
    for row, answer in (
        (msy, f"Fished every year, the MSY rate is {msy.harvest_rate:.2g}."),
        (
            rotation,
            f"At a rate of {rotation.harvest_rate:.2g}, the best period is {rotation.period} "
            f"{'year' if rotation.period == 1 else 'years'}.",
        ),
    ):
        print(
            f"{answer} That yields {row.yield_fraction:.1%} of the unfished biomass a year, and "
            f"leaves {row.spawning_fraction:.0%} of the spawning biomass."
        )
    if out is not None:
        print(f"Wrote {out}")
