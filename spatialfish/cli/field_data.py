"""The commands that read field data: ``survey``, ``patterns`` and ``advise``."""

import math
import shutil
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from spatialfish.cli import options
from spatialfish.cli.options import Columns, DateOrder, Decimal, Encoding, Out, Overwrite, Sheet

_SHOWN = {
    "density": ["area", "year", "transects", "density_{}", "density_{}_lower", "density_{}_upper"],
    "change": ["area", "group", "from_year", "to_year", "change_{}", "p_t_{}", "p_bootstrap_{}"],
    "contrasts": ["area", "against", "from_year", "to_year", "difference", "p_bootstrap"],
    "quota": ["area", "year", "biomass_kg", "biomass_kg_lower", "quota_kg"],
}


def survey(
    transects: Annotated[
        Path,
        typer.Argument(metavar="TRANSECTS", help="A table of counts or densities, long or wide."),
    ],
    out: Out,
    column: Columns = None,
    where: options.Where = None,
    length_m: options.Length = None,
    width_m: options.Width = None,
    plot_m2: Annotated[
        float | None,
        typer.Option(help="The area of every row, for plots that don't cross the whole habitat."),
    ] = None,
    trim: options.Trim = True,
    logbook: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A logbook, in any form that `patterns` reads."),
    ] = None,
    logbook_layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The logbook's layer, if it has several.")
    ] = None,
    near_m: Annotated[
        float, typer.Option(help="A transect counts as fished by dives within this distance.")
    ] = 400,
    control: Annotated[
        list[str] | None,
        typer.Option(metavar="AREA", help="An unfished area to compare with. May be repeated."),
    ] = None,
    masses: options.Masses = None,
    harvest_rate: Annotated[
        float | None, typer.Option(help="Calculate a TAC at this harvest rate, such as 0.042.")
    ] = None,
    shore: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of area and shore_length_m.")
    ] = None,
    shore_length_km: Annotated[
        float | None, typer.Option(help="The length of shore, for a survey of one area.")
    ] = None,
    mean_mass_g: options.MeanMass = None,
    precision: Annotated[
        float,
        typer.Option(help="Report the transects needed for bounds within this share of the mean."),
    ] = 0.2,
    seed: options.DrawSeed = 0,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate density, change and a TAC from transect counts."""
    from spatialfish.field_data.surveys.analysis import analyse_survey

    findings = analyse_survey(
        transects,
        out=out,
        overwrite=overwrite,
        length_m=length_m,
        width_m=width_m,
        plot_m2=plot_m2,
        trim=trim,
        logbook=logbook,
        logbook_layer=logbook_layer,
        near_m=near_m,
        controls=control or (),
        masses=masses,
        harvest_rate=harvest_rate,
        shore=shore,
        shore_length_km=shore_length_km,
        mean_mass_g=mean_mass_g,
        precision=precision,
        seed=seed,
        progress=True,
        **options.table_options(column, where, sheet, encoding, decimal),
    )
    unit = "per_m" if findings["density"]["density_per_m"].notna().any() else "per_m2"
    shown = {table: [name.format(unit) for name in names] for table, names in _SHOWN.items()}
    print(*findings.answer)
    options.print_findings(findings, shown)
    print(f"Wrote {out}")


def patterns(
    logbook: Annotated[
        Path,
        typer.Argument(
            metavar="LOGBOOK",
            help="A layer, a GPX file, or a table of positions or GPS fixes; with dates, and "
            "optionally vessel and catch_kg.",
        ),
    ],
    coast: Annotated[
        Path, typer.Option(metavar="FILE", help="The segments.gpkg of a run, or of `coast`.")
    ],
    out: Out,
    closures: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Closed polygons or segments.")
    ] = None,
    closures_layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The closures' layer, if there are several.")
    ] = None,
    transects: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of lon, lat and density_per_m or count."),
    ] = None,
    fleet: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="The calibrated divers, to map their next season."),
    ] = None,
    close: Annotated[
        str | None,
        typer.Option(metavar="PLACE", help="With --fleet: a map file, or areas, to try closing."),
    ] = None,
    min_vessels: Annotated[
        int, typer.Option(help="Hide shore and areas that fewer vessels fished. Use 3 to publish.")
    ] = 1,
    snap_m: Annotated[float, typer.Option(help="How far a position may be from shore.")] = 500,
    longest_m: Annotated[float, typer.Option(help="The longest dive, along the shore.")] = 10_000,
    dive_length_m: Annotated[
        float | None,
        typer.Option(help="The shore of a dive with one position. [default: 500, with a warning]"),
    ] = None,
    column: Columns = None,
    where: options.Where = None,
    date_order: DateOrder = None,
    layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The logbook's layer, if it has several.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="The logbook layer's CRS: EPSG:3005.")
    ] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    overwrite: Overwrite = False,
) -> None:
    """Map where divers fished, and where they will next."""
    from spatialfish.cli.terminal import print_table
    from spatialfish.field_data.patterns.analysis import harvest_patterns

    found = harvest_patterns(
        logbook,
        coast=coast,
        out=out,
        closures=closures,
        closures_layer=closures_layer,
        transects=transects,
        fleet=fleet,
        close=close,
        min_vessels=min_vessels,
        snap_m=snap_m,
        longest_m=longest_m,
        dive_length_m=dive_length_m,
        date_order=date_order,
        layer=layer,
        crs=crs,
        overwrite=overwrite,
        **options.table_options(column, where, sheet, encoding, decimal),
    )
    print_table(found.overview)
    print("\n".join(found.answer))
    print(f"Wrote {out / 'report.html'}")


def advise(
    scenario: options.Scenario,
    observations: Annotated[
        Path,
        typer.Argument(
            metavar="OBSERVATIONS",
            help="Dive counts, what `survey` wrote, or records by year and area.",
        ),
    ],
    strategy: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The strategy in force, if there are several."),
    ] = None,
    year: Annotated[
        int | None, typer.Option(help="The season to advise on. [default: the first undecided]")
    ] = None,
    replay: Annotated[
        bool, typer.Option("--replay", help="Show the advice for every earlier season too.")
    ] = False,
    decisions: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Past openings, limits and catches, beside a survey."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Also write the advice as CSV.")
    ] = None,
    overwrite: options.Overwrite = False,
    settings: options.Settings = None,
    column: Columns = None,
    where: options.Where = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Apply a harvest control rule to real observations.

    Says which areas open next, with what TAC, and why.
    """
    from spatialfish.advice import advise as advice
    from spatialfish.scenario.document import parse_changes
    from spatialfish.storage.folders import staged_file
    from spatialfish.storage.spreadsheets import write_csv

    table = advice.advise(
        scenario,
        observations,
        strategy=strategy,
        year=year,
        replay=replay,
        decisions=decisions,
        changes=parse_changes(settings or []),
        **options.table_options(column, where, sheet, encoding, decimal),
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
    from spatialfish.wording import rounded

    when = f"{row['year']}, week {row['week']}" if "week" in row else row["year"]
    line = f"{when}, area {row['area']}: {'open' if row['open'] else 'closed'}"
    if row["open"] and "limit_days" in row:
        line += f", limit {rounded(row['limit_days'], 3)} days"
    elif row["open"] and "limit_kg" in row:
        limit_kg = row["limit_kg"]
        line += ", with no limit" if math.isnan(limit_kg) else f", limit {rounded(limit_kg, 3)} kg"
    if row.get("recorded_open") is None:
        return line
    recorded_kg = row["recorded_limit_kg"]
    limit = f", {rounded(recorded_kg, 3)} kg" if recorded_kg > 0 else ""
    return f"{line} (recorded: {'open' if row['recorded_open'] else 'closed'}{limit})"
