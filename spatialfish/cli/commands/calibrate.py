"""``spatialfish calibrate``: fit the divers' behaviour to a logbook's patterns."""

from pathlib import Path
from typing import Annotated

import typer

from spatialfish.cli import options


def register(app: typer.Typer) -> None:
    app.command()(calibrate)


def calibrate(
    scenario: options.Scenario,
    patterns: Annotated[
        Path,
        typer.Argument(
            metavar="PATTERNS", help="A table of pattern and value, as `patterns` writes."
        ),
    ],
    out: options.Out,
    fit: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="A key of [fleet] to fit. [default: all with a pattern]"),
    ] = None,
    strategy: Annotated[
        str | None, typer.Option(metavar="NAME", help="[default: the first whose divers fish]")
    ] = None,
    replicates: Annotated[int, typer.Option(help="Replicates in each trial.")] = 4,
    seed: options.Seed = None,
    settings: options.Settings = None,
    threads: options.Threads = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Fit the divers' behaviour to the patterns of a logbook."""
    from spatialfish.analysis.calibration.calibrating import calibrate_fleet
    from spatialfish.cli.terminal import print_table
    from spatialfish.scenario.document import parse_changes

    found = calibrate_fleet(
        scenario,
        patterns,
        out=out,
        fit=fit,
        strategy=strategy,
        replicates=replicates,
        seed=seed,
        changes=parse_changes(settings or []),
        threads=threads,
        overwrite=overwrite,
        progress=True,
    )
    print_table(found.overview)
    print("\n".join(found.answer))
    print(f"Wrote {out / 'scenario.toml'}")
