"""What ``survey`` and ``fit`` share: their flags, and how they print what they found."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spatialfish.cli.table_options import column_mapping
from spatialfish.errors import InputError

if TYPE_CHECKING:
    from spatialfish.analysis.surveys.source import TableOptions
    from spatialfish.results.findings import Findings

_MOST_ROWS = 25

Where = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="COLUMN=VALUE", help="Read only these rows: replicate=1."),
]
Length = Annotated[float | None, typer.Option("--length-m", help="The length of every row.")]
Width = Annotated[
    float | None,
    typer.Option("--width-m", help="The transects' width. [default: the column width_m, or 4]"),
]
Trim = Annotated[
    bool, typer.Option("--trim/--no-trim", help="Compare years over the same depths only.")
]
Masses = Annotated[
    Path | None,
    typer.Option("--masses", metavar="FILE", help="Animals weighed: area, year and mass_g."),
]
MeanMass = Annotated[
    float | None, typer.Option("--mean-mass-g", help="One mean mass, in place of any measured.")
]
Seed = Annotated[int, typer.Option("--seed", help="The seed of the random draws.")]


def reading(
    columns: list[str] | None,
    where: list[str] | None,
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
) -> "TableOptions":
    return {
        "columns": column_mapping(columns),
        "where": _conditions(where or []),
        "sheet": sheet,
        "encoding": encoding,
        "decimal": decimal,
    }


def print_findings(findings: "Findings", shown: Mapping[str, list[str]]) -> None:
    """Print some columns of each table that there is."""
    from spatialfish.cli.terminal import print_table

    for name, columns in shown.items():
        if name in findings:
            table = findings[name]
            part = f", the first {_MOST_ROWS} of {len(table):,} rows" * (len(table) > _MOST_ROWS)
            print_table(table[columns].head(_MOST_ROWS), title=f"{name}.csv{part}")


def _conditions(pairs: list[str]) -> dict[str, str]:
    conditions: dict[str, str] = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(f"--where {pair}: write a column, '=' and a value: replicate=1.")
        if conditions.setdefault(name, value) != value:
            raise InputError(f"--where gives two values for '{name}'. Keep one.")
    return conditions
