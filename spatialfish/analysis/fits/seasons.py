"""Weekly records of a trap fishery, and what the fits to them share."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from spatialfish.analysis.fits import figures
from spatialfish.analysis.fits.regression import Lines, compare_models
from spatialfish.analysis.surveys.source import Source, areas_of, refuse_repeats
from spatialfish.errors import InputError, listed, warn

COLUMNS = ("area", "year", "week", "traps", "catch_kg", "index")
SEASON = ["area", "year"]
WEEK = ["area", "year", "week"]
_FEWEST_DEGREES_OF_FREEDOM = 3


def read_weeks(source: Source) -> pd.DataFrame:
    """``area, year, week, traps`` and the ``row`` of each, in the file's order."""
    table = source.table
    weeks = pd.DataFrame(
        {
            "area": areas_of(table),
            "year": table.years("year"),
            "week": table.integers("week"),
            "traps": table.numbers("traps", minimum=0),
            "row": table.rows,
        }
    )
    refuse_repeats(
        table, weeks, WEEK, "Add them up in one row, or name their areas with --column area=YOURS."
    )
    if (areas := weeks["area"].nunique()) > 1:
        warn(
            f"{table.path} holds {areas} areas. A trap takes a larger share of a smaller ground, "
            "so the fit treats them as grounds of one size, and its numbers are for one of them: "
            "set fleet.ground_share to that share of the coast, or pick an area with --where."
        )
    return weeks


def warn_of_rows(path: Path, rows: pd.Series, problem: str) -> None:
    if len(rows):
        warn(f"{path}, row {listed(sorted(rows))}: {problem}")


class SeasonalFit:
    """The three models of ``y`` on ``x`` through the seasons of ``points``, and the one chosen."""

    def __init__(self, path: Path, points: pd.DataFrame, model: str | None) -> None:
        too_few = InputError(
            f"{path} has {len(points)} usable weeks, which can't give a slope and its error. The "
            "fit needs at least five that differ, and more for a line in each season."
        )
        if points.empty:
            raise too_few
        seasons = points.groupby(SEASON)
        x, y = points["x"].to_numpy(), points["y"].to_numpy()
        self.lines: Lines
        self.lines, self.models = compare_models(x, y, seasons.ngroup().to_numpy(), model)
        if self.lines.freedom < _FEWEST_DEGREES_OF_FREEDOM or np.isnan(self.lines.slopes).all():
            raise too_few
        self.model: str = self.models.loc[self.models["chosen"], "model"].item()
        self.seasons = seasons.size().reset_index(name="weeks")
        self._points = points

    def by_season(self, name: str, draws: np.ndarray) -> pd.DataFrame:
        """The median and 90% bounds of ``draws[draw, season]``; one line serves every season."""
        values = np.quantile(draws, [0.5, 0.05, 0.95], axis=0).T
        values = np.broadcast_to(values, (len(self.seasons), 3))
        return pd.DataFrame(values, columns=[name, f"{name}_q05", f"{name}_q95"])

    def figure(self, x_label: str, y_label: str) -> partial:
        points, names = self._points, self._points["year"].astype(str)
        if points["area"].nunique() > 1:
            names = points["area"] + ", " + names
        drawn = points.assign(season=names, fitted=self.lines.fitted)
        return partial(figures.lines, drawn, self.model, x_label, y_label)
