"""Page sections and figures that the rotation and reserve reports share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.zones.stretches import from_centre_m, least_in_each
from spatialfish.design.scores import Margin, Score, readable_scores
from spatialfish.design.setup import Setup
from spatialfish.design.zones.figure import zones_figure
from spatialfish.design.zones.of_designs import Zoned
from spatialfish.report.charts import Chart
from spatialfish.report.colouring import Values
from spatialfish.report.page import (
    Block,
    Code,
    Entry,
    Folded,
    PageSection,
    PageTable,
    Picture,
    write_page,
)
from spatialfish.report.style import INK, colour, save
from spatialfish.results.findings import Findings

_MOST_CASES_SHOWN = 200
_MOST_BADGES = 60
_BADGE = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": INK, "linewidth": 0.6}
# The box that a place's name covers: its offset from the place, and its half size, in map widths.
_NAME_CENTRE, _NAME_REACH = (0.05, 0.01), (0.08, 0.04)


def write_design_page(
    found: Findings, setup: Setup, topic: str, file: str, sections: list[PageSection], folder: Path
) -> None:
    settings = setup.scenario.settings
    editing: list[Block] = [
        f"Open {file} in QGIS, over segments.gpkg, and edit it. Then run your version through the "
        "same simulation, from this folder:",
        Code("spatialfish run scenario.toml --out scored"),
    ]
    assumed: list[Block] = [Folded("The scenario", [Code(setup.scenario.to_toml())])]
    if setup.assumptions.levels:
        cases = setup.assumptions.table().head(_MOST_CASES_SHOWN).map(str)
        assumed.append(
            Folded("The cases", [PageTable(cases, "cases.csv scores each plan by case.")])
        )
    write_page(
        folder / "report.html",
        title=f"{settings.name}: {topic}",
        answer=found.answer,
        sections=[
            *sections,
            PageSection("Edit the design", editing),
            PageSection("Assumptions", assumed),
        ],
        warnings=found.warnings,
        credits=[*settings.credits, *_new_credit(setup.coast.credit, settings.credits)],
    )


def zone_sections(zoned: Zoned | None, folder: Path) -> list[PageSection]:
    if zoned is None:
        return []
    zones, path = zoned.zones, folder / "figures" / "zones.png"
    save(
        zones_figure(
            zones, {each.name: f"Year {each.first_year}" for each in zones.of_kind("unit")}
        ),
        path,
    )
    boundaries = [Entry(each.title, [zones.boundary_text(each)]) for each in zones.zones]
    return [
        PageSection(
            "Simple boundaries", [zoned.sentence, Picture(path), Folded("In words", boundaries)]
        )
    ]


def density_of(setup: Setup) -> Values:
    per = setup.coast.size_units.replace("2", "²")
    return Values(setup.population.unfished_density, f"Unfished density (animals per {per})")


def number_parts(
    figure: Figure, coast: Coast, number: Ints, clear_of: Floats | None = None
) -> None:
    """Label each unit or reserve near its middle, away from ``clear_of``. 0 gets no label."""
    numbers, part = np.unique(number, return_inverse=True)
    metres, axes = from_centre_m(coast, part), figure.axes[0]
    if clear_of is not None:
        offsets = (coast.midpoints[:, None] - clear_of) / np.ptp(axes.get_xlim())
        metres += metres.max() * (np.abs(offsets - _NAME_CENTRE) < _NAME_REACH).all(2).any(1)
    if len(numbers) <= _MOST_BADGES:
        for each, (x, y) in zip(numbers, coast.midpoints[least_in_each(part, metres)], strict=True):
            if each:
                axes.text(x, y, str(each), size=7.5, ha="center", va="center", bbox=_BADGE)


def validation_blocks(
    setup: Setup, scores: Mapping[str, Score], design: str, equal_stock: Mapping[str, Margin]
) -> list[Block]:
    caption = (
        f"{setup.method_text()} ± is a 95% interval. For the last column, each other plan's "
        "harvest rate, TAC or target was adjusted until it left the design's spawning biomass. A "
        "dash means that no value did."
    )
    return [
        PageTable(readable_scores(scores, design, equal_stock), caption),
        _tradeoff_chart(scores, design),
    ]


def _tradeoff_chart(scores: Mapping[str, Score], design: str) -> Chart:
    marks: list[dict[str, Any]] = [
        {
            "x": [100 * score.spawning_fraction.mean()],
            "y": [score.catch_kg.mean() / 1000],
            "name": name,
            "mode": "markers",
            "marker": {
                "color": colour(n),
                "size": 18 if name == design else 11,
                "symbol": "star" if name == design else n % 8,
            },
            "hovertemplate": "<b>%{fullData.name}</b><br>%{y:,.3~r} t, %{x:.1f}%<extra></extra>",
        }
        for n, (name, score) in enumerate(scores.items())
    ]
    across, up = ([mark[axis][0] for mark in marks] for axis in "xy")
    layout = {
        "xaxis": {"title": {"text": "Spawning biomass (% of unfished)"}, "range": _padded(across)},
        "yaxis": {"title": {"text": "Yearly catch (t)"}, "range": _padded(up)},
        "showlegend": True,
    }
    caption = "Each plan's catch against its spawning biomass. Up and to the right is better."
    return Chart({"data": marks, "layout": layout}, caption)


def _padded(values: Any) -> list[float]:
    """An axis range wide enough that a trivial difference doesn't fill the chart."""
    return [0.95 * min(values), 1.05 * max(values) or 1]


def _new_credit(credit: str | None, given: Sequence[str]) -> list[str]:
    return (
        [credit] if credit and not any(each in credit or credit in each for each in given) else []
    )
