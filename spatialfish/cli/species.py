"""The commands that study a species alone: ``per-recruit`` and ``reference-points``."""

from typing import Annotated

import typer

from spatialfish.cli import options
from spatialfish.cli.options import OptionalOut, Species, Strategy


def per_recruit(
    species: Species,
    period: Annotated[
        list[int] | None,
        typer.Option(help="Years between openings. May be repeated. [default: 1, 3, 6 and 9]"),
    ] = None,
    fishing_mortality: Annotated[
        list[float] | None,
        typer.Option(help="F in an open year. May be repeated. [default: 0 to 5]"),
    ] = None,
    indirect: Annotated[
        str | None,
        typer.Option(
            metavar="none|prerecruits|all-ages", help="Ages that suffer incidental mortality."
        ),
    ] = None,
    indirect_ratio: Annotated[
        float | None,
        typer.Option(help="Incidental mortality as a multiple of F. [default: the gear's, or 1]"),
    ] = None,
    strategy: Strategy = None,
    settings: options.Settings = None,
    out: OptionalOut = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Calculate yield and spawning biomass per recruit.

    Gives Fmax, F0.1, F40% and F20%, with rotation and incidental (indirect) mortality.
    """
    from spatialfish.cli.terminal import print_table
    from spatialfish.scenario.document import parse_changes
    from spatialfish.species import per_recruit as analysis

    found = analysis.per_recruit(
        species,
        out=out,
        overwrite=overwrite,
        period=period or analysis.PERIODS,
        fishing_mortality=fishing_mortality or None,
        indirect=indirect,
        indirect_ratio=indirect_ratio,
        strategy=strategy,
        changes=parse_changes(settings or []),
    )
    if fishing_mortality:
        print_table(found["per_recruit"], title="As asked")
    ages = found["entry_ages"].set_index("entry_age").groupby("period", sort=False)
    optima = found["optima"].assign(best_entry_age=ages["yield_per_recruit_g"].idxmax().to_numpy())
    headings = ["Period", "Fmax", "Yield, g", "Spawning, %", "F0.1", "F40%", "F20%", "Best age"]
    print_table(optima.set_axis(headings, axis="columns"), title="Optima")
    print(
        "F is the pulse in an open year, and a dash is above 5. Yield and spawning are at Fmax.\n"
        "The best age is the one from which knife-edge gear would yield most."
    )
    if out is not None:
        print(f"Wrote {out}")


def reference_points(
    species: Species,
    harvest_rate: Annotated[
        float | None,
        typer.Option(
            help="Find the best period at this local rate. [default: the fleet's, or 0.5]"
        ),
    ] = None,
    strategy: Strategy = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    out: OptionalOut = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find a species' MSY rate and best rotation period."""
    from spatialfish.scenario.document import parse_changes
    from spatialfish.species import reference_points as analysis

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
