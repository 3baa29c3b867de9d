"""A rotation's ``report.html`` and ``figures/``."""

from pathlib import Path

import numpy as np

from spatialfish.design.pages import density_of, number_parts, proof_blocks, write_design_page
from spatialfish.design.rotation.stages import RotationDesign
from spatialfish.design.rotation.summary import readable_units, readable_years, remarks
from spatialfish.report.colouring import MOST_KEYS, Classes, Values
from spatialfish.report.interactive import InteractiveMap, MapLayer
from spatialfish.report.maps import map_figure
from spatialfish.report.page import PageSection, PageTable, Picture
from spatialfish.report.scene import Scene
from spatialfish.report.style import save
from spatialfish.results.findings import Findings


def add_report(design: Findings, trial: RotationDesign, folder: Path) -> None:
    layout, setup = trial.designed, trial.setup
    scene, ground = Scene.of(setup.coast), layout.ground
    closed = setup.geography.reserves(setup.strategy.reserves)
    units = Classes(layout.unit + 1, "Unit", order=range(1, layout.pattern.units + 1))
    turns = [f"Year {year + 1}" if year >= 0 else "Insurance" for year in layout.pattern.turn]
    years = Classes(np.array(turns)[layout.unit], "Opens in", order=list(dict.fromkeys(turns)))
    landings = ground.coast.midpoints[ground.port_km.argmin(axis=1)]
    ports = dict(zip(ground.ports, map(tuple, landings), strict=True))
    for name, colouring in (("units", units), ("years", years)):
        figure = map_figure(scene, colouring, title=trial.name, reserves=closed, places=ports)
        if len(colouring.names) <= MOST_KEYS:  # otherwise the map has named its classes itself
            number_parts(figure, setup.coast, layout.unit + 1, clear_of=landings)
        save(figure, folder / "figures" / f"{name}.png")

    trips = Values(ground.port_km.min(axis=0), "From the nearest port (km)", ramp="heat")
    layers = [MapLayer(each) for each in (units, years, density_of(setup), trips)]
    details = setup.coast.segments[["segment_id", "area"]].set_axis(["Segment", "Area"], axis=1)
    stock = "Stock is unfished, and leaves out reserves and whatever the quota doesn't count."
    sections = [
        PageSection(
            "The calendar",
            [
                " ".join(remarks(trial)),
                Picture(folder / "figures" / "years.png", "Each unit's number, and its year."),
                PageTable(readable_years(design["by_year"]), stock),
            ],
        ),
        PageSection(
            "The units",
            [
                InteractiveMap(scene, layers, reserves=closed, details=dict(details.items())),
                PageTable(
                    readable_units(design["by_unit"]),
                    "A unit's port is the one from which its farthest shore is nearest.",
                ),
            ],
        ),
    ]
    if trial.proof:
        blocks = proof_blocks(setup, trial.proof, trial.name, trial.equal_stock)
        sections.insert(0, PageSection("In simulation", blocks))
    write_design_page(design, setup, "units for a rotation", "units.gpkg", sections, folder)
