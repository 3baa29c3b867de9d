"""A rotation's ``report.html`` and ``figures/``."""

from pathlib import Path

import numpy as np

from spatialfish.design.pages import (
    density_of,
    number_parts,
    validation_blocks,
    write_design_page,
    zone_sections,
)
from spatialfish.design.rotation.stages import RotationDesign
from spatialfish.design.rotation.summary import readable_units, readable_years, remarks
from spatialfish.design.zones.of_designs import Zoned
from spatialfish.report.colouring import MOST_KEYS, Classes, Values
from spatialfish.report.interactive import InteractiveMap, MapLayer
from spatialfish.report.maps import map_figure
from spatialfish.report.page import PageSection, PageTable, Picture
from spatialfish.report.scene import Scene
from spatialfish.report.style import save
from spatialfish.results.findings import Findings


def add_report(found: Findings, design: RotationDesign, folder: Path, zoned: Zoned | None) -> None:
    layout, setup = design.best_layout, design.setup
    scene, fishable = Scene.of(setup.coast), layout.fishable
    closed = setup.geography.reserves(setup.strategy.reserves)
    units = Classes(layout.unit + 1, "Unit", order=range(1, layout.pattern.units + 1))
    turns = [f"Year {year + 1}" if year >= 0 else "Insurance" for year in layout.pattern.turn]
    years = Classes(np.array(turns)[layout.unit], "Opens in", order=list(dict.fromkeys(turns)))
    landings = fishable.coast.midpoints[fishable.port_km.argmin(axis=1)]
    ports = dict(zip(fishable.ports, map(tuple, landings), strict=True))
    for name, colouring in (("units", units), ("years", years)):
        figure = map_figure(scene, colouring, title=design.name, reserves=closed, places=ports)
        if len(colouring.names) <= MOST_KEYS:  # otherwise the map has named its classes itself
            number_parts(figure, setup.coast, layout.unit + 1, clear_of=landings)
        save(figure, folder / "figures" / f"{name}.png")

    trips = Values(fishable.port_km.min(axis=0), "From the nearest port (km)", ramp="heat")
    layers = [MapLayer(each) for each in (units, years, density_of(setup), trips)]
    details = setup.coast.segments[["segment_id", "area"]].set_axis(["Segment", "Area"], axis=1)
    stock = "Stock is unfished biomass, less reserves and any shore that the TAC leaves out."
    sections = [
        PageSection(
            "The calendar",
            [
                " ".join(remarks(design)),
                Picture(folder / "figures" / "years.png", "The units, coloured by opening year."),
                PageTable(readable_years(found["by_year"]), stock),
            ],
        ),
        PageSection(
            "The units",
            [
                InteractiveMap(scene, layers, reserves=closed, details=dict(details.items())),
                PageTable(
                    readable_units(found["by_unit"]),
                    "A unit's port is the one with the shortest trip to the unit's farthest shore.",
                ),
            ],
        ),
    ]
    if design.validation:
        blocks = validation_blocks(setup, design.validation, design.name, design.equal_stock)
        sections.insert(0, PageSection("Validation", blocks))
    sections += zone_sections(zoned, folder)
    write_design_page(found, setup, "units for a rotation", "units.gpkg", sections, folder)
