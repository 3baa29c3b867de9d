"""The results of a run."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.errors import InputError, suggestion
from spatialfish.results import comparison
from spatialfish.results.details import Details, Layers
from spatialfish.results.notebook import as_html
from spatialfish.results.variables import YEARLY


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
        return self._details.strategies

    @property
    def warnings(self) -> list[str]:
        """About the inputs, and then about what the run showed, such as uncaught quota."""
        return self._details.warnings

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """A row for each strategy, replicate and year."""
        names = [name for name in map(self._details.stored_name, YEARLY) if name in self.dataset]
        return self.dataset[names].to_dataframe(["strategy", "replicate", "year"]).reset_index()

    @property
    def measures(self) -> xr.Dataset:
        """How each strategy did in each replicate."""
        return self._details.measures

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each strategy and measure."""
        return self._details.summary

    def differences(self, baseline: str | None = None) -> pd.DataFrame:
        """Each strategy less the baseline, paired by replicate, with 95% intervals."""
        return comparison.differences(self.measures, baseline or self._details.baseline)

    @property
    def objectives(self) -> pd.DataFrame:
        """Which strategies meet each objective. By default: stay above the limit reference."""
        return self._details.objectives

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
        return as_html(self._details)


def details(results: Results) -> Details:
    return results._details
