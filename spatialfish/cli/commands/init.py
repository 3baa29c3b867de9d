"""``spatialfish init``: list the shipped scenarios, copy one, or start a new one."""

import shlex
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from spatialfish.cli.options import parse_box


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="With no name, list those shipped.")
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
    """List the shipped scenarios, copy one to edit, or start one anywhere on Earth."""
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
