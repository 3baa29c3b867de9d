"""A map of zones, each outlined and labelled."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from spatialfish.arrays import Floats
from spatialfish.design.zones.chart import Chart
from spatialfish.design.zones.zones import Zone, Zones
from spatialfish.report.colouring import Classes
from spatialfish.report.maps import map_figure
from spatialfish.report.scene import Scene
from spatialfish.report.style import INK

# From Okabe and Ito's palette, with the red kept for reserves.
_UNIT_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#7B4FA3", "#56B4E9", "#999933", "#444444")
_RESERVE, _CLOSED = "#C0182B", "Closed to fishing"
_HALO = [withStroke(linewidth=3.5, foreground="white")]


def zones_figure(zones: Zones, turns: Mapping[str, str], title: str | None = None) -> Figure:
    """``turns`` says when each unit opens. Units that open together share a colour."""
    chart, coast = zones.chart, zones.chart.coast
    labels = np.full(len(coast), "", object)
    for name, turn in turns.items():
        labels[zones.segments[name]] = turn
    labels[zones.closed | coast.segments["reserve"].to_numpy(bool)] = _CLOSED
    order = sorted(set(turns.values()), key=lambda turn: (len(turn), turn))
    colours = {turn: _UNIT_COLOURS[at % len(_UNIT_COLOURS)] for at, turn in enumerate(order)}
    colours |= {_CLOSED: _RESERVE} if _CLOSED in labels else {}
    classes = Classes(
        labels, "Shore", list(colours), palette=list(colours.values()), missing="Open"
    )
    outlines = {zone.name: _outline(chart, zone) for zone in zones.zones}
    scene = Scene.of(coast).showing(np.concatenate(list(outlines.values())))
    figure = map_figure(scene, classes, title=title)
    axes, size = figure.axes[0], float(np.clip(60 / len(outlines) ** 0.5, 6, 17))
    reserves = shapely.union_all(
        [shapely.Polygon(outlines[z.name]) for z in zones.of_kind("reserve")]
    )
    for zone in zones.zones:
        outline, is_reserve = outlines[zone.name], zone.kind == "reserve"
        colour = _RESERVE if is_reserve else colours.get(turns.get(zone.name, ""), INK)
        axes.fill(*outline.T, color=colour, alpha=0.16 if is_reserve else 0.07, lw=0, zorder=0.9)
        edge = _RESERVE if is_reserve else INK
        axes.plot(*outline.T, color=edge, lw=1.7, zorder=4 + is_reserve, path_effects=_HALO)
        room = shapely.Polygon(outline) - (shapely.Polygon() if is_reserve else reserves)
        x, y = shapely.maximum_inscribed_circle(room or shapely.Polygon(outline)).coords[0]
        if is_reserve and np.ptp(outline, axis=0).min() < np.ptp(axes.get_ylim()) / 8:
            x, y = outline[outline[:, 1].argmax()]  # at its top, so as not to hide it
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": edge, "alpha": 0.9}
        style: dict[str, Any] = {"ha": "center", "va": "center", "weight": "bold", "zorder": 6}
        axes.text(
            x,
            y,
            zone.name,
            size=size * (0.8 if is_reserve else 1),
            color=edge,
            bbox=box,
            **style,
        )
    return figure


def _outline(chart: Chart, zone: Zone) -> Floats:
    """In the coast's projection, where a line of latitude is curved."""
    return chart.to_metres(shapely.get_coordinates(shapely.Polygon(zone.ring).segmentize(10)))
