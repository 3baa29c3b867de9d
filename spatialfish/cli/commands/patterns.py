"""``spatialfish patterns``: the shore that a logbook's dives fished, and how often."""

from pathlib import Path
from typing import Annotated

import typer

from spatialfish.cli import field_options as field
from spatialfish.cli.options import Out, Overwrite
from spatialfish.cli.table_options import Columns, DateOrder, Decimal, Encoding, Sheet


def register(app: typer.Typer) -> None:
    app.command()(patterns)


def patterns(
    logbook: Annotated[
        Path,
        typer.Argument(
            metavar="LOGBOOK",
            help="A layer of lines, or a table of start_lon, start_lat, end_lon and end_lat; with "
            "date or year, vessel and catch_kg.",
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
        str | None, typer.Option(metavar="NAME", help="Their layer, if the file has several.")
    ] = None,
    transects: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of lon, lat and density_per_m or count."),
    ] = None,
    min_vessels: Annotated[
        int, typer.Option(help="Hide what fewer vessels fished: 3, before publishing.")
    ] = 1,
    snap_m: Annotated[float, typer.Option(help="How far a position may be from shore.")] = 500,
    longest_m: Annotated[float, typer.Option(help="The longest dive, along the shore.")] = 10_000,
    column: Columns = None,
    where: field.Where = None,
    date_order: DateOrder = None,
    layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The logbook's layer, if it has several.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="That layer's CRS: EPSG:3005.")
    ] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    overwrite: Overwrite = False,
) -> None:
    """Map the shore that a logbook's dives fished, and how often they came back."""
    from spatialfish.analysis.patterns.analysis import harvest_patterns
    from spatialfish.cli.terminal import print_table

    found = harvest_patterns(
        logbook,
        coast=coast,
        out=out,
        closures=closures,
        closures_layer=closures_layer,
        transects=transects,
        min_vessels=min_vessels,
        snap_m=snap_m,
        longest_m=longest_m,
        date_order=date_order,
        layer=layer,
        crs=crs,
        overwrite=overwrite,
        **field.reading(column, where, sheet, encoding, decimal),
    )
    print_table(found.overview)
    print("\n".join(found.answer))
    print(f"Wrote {out / 'report.html'}")
