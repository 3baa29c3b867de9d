"""Export of a design as GIS layers, tables and a scenario that others can edit and run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd

from spatialfish.coast.coast import Coast
from spatialfish.coast.layer import segments_layer, write_land
from spatialfish.design.setup import Setup
from spatialfish.design.zones.of_designs import Zoned
from spatialfish.results.findings import Findings, write_tables
from spatialfish.running.variants import Variant, own_keys
from spatialfish.scenario.copying import with_inputs_copied, write_scenario
from spatialfish.scenario.document import steps_of
from spatialfish.scenario.uncertainty import written_ranges

_COMMENT = """\
The scenario that was designed for, with the design added as its last strategies.
To score the design, or your own version of {file}, run this in the same folder:
  spatialfish run scenario.toml --out scored"""


def design_layer(coast: Coast, **columns: Any) -> gpd.GeoDataFrame:
    """Every segment, with the design's columns after its id."""
    described = ["length_m", "area", "exposure", "geometry"]
    layer = coast.segments[["segment_id", *described]].assign(**columns)
    return layer[["segment_id", *columns, *described]]


def whole_coast(setup: Setup, **columns: Any) -> gpd.GeoDataFrame:
    """The ``segments`` layer as a run writes it, with more columns."""
    density = {f"unfished_density_per_{setup.coast.size_units}": setup.population.unfished_density}
    layer = segments_layer(setup.coast).assign(**density, **columns)
    return layer[[*layer.columns.drop("geometry"), "geometry"]]


def export_design(
    found: Findings,
    setup: Setup,
    variants: Mapping[str, Variant],
    file: str,
    folder: Path,
    zoned: Zoned | None,
) -> None:
    """Write the tables, and a scenario with the ``variants`` added, which read the ``file``."""
    write_tables(found, folder)
    if zoned is not None:
        zoned.zones.write_for_plotters(folder)
    write_land(setup.coast, folder / "segments.gpkg")
    document = with_inputs_copied(setup.scenario.in_current_format(), folder)
    strategies, names = document["strategy"], [s.name for s in setup.scenario.settings.strategy]
    position = names.index(setup.strategy.name)
    ranges = written_ranges(document)
    drawn = own_keys(ranges, setup.strategy.name, position)
    for name, variant in variants.items():
        while name in names:  # the scenario may itself have come from a design
            name += " (new)"
        strategies.append(strategy := variant(strategies[position]) | {"name": name})
        for key, rest in drawn.items():
            if steps_of(key)[1] != "*" and steps_of(rest)[0] in strategy:
                ranges[f"strategy.{len(strategies)}.{rest}"] = ranges[key]
    if ranges:
        document["uncertainty"]["ranges"] = ranges
    write_scenario(document, folder, _COMMENT.format(file=file))
