"""``spatialfish report``: the figures and the page again, from stored results."""

from pathlib import Path
from typing import Annotated

import typer

from spatialfish.cli import options


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that a run wrote.")],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Write to another folder instead.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Make a run's figures and page again from its stored results."""
    from spatialfish.report.run.writing import write_report

    print(f"Open {write_report(folder, out=out, overwrite=overwrite)}")
