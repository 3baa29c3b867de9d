"""``spatialfish coast``: land to a layer of shore segments."""

from pathlib import Path
from typing import Annotated

import typer

from spatialfish.cli.options import Overwrite, parse_box


def register(app: typer.Typer) -> None:
    app.command()(coast)


def coast(
    out: Annotated[Path, typer.Option(metavar="FILE.gpkg", help="The GeoPackage to write.")],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Land polygons or a shoreline.")
    ] = None,
    bbox: Annotated[
        str | None,
        typer.Option(
            metavar="W,S,E,N", help="The study area in degrees. With no FILE: anywhere on Earth."
        ),
    ] = None,
    segment_length: Annotated[
        float, typer.Option(metavar="METRES", help="The length to aim for.")
    ] = 500,
    min_islet: Annotated[
        float, typer.Option(metavar="METRES", help="Leave out islets with less shore than this.")
    ] = 0,
    areas: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Polygons of management areas.")
    ] = None,
    area_field: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column that names the areas.")
    ] = None,
    reserves: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Polygons of no-take reserves.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option(metavar="EPSG:CODE", help="FILE's CRS, if missing or wrong.")
    ] = None,
    layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="FILE's layer, if it has several.")
    ] = None,
    unclipped: Annotated[
        bool, typer.Option("--unclipped", help="FILE's straight outer edges are shore too.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Cut a shore into segments, and class their exposure."""
    from spatialfish.cli.terminal import print_table
    from spatialfish.coast.layer import build_coast, shore_by_exposure

    segments = build_coast(
        file,
        bbox=None if bbox is None else parse_box(bbox),
        segment_length_m=segment_length,
        min_islet_m=min_islet,
        areas=areas,
        area_field=area_field,
        reserves=reserves,
        layer=layer,
        crs=crs,
        clipped=not unclipped,
        out=out,
        overwrite=overwrite,
    )
    table = shore_by_exposure(segments)
    table[["km", "percent"]] = table[["km", "percent"]].map("{:,.1f}".format)
    print_table(table)
    print(f"Wrote {out}")
