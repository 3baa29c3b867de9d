"""Figures of the trade-off between catch and spawners, and of the index within a season."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spatialfish.report.style import GREY, colour, new_figure
from spatialfish.results.results import Results
from spatialfish.rules.escapement import Escapement
from spatialfish.studies.smith_2013.cases import CASES, SCENARIOS

_MARKERS = dict(zip(CASES, "o^sx", strict=True))


def trade_off(outcomes: pd.DataFrame) -> Figure:
    figure, panels = new_figure(2, 4, size=(12, 6.8), sharex=True, sharey=True)
    long_term, procedures = outcomes[outcomes["term"] == "long"], outcomes["procedure"].unique()
    colours = [colour(at) for at in range(len(procedures))]
    for axes, (number, stock) in zip(panels, SCENARIOS.items(), strict=True):
        for case, rows in long_term[long_term["scenario"] == number].groupby("case"):
            marker = _MARKERS[str(case)]
            axes.scatter(rows["depletion"], rows["catch_over_msy"], c=colours, marker=marker, s=26)
        axes.axvline(0.4, color=GREY, linestyle=":", linewidth=1)
        title = f"{number}: steepness {stock.steepness}, sigma {stock.recruitment_sigma}"
        axes.set_title(title, loc="left", fontsize="medium")
    for axes in panels[4:]:
        axes.set_xlabel("Spawners, share of unfished")
    for axes in panels[::4]:
        axes.set(ylabel="Catch over year-round MSY", ylim=(0, None))
    keys = [
        Line2D([], [], color=c, linewidth=5, label=n)
        for c, n in zip(colours, procedures, strict=True)
    ]
    keys += [
        Line2D([], [], color=GREY, marker=m, linestyle="", label=n) for n, m in _MARKERS.items()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle("Medians in years 15-20. The lower row has more habitat.")
    return figure


def in_season(results: Results, closures: Sequence[Escapement | None]) -> Figure:
    figure, (indices, lengths) = new_figure(1, 2, size=(11, 4.4))
    weekly = results.tables["weekly"]
    never_closed = weekly[weekly["strategy"] == results.strategies[-1]]
    for _, season in never_closed.groupby("year"):
        (seen,) = indices.plot(
            season["week"], season["index"], color=GREY, alpha=0.5, linewidth=0.8
        )
    seen.set_label("one replicate's 20 seasons")
    weeks = np.unique(weekly["week"])
    counts = np.arange(1, len(weeks) + 1)
    for at, (name, closure) in enumerate(zip(results.strategies, closures, strict=True)):
        if closure is not None:
            indices.plot(weeks, [closure.required(week) for week in weeks], color=colour(at))
        fished = results.dataset["unit_season_weeks"].sel(strategy=name).to_numpy().ravel()
        still_open = 100 * (fished[:, None] >= counts).mean(axis=0)
        lengths.plot(weeks, still_open, marker="o", markersize=4, color=colour(at), label=name)
    indices.set(
        xlabel="Week from 1 April", ylabel="Spawners a trap", yscale="log", ylim=(0.1, None)
    )
    indices.yaxis.set_major_formatter("{x:g}")
    indices.set_title("The index, and what each requires", loc="left")
    lengths.set(xlabel="Week from 1 April", ylabel="Seasons still open, %", ylim=(0, 105))
    lengths.set_title("When seasons close, in scenario 3", loc="left")
    figure.legend(loc="outside right center", frameon=False)
    return figure
