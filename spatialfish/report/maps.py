"""Static maps: segments over land, with a scale bar, a legend, reserves and the data credit."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from spatialfish.arrays import Bools, Ints
from spatialfish.report.colouring import (
    MOST_KEYS,
    NOTHING,
    Classes,
    Colouring,
    Legend,
    on_one_scale,
)
from spatialfish.report.scene import COAST, LAND, RESERVE, WATER, Outlines, Scene
from spatialfish.report.style import DOTS_PER_INCH, GREY, INK, plain_text, short_label

Places = Mapping[str, tuple[float, float]]

# In inches. Maps are laid out by hand, which takes a fraction of the time of a layout engine.
_WIDTH, _TALLEST_PANEL, _GAP, _TITLE, _HEADING, _CREDIT = 9.0, 7.5, 0.15, 0.45, 0.3, 0.13
_MOST_NAMED_ON_MAP = 60
_HALO = [withStroke(linewidth=2.5, foreground="white")]


def map_figure(
    scene: Scene,
    colouring: Colouring,
    *,
    title: str | None = None,
    reserves: ArrayLike | None = None,
    places: Places | None = None,
) -> Figure:
    """One map. ``reserves`` is true for closed segments; ``places`` are named points, as x, y."""
    closed = None if reserves is None else {"": reserves}
    return map_panels(scene, {"": colouring}, title=title, reserves=closed, places=places)


def map_panels(
    scene: Scene,
    panels: Mapping[str, Colouring],
    *,
    title: str | None = None,
    reserves: Mapping[str, ArrayLike] | None = None,
    places: Places | None = None,
) -> Figure:
    """Maps of one quantity under one legend, such as a panel for each strategy or year.

    ``panels`` and ``reserves`` are keyed by heading. The figure's first axes are the panels.
    """
    colourings = on_one_scale(list(panels.values()))
    closed = [np.asarray((reserves or {}).get(name, False), dtype=bool) for name in panels]
    columns, width, height = _grid(scene, len(panels))
    rows, heading = math.ceil(len(panels) / columns), _HEADING if any(panels) else 0
    full_width = max(columns * (width + _GAP) + _GAP, 6.0)
    legend = Legend(colourings, any(each.any() for each in closed), full_width - 2 * _GAP)
    credit = textwrap.wrap(scene.credit or "", int(full_width * 16))
    foot = legend.height + 0.08 + _CREDIT * len(credit)
    full_height = (_TITLE if title else _GAP) + rows * (heading + height + _GAP) + foot
    figure = Figure(figsize=(full_width, full_height))

    def box(left: float, bottom: float, wide: float, high: float) -> Axes:
        return figure.add_axes(
            (left / full_width, bottom / full_height, wide / full_width, high / full_height)
        )

    margin = (full_width - columns * (width + _GAP) + _GAP) / 2
    for index, (name, colouring) in enumerate(zip(panels, colourings, strict=True)):
        row, column = divmod(index, columns)
        bottom = foot + _GAP + (rows - 1 - row) * (heading + height + _GAP)
        axes = box(margin + column * (width + _GAP), bottom, width, height)
        draw_map(axes, scene, colouring, reserves=closed[index], places=places)
        style: dict[str, Any] = {"transform": axes.transAxes, "va": "bottom", "color": INK}
        axes.text(0, 1 + 0.04 / height, short_label(name, int(width * 12)), fontsize=10, **style)
    legend.draw(box, _GAP, foot)
    inches: dict[str, Any] = {"transform": figure.dpi_scale_trans}
    if title:
        text = short_label(title, int(full_width * 9))
        figure.text(_GAP, full_height - 0.31, text, size=12.5, weight="bold", color=INK, **inches)
    if credit:
        text = plain_text("\n".join(credit))
        figure.text(full_width - _GAP, 0.08, text, size=7, color=GREY, ha="right", **inches)
    return figure


def draw_map(
    axes: Axes,
    scene: Scene,
    colouring: Colouring,
    *,
    reserves: ArrayLike | None = None,
    places: Places | None = None,
) -> None:
    """Land, segments and a scale bar on any axes. The legend and credit are left to the caller."""
    left, bottom, right, top = scene.view
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", facecolor=WATER)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(color="#C3C8CC", linewidth=0.6, visible=True)
    inches = axes.bbox.width / axes.figure.dpi
    pixel_m = (right - left) / inches / DOTS_PER_INCH
    land, outlines = scene.land_outlines.thinned(pixel_m), scene.outlines.thinned(pixel_m)
    _add_paths(
        axes,
        [_path(land, np.ones(len(land.xy), bool))],
        facecolors=LAND,
        edgecolors=COAST,
        linewidths=0.4,
    )

    stroke = _stroke_width(scene, inches)
    if reserves is not None and np.any(reserves):
        codes = np.where(reserves, 0, -2)
        _draw_segments(axes, scene, outlines, codes, [RESERVE], stroke + max(3.0, 0.9 * inches))
    are_long = scene.typical_length / pixel_m / DOTS_PER_INCH * 72 > 0.7 * stroke
    _draw_segments(
        axes, scene, outlines, colouring.codes(), colouring.colours, stroke, square=are_long
    )
    if isinstance(colouring, Classes) and MOST_KEYS < len(colouring.names) <= _MOST_NAMED_ON_MAP:
        _name_classes(axes, scene, colouring)
    for name, (x, y) in (places or {}).items():
        axes.plot(x, y, "s", color=INK, markersize=5, markeredgecolor="white")
        offset: dict[str, Any] = {"xytext": (5, 4), "textcoords": "offset points"}
        axes.annotate(plain_text(name), (x, y), size=8.5, color=INK, path_effects=_HALO, **offset)
    _scale_bar(axes, right - left)


def _grid(scene: Scene, panels: int) -> tuple[int, float, float]:
    """The number of columns that makes the figure squarest, and a panel's size in inches."""
    left, bottom, right, top = scene.view
    shape = (top - bottom) / (right - left)

    def misfit(columns: int) -> float:
        rows = math.ceil(panels / columns)
        return abs(math.log(rows * shape / columns / 0.8)) + 0.3 * (rows * columns - panels)

    columns = min(range(1, min(panels, 5) + 1), key=misfit)
    width = min((_WIDTH - _GAP) / columns - _GAP, _TALLEST_PANEL / shape)
    return columns, width, width * shape


