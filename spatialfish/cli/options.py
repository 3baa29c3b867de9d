"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from spatialfish.errors import InputError

Scenario = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of a shipped scenario.")
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]
Replicates = Annotated[int | None, typer.Option(help="Replace the scenario's replicates.")]
Years = Annotated[int | None, typer.Option(help="Replace the scenario's years.")]
Seed = Annotated[int | None, typer.Option(help="Replace the scenario's seed.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace any key: species.growth_k=0.16."),
]
Threads = Annotated[int | None, typer.Option(min=1, help="Threads to use. [default: all cores]")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")
]


def parse_box(bbox: str) -> list[float]:
    try:
        return [float(side) for side in bbox.strip("[]() ").replace("\u2212", "-").split(",")]
    except ValueError:
        raise InputError(
            f"--bbox {bbox} should be west,south,east,north in decimal degrees, such as "
            "--bbox -129.6,53.0,-128.8,53.5."
        ) from None
