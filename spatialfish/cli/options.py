"""Arguments and flags that several commands share, with their parsers and printers."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from spatialfish.errors import InputError

if TYPE_CHECKING:
    from spatialfish.field_data.source import TableOptions
    from spatialfish.results.findings import Findings

T = TypeVar("T")
_MOST_ROWS = 25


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
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Replace a scenario key: species.growth_k=0.16."
    ),
]
Threads = Annotated[int | None, typer.Option(min=1, help="Threads to use. [default: all cores]")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")
]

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

Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=A,B,C",
        help="An assumption and its values, or KEY=LOW..HIGH, or a TOML file of them, or the "
        "shipped set 'migration'. Repeat it for more keys.",
    ),
]
Samples = Annotated[
    int | None, typer.Option(help="Sample this many cases by Latin hypercube, in place of a grid.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no report.html and no figures.")]

Where = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="COLUMN=VALUE", help="Read only these rows: replicate=1."),
]
Length = Annotated[
    float | None, typer.Option("--length-m", help="The length of every transect or quadrat.")
]
Width = Annotated[
    float | None,
    typer.Option("--width-m", help="The transects' width. [default: the column width_m, or 4]"),
]
Trim = Annotated[
    bool, typer.Option("--trim/--no-trim", help="Compare years over the same depths only.")
]
Masses = Annotated[
    Path | None,
    typer.Option(
        "--masses", metavar="FILE", help="A table of animals weighed: area, year, mass_g."
    ),
]
MeanMass = Annotated[
    float | None, typer.Option("--mean-mass-g", help="One mean mass, in place of any measured.")
]
DrawSeed = Annotated[int, typer.Option("--seed", help="The seed of the random draws.")]


def parse_box(bbox: str) -> list[float]:
    try:
        return [float(side) for side in bbox.strip("[]() ").replace("\u2212", "-").split(",")]
    except ValueError:
        raise InputError(
            f"--bbox {bbox} should be west,south,east,north in decimal degrees, such as "
            "--bbox -129.6,53.0,-128.8,53.5."
        ) from None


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


def parse_list(flag: str, text: str, number: Callable[[str], T]) -> list[T]:
    try:
        return [number(each) for each in text.split(",")]
    except ValueError:
        kind = "a whole number" if number is int else "a number"
        raise InputError(f"{flag} {text} should be {kind}, or several parted by commas.") from None


def print_conclusion(found: "Findings", out: Path, *, no_report: bool) -> None:
    """Print the answer and overview. Exit with 130 if an interrupt left them incomplete."""
    from spatialfish.cli.terminal import print_paragraphs, print_table

    print_paragraphs(found.answer)
    print_table(found.overview)
    print(f"Wrote {out}" if no_report else f"Open {out / 'report.html'}")
    if found.interrupted:
        raise typer.Exit(130)


def table_options(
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
    """Print the ``shown`` columns of each table that the findings have."""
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
