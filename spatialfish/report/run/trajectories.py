"""The whole coast, year by year: the mean of the replicates, in a band that holds 90% of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spatialfish.arrays import Floats
from spatialfish.report.charts import Chart, band, guide, wrapped
from spatialfish.report.run.periods import Periods
from spatialfish.report.run.series import Look, looks
from spatialfish.report.style import GREY, INK, legend_below, new_figure, plain
from spatialfish.results.quantities import Quantity
from spatialfish.results.results import Results, details

_MOST_POINTS = 250
_SPAWNING = "spawning_fraction"
_HISTORY = "history, shared by all"


@dataclass(frozen=True, eq=False)
class Trajectory:
    label: str
    years: Floats
    mean: Floats  # these three are [strategy, year], in the label's units
    low: Floats
    high: Floats
    references: dict[float, str]
    past: Floats | None  # [(year, mean, low, high), year of the history], which strategies share

    @classmethod
    def of(cls, results: Results, name: str) -> "Trajectory":
        quantity = Quantity.of(results.dataset[name])
        values = results.dataset[name].to_numpy() * float(quantity.scale)
        values[~np.isfinite(values)] = np.nan  # an unlimited catch has no place on an axis
        periods = Periods.of_years(results.dataset, _MOST_POINTS)
        lines = values.mean(axis=1), *np.quantile(values, [0.05, 0.95], axis=1)
        mean, low, high = (periods.mean(each.T).T for each in lines)
        references = _references(results) if name == _SPAWNING else {}
        past = _past(results, name, quantity.scale)
        return cls(quantity.label, periods.middles, mean, low, high, references, past)


def _past(results: Results, name: str, scale: float) -> Floats | None:
    """The stock's line runs on to the first managed year, so that the two join."""
    data = results.dataset
    if f"history_{name}" not in data or name == "limit_kg":
        return None
    values, years = data[f"history_{name}"].to_numpy(), data["history_year"].to_numpy()
    if name != "catch_kg":
        values = np.column_stack([values, data[name].to_numpy()[0, :, 0]])
        years = np.append(years, years[-1] + 1)
    lines = scale * np.vstack([values.mean(axis=0), np.quantile(values, [0.05, 0.95], axis=0)])
    return np.vstack([years, lines])


def trajectory_charts(results: Results) -> list[Chart]:
    """Spawning biomass, then a menu of every other yearly variable that isn't always zero."""
    styles = looks(results)
    others = [
        Trajectory.of(results, str(name))
        for name, each in results.dataset.items()
        if each.dims == ("strategy", "replicate", "year") and name != _SPAWNING
    ]
    menu = {each.label: _spec(each, styles) for each in others if np.nan_to_num(each.mean).any()}
    caption = "Click a name in the legend to hide it, or double-click to see it alone."
    if Periods.of_years(results.dataset, _MOST_POINTS).are_merged:
        caption += " In so long a run, each point is the mean of several years."
    return [
        Chart(_spec(Trajectory.of(results, _SPAWNING), styles), height=_height(styles)),
        Chart(menu, caption, height=_height(styles), choice="Show"),
    ]


def trajectory_figure(results: Results) -> Figure:
    styles = looks(results)
    names = (_SPAWNING, "catch_kg", details(results).stored_name("density"), "mean_mass_g")
    figure, panels = new_figure(2, 2, size=(9, 6.2 + 0.1 * len(styles)), sharex=True)
    for axes, name in zip(panels, names, strict=True):
        each = Trajectory.of(results, name)
        for look, mean, low, high in zip(styles, each.mean, each.low, each.high, strict=True):
            if len(each.years) == 1:
                axes.vlines(each.years, low, high, color=look.colour, alpha=0.3, linewidth=5)
            else:
                shade = {"color": look.colour, "alpha": _opacity(styles), "linewidth": 0}
                axes.fill_between(each.years, low, high, **shade)
            marker = look.marker if len(each.years) == 1 else None
            axes.plot(each.years, mean, color=look.colour, linestyle=look.linestyle, marker=marker)
        if each.past is not None:
            years, mean, low, high = each.past
            axes.fill_between(years, low, high, color=INK, alpha=0.12, linewidth=0)
            axes.plot(years, mean, color=INK, marker="." if len(years) == 1 else None)
        for level, text in each.references.items():
            axes.axhline(level, color=GREY, linewidth=0.8, linestyle=":")
            axes.text(
                0.01,
                level,
                text,
                size=8,
                color=GREY,
                va="bottom",
                transform=axes.get_yaxis_transform(),
            )
        axes.set_title(plain(each.label), loc="left", size=10, y=1)
        axes.set_ylim(0, axes.get_ylim()[1] * 1.05)
        axes.margins(x=0)
        axes.xaxis.set_major_locator(
            MaxNLocator(6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )
        axes.ticklabel_format(style="plain", useOffset=False)
    for axes in panels[2:]:
        axes.set_xlabel("Year")
    title = "Means of the replicates; bands hold 90% of them"
    labels = [look.name for look in styles] + [_HISTORY] * ("history_year" in results.dataset.dims)
    legend_below(figure, panels[1].lines, labels, title)
    return figure


def _references(results: Results) -> dict[float, str]:
    """Levels of spawning biomass to mark, in per cent."""
    settings, goals = details(results).measure_settings, results.objectives
    floors = goals.loc[goals["measure"] == "lowest_spawning_fraction", "at_least"].dropna()
    return {
        **{100 * floor: "Objective" for floor in floors},
        100 * settings.upper_reference: "Upper reference point",
        100 * settings.limit_reference: "Limit reference point",
    }


def _spec(each: Trajectory, styles: list[Look]) -> dict[str, Any]:
    is_point = len(each.years) == 1
    bands, lines = [], []
    for row, look in enumerate(styles):
        group = {"legendgroup": str(row)}
        low, mean, high = each.low[row], each.mean[row], each.high[row]
        bands.append(band(each.years, low, high, look.colour, opacity=_opacity(styles), **group))
        whisker = {"array": high - mean, "arrayminus": mean - low}
        lines.append(
            {
                "x": each.years,
                "y": mean,
                "name": look.name,
                "mode": "markers" if is_point else "lines",
                "line": {"color": look.colour, "dash": look.dash, "width": 2.2},
                "hovertemplate": "%{y:,.4~r}",
                **({"error_y": whisker} if is_point else {}),
                **group,
            }
        )
    if each.past is not None:
        years, mean, low, high = each.past
        bands.append(band(years, low, high, INK, opacity=0.12, legendgroup="past"))
        style = {"line": {"color": INK, "width": 2.2}, "hovertemplate": "%{y:,.4~r}"}
        mode = "lines" if len(years) > 1 else "markers"
        lines.append(
            {"x": years, "y": mean, "name": _HISTORY, "mode": mode, "legendgroup": "past"} | style
        )
    ticks = {"dtick": 1} if len(each.years) < 8 and each.past is None else {}
    layout = {
        "xaxis": {"title": {"text": "Year"}, "tickformat": "d", "showgrid": False, **ticks},
        "yaxis": {"title": {"text": wrapped(each.label)}, "rangemode": "tozero"},
        "shapes": [guide(level, text) for level, text in each.references.items()],
        "legend": {"tracegroupgap": 0},
        "hovermode": "x unified",
        "showlegend": True,
    }
    return {"data": bands + lines, "layout": layout}


def _opacity(styles: list[Look]) -> float:
    return min(0.15, 0.55 / len(styles))


def _height(styles: list[Look]) -> int:
    return 380 + 12 * len(styles)
