"""What the commands that sweep and design share: their flags, and how they end."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from spatialfish.errors import InputError

if TYPE_CHECKING:
    from spatialfish.results.findings import Findings

T = TypeVar("T")

Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=A,B,C",
        help="An assumption and its values, or KEY=LOW..HIGH, or a TOML file of them, or the "
        "shipped set 'migration'. Repeat it for more keys.",
    ),
]
Samples = Annotated[
    int | None, typer.Option(help="Take this many cases that fill the space, and not a grid.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Make no figures and no page.")]


def parse_list(flag: str, text: str, number: Callable[[str], T]) -> list[T]:
    try:
        return [number(each) for each in text.split(",")]
    except ValueError:
        kind = "a whole number" if number is int else "a number"
        raise InputError(f"{flag} {text} should be {kind}, or several parted by commas.") from None


def conclude(found: "Findings", out: Path, *, no_report: bool) -> None:
    """Print the answer. After an interrupt, tell scripts that it isn't the whole one."""
    from spatialfish.cli.terminal import print_paragraphs, print_table

    print_paragraphs(found.answer)
    print_table(found.overview)
    print(f"Wrote {out}" if no_report else f"Open {out / 'report.html'}")
    if found.interrupted:
        raise typer.Exit(130)
