"""``spatialfish per-recruit``: yield and spawning biomass for each recruit, under rotation."""

from typing import Annotated

import typer

from spatialfish.cli import options
from spatialfish.cli.species_options import OptionalOut, Species, Strategy


def register(app: typer.Typer) -> None:
    app.command()(per_recruit)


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
        typer.Option(metavar="none|prerecruits|all-ages", help="Ages that the gear also injures."),
    ] = None,
    indirect_ratio: Annotated[
        float | None, typer.Option(help="Indirect mortality as a multiple of F. [default: 1]")
    ] = None,
    strategy: Strategy = None,
    settings: options.Settings = None,
    out: OptionalOut = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Yield and spawning biomass per recruit, with rotation and indirect mortality."""
    from spatialfish.analysis import per_recruit as analysis
    from spatialfish.cli.terminal import print_table
    from spatialfish.scenario.document import parse_changes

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
