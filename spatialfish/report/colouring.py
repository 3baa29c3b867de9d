"""Colour scales and classes for the segments of a map, and their legends."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_hex, to_rgb
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from spatialfish.arrays import Ints
from spatialfish.report.scene import RESERVE
from spatialfish.report.style import INK, PALETTE, short_label
from spatialfish.scenario.base import EXPOSURES

Ramp = Literal["amount", "heat", "health", "change"]

# Each ramp runs from light to dark, or from orange to blue, so colour-blind readers can follow it.
# None gets as pale as the land or the water.
_RAMPS: dict[Ramp, tuple[str, ...]] = {
    "amount": ("#E0C52E", "#62B85E", "#1F9A8F", "#2B5F9E", "#2A1659"),
    "heat": ("#F2B632", "#EE8232", "#C93F4B", "#7D1D6B", "#230C45"),
    "health": ("#4A0A2A", "#B01F2B", "#E8691A", "#E8AE18", "#3AA3BE", "#173F94"),
    "change": ("#8C2D04", "#E8822A", "#C4C0B8", "#4E9FD0", "#123F7D"),
}
_STEPS = 40
_OUTLIERS = 0.01  # the share of values that may lie past the end of a scale
NOTHING = "#A9ADB1"  # the grey of a segment with no value
# The palette without its black and its pale yellow, then some of Tol's (2021) muted colours.
_CLASS_COLOURS = (*PALETTE[:6], "#332288", "#999933", "#882255", "#44AA99", "#AA4499", "#117733")

MOST_KEYS = 16  # classes that a legend can list
_LONGEST_KEY = 36  # letters
_BAR, _ROW, _SWATCH, _LETTER = 3.6, 0.22, 0.32, 0.072  # inches


def ramp_colours(ramp: Ramp, count: int = _STEPS) -> list[str]:
    colours = LinearSegmentedColormap.from_list(ramp, _RAMPS[ramp])
    return [to_hex(each) for each in colours(np.linspace(0, 1, count))]


@dataclass(frozen=True, eq=False)
class Values:
    """A number for each segment, or [frame, segment] in an interactive map. NaN is grey.

    ``label`` gives the units, as in "Catch (kg per m)". The ramps are ``amount``, ``heat`` (catch,
    effort), ``health`` (low is bad) and ``change`` (centred on zero). ``limits`` default to zero
    and a round number near the top. ``zero`` names an exact zero, such as "Not fished", and makes
    it grey.
    """

    values: ArrayLike
    label: str
    ramp: Ramp = "amount"
    limits: tuple[float, float] | None = None
    zero: str | None = None
    missing: str = "No value"

    @property
    def colours(self) -> list[str]:
        return ramp_colours(self.ramp)

    @property
    def span(self) -> tuple[float, float]:
        return self.limits or _round_limits([self])

    def codes(self) -> Ints:
        """Each segment's position in ``colours``, or -1 for grey."""
        values, (low, high) = np.asarray(self.values, dtype=float), self.span
        steps = np.clip((values - low) / (high - low) * _STEPS, 0, _STEPS - 1)
        is_grey = np.isnan(values) | ((values == 0) & (self.zero is not None))
        return np.where(is_grey, -1, steps).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Classes:
    """A label for each segment. One that is None, blank or not in ``order`` is grey.

    ``order`` defaults to that of first appearance. Give ``ramp`` for classes that run from low to
    high, or else a ``palette`` with a colour for each.
    """

    values: ArrayLike | Sequence[str | None]
    label: str
    order: Sequence[Any] | None = None
    ramp: Ramp | None = None
    palette: Sequence[str] | None = None
    missing: str = "None"

    @property
    def members(self) -> list[Any]:
        if self.order is not None:
            return list(self.order)
        found = pd.unique(np.asarray(self.values, dtype=object).ravel())
        return [each for each in found if not pd.isna(each) and each != ""]

    @property
    def names(self) -> list[str]:
        return [str(each) for each in self.members]

    @property
    def colours(self) -> list[str]:
        if self.ramp is not None:
            return ramp_colours(self.ramp, len(self.members))
        palette = self.palette or _CLASS_COLOURS
        return [palette[index % len(palette)] for index in range(len(self.members))]

    def codes(self) -> Ints:
        """Each segment's position in ``colours``, or -1 for grey."""
        values = np.asarray(self.values, dtype=object)
        codes = pd.Index(self.members, dtype=object).get_indexer(pd.Index(values.ravel()))
        return codes.reshape(values.shape).astype(np.int64)


Colouring = Values | Classes


def exposure_classes(exposure: ArrayLike) -> Classes:
    """The segments' ``exposure`` column, in the colours that every map gives it."""
    names = {
        each: each.replace("semi_", "semi-").replace("_", " ").capitalize() for each in EXPOSURES
    }
    labels = [names.get(each) for each in np.asarray(exposure, dtype=object)]
    palette = ramp_colours("health", len(names))[::-1]
    return Classes(labels, "Exposure to waves", list(names.values()), palette=palette)