def _stroke_width(scene: Scene, inches: float) -> float:
    """The width of a line or a point, in points: thinner as the map gets more crowded."""
    if scene.is_straight:
        return 12.0
    if scene.kind == "polygons":
        return 0.4
    if scene.kind == "points":
        return float(np.clip(16 * inches / math.sqrt(len(scene)), 1.5, 9))
    metres_across = scene.view[2] - scene.view[0]
    crossings = scene.segments.length.sum() / max(metres_across, scene.view[3] - scene.view[1])
    return float(np.clip(3.6 * math.sqrt(inches / crossings), 0.5, 3.5))


def _draw_segments(
    axes: Axes,
    scene: Scene,
    outlines: Outlines,
    codes: Ints,
    colours: list[str],
    stroke: float,
    *,
    square: bool = False,
) -> None:
    """Draw one path for each colour, far quicker than one for each segment. Code -2 is skipped."""
    of_vertex = codes[outlines.shape[outlines.part]]
    used = np.unique(codes[codes >= -1])
    shades = [[*colours, NOTHING][code] for code in used]
    if scene.kind == "points":
        for code, shade in zip(used, shades, strict=True):
            x, y = outlines.xy[of_vertex == code].T
            axes.plot(x, y, "o", color=shade, ms=stroke, mec="white", mew=stroke / 16, zorder=1)
        return
    paths = [_path(outlines, of_vertex == code) for code in used]
    if scene.kind == "polygons":
        edges = "white" if stroke < 1 and len(scene) < 2000 else shades
        _add_paths(axes, paths, facecolors=shades, edgecolors=edges, linewidths=stroke)
        return
    widths = np.where(used < 0, stroke * (1 if scene.is_straight else 0.55), stroke)
    # Round ends would let the colours that are drawn last cover their neighbours.
    ends = "butt" if scene.is_straight or square else "round"
    _add_paths(axes, paths, facecolors="none", edgecolors=shades, linewidths=widths, capstyle=ends)


def _path(outlines: Outlines, chosen: Bools) -> Path:
    moves = np.where(outlines.starts_part[chosen], Path.MOVETO, Path.LINETO)
    return Path(outlines.xy[chosen], moves)


def _add_paths(axes: Axes, paths: list[Path], **style: Any) -> None:
    axes.add_collection(PathCollection(paths, joinstyle="round", **style), autolim=False)


def _name_classes(axes: Axes, scene: Scene, classes: Classes) -> None:
    """Label each class at its most central vertex, when there are too many for a legend."""
    outlines = scene.outlines
    of_vertex = classes.codes()[outlines.shape[outlines.part]]
    for code in np.unique(of_vertex[of_vertex >= 0]):
        xy = outlines.xy[of_vertex == code]
        x, y = xy[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()]
        name = short_label(classes.names[code], 16)
        axes.text(x, y, name, size=7.5, ha="center", va="center", color=INK, path_effects=_HALO)


def _scale_bar(axes: Axes, metres_across: float) -> None:
    power = 10 ** math.floor(math.log10(metres_across / 4))
    metres = max(step * power for step in (1, 2, 5) if step * power <= metres_across / 4)
    label = f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m"
    dots = axes.figure.dpi
    x, y, share = (
        0.15 * dots / axes.bbox.width,
        0.13 * dots / axes.bbox.height,
        metres / metres_across,
    )
    style: dict[str, Any] = {"transform": axes.transAxes, "color": INK, "zorder": 10}
    axes.plot([x, x + share], [y, y], linewidth=2, solid_capstyle="butt", **style)
    axes.text(x + share / 2, 1.45 * y, label, size=8, ha="center", path_effects=_HALO, **style)
