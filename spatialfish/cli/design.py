"""``spatialfish design``: draw rotation units or a reserve network, and prove it in simulation."""

from typing import Annotated

import typer

from spatialfish.cli import options
from spatialfish.cli.options import conclude, parse_list

_WEIGHT = "How much spawning biomass counts against catch, from 0 to 1."
_PLACE = "A file, an area or a segment_id. Repeat it for more."


def rotation(
    scenario: options.Scenario,
    out: options.Out,
    units: Annotated[
        str, typer.Option(metavar="N", help="How many units. To compare several: 6,12,24.")
    ],
    period: Annotated[
        str, typer.Option(metavar="P", help="Years between openings. To compare several: 2,3,4.")
    ],
    insurance_units: Annotated[
        str, typer.Option(metavar="N", help="How many of the units are spare. Or several: 0,1,2.")
    ] = "0",
    keep_areas: Annotated[
        bool, typer.Option("--keep-areas", help="Make each unit of the coast's whole areas.")
    ] = False,
    max_port_km: Annotated[
        float | None, typer.Option(help="Keep all of each unit this near one port, by water.")
    ] = None,
    strategy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Take the fleet, limit and reserves from this strategy. [default: the first "
            "rotation, or else the first that fishes]",
        ),
    ] = None,
    conservation_weight: Annotated[float, typer.Option(help=_WEIGHT)] = 0.5,
    vary: options.Vary = None,
    samples: options.Samples = None,
    replicates: options.Replicates = None,
    years: options.Years = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Split the coast into units, and give each its year, so that all years open similar stock."""
    from spatialfish.design.assumptions import parse_vary
    from spatialfish.design.rotation.design import design_rotation
    from spatialfish.scenario.document import parse_changes

    design = design_rotation(
        scenario,
        units=parse_list("--units", units, int),
        period=parse_list("--period", period, int),
        insurance_units=parse_list("--insurance-units", insurance_units, int),
        keep_areas=keep_areas,
        max_port_km=max_port_km,
        strategy=strategy,
        conservation_weight=conservation_weight,
        vary=parse_vary(vary or []),
        samples=samples,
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
    conclude(design, out, no_report=no_report)


def reserves(
    scenario: options.Scenario,
    out: options.Out,
    share: Annotated[float, typer.Option(help="The share of the coast to close, such as 0.2.")],
    min_length_km: Annotated[
        float | None, typer.Option(help="The least shore in a reserve. [default: 30]")
    ] = None,
    representation: Annotated[
        float, typer.Option(help="Close at least this times --share of each exposure class.")
    ] = 0.5,
    lock_in: Annotated[
        list[str] | None, typer.Option(metavar="PLACE", help=f"Must be closed. {_PLACE}")
    ] = None,
    lock_out: Annotated[
        list[str] | None, typer.Option(metavar="PLACE", help=f"Must stay open. {_PLACE}")
    ] = None,
    conservation_weight: Annotated[
        float | None,
        typer.Option(help=f"{_WEIGHT} [default: 0.5, after beating simpler networks on both]"),
    ] = None,
    harvest_rate: Annotated[
        float | None,
        typer.Option(help="The heavy fishing to design against. [default: twice that of MSY]"),
    ] = None,
    strategy: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Design against this strategy, and not heavy fishing."),
    ] = None,
    frontier: Annotated[
        str | None,
        typer.Option(metavar="SHARES", help="Other shares to try, or none. [default: 0.1 to 0.5]"),
    ] = None,
    vary: options.Vary = None,
    samples: options.Samples = None,
    effort: Annotated[float, typer.Option(help="Search this many times as long.")] = 1.0,
    time_limit_s: Annotated[
        float, typer.Option(help="Stop searching after this long. Simulation comes on top.")
    ] = 180.0,
    replicates: options.Replicates = None,
    years: options.Years = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Choose a network of reserves for a share of the coast."""
    from spatialfish.design.assumptions import parse_vary
    from spatialfish.design.reserves.design import design_reserves
    from spatialfish.scenario.document import parse_changes

    shares = None
    if frontier is not None:
        shares = [] if frontier.lower() == "none" else parse_list("--frontier", frontier, float)
    design = design_reserves(
        scenario,
        share=share,
        min_length_km=min_length_km,
        representation=representation,
        lock_in=lock_in or (),
        lock_out=lock_out or (),
        conservation_weight=conservation_weight,
        harvest_rate=harvest_rate,
        strategy=strategy,
        frontier=shares,
        vary=parse_vary(vary or []),
        samples=samples,
        effort=effort,
        time_limit_s=time_limit_s,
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
    conclude(design, out, no_report=no_report)
