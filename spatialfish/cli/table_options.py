"""Flags for every command that reads a table."""

from typing import Annotated

import typer

from spatialfish.errors import InputError

Sheet = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook to read.")
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The table's encoding, such as cp1250."),
]
Decimal = Annotated[
    str | None, typer.Option("--decimal", metavar="MARK", help="The decimal mark: . or ,")
]
DateOrder = Annotated[
    str | None,
    typer.Option("--date-order", metavar="dmy|mdy", help="Whether the day or the month is first."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="OURS=THEIRS", help="Your name for a column: count=Cukes."),
]


def column_mapping(pairs: list[str] | None) -> dict[str, str]:
    """The user's name for each of our columns, from repeated ``--column OURS=THEIRS``."""
    mapping: dict[str, str] = {}
    for pair in pairs or []:
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not ours or not theirs:
            raise InputError(
                f"--column {pair}: write our name, '=' and your name, as in --column count=Cukes."
            )
        if mapping.setdefault(ours, theirs) != theirs:
            raise InputError(
                f"--column gives both '{mapping[ours]}' and '{theirs}' for '{ours}'. Keep one."
            )
    return mapping
