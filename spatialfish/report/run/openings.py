"""The calendar of openings: which unit is open in which year."""

from typing import Any

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.report.charts import Chart
from spatialfish.report.run.periods import Periods
from spatialfish.report.style import shortened
from spatialfish.results.results import Results

_MOST_UNITS, _MOST_YEARS, _MOST_NAMES = 120, 200, 40


def calendar_chart(results: Results) -> Chart:
    """A calendar for each strategy, those that vary first. If replicates differ, one is shown."""
    periods = Periods.of_years(results.dataset, _MOST_YEARS)
    varied: dict[str, Any] = {}
    constant: dict[str, Any] = {}
    for strategy in results.strategies:
        data = results.dataset.sel(strategy=strategy).isel(unit=slice(_MOST_UNITS))
        names = [
            shortened(name, 24) + (" (insurance)" if is_spare else "")
            for name, is_spare in zip(
                data["unit_name"].values, data["unit_is_insurance"].values, strict=True
            )
            if name
        ]
        is_open = data["unit_open"].to_numpy()[:, :, : len(names)]
        menu = varied if is_open.any() and not is_open.all() else constant
        menu[strategy] = _spec(is_open.mean(axis=0), names, periods)
        if (is_open != is_open[0]).any():
            menu[f"{strategy}: the first replicate alone"] = _spec(is_open[0], names, periods)
    units = results.dataset.sizes["unit"]
    caption = "Dark is open and pale is closed. Shades between give the share of replicates"
    caption += " and years that were open." if periods.are_merged else " in which the unit opened."
    if units > _MOST_UNITS:
        caption += f" The first {_MOST_UNITS} units are shown; results.nc has all {units:,}."
    height = 120 + 20 * min(units, _MOST_NAMES)
    return Chart(varied | constant, caption, height=height, choice="Strategy")


def _spec(share_open: Floats, names: list[str], periods: Periods) -> dict[str, Any]:
    # Rows are numbered, so that two names that were shortened alike keep a row each.
    rows = np.arange(len(names))
    named = slice(None, None, -(-len(names) // _MOST_NAMES) or 1)
    gap = 1 if max(len(periods.labels), len(names)) <= 60 else 0
    calendar = {
        "type": "heatmap",
        "x": periods.middles,
        "y": rows,
        "z": np.rint(100 * periods.mean(share_open * 1.0).T).astype(int),
        "zmin": 0,
        "zmax": 100,
        "colorscale": [[0, "#E9EEF2"], [1, "#0B5A8C"]],
        "showscale": False,
        "xgap": gap,
        "ygap": gap,
        "hovertemplate": "Year %{x}, unit %{y}: open %{z}%<extra></extra>",
    }
    ticks = {"dtick": 1} if len(periods.labels) < 8 else {}
    layout = {
        "xaxis": {"title": {"text": "Year"}, "tickformat": "d", "showgrid": False, **ticks},
        "yaxis": {
            "title": {"text": "Unit"},
            "tickvals": rows[named],
            "labelalias": {str(row): name for row, name in enumerate(names)},
            "tickformat": "d",
            "autorange": "reversed",
            "showgrid": False,
        },
    }
    return {"data": [calendar], "layout": layout}
