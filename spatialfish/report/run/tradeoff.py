"""Trade-off plots: catch against another performance measure, with a mark for each strategy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from spatialfish.arrays import Floats
from spatialfish.report.charts import Chart, reference_line, wrapped
from spatialfish.report.run.looks import Look, looks
from spatialfish.report.style import GREY, legend_below, new_figure, plain_text
from spatialfish.results.quantities import Quantity
from spatialfish.results.results import Results

_CATCH = "long_run_catch_kg"
_NOTE = "Filled marks meet every objective and hollow ones don't. Bars span 90% of the replicates."


@dataclass(frozen=True, eq=False)
class Spread:
    """A measure's mean and 5th and 95th percentiles by strategy, in the label's units."""

    label: str
    mean: Floats
    low: Floats
    high: Floats
    bounds: dict[str, float]  # the bound of each objective on this measure, by label

    @classmethod
    def of(cls, results: Results, measure: str) -> "Spread":
        quantity = Quantity.of(results.measures[measure])
        rows = results.summary[results.summary["measure"] == measure]
        mean, low, high = rows[["mean", "q05", "q95"]].to_numpy(float).T * quantity.scale
        goals = results.objectives[results.objectives["measure"] == measure]
        bounds = {
            f"Objective: {side.replace('_', ' ')} {quantity.words(bound, exact=True)}": bound
            * quantity.scale
            for side in ("at_least", "at_most")
            for bound in goals[side].dropna()
        }
        return cls(quantity.label, mean, low, high, bounds)

    @property
    def extent(self) -> tuple[float, float]:
        """An axis with room for every mark, bar and objective."""
        shown = np.r_[self.mean, self.low, self.high, list(self.bounds.values())]
        shown = shown[np.isfinite(shown)]
        low, high = (shown.min(), shown.max()) if len(shown) else (0, 1)
        margin = 0.08 * (max(high - low, 0.1 * abs(high)) or 1)
        return low - margin, high + margin


def tradeoff_chart(results: Results) -> Chart:
    """The menu opens at the first objective's measure."""
    catch, styles, meets = Spread.of(results, _CATCH), looks(results), _meets(results)
    spreads = (Spread.of(results, name) for name in _measures(results))
    menu = {each.label: _spec(catch, each, styles, meets) for each in spreads}
    return Chart(menu, _NOTE, height=380 + 12 * len(styles), choice="Catch against")


def tradeoff_figure(results: Results) -> Figure:
    x, y = Spread.of(results, _CATCH), Spread.of(results, _measures(results)[0])
    styles = looks(results)
    figure, (axes,) = new_figure(size=(8, 5 + 0.1 * len(styles)))
    marks = []
    for row, (look, meets) in enumerate(zip(styles, _meets(results), strict=True)):
        at_x, at_y = x.mean[row], y.mean[row]
        bars = (
            [x.low[row], x.high[row], np.nan, at_x, at_x],
            [at_y, at_y, np.nan, y.low[row], y.high[row]],
        )
        axes.plot(*bars, color=look.colour, linewidth=1, alpha=0.7)
        face = look.colour if meets else "white"
        marks += axes.plot(
            at_x, at_y, look.marker, color=look.colour, ms=9, mfc=face, mew=1.8, zorder=3
        )
    for text, level in y.bounds.items():
        axes.axhline(level, color=GREY, linewidth=1, linestyle=":")
        axes.text(
            0.01, level, text, size=9, color=GREY, va="bottom", transform=axes.get_yaxis_transform()
        )
    for level in x.bounds.values():
        axes.axvline(level, color=GREY, linewidth=1, linestyle=":")
    axes.set(
        xlim=x.extent,
        ylim=y.extent,
        xlabel=plain_text(x.label),
        ylabel=plain_text(wrapped(y.label)),
    )
    axes.ticklabel_format(style="plain", useOffset=False)
    legend_below(figure, marks, [look.name for look in styles], _NOTE)
    return figure


def _measures(results: Results) -> list[str]:
    """The measures with an objective, then any other that isn't always zero or missing."""
    non_zero = [str(name) for name, each in results.measures.items() if np.nan_to_num(each).any()]
    with_objective = [name for name in results.objectives["measure"] if name in results.measures]
    names = dict.fromkeys([*with_objective, "lowest_spawning_fraction", *non_zero])
    return [name for name in names if name != _CATCH]


def _meets(results: Results) -> list[bool]:
    return list(results.objectives.groupby("strategy", sort=False)["meets"].all())


def _spec(x: Spread, y: Spread, styles: list[Look], meets: list[bool]) -> dict[str, Any]:
    traces: list[dict[str, Any]] = []
    for row, look in enumerate(styles):
        at_x, at_y = x.mean[row], y.mean[row]
        shared = {"legendgroup": str(row), "line": {"color": look.colour, "width": 1.3}}
        bars = {
            "x": [x.low[row], x.high[row], None, at_x, at_x],
            "y": [at_y, at_y, None, y.low[row], y.high[row]],
        }
        traces.insert(
            0, {**bars, "mode": "lines", "hoverinfo": "skip", "showlegend": False, **shared}
        )
        marker = {
            "symbol": look.symbol,
            "size": 13,
            "color": look.colour if meets[row] else "white",
            "line": {"color": look.colour, "width": 2},
        }
        traces.append(
            {
                "x": [at_x],
                "y": [at_y],
                "name": look.name,
                "mode": "markers",
                "marker": marker,
                "customdata": [[look.name, x.label, y.label]],
                "hovertemplate": "<b>%{customdata[0]}</b><br>%{customdata[1]}: %{x:,.3~r}<br>"
                "%{customdata[2]}: %{y:,.3~r}<extra></extra>",
                **shared,
            }
        )
    guides = [reference_line(level, text) for text, level in y.bounds.items()]
    guides += [reference_line(level, text, vertical=True) for text, level in x.bounds.items()]
    layout = {
        "xaxis": {"title": {"text": x.label}, "range": x.extent},
        "yaxis": {"title": {"text": wrapped(y.label)}, "range": y.extent},
        "shapes": guides,
        "legend": {"tracegroupgap": 0},
        "showlegend": True,
    }
    return {"data": traces, "layout": layout}
