"""Figures of the fits."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spatialfish.arrays import Floats
from spatialfish.field_data.surveys.figures import panels
from spatialfish.fitting.posterior import band
from spatialfish.fitting.surplus_production import ProductionCurve
from spatialfish.report.style import GREY, colour, new_figure, plain_text

_FRACTION = "Biomass over unfished"


def productivity(curve: ProductionCurve, posterior: pd.DataFrame) -> Figure:
    figure, (left, right) = new_figure(1, 2, size=(9, 4))
    x = np.linspace(0, 1, 201)
    _band(left, x, band(curve.productivity(x[:, None]), axis=1), colour(0), "Median and 90%")
    left.axvspan(
        0, posterior["x_truncate"].median(), color=GREY, alpha=0.2, lw=0, label="Never observed"
    )
    left.set(xlabel=_FRACTION, ylabel="Yearly production over unfished biomass", xlim=(0, 1))
    left.set_ylim(bottom=0)
    left.legend(frameon=False)
    rates = posterior["msy_harvest_rate"]
    right.hist(rates, bins=40, color=colour(0))
    for share, name, line in ((0.01, "1%", ":"), (0.5, "Median", "-")):
        rate = np.quantile(rates, share)
        right.axvline(rate, color="black", ls=line, label=f"{name}: {rate:.3f}")
    right.set(xlabel="Maximum sustainable harvest rate", ylabel="Draws")
    right.legend(frameon=False)
    return figure


def projections(table: pd.DataFrame, years_fished: int) -> Figure:
    figure, drawn = panels(table, "harvest_rate", "Year", _FRACTION, sharey=True)
    for axes, rate, rows in drawn:
        _band(axes, rows["year"], rows, colour(0))
        axes.axvline(years_fished, color=GREY, ls=":")
        axes.set_title(f"{rate:.1%} a year, then rest", fontsize="medium")
        axes.set_ylim(-0.02, 1.02)
    return figure


def biomass(table: pd.DataFrame) -> Figure:
    label = f"{_FRACTION} (dots: counts less year effects)"
    figure, drawn = panels(table, "area", "Year", label, sharey=True)
    for axes, _, rows in drawn:
        _band(axes, rows["year"], rows, colour(0))
        axes.plot(rows["year"], rows["observed"], "o", color="black", ms=4)
        axes.set_ylim(0, 1.05 * max(1, table["observed"].max()))
    return figure


def chains(posterior: pd.DataFrame) -> Figure:
    traces = posterior.melt(id_vars="chain", var_name="parameter")
    figure, drawn = panels(traces, "parameter", "Draw", "Value, with a colour for each chain")
    for axes, _, rows in drawn:
        for _, chain in rows.groupby("chain"):
            axes.plot(chain["value"].to_numpy(), lw=0.4, alpha=0.7)
    return figure


def ricker(spawners: Floats, recruits: Floats, a: Floats, b: Floats) -> Figure:
    figure, (axes,) = new_figure()
    grid = np.linspace(0, 1.3 * spawners.max(), 100)
    curves = grid * np.exp(a[:, None] - b[:, None] * grid)
    _band(axes, grid, band(curves), colour(0), "Mean recruitment: median and 90%")
    axes.plot(spawners, recruits, "o", color="black", label="Observed")
    axes.set(xlabel="Spawners", ylabel="Recruits", xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False)
    return figure


def lines(points: pd.DataFrame, model: str, x_label: str, y_label: str) -> Figure:
    """Each season's ``x`` and ``y``, with the ``fitted`` line."""
    figure, drawn = panels(points, "season", x_label, y_label, sharex=True, sharey=True)
    for axes, _, rows in drawn:
        rows = rows.sort_values("x")
        axes.plot(rows["x"], rows["y"], "o", color="black", ms=4)
        axes.plot(rows["x"], rows["fitted"], color=colour(0))
    figure.suptitle(plain_text(f"Model: {model}. {figure.get_suptitle()}"))
    return figure


def _band(axes: Any, x: Any, quantiles: Any, shade: str, label: str | None = None) -> None:
    axes.fill_between(x, quantiles["q05"], quantiles["q95"], color=shade, alpha=0.2, lw=0)
    axes.plot(x, quantiles["median"], color=shade, label=label)
