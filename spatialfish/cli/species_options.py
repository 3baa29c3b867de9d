"""Arguments and flags of the commands that study a species apart from any coast."""

from pathlib import Path
from typing import Annotated

import typer

Species = Annotated[
    str,
    typer.Argument(metavar="SPECIES", help="A preset, such as sea-scallop, or a scenario file."),
]
Strategy = Annotated[
    str | None, typer.Option(metavar="NAME", help="Use this strategy's gear and size limit.")
]
OptionalOut = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="A folder for tables and figures.")
]
