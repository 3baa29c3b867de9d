"""Plotly charts for a page, as plain dicts: Plotly's own classes take seconds to load and check."""

import html
import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

_TEMPLATES = ("hovertemplate", "texttemplate")
_DIGITS = 6  # significant figures in a chart's data

Spec = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Chart:
    """``figure`` is ``{"data": [...], "layout": {...}}`` as plotly.js documents it, with arrays.

    The page supplies fonts, colours and margins. Every string is shown as typed, and a newline
    breaks the line. Only ``hovertemplate`` and ``texttemplate`` are markup, so never put a user's
    words in them: refer to ``%{text}``, ``%{customdata}`` or ``%{fullData.name}``. An axis of names
    needs ``"type": "category"``, or ``6-10`` becomes a date.

    With ``choice``, ``figure`` maps names to figures, and a menu with that label picks among them.
    """

    figure: Spec
    caption: str = ""
    height: int = 420
    choice: str | None = None
    macro: ClassVar[str] = "chart"

    @property
    def options(self) -> list[str]:
        return list(self.figure) if self.choice else []

    @property
    def payload(self) -> list[Any]:
        return [*map(_as_json, self.figure.values() if self.choice else [self.figure])]


def band(x: Any, low: Any, high: Any, colour: str, **more: Any) -> dict[str, Any]:
    """A trace that shades between two lines."""
    x, low, high = np.asarray(x), np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    known = np.isfinite(low) & np.isfinite(high)
    return {
        "x": np.r_[x[known], x[known][::-1]],
        "y": np.r_[low[known], high[known][::-1]],
        "mode": "none",
        "fill": "toself",
        "fillcolor": colour,
        "opacity": 0.16,
        "hoverinfo": "skip",
        "showlegend": False,
        **more,
    }


def reference_line(level: float, text: str, *, vertical: bool = False) -> dict[str, Any]:
    """A labelled dotted line across the chart, for ``layout["shapes"]``."""
    along, across = ("y", "x") if vertical else ("x", "y")
    return {
        "type": "line",
        f"{along}ref": "paper",
        f"{along}0": 0,
        f"{along}1": 1,
        f"{across}0": level,
        f"{across}1": level,
        "line": {"color": "#5A6672", "width": 1, "dash": "dot"},
        "label": {
            "text": f"  {text}",
            "textposition": "start",
            "font": {"size": 12, "color": "#5A6672"},
        },
    }


def wrapped(label: str) -> str:
    """A label wrapped into lines short enough for a vertical axis."""
    return textwrap.fill(label, 44)


def _as_json(value: Any) -> Any:
    """The value in JSON's types, with text escaped so that Plotly reads no tag or link in it."""
    if isinstance(value, str):
        return html.escape(value, quote=False).replace("\n", "<br>")
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return round(value) if abs(value) >= 10**_DIGITS else float(f"{value:.{_DIGITS}g}")
    if isinstance(value, Mapping):
        return {key: each if key in _TEMPLATES else _as_json(each) for key, each in value.items()}
    if hasattr(value, "tolist"):
        return _as_json(value.tolist())
    if isinstance(value, list | tuple | range):
        return [_as_json(each) for each in value]
    return value
