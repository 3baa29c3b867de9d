"""Each strategy's colour, marker and line style, the same in every chart and figure."""

from typing import NamedTuple

from spatialfish.report.style import PALETTE, shortened
from spatialfish.results.results import Results

_COLOURS = PALETTE[:7]  # without the yellow, which is too pale for a line
_UNFISHED_GREY = "#7F8890"
_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "triangle-up": "^", "triangle-down": "v"}
_DASHES = {"solid": "-", "dash": "--", "dot": ":"}


class Look(NamedTuple):
    name: str  # short enough for a legend
    colour: str
    symbol: str  # Plotly's names
    dash: str

    @property
    def marker(self) -> str:
        return _MARKERS[self.symbol]

    @property
    def linestyle(self) -> str:
        return _DASHES[self.dash]


def looks(results: Results) -> list[Look]:
    """A look for each strategy. If exactly one never fishes it is grey, as the reference."""
    fishes = results.dataset["catch_kg"].to_numpy().any(axis=(1, 2))
    idle = [name for name, does in zip(results.strategies, fishes.ravel(), strict=True) if not does]
    coloured = [name for name in results.strategies if idle != [name]]

    def look(name: str) -> Look:
        if name not in coloured:
            return Look(shortened(name, 44), _UNFISHED_GREY, "circle", "solid")
        index = coloured.index(name)
        lap, colour = divmod(index, len(_COLOURS))
        symbol, dash = list(_MARKERS)[index % len(_MARKERS)], list(_DASHES)[lap % len(_DASHES)]
        return Look(shortened(name, 44), _COLOURS[colour], symbol, dash)

    return [look(name) for name in results.strategies]
