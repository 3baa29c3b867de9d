"""Area 7's recorded landings, replayed. Nothing is fitted to them."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.figure import Figure

from spatialfish.field_data.patterns.dives import Dives
from spatialfish.report.style import INK, colour, new_figure
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.runner import results_of
from spatialfish.scenario.loader import Scenario, load_scenario
from spatialfish.studies.hand_2009.logbooks import run_logged
from spatialfish.studies.study import Rerun, Row

_NEAR_M, _TRANSECTS, _PLACES = 400, 189, 2000
_DENSITY_CHANGE, _DENSITY_ERROR, _MASS_CHANGE = -10, 6, -14  # per cent, from 1998 to 2006
_TWO_ERRORS = "A check, not fitted. The tolerance is two standard errors of the field estimate."
_LIGHTER = (
    "A check, not fitted. Unfished control sites lost mass too, which nothing in the model would "
    "cause. The study gives no error; the tolerance is ours."
)


def rerun(evaluator: Evaluator) -> Rerun:
    return replay(evaluator, load_scenario("hand-2009/area-7"))


def replay(evaluator: Evaluator, scenario: Scenario) -> Rerun:
    outcome, logbooks = run_logged(evaluator, scenario, "Area 7")
    stock = results_of(outcome).dataset[["density_per_m", "mean_mass_g"]].isel(strategy=0)
    change = 100 * (stock / stock.isel(year=0) - 1)
    density, mass = (float(change[name].isel(year=-1).mean()) for name in change)
    rows = [
        Row(
            "Area 7: change in density (%)",
            _DENSITY_CHANGE,
            density,
            2 * _DENSITY_ERROR,
            note=_TWO_ERRORS,
        ),
        Row("Area 7: change in mean mass (%)", _MASS_CHANGE, mass, 5, note=_LIGHTER),
    ]
    near = np.array([near_a_dive(dives, range(2001, 2006)) for dives in logbooks])
    for when, transects, share in (
        ("in 2005", 58, near[:, -1].mean()),
        ("in 3 or more of 2001-2005", 26, (near.sum(axis=1) >= 3).mean()),
    ):
        seen = transects / _TRANSECTS
        error = math.sqrt(seen * (1 - seen) / _TRANSECTS)
        quantity = f"Area 7: shore within {_NEAR_M} m of a dive {when} (%)"
        rows.append(Row(quantity, 100 * seen, 100 * share, 200 * error, note=_TWO_ERRORS))
    return Rerun(rows, {"area-7": _draw(change)})


def near_a_dive(dives: Dives, years: Sequence[int]) -> np.ndarray:
    """Whether a dive came near, as [year, place], for places spaced evenly like transects."""
    axis, ends = dives.axis, np.cumsum(dives.axis.coast.size)
    along = (np.arange(_PLACES) + 0.5) / _PLACES * ends[-1]
    segment = np.searchsorted(ends, along)
    share = 1 - (ends[segment] - along) / axis.coast.size[segment]
    lines = axis.coast.segments.geometry.to_numpy()[segment]
    places = shapely.STRtree(shapely.line_interpolate_point(lines, share, normalized=True))
    fished = axis.as_layer(dives.dissolved)
    stretch, place = places.query(fished.geometry.to_numpy(), "dwithin", _NEAR_M)
    row = pd.Index(years).get_indexer(fished["year"].to_numpy()[stretch])
    near = np.zeros((len(years), _PLACES), dtype=bool)
    near[row[row >= 0], place[row >= 0]] = True
    return near


def _draw(change: xr.Dataset) -> Figure:
    figure, panels = new_figure(1, 2, size=(9, 3.6), sharey=True)
    years = change["year"].to_numpy()
    fields = {"Density": (_DENSITY_CHANGE, 2 * _DENSITY_ERROR), "Mean mass": (_MASS_CHANGE, None)}
    for axes, values, (title, (seen, error)) in zip(
        panels, change.values(), fields.items(), strict=True
    ):
        low, high = values.quantile([0.05, 0.95], "replicate")
        axes.fill_between(years, low, high, color=colour(0), alpha=0.16, linewidth=0)
        axes.plot(years, values.mean("replicate"), label="Simulated: mean, and 5-95%")
        axes.errorbar(years[-1], seen, error, fmt="s", color=INK, label="Surveyed, ± 2 errors")
        axes.set_title(title, fontsize="medium")
    panels[0].set(ylabel=f"Change since {years[0]} (%)")
    panels[0].legend(frameon=False, loc="upper left")
    return figure
