"""The legend under a still map: a colour bar or a key of classes, with reserves and greys."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from spatialfish.report.colouring import NOTHING, Classes, Colouring, Values
from spatialfish.report.scene import RESERVE
from spatialfish.report.style import INK, fitted

MOST_KEYS = 16
_LONGEST_KEY = 36  # letters
_BAR, _ROW, _SWATCH, _LETTER = 3.6, 0.22, 0.32, 0.072  # inches


class Legend:
    """For colourings that are on one scale. Sizes are in inches."""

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
        axes.text(0, 0.4 * _ROW, fitted(first.label, 80), size=9.5, color=INK, va="center")
        for index, (name, colour) in enumerate(self._keys):
            row, column = divmod(index, self._columns)
            left, y = self._indent + column * self._key_width, (row + 1.35) * _ROW
            width = 8 if colour == RESERVE else 4
            axes.plot([left, left + 0.25], [y, y], color=colour, lw=width, solid_capstyle="butt")
            axes.text(left + _SWATCH, y, fitted(name, _LONGEST_KEY), size=8.5, va="center_baseline")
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
    """Round numbers along a colour bar. An end says so if values lie beyond it."""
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
    """What grey stands for on these maps; blank if nothing is grey."""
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
