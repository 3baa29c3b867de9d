"""A reserve design's ``report.html`` and ``figures/``."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spatialfish.arrays import Bools
from spatialfish.design.pages import (
    density_of,
    number_parts,
    validation_blocks,
    write_design_page,
    zone_sections,
)
from spatialfish.design.reserves.stages import DESIGNED, ReserveDesign
from spatialfish.design.reserves.summary import readable_reserves
from spatialfish.design.zones.of_designs import Zoned
from spatialfish.report.colouring import Classes, Values, exposure_classes, ramp_colours
from spatialfish.report.interactive import InteractiveMap, MapLayer
from spatialfish.report.maps import map_figure
from spatialfish.report.page import Block, PageSection, PageTable, Picture
from spatialfish.report.scene import Scene
from spatialfish.report.style import GREY, INK, PALETTE, legend_below, new_figure, save, short_label
from spatialfish.results.findings import Findings

_CLOSED = "#00604A"
_MARKERS = "sD^X"


def add_report(found: Findings, design: ReserveDesign, folder: Path, zoned: Zoned | None) -> None:
    setup, segments, figures = design.setup, found["segments"], folder / "figures"
    scene, networks = Scene.of(setup.coast), {DESIGNED: design.best_network} | design.networks
    number = found["reserves"]["reserve"].reindex(segments.index, fill_value=0)
    network = map_figure(scene, _closed_classes(design.best_network), title="The designed reserves")
    number_parts(network, setup.coast, number.to_numpy())
    save(network, figures / "reserves.png")
    label = f"Chosen in this share of {len(design.search.best)} searches (%)"
    frequency = Values(100 * segments["frequency"], label, "heat", (0, 100), zero="Never")
    frequency_map = map_figure(scene, frequency, title="How often each stretch was chosen")
    save(frequency_map, figures / "frequency.png")

    layers = [MapLayer(_closed_classes(closed), name) for name, closed in networks.items()]
    exposure = exposure_classes(segments["exposure"])
    layers += [MapLayer(density_of(setup)), MapLayer(frequency), MapLayer(exposure)]
    network_blocks: list[Block] = [
        InteractiveMap(
            scene,
            layers,
            reserves=networks,
            details={
                "Segment": segments["segment_id"],
                "Area": segments["area"],
                "Designed reserve": number.astype(str).replace("0", "none"),
            },
            option_label="Network",
        ),
        PageTable(
            readable_reserves(found["by_reserve"]),
            "Catch displaced is the share of the catch that the reserve's shore would give with no "
            "reserves. Its larvae are kept if they settle within it, and exported if they settle "
            "on fished shore.",
        ),
        PageTable(_representation_table(found["representation"]), "Closure by exposure class."),
    ]
    frequency_caption = "Selection frequency. Shore that most searches chose is hard to replace."
    sections = [
        PageSection("The network of no-take reserves (MPAs)", network_blocks),
        PageSection("How often chosen", [Picture(figures / "frequency.png", frequency_caption)]),
    ]
    for fishing, scores in design.scores.items():
        blocks = validation_blocks(setup, scores, DESIGNED, design.equal_stock_under(fishing))
        sections.append(PageSection(f"Validation under {fishing}", blocks))
    if "frontier" in found:
        save(_frontier_figure(found["frontier"], design), figures / "frontier.png")
        caption = (
            f"Under {design.fishing.words}. Each line joins networks that close the same share of "
            "the coast, designed with more weight on spawning biomass from left to right."
        )
        sections.append(PageSection("The frontier", [Picture(figures / "frontier.png", caption)]))
    sections += zone_sections(zoned, folder)
    write_design_page(found, setup, "a network of reserves", "reserves.gpkg", sections, folder)


def _closed_classes(closed: Bools) -> Classes:
    return Classes(np.where(closed, "Closed", ""), "Shore", palette=[_CLOSED], missing="Open")


def _representation_table(representation: pd.DataFrame) -> pd.DataFrame:
    table = representation.set_index("exposure").map("{:.1%}".format)
    table.columns = ["Share of the coast", "Closed", "Least asked for"]
    return table.rename(index=lambda name: name.replace("_", " ")).reset_index(names="Exposure")


def _frontier_figure(frontier: pd.DataFrame, design: ReserveDesign) -> Figure:
    figure, (axes,) = new_figure(size=(7.5, 4.8))
    shares, marks = frontier.groupby("share"), {}
    for (share, rows), shade in zip(shares, ramp_colours("amount", len(shares)), strict=True):
        x, y = 100 * rows["spawning_fraction"], rows["catch_kg"] / 1000
        (marks[f"{100 * share:g}% closed"],) = axes.plot(x, y, "o-", color=shade, zorder=3 - share)
        below: dict[str, Any] = {"xytext": (-2, -14), "textcoords": "offset points", "ha": "center"}
        axes.annotate(f"{100 * share:g}%", (x.iloc[-1], y.iloc[-1]), size=9, color=INK, **below)
    for position, (name, score) in enumerate(design.validation.items()):
        style: dict[str, Any] = {"marker": _MARKERS[position - 1], "mfc": "white", "color": GREY}
        if name == DESIGNED:
            style = {"marker": "*", "markersize": 15, "color": PALETTE[1], "mec": INK, "zorder": 4}
        point = 100 * np.mean(score.spawning_fraction), np.mean(score.catch_kg) / 1000
        (marks[name],) = axes.plot(*point, linestyle="none", **style)
    axes.margins(0.08)
    axes.set(xlabel="Spawning biomass (% of unfished)", ylabel="Yearly catch (t)", xlim=(0, None))
    axes.set_title(
        short_label(f"Catch against conservation, under {design.fishing.name}", 70), loc="left"
    )
    legend_below(figure, list(marks.values()), list(marks), "")
    return figure
