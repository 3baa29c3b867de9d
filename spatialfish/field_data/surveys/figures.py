"""Figures of a survey's density, change and mass, and the grid of panels that fits use too."""

from math import ceil
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spatialfish.report.style import GREY, colour, new_figure, plain_text

MOST_PANELS = 16
_MOST_ROWS = 60
_UNITS = {"per_m": "a metre of shore", "per_m2": "a square metre"}


def panels(
    table: pd.DataFrame, by: str, x_label: str, y_label: str, **shared: bool
) -> tuple[Figure, list[tuple[Any, Any, pd.DataFrame]]]:
    """A titled panel for each of the first few groups: its axes, its name and its rows."""
    groups = list(table.groupby(by, sort=False))
    shown = groups[:MOST_PANELS]
    columns = ceil(len(shown) ** 0.5)
    rows = ceil(len(shown) / columns)
    figure, grid = new_figure(rows, columns, size=(3 + 2.2 * columns, 2 + 1.8 * rows), **shared)
    for axes, (name, _) in zip(grid, shown, strict=False):
        axes.set_title(plain_text(name)[:40], fontsize="medium")
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=x_label == "Year"))
        axes.ticklabel_format(useOffset=False)
    for axes in grid[len(shown) :]:
        axes.remove()
    for axes in grid[len(shown) - columns : len(shown)]:
        axes.tick_params(labelbottom=True)
    figure.supxlabel(x_label, fontsize="medium")
    figure.supylabel(y_label, fontsize="medium")
    if len(groups) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(groups):,}")
    return figure, [(axes, name, rows) for axes, (name, rows) in zip(grid, shown, strict=False)]


def density(table: pd.DataFrame, unit: str) -> Figure:
    label = f"Animals {_UNITS[unit]}, with 90% bounds"
    return _by_area_and_year(table, f"density_{unit}", label)


def mass(table: pd.DataFrame) -> Figure:
    mean, error = table["mean_mass_g"], table["mean_mass_g_se"]
    bounded = table.assign(mean_mass_g_lower=mean - error, mean_mass_g_upper=mean + error)
    return _by_area_and_year(bounded, "mean_mass_g", "Mean mass (g), with a standard error")


def change(table: pd.DataFrame, unit: str) -> Figure:
    """Each group's change over its longest span of years."""
    spans = table.assign(span=table["to_year"] - table["from_year"])
    rows = spans.loc[spans.groupby(["area", "group"], sort=False)["span"].idxmax()]
    names = [
        f"{row.area}{'' if row.group == 'all' else f', {row.group}'}, {row.from_year}-{row.to_year}"
        for row in rows.itertuples()
    ]
    label = f"Change in animals {_UNITS[unit]}, with 90% bounds"
    return _forest_plot(rows, names, f"change_{unit}", label)


def _by_area_and_year(table: pd.DataFrame, column: str, label: str) -> Figure:
    if not table.duplicated("area").any():
        names = [f"{row.area}, {row.year}".removesuffix(", <NA>") for row in table.itertuples()]
        return _forest_plot(table, names, column, label)
    figure, drawn = panels(table, "area", "Year", label, sharex=True, sharey=True)
    for axes, _, rows in drawn:
        axes.vlines(rows["year"], rows[f"{column}_lower"], rows[f"{column}_upper"], colour(0))
        axes.plot(rows["year"], rows[column], "o-", ms=4, lw=0.8, clip_on=False)
    drawn[0][0].set_ylim(bottom=0)
    return figure


def _forest_plot(table: pd.DataFrame, names: list[str], column: str, label: str) -> Figure:
    shown = table.head(_MOST_ROWS)
    figure, (axes,) = new_figure(size=(7, 1.5 + 0.25 * len(shown)))
    places = range(len(shown))
    axes.axvline(0, color=GREY, lw=0.8)
    axes.hlines(places, shown[f"{column}_lower"], shown[f"{column}_upper"], colour(0))
    axes.plot(shown[column], places, "o")
    axes.set_yticks(places, [plain_text(name[-50:]) for name in names[: len(shown)]])
    axes.set(xlabel=label, ylim=(len(shown) - 0.5, -0.5))
    if len(table) > len(shown):
        axes.set_title(f"The first {len(shown)} of {len(table):,}")
    return figure
