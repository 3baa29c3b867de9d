"""``spatialfish survey``: density, change and quota from transect counts."""

from pathlib import Path
from typing import Annotated

import typer

from spatialfish.cli import field_options as field
from spatialfish.cli.options import Out, Overwrite
from spatialfish.cli.table_options import Columns, Decimal, Encoding, Sheet

_SHOWN = {
    "density": ["area", "year", "transects", "density_{}", "density_{}_lower", "density_{}_upper"],
    "change": ["area", "group", "from_year", "to_year", "change_{}", "p_t_{}", "p_bootstrap_{}"],
    "contrasts": ["area", "against", "from_year", "to_year", "difference", "p_bootstrap"],
    "quota": ["area", "year", "biomass_kg", "biomass_kg_lower", "quota_kg"],
}


def register(app: typer.Typer) -> None:
    app.command()(survey)


def survey(
    transects: Annotated[
        Path,
        typer.Argument(metavar="TRANSECTS", help="A table of transect, year, count and length_m."),
    ],
    out: Out,
    column: Columns = None,
    where: field.Where = None,
    length_m: field.Length = None,
    width_m: field.Width = None,
    plot_m2: Annotated[
        float | None,
        typer.Option(help="The area of every row, for plots that don't cross the whole habitat."),
    ] = None,
    trim: field.Trim = True,
    logbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A layer of dives, with their year.")
    ] = None,
    logbook_layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The logbook's layer, if it has several.")
    ] = None,
    near_m: Annotated[float, typer.Option(help="A dive this near fishes a transect.")] = 400,
    control: Annotated[
        list[str] | None,
        typer.Option(metavar="AREA", help="An unfished area to compare with. May be repeated."),
    ] = None,
    masses: field.Masses = None,
    harvest_rate: Annotated[
        float | None, typer.Option(help="Work out a quota at this rate, such as 0.042.")
    ] = None,
    shore: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of area and shore_length_m.")
    ] = None,
    shore_length_km: Annotated[float | None, typer.Option(help="The shore of one area.")] = None,
    mean_mass_g: field.MeanMass = None,
    precision: Annotated[
        float, typer.Option(help="Count the transects needed for bounds within this share.")
    ] = 0.2,
    seed: field.Seed = 0,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate density, its change and a quota from transect counts."""
    from spatialfish.analysis.surveys.analysis import analyse_survey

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
        **field.reading(column, where, sheet, encoding, decimal),
    )
    unit = "per_m" if findings["density"]["density_per_m"].notna().any() else "per_m2"
    shown = {table: [name.format(unit) for name in names] for table, names in _SHOWN.items()}
    field.print_findings(findings, shown)
    print(f"Wrote {out}")
