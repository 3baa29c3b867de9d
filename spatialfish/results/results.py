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
from spatialfish.results.caveats import Caveat, caveat_warnings, uncaught
from spatialfish.results.long_run import LongRun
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


class Details:
    """What reports need of a run, beyond the public members of ``Results``.

    Whatever is slow to make or to read comes as a function, and is made when first asked for.
    """

    def __init__(
        self,
        dataset: xr.Dataset,
        layers: Callable[[], Layers],
        longer_run: Callable[[], pd.DataFrame | None],
    ) -> None:
        self._dataset, self._make_layers, self._make_longer_run = dataset, layers, longer_run

    @cached_property
    def layers(self) -> Layers:
        return self._make_layers()

    @cached_property
    def longer_run(self) -> pd.DataFrame | None:
        """Long-run measures from more years of the first replicates, if the run had not settled."""
        return self._make_longer_run()

    @cached_property
    def long_run(self) -> LongRun:
        return LongRun.of(self._dataset, self.measures, self.longer_run)

    @cached_property
    def measures(self) -> xr.Dataset:
        return measure(self._dataset, self.measure_settings)

    @cached_property
    def caveats(self) -> list[Caveat]:
        stored = json.loads(self._dataset.attrs.get("caveats", "[]"))
        return [*uncaught(self._dataset), *(Caveat(*each) for each in stored)]

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The scenario with every default filled in, as it was when it ran."""
        return dict(json.loads(self._dataset.attrs["settings"]))

    @property
    def measure_settings(self) -> MeasureSettings:
        return MeasureSettings.model_validate(self.settings["measures"])

    @property
    def objectives(self) -> list[Objective]:
        """By default: stay above the limit reference point."""
        floor = self.measure_settings.limit_reference
        goals = [Objective.model_validate(each) for each in self.settings["objective"]]
        return goals or [Objective(measure="lowest_spawning_fraction", at_least=floor)]

    @property
    def baseline(self) -> str:
        """The strategy that the scenario names, or else the first that catches anything."""
        fishes = self._dataset["catch_kg"].to_numpy().any(axis=(1, 2))
        first = self._dataset["strategy"].to_numpy()[fishes.argmax()]
        return self.measure_settings.baseline or str(first)

    def stored_name(self, name: str) -> str:
        return stored_name(name, self._dataset.attrs["size_units"])


class Results:
    """What :func:`run` returns and :func:`load_results` reads.

    ``dataset`` holds every number as labelled arrays. The other attributes are views of it.
    """

    def __init__(
        self,
        dataset: xr.Dataset,
        layers: Callable[[], Layers],
        tables: Callable[[], dict[str, pd.DataFrame]],
        longer_run: Callable[[], pd.DataFrame | None] = lambda: None,
    ) -> None:
        self.dataset = dataset
        self._details = Details(dataset, layers, longer_run)
        self._make_tables = tables

    @property
    def strategies(self) -> list[str]:
        return [str(name) for name in self.dataset["strategy"].to_numpy()]

    @property
    def warnings(self) -> list[str]:
        """About the inputs, and then about what the run showed, such as uncaught quota."""
        return json.loads(self.dataset.attrs["warnings"]) + caveat_warnings(self._details.caveats)

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """A row for each strategy, replicate and year."""
        names = [name for name in map(self._details.stored_name, YEARLY) if name in self.dataset]
        return self.dataset[names].to_dataframe(["strategy", "replicate", "year"]).reset_index()

    @property
    def measures(self) -> xr.Dataset:
        """How each strategy did in each replicate."""
        return self._details.measures

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each strategy and measure."""
        return comparison.summarise(self.measures)

    def differences(self, baseline: str | None = None) -> pd.DataFrame:
        """Each strategy less the baseline, paired by replicate, with 95% intervals."""
        return comparison.differences(self.measures, baseline or self._details.baseline)

    @cached_property
    def objectives(self) -> pd.DataFrame:
        """Which strategies meet each objective. By default: stay above the limit reference."""
        return comparison.judge(self.measures, self._details.objectives)

    @property
    def segments(self) -> gpd.GeoDataFrame:
        """The coast, with its unfished density."""
        return self._details.layers.segments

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


def details(results: Results) -> Details:
    return results._details
