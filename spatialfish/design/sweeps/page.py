"""A sweep's ``report.html`` and ``figures/``."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spatialfish.arrays import Floats
from spatialfish.design.assumptions import as_cell
from spatialfish.design.sweeps.ranking import SPAWNING, Ranking, groups_of
from spatialfish.design.sweeps.summary import flips_text, method_text, what_matters
from spatialfish.report.charts import Chart, wrapped
from spatialfish.report.page import Block, Code, Folded, PageSection, PageTable, Picture, write_page
from spatialfish.report.style import colour, legend_below, new_figure, plain_text, save, short_label
from spatialfish.results.findings import Findings
from spatialfish.results.quantities import Quantity
from spatialfish.scenario.loader import Scenario

_MARKERS = "osD^vP*X"
_MOST_PANELS = 4
_MOST_ROWS = 500
_EXPLAINED = {
    "choice": "Gaps between strategies",
    "outcome": "The performance measure",
    "spawning": "Spawning biomass",
}


def add_report(
    found: Findings, ranking: Ranking, scenario: Scenario, aims: list[str], folder: Path
) -> None:
    keys, effects = list(found["importance"]["key"]), folder / "figures" / "effects.png"
    save(_effects_figure(ranking, keys[:_MOST_PANELS]), effects)
    strategies = PageTable(
        found.overview,
        "Regret is how far a strategy falls behind the best one in the same case. The lowest "
        "spawning biomass is that of the worst year in the worst case, as a share of unfished.",
    )
    each_assumption: list[Block] = [
        what_matters(ranking, found["importance"]),
        Picture(effects, "Each mark is a strategy's mean over the cases with that value."),
        _importance_chart(found["importance"]),
    ]
    every_case: list[Block] = [
        _cases_chart(ranking),
        Folded("Every case", [_cases_table(ranking)]),
    ]
    settings = scenario.settings
    write_page(
        folder / "report.html",
        title=f"{settings.name}: a sweep of assumptions",
        subtitle=f"{len(ranking.best):,} cases of {', '.join(ranking.assumptions.levels)}",
        answer=found.answer,
        sections=[
            PageSection("Worst cases and regret", [strategies, method_text(ranking, aims)]),
            PageSection("Where the ranking flips", _flips(found["flips"])),
            PageSection("Which assumption matters", each_assumption),
            PageSection("Case by case", every_case),
            PageSection(
                "Assumptions", [Folded("The scenario", [Code(scenario.to_toml(folder=None))])]
            ),
        ],
        warnings=found.warnings,
        credits=settings.credits,
    )


def _effect(ranking: Ranking, key: str, values: Floats) -> tuple[list[str], Floats]:
    """The mean of ``values[case, strategy]`` at each value of a key, or in each range of them."""
    group, levels = groups_of(ranking, key), ranking.assumptions.levels[key]
    ends = pd.Series(ranking.positions(key)).groupby(group).agg(["min", "max"]).to_numpy()
    labels = [" to ".join(dict.fromkeys(str(as_cell(levels[at])) for at in pair)) for pair in ends]
    return labels, pd.DataFrame(values).groupby(group).mean().to_numpy()


def _effects_figure(ranking: Ranking, keys: list[str]) -> Figure:
    measures = list(dict.fromkeys([ranking.measure, SPAWNING]))
    size = (max(6.5, 1 + 2.7 * len(keys)), 1.2 + 2.4 * len(measures))
    figure, panels = new_figure(len(measures), len(keys), size=size, sharex="col", sharey="row")
    marks = []
    for measure, row in zip(measures, panels.reshape(len(measures), -1), strict=True):
        quantity = Quantity.of(ranking.measures[measure])
        units = f"\n({quantity.units})" if quantity.units else ""
        row[0].set_ylabel(plain_text(textwrap.fill(quantity.name, 24) + units))
        for key, axes in zip(keys, row, strict=True):
            labels, means = _effect(ranking, key, ranking.means(measure) * quantity.scale)
            marks = [
                axes.plot(line, color=colour(n), marker=_MARKERS[n % len(_MARKERS)])[0]
                for n, line in enumerate(means.T)
            ]
            crowded = sum(map(len, labels)) * len(keys) > 70
            style: dict[str, Any] = {"rotation": 35, "ha": "right"} if crowded else {}
            axes.set_xticks(range(len(labels)), [short_label(each, 20) for each in labels], **style)
            axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    for key, axes in zip(keys, panels[-len(keys) :], strict=True):
        axes.set_xlabel(short_label(key, 34))
    figure.align_labels()
    legend_below(figure, marks, ranking.names, "")
    return figure


def _flips(flips: pd.DataFrame) -> list[Block]:
    if flips.empty:
        return [flips_text(flips)]

    def ahead(side: str) -> list[str]:
        columns = flips[[side, f"{side}_ahead", f"{side}_clearly_ahead"]].to_numpy()
        return [f"{name}\nahead in {n:,}, clearly in {clear:,}" for name, n, clear in columns]

    columns = {
        "Ahead before the flip": ahead("strategy"),
        "Ahead after it": ahead("rival"),
        "Key": flips["key"],
        "Flips between": flips["up_to"].map(str) + " and " + flips["from"].map(str),
        "Cases that fit": flips["cases_explained"].map(str) + " of " + flips["cases"].map(str),
        "Beyond Monte Carlo error": flips["is_clear"],
    }
    table = PageTable(
        pd.DataFrame(columns),
        "For each pair of strategies that changes places, the key and threshold that best predict "
        "which ranks higher. A lead is clear if its 95% interval excludes zero.",
    )
    return [flips_text(flips), table]


def _importance_chart(importance: pd.DataFrame) -> Chart:
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": importance["key"].to_numpy(),
            "x": 100 * importance[column].to_numpy(),
            "marker": {"color": colour(3 + position)},
            "hovertemplate": "%{fullData.name}: %{x:.0f}%<extra></extra>",
        }
        for position, (column, name) in enumerate(_EXPLAINED.items())
    ]
    layout = {
        "xaxis": {"title": {"text": "Variation explained (%)"}, "range": [0, 100]},
        "yaxis": {"type": "category", "autorange": "reversed"},
    }
    caption = (
        "The share of the variation between cases that each key explains alone. A key that affects "
        "all strategies alike doesn't change the gaps between them, or which one to choose."
    )
    return Chart({"data": bars, "layout": layout}, caption, height=170 + 60 * len(importance))


def _cases_chart(ranking: Ranking) -> Chart:
    cases = [case.name.replace(", ", "\n") for case in ranking.assumptions.cases]
    menu: dict[str, Any] = {}
    for measure in dict.fromkeys([ranking.measure, SPAWNING, *map(str, ranking.measures)]):
        quantity, means = Quantity.of(ranking.measures[measure]), ranking.means(measure)
        if menu and not np.nan_to_num(means).any():
            continue
        marks = [
            {
                "x": np.arange(len(cases)) + 1,
                "y": means[:, n] * quantity.scale,
                "text": cases if len(cases) <= _MOST_ROWS else "",
                "name": name,
                "mode": "markers",
                "marker": {
                    "color": colour(n),
                    "size": 9,
                    "symbol": np.where(ranking.meets[:, n], 0, 100) + n % 8,  # 100 is hollow
                },
                "hovertemplate": "<b>%{fullData.name}</b>: %{y:,.3~r}<br>%{text}<extra></extra>",
            }
            for n, name in enumerate(ranking.names)
        ]
        layout = {
            "xaxis": {"title": {"text": "Case"}, "dtick": max(1, len(cases) // 15)},
            "yaxis": {"title": {"text": wrapped(quantity.label)}},
            "showlegend": True,
        }
        menu[quantity.label] = {"data": marks, "layout": layout}
    caption = "Point at a mark for its assumptions. Hollow marks miss an objective."
    return Chart(menu, caption, choice="Performance measure")


def _cases_table(ranking: Ranking) -> PageTable:
    quantity = ranking.quantity
    table = ranking.assumptions.table().map(str).rename(columns={"case": "Case"})
    best = [
        ranking.names[best] + ("" if is_clear else "\nwithin Monte Carlo error of another")
        for best, is_clear in zip(ranking.best, ranking.lead_is_clear, strict=True)
    ]
    values = pd.DataFrame(ranking.means(ranking.measure), columns=ranking.names).map(
        quantity.number
    )
    values += np.where(ranking.meets, "", "\nmisses an objective")
    whole = pd.concat([table.assign(Best=best), values], axis=1)
    more = f" These are the first {_MOST_ROWS}; sweep.csv has all." * (len(whole) > _MOST_ROWS)
    return PageTable(whole.head(_MOST_ROWS), f"{quantity.label}.{more}")
