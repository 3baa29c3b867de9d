"""A design as files that others can open, edit and run."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import tomli_w

from spatialfish.coast.layer import segments_layer, write_land
from spatialfish.coast.model import Coast
from spatialfish.design.bench import Bench, Variant
from spatialfish.results.findings import Findings, write_tables

SCENARIO = "scenario.toml"

_HEADER = """\
# The scenario that was designed for, with the design added as its last strategies.
# To score the design, or your own version of {file}, run this in the same folder:
#   spatialfish run scenario.toml --out scored
"""


def design_layer(coast: Coast, **columns: Any) -> gpd.GeoDataFrame:
    """Every segment, with the design's columns after its id."""
    described = ["length_m", "area", "exposure", "geometry"]
    layer = coast.segments[["segment_id", *described]].assign(**columns)
    return layer[["segment_id", *columns, *described]]


def whole_coast(bench: Bench, **columns: Any) -> gpd.GeoDataFrame:
    """The ``segments`` layer as a run writes it, with more columns."""
    density = {f"unfished_density_per_{bench.coast.measure}": bench.population.unfished_density}
    layer = segments_layer(bench.coast).assign(**density, **columns)
    return layer[[*layer.columns.drop("geometry"), "geometry"]]


def hand_over(
    found: Findings, bench: Bench, plans: Mapping[str, Variant], file: str, folder: Path
) -> None:
    """Write the tables, and a scenario with the ``plans``, which name the design's ``file``.

    Other files are named by their full paths, so the folder can be moved.
    """
    write_tables(found, folder)
    write_land(bench.coast, folder / "segments.gpkg")
    document = tomllib.loads(bench.scenario.to_toml())
    strategies, names = document["strategy"], [s.name for s in bench.scenario.settings.strategy]
    start = strategies[names.index(bench.strategy.name)]
    ranges = dict(bench.scenario.settings.uncertainty.ranges)
    for name, variant in plans.items():
        while name in names:  # the scenario may itself have come from a design
            name += " (new)"
        strategies.append(variant(start) | {"name": name})
        for named, rest, ends in bench.own_ranges(strategies[-1]):
            if named != "*":
                ranges[f"strategy.{len(strategies)}.{rest}"] = ends
    if ranges:
        document["uncertainty"]["ranges"] = ranges
    text = _HEADER.format(file=file) + tomli_w.dumps(document)
    (folder / SCENARIO).write_text(text, encoding="utf-8")
