"""``spatialfish design``: rotation units or a reserve network, validated by simulation."""

from typing import Annotated

import typer

from spatialfish.cli import options
from spatialfish.cli.options import parse_list, print_conclusion

_WEIGHT = "The weight of spawning biomass against catch, from 0 (all catch) to 1."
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
        str, typer.Option(metavar="N", help="How many units are spares. To compare several: 0,1,2.")
    ] = "0",
    keep_areas: Annotated[
        bool, typer.Option("--keep-areas", help="Build the units from whole management areas.")
    ] = False,
    max_port_km: Annotated[
        float | None,
        typer.Option(help="Keep each unit within this distance of one port, by water."),
    ] = None,
    strategy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Take the fleet, TAC rule and reserves from this strategy. [default: the first "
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
    """Divide the coast into units for a rotational harvest.

    Each unit is given its year in the rotation, so that every year opens a similar biomass.
    """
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
    print_conclusion(design, out, no_report=no_report)


def reserves(
    scenario: options.Scenario,
    out: options.Out,
    share: Annotated[float, typer.Option(help="The share of the coast to close, such as 0.2.")],
    min_length_km: Annotated[
        float | None, typer.Option(help="The minimum length of shore in a reserve. [default: 30]")
    ] = None,
    representation: Annotated[
        float, typer.Option(help="Close at least this multiple of --share in each exposure class.")
    ] = 0.5,
    lock_in: Annotated[
        list[str] | None, typer.Option(metavar="PLACE", help=f"Must be closed. {_PLACE}")
    ] = None,
    lock_out: Annotated[
        list[str] | None, typer.Option(metavar="PLACE", help=f"Must stay open. {_PLACE}")
    ] = None,
    conservation_weight: Annotated[
        float | None,
        typer.Option(
            help=f"{_WEIGHT} [default: 0.5, preferring networks that no simpler one beats]"
        ),
    ] = None,
    harvest_rate: Annotated[
        float | None,
        typer.Option(
            help="The heavy harvest rate to design against. [default: twice the MSY rate]"
        ),
    ] = None,
    strategy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Design against this strategy, not a heavy harvest rate."
        ),
    ] = None,
    frontier: Annotated[
        str | None,
        typer.Option(
            metavar="SHARES",
            help="Other shares of the coast to try, or none. [default: 0.1 to 0.5]",
        ),
    ] = None,
    vary: options.Vary = None,
    samples: options.Samples = None,
    effort: Annotated[float, typer.Option(help="Multiply the steps of the search by this.")] = 1.0,
    time_limit_s: Annotated[
        float, typer.Option(help="The time limit of the search, not counting simulation.")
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
    """Design a network of no-take reserves (MPAs).

    The network closes a given share of the coast, and is validated by simulation.
    """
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
    print_conclusion(design, out, no_report=no_report)
