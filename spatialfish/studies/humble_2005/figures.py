"""The thesis's figures, with a panel for each scenario."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from spatialfish.report.style import colour, new_figure
from spatialfish.studies.humble_2005.published import ADAPTIVE, RATE, STOCHASTIC_RULES

_DRAWN_PERIODS = (1, 2, 3, 4, 6, 10)


def yield_curves(curves: pd.DataFrame) -> Figure:
    figure, panels = _by_scenario(curves, "Local harvest rate", "Yield (kg a year)")
    for axes, rows in panels:
        for period, curve in rows[rows["period"].isin(_DRAWN_PERIODS)].groupby("period"):
            axes.plot(curve["rate"], curve["yield_kg"], label=period)
        axes.set(xlim=(0, 0.9), ylim=(0, None))
    return _with_legend(figure, "Period (years)")


def distributions(runs: pd.DataFrame, column: str, label: str) -> Figure:
    x_label = "Local harvest rate. Boxes are quartiles, and whiskers span 90% of runs."
    figure, panels = _by_scenario(runs, x_label, label)
    for axes, rows in panels:
        names = []
        for at, ((rule, rate), group) in enumerate(rows.groupby(["rule", "rate"], sort=False)):
            axes.boxplot(
                group[column],
                positions=[at],
                widths=0.6,
                whis=(5, 95),
                showfliers=False,
                patch_artist=True,
                boxprops={"facecolor": colour(STOCHASTIC_RULES.index(rule))},
                medianprops={"color": "black"},
                label=rule if rate == RATE or rule not in ADAPTIVE else "_",
            )
            names.append(f"{rate:.0%}")
        axes.set_xticks(range(len(names)), names)
    return _with_legend(figure, "Rule")


def insurance_risks(risks: pd.DataFrame) -> Figure:
    label = "Chance of a year with nothing open in 100 years"
    figure, panels = _by_scenario(risks, "Insurance areas, beside four primary ones", label)
    for axes, rows in panels:
        for (rule, rate), curve in rows.groupby(["rule", "rate"], sort=False):
            axes.plot(
                curve["insurance_units"],
                curve["risk"],
                "o-" if rate == RATE else "s--",
                color=colour(STOCHASTIC_RULES.index(rule)),
                markersize=3,
                label=f"{rule}, {rate:.0%}",
            )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _with_legend(figure, "Rule and rate")


def _by_scenario(
    table: pd.DataFrame, x_label: str, y_label: str
) -> tuple[Figure, Iterator[tuple[Axes, pd.DataFrame]]]:
    figure, panels = new_figure(2, 3, size=(11, 6.2))
    groups = dict(iter(table.groupby("scenario", sort=False)))
    for axes, name in zip(panels, groups, strict=False):
        axes.set_title(name.replace("-", " ").capitalize(), fontsize="medium")
    for spare in panels[len(groups) :]:
        spare.remove()
    figure.supxlabel(x_label, fontsize="medium")
    figure.supylabel(y_label, fontsize="medium")
    return figure, zip(panels, groups.values(), strict=False)


def _with_legend(figure: Figure, title: str) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, title=title, loc="outside right center", frameon=False)
    return figure
