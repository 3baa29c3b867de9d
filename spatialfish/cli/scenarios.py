"""The commands that set up a scenario: ``init``, ``check`` and ``coast``."""

import shlex
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from spatialfish.cli import options
from spatialfish.cli.options import Overwrite, parse_box
from spatialfish.errors import InputError


def init(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="The scenario. Leave it out to list them."),
    ] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to put it. [default: NAME]")
    ] = None,
    bbox: Annotated[
        str | None, typer.Option(metavar="W,S,E,N", help="Start a new scenario on this coast.")
    ] = None,
    species: Annotated[
        str | None, typer.Option(metavar="PRESET", help="The new scenario's species.")
    ] = None,
) -> None:
    """List shipped scenarios, copy one, or start a new one.

    With --bbox and --species, a new scenario can be anywhere on Earth.
    """
    from spatialfish.scenario.copying import init_scenario

    if name is None and bbox is None and species is None:
        _list_shipped()
        return
    box = None if bbox is None else parse_box(bbox)
    path = init_scenario(name or "scenario", folder, bbox=box, species=species)
    print(f"Wrote {path}. Edit it, and then: spatialfish check {shlex.quote(str(path))}")


def _list_shipped() -> None:
    from spatialfish.scenario.shipped import preset_names, shipped_scenarios

    shipped = shipped_scenarios()
    width = max(map(len, shipped), default=0)
    for name in sorted(shipped, key=lambda name: ("/" in name, name)):
        title = tomllib.loads(shipped[name].read_text(encoding="utf-8")).get("name", "")
        print(f"{name:<{width}}  {title}")
    print(f"\nCopy one with: spatialfish init NAME [DIR]\nSpecies: {', '.join(preset_names())}")


def check(scenario: options.Scenario, settings: options.Settings = None) -> None:
    """Validate a scenario without running it.

    Shows its coast and units, and the memory and time that a run needs.
    """
    from spatialfish.cli.terminal import print_table
    from spatialfish.running.checking import check_scenario
    from spatialfish.scenario.document import parse_changes
    from spatialfish.wording import rounded

    found = check_scenario(scenario, changes=parse_changes(settings or []))
    print_table(found.exposure[found.exposure["segments"] > 0], title=f"{found.name}: the coast")
    print_table(found.strategies, title="Strategies")
    print(
        f"Unfished, there are {rounded(found.unfished_tonnes)} t of available animals, with a mean "
        f"mass of {rounded(found.unfished_mean_mass_g)} g."
    )
    minutes = found.seconds / 60
    duration = f"{minutes:,.0f} minutes" if minutes >= 2 else f"{max(found.seconds, 1):.0f} s"
    print(
        f"The scenario is valid. It needs about {found.memory_gb:.1f} GB of memory and {duration} "
        "of simulation, and then some seconds to write the results."
    )


def coast(
    out: Annotated[Path, typer.Option(metavar="FILE.gpkg", help="The GeoPackage to write.")],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Land polygons or a shoreline.")
    ] = None,
    bbox: Annotated[
        str | None,
        typer.Option(
            metavar="W,S,E,N", help="The study area in degrees. With no FILE: anywhere on Earth."
        ),
    ] = None,
    segment_length: Annotated[
        float, typer.Option(metavar="METRES", help="The target length of a segment.")
    ] = 500,
    min_islet: Annotated[
        float, typer.Option(metavar="METRES", help="Leave out islets with less shore than this.")
    ] = 0,
    areas: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Polygons of management areas.")
    ] = None,
    area_field: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column that names the areas.")
    ] = None,
    reserves: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Polygons of no-take reserves.")
    ] = None,
    reserves_where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=VALUE",
            help="Use only these reserves: NO_TAKE=All. Repeat it for more values or columns.",
        ),
    ] = None,
    crs: Annotated[
        str | None, typer.Option(metavar="EPSG:CODE", help="FILE's CRS, if missing or wrong.")
    ] = None,
    layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="FILE's layer, if it has several.")
    ] = None,
    unclipped: Annotated[
        bool, typer.Option("--unclipped", help="Count FILE's straight outer edges as shore.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Cut a shore into segments, and classify wave exposure."""
    from spatialfish.cli.terminal import print_table
    from spatialfish.coast.layer import build_coast, shore_by_exposure

    segments = build_coast(
        file,
        bbox=None if bbox is None else parse_box(bbox),
        segment_length_m=segment_length,
        min_islet_m=min_islet,
        areas=areas,
        area_field=area_field,
        reserves=reserves,
        reserves_where=_choices(reserves_where or []),
        layer=layer,
        crs=crs,
        clipped=not unclipped,
        out=out,
        overwrite=overwrite,
    )
    table = shore_by_exposure(segments)
    table[["km", "percent"]] = table[["km", "percent"]].map("{:,.1f}".format)
    print_table(table)
    print(f"Wrote {out}")


def _choices(pairs: list[str]) -> dict[str, list[str]]:
    choices: dict[str, list[str]] = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(
                f"--reserves-where {pair}: write a column, '=' and a value: NO_TAKE=All."
            )
        choices.setdefault(name, []).append(value)
    return choices
