"""A run's dataset with everything derived from it, for the answer and the reports."""

import json
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd
import shapely
import xarray as xr

from spatialfish.coast.saved import EXTENT
from spatialfish.results import comparison
from spatialfish.results.accounts import account_tables
from spatialfish.results.caveats import Caveat, caveat_warnings
from spatialfish.results.fishing_caveats import uncaught
from spatialfish.results.long_run import LongRun
from spatialfish.results.measures import measure
from spatialfish.results.variables import stored_name
from spatialfish.scenario.schema import MeasureSettings, Objective


class Layers(NamedTuple):
    segments: gpd.GeoDataFrame
    saved_land: gpd.GeoDataFrame | None  # unclipped, so that the layers load again as a coast

    @property
    def land(self) -> gpd.GeoSeries | None:
        """The land around the segments, for drawing."""
        if self.saved_land is None:
            return None
        west, south, east, north = self.segments.total_bounds
        margin = max(east - west, north - south) / 4
        box = shapely.box(west - margin, south - margin, east + margin, north + margin)
        return self.saved_land.geometry.clip(box, keep_geom_type=True, sort=True)

    @property
    def extent(self) -> tuple[float, float, float, float] | None:
        """The bounding box within which the saved land is complete."""
        if self.saved_land is None:
            return None
        left, bottom, right, top = self.saved_land[EXTENT].max().tolist()
        return left, bottom, right, top


class Details:
    """A run's dataset and the values derived from it. ``Results`` is its public view.

    The map layers and the longer run are slow to make, so they are passed as functions.
    """

    def __init__(
        self,
        dataset: xr.Dataset,
        layers: Callable[[], Layers],
        longer_run: Callable[[], pd.DataFrame | None],
    ) -> None:
        self.dataset, self._make_layers, self._make_longer_run = dataset, layers, longer_run

    @property
    def strategies(self) -> list[str]:
        return [str(name) for name in self.dataset["strategy"].to_numpy()]

    @property
    def warnings(self) -> list[str]:
        return json.loads(self.dataset.attrs["warnings"]) + caveat_warnings(self.caveats)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return comparison.summarise(self.measures)

    @cached_property
    def objectives(self) -> pd.DataFrame:
        return comparison.judge(self.measures, self.goals)

    @cached_property
    def layers(self) -> Layers:
        return self._make_layers()

    @cached_property
    def longer_run(self) -> pd.DataFrame | None:
        """Long-run measures from more years of the first replicates, if the run had not settled."""
        return self._make_longer_run()

    @cached_property
    def long_run(self) -> LongRun:
        return LongRun.of(self.dataset, self.measures, self.longer_run)

    @cached_property
    def measures(self) -> xr.Dataset:
        return measure(self.dataset, self.measure_settings)

    @cached_property
    def accounts(self) -> dict[str, pd.DataFrame]:
        """The tables by fleet and by port, if the run kept any."""
        rate = self.settings["economics"].get("discount_rate", 0)
        return account_tables(self.dataset, self.measure_settings.last_years, rate)

    @cached_property
    def caveats(self) -> list[Caveat]:
        stored = json.loads(self.dataset.attrs.get("caveats", "[]"))
        return [*uncaught(self.dataset), *(Caveat(*each) for each in stored)]

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The scenario with every default filled in, as it was when it ran."""
        return dict(json.loads(self.dataset.attrs["settings"]))

    @property
    def measure_settings(self) -> MeasureSettings:
        return MeasureSettings.model_validate(self.settings["measures"])

    @property
    def goals(self) -> list[Objective]:
        """The scenario's objectives. By default: stay above the limit reference point."""
        goals = [Objective.model_validate(each) for each in self.settings["objective"]]
        return goals or [self.measure_settings.default_objective]

    @property
    def baseline(self) -> str:
        """The strategy that the scenario names, or else the first that catches anything."""
        fishes = self.dataset["catch_kg"].to_numpy().any(axis=(1, 2))
        first = self.dataset["strategy"].to_numpy()[fishes.argmax()]
        return self.measure_settings.baseline or str(first)

    def stored_name(self, name: str) -> str:
        return stored_name(name, self.dataset.attrs["size_units"])
