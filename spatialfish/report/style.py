"""The palette of all figures, and helpers to create, label and save them.

Nothing here touches pyplot or matplotlib's global settings, so figures can be drawn from any
thread and leave a user's own plots as they were.
"""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from numpy.typing import NDArray

from spatialfish.report.fonts import add_fallback_fonts

# Okabe and Ito's (2008) colours, which stay distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
GREY = "#6B6B6B"
INK = "#1C2833"
DOTS_PER_INCH = 150


def colour(index: int) -> str:
    """The palette's colour for a series, starting again when they run out."""
    return PALETTE[index % len(PALETTE)]


def plain_text(text: object) -> str:
    """Text escaped for matplotlib, which would read ``$...$`` as mathematics."""
    return str(text).replace("$", r"\$")


def shortened(text: object, letters: int) -> str:
    """One line of at most this length, cut in the middle since long names differ at their ends."""
    line = " ".join(str(text).split())
    half = (letters - 1) // 2
    return line if len(line) <= letters else f"{line[:half]}…{line[-half:]}"


def short_label(text: object, letters: int) -> str:
    """Text that is both shortened and escaped for matplotlib."""
    return plain_text(shortened(text, letters))


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (7.0, 4.2), **shared: Any
) -> tuple[Figure, NDArray[Any]]:
    """A figure of ``size`` inches, and its axes as a flat array in reading order.

    ``figure, (axes,) = new_figure()`` gives one panel. ``sharex``, ``sharey`` and the like go to
    ``Figure.subplots``.
    """
    figure = Figure(figsize=size, layout="constrained")
    panels = np.ravel(figure.subplots(rows, columns, squeeze=False, **shared))
    for axes in panels:
        axes.set_prop_cycle(color=PALETTE)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#E6E6E6", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def legend_below(figure: Figure, marks: Sequence[Artist], names: Sequence[str], note: str) -> None:
    """A legend under the panels, in as many columns as fit."""
    labels = [
        f" {plain_text(name)}" for name in names
    ]  # a label that starts with _ would be dropped
    fitting = int(figure.get_figwidth() // (0.75 + 0.072 * max(map(len, labels))))
    style: dict[str, Any] = {"frameon": False, "fontsize": 9, "title_fontsize": 8.5, "title": note}
    figure.legend(marks, labels, loc="outside lower center", ncols=max(fitting, 1), **style)


def save(figure: Figure, path: Path) -> None:
    """Write a PNG, making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(as_png(figure))


def as_png(figure: Figure) -> bytes:
    """The figure as a PNG. The same figure gives the same bytes."""
    png = _drawn(figure)  # some labels exist only after this
    return _drawn(figure) if add_fallback_fonts(figure) else png


def _drawn(figure: Figure) -> bytes:
    png = io.BytesIO()
    with warnings.catch_warnings():
        # `add_fallback_fonts` gives one warning in place of one for each letter.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(
            png, format="png", dpi=DOTS_PER_INCH, facecolor="white", metadata={"Software": None}
        )
    return png.getvalue()
