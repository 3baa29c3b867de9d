"""``spatialfish advise``: next season's openings and limits from real observations."""

import math
import shutil
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from spatialfish.cli import field_options as field
from spatialfish.cli import options
from spatialfish.cli.table_options import Columns, Decimal, Encoding, Sheet


def register(app: typer.Typer) -> None:
    app.command()(advise)


def advise(
    scenario: options.Scenario,
    observations: Annotated[
        Path,
        typer.Argument(metavar="OBSERVATIONS", help="Surveys and decisions by year and area."),
    ],
    strategy: Annotated[
        str | None, typer.Option(metavar="NAME", help="The one in force, if there are several.")
    ] = None,
    year: Annotated[
        int | None, typer.Option(help="The season to advise on. [default: the first undecided]")
    ] = None,
    replay: Annotated[
        bool, typer.Option("--replay", help="Show the advice for every earlier season too.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Also write the advice as CSV.")
    ] = None,
    overwrite: options.Overwrite = False,
    settings: options.Settings = None,
    column: Columns = None,
    where: field.Where = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Apply a scenario's rule to real observations: what opens next, with what limit, and why."""
    from spatialfish.analysis.advice import advise as advice
    from spatialfish.scenario.document import parse_changes
    from spatialfish.storage.folders import staged_file
    from spatialfish.storage.spreadsheets import write_csv

    table = advice.advise(
        scenario,
        observations,
        strategy=strategy,
        year=year,
        replay=replay,
        changes=parse_changes(settings or []),
        **field.reading(column, where, sheet, encoding, decimal),
    )
    if out is not None:
        with staged_file(out, overwrite=overwrite) as path:
            write_csv(table, path)
    width = min(shutil.get_terminal_size().columns, 100)
    for row in table.to_dict("records"):
        print(_headline(row))
        print(textwrap.indent(textwrap.fill(row["reason"], width - 4), "    "))
    if out is not None:
        print(f"Wrote {out}")


def _headline(row: Mapping[Any, Any]) -> str:
    from spatialfish.rules.words import figure

    when = f"{row['year']}, week {row['week']}" if "week" in row else row["year"]
    line = f"{when}, area {row['area']}: {'open' if row['open'] else 'closed'}"
    if row["open"] and "limit_kg" in row:
        limit_kg = row["limit_kg"]
        line += ", with no limit" if math.isnan(limit_kg) else f", limit {figure(limit_kg)} kg"
    if row.get("recorded_open") is None:
        return line
    recorded_kg = row["recorded_limit_kg"]
    limit = f", {figure(recorded_kg)} kg" if recorded_kg > 0 else ""
    return f"{line} (recorded: {'open' if row['recorded_open'] else 'closed'}{limit})"
