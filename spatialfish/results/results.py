"""The results of a run."""

import json
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from spatialfish.coast.saved import EXTENT
from spatialfish.errors import InputError, suggestion
from spatialfish.results import comparison
from spatialfish.results.measures import measure
from spatialfish.results.variables import YEARLY, stored_name
from spatialfish.scenario.measures import MeasureSettings, Objective


class Layers(NamedTuple):
    segments: gpd.GeoDataFrame
    saved_land: gpd.GeoDataFrame | None  # all of it, so that the layers load again as a coast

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
        """The box within which the land is complete."""
        if self.saved_land is None:
            return None
        left, bottom, right, top = self.saved_land[EXTENT].max().tolist()
        return left, bottom, right, top


class Results:
    """What :func:`run` returns and :func:`load_results` reads.

    ``dataset`` holds every number as labelled arrays. The other attributes are views of it.
    """

    def __init__(
        self,
        dataset: xr.Dataset,
        layers: Callable[[], Layers],
        tables: Callable[[], dict[str, pd.DataFrame]],
    ) -> None:
        # Geometry is slow to make and to read, and sweeps and designs never ask for it.
        self.dataset = dataset
        self._make_layers = layers
        self._make_tables = tables

    @property
    def strategies(self) -> list[str]:
        return [str(name) for name in self.dataset["strategy"].to_numpy()]

    @property
    def warnings(self) -> list[str]:
        return list(json.loads(self.dataset.attrs["warnings"]))

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """A row for each strategy, replicate and year."""
        names = [name for name in map(self._stored_name, YEARLY) if name in self.dataset]
        return self.dataset[names].to_dataframe(["strategy", "replicate", "year"]).reset_index()

    @cached_property
    def measures(self) -> xr.Dataset:
        """How each strategy did in each replicate."""
        return measure(self.dataset, self._measure_settings)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each strategy and measure."""
        return comparison.summarise(self.measures)

    def differences(self, baseline: str | None = None) -> pd.DataFrame:
        """Each strategy less the baseline, paired by replicate, with 95% intervals."""
        return comparison.differences(self.measures, baseline or self._baseline)

    @cached_property
    def objectives(self) -> pd.DataFrame:
        """Which strategies meet each objective. By default: stay above the limit reference."""
        goals = [Objective.model_validate(each) for each in self._settings["objective"]]
        floor = self._measure_settings.limit_reference
        usual = Objective(measure="lowest_spawning_fraction", at_least=floor)
        return comparison.judge(self.measures, goals or [usual])

    @property
    def segments(self) -> gpd.GeoDataFrame:
        """The coast, with its unfished density."""
        return self._layers.segments

    def map(self, strategy: str) -> gpd.GeoDataFrame:
        """Each segment's unit, yearly catch and final state, as means over replicates."""
        if strategy not in self.strategies:
            raise InputError(
                f"There is no strategy '{strategy}'. {suggestion(strategy, self.strategies)}"
            )
        data, per = self.dataset.sel(strategy=strategy), self.dataset.attrs["size_units"]

        def yearly(name: str) -> Any:
            return np.average(data[name], axis=0, weights=data["frame_years"])

        unit_names = np.append("", data["unit_name"].to_numpy().astype(object))
        catch_kg = yearly("segment_catch_kg")
        columns = {
            "unit": unit_names[data["segment_unit"]],
            "reserve": data["segment_is_reserve"].to_numpy() > 0,
            "catch_kg": catch_kg,
            f"catch_kg_per_{per}": catch_kg / data["segment_size"].to_numpy(),
            "fished_fraction": yearly("segment_fished_fraction"),
            f"final_density_per_{per}": data[f"segment_density_per_{per}"][-1].to_numpy(),
            "final_spawning_fraction": data["segment_spawning_fraction"][-1].to_numpy(),
        }
        layer = self.segments[["segment_id", "geometry"]].assign(**columns)
        return layer[["segment_id", *columns, "geometry"]]

    @property
    def logbook(self) -> gpd.GeoDataFrame:
        """The dives of the first ``output.logbook_replicates``."""
        return self.tables["logbook"]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Simulated field data by name: ``logbook``, and ``surveys`` and others where made."""
        return self._make_tables()

    def __repr__(self) -> str:
        sizes = self.dataset.sizes
        return (
            f"<Results of {self.dataset.attrs['title']!r}: {sizes['strategy']} strategies, "
            f"{sizes['replicate']} replicates, {sizes['year']} years, {sizes['segment']} segments>"
        )

    def _repr_html_(self) -> str:
        from spatialfish.results.notebook import as_html  # which imports this module

        return as_html(self)

    @cached_property
    def _layers(self) -> Layers:
        return self._make_layers()

    @cached_property
    def _settings(self) -> dict[str, Any]:
        """The scenario with every default filled in, as it was when it ran."""
        return dict(json.loads(self.dataset.attrs["settings"]))

    @property
    def _measure_settings(self) -> MeasureSettings:
        return MeasureSettings.model_validate(self._settings["measures"])

    @property
    def _baseline(self) -> str:
        """The one that the scenario names, or else the first that catches anything."""
        fishes = self.dataset["catch_kg"].to_numpy().any(axis=(1, 2))
        return self._measure_settings.baseline or self.strategies[int(fishes.argmax())]

    def _stored_name(self, name: str) -> str:
        return stored_name(name, self.dataset.attrs["size_units"])