def on_one_scale(colourings: Sequence[Colouring]) -> list[Colouring]:
    """The colourings, with one shared scale for all that have the same label."""
    shared: dict[str, dict[str, Any]] = {}
    for label in {each.label for each in colourings}:
        alike = [each for each in colourings if each.label == label]
        if numbers := [each for each in alike if isinstance(each, Values)]:
            shared[label] = {"limits": numbers[0].limits or _round_limits(numbers)}
        else:
            members = (m for each in alike if isinstance(each, Classes) for m in each.members)
            shared[label] = {"order": list(dict.fromkeys(members))}
    return [replace(each, **shared[each.label]) for each in colourings]


def _round_limits(alike: Sequence[Values]) -> tuple[float, float]:
    values = np.concatenate([np.asarray(each.values).ravel() for each in alike])
    values = values[np.isfinite(values) & (values != 0)]
    if not len(values):
        return (-1.0 if alike[0].ramp == "change" else 0.0), 1.0
    low, high = np.quantile(values, [_OUTLIERS, 1 - _OUTLIERS], method="nearest").astype(float)
    if alike[0].ramp == "change":
        high = max(-low, high)
        low = -high
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(min(low, 0), max(high, 0))
    return float(ticks[0]), float(ticks[-1])


class Legend:
    """The legend of a static map, for colourings that share one scale. Sizes are in inches."""

    def __init__(self, colourings: Sequence[Colouring], has_reserves: bool, width: float) -> None:
        self._colourings, self._width = colourings, width
        self._keys = _keys(colourings) + [("Reserve", RESERVE)] * has_reserves
        self._indent = _BAR + 0.4 if isinstance(colourings[0], Values) else 0
        longest = max((min(len(name), _LONGEST_KEY) for name, _ in self._keys), default=0)
        self._key_width = _SWATCH + longest * _LETTER + 0.12
        self._columns = max(1, int((width - self._indent) // self._key_width))
        rows = math.ceil(len(self._keys) / self._columns)
        self.height = _ROW * (1 + max(rows, 1.7 if self._indent else 0))

    def draw(self, box: Callable[[float, float, float, float], Axes], x: float, top: float) -> None:
        """``box`` makes axes from left, bottom, width and height."""
        axes = box(x, top - self.height, self._width, self.height)
        axes.set(xlim=(0, self._width), ylim=(self.height, 0), xticks=[], yticks=[])
        axes.set_axis_off()
        first = self._colourings[0]
        axes.text(0, 0.4 * _ROW, short_label(first.label, 80), size=9.5, color=INK, va="center")
        for index, (name, colour) in enumerate(self._keys):
            row, column = divmod(index, self._columns)
            left, y = self._indent + column * self._key_width, (row + 1.35) * _ROW
            width = 8 if colour == RESERVE else 4
            axes.plot([left, left + 0.25], [y, y], color=colour, lw=width, solid_capstyle="butt")
            axes.text(
                left + _SWATCH, y, short_label(name, _LONGEST_KEY), size=8.5, va="center_baseline"
            )
        if isinstance(first, Values):
            self._draw_bar(axes, first)

    def _draw_bar(self, axes: Axes, scale: Values) -> None:
        shades = np.array([[to_rgb(each) for each in scale.colours]])
        axes.imshow(shades, extent=(0, _BAR, 1.65 * _ROW, 1.05 * _ROW), aspect="auto")
        low, high = scale.span
        ticks = scale_ticks(scale, self._colourings)
        for value, text in ticks:
            share = (value - low) / (high - low)
            align = "left" if share < 0.01 else "center"
            axes.text(share * _BAR, 1.85 * _ROW, text, size=8.5, ha=align, va="top")


def scale_ticks(scale: Values, shown: Sequence[Colouring]) -> list[tuple[float, str]]:
    """Round numbers along a colour bar. An end tick gets ≤ or ≥ if values lie beyond it."""
    low, high = scale.span
    slack = 1e-6 * (high - low)
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
    values = [np.asarray(each.values) for each in shown]
    marked = []
    for tick in ticks[(ticks >= low - slack) & (ticks <= high + slack)].tolist():
        text = (
            f"{tick:,.0f}" if abs(tick) >= 1000 else np.format_float_positional(tick, 9, trim="-")
        )
        if tick >= high - slack and any((each > high + slack).any() for each in values):
            text = f"≥{text}"
        if tick <= low + slack and any((each < low - slack).any() for each in values):
            text = f"≤{text}"
        marked.append((tick, text))
    return marked


def grey_meanings(shown: Sequence[Colouring]) -> str:
    """The legend's label for grey on these maps; blank if nothing is grey."""
    meanings = []
    for each in shown:
        if isinstance(each, Classes):
            meanings += [each.missing] * bool((each.codes() < 0).any())
            continue
        values = np.asarray(each.values)
        meanings += [each.zero] if each.zero and (values == 0).any() else []
        meanings += [each.missing] * bool(np.isnan(values).any())
    return " / ".join(dict.fromkeys(meanings))


def _keys(colourings: Sequence[Colouring]) -> list[tuple[str, str]]:
    first, keys = colourings[0], []
    if isinstance(first, Classes) and len(first.names) <= MOST_KEYS:
        keys = list(zip(first.names, first.colours, strict=True))
    grey = grey_meanings(colourings)
    return keys + [(grey, NOTHING)] * bool(grey)
