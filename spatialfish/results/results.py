"""``Results``: the public view of a run's dataset."""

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
    """The results of a run, which :func:`run` returns and :func:`load_results` reads.

    The tables and maps are derived from ``dataset``. In a notebook, the object shows the answer
    and a comparison of the strategies.

    Attributes
    ----------
    dataset
        Every number, as an xarray ``Dataset`` over strategy, replicate, year, unit and segment.

    Examples
    --------
    >>> import spatialfish
    >>> scenario = {
    ...     "format": 2,
    ...     "years": 6,
    ...     "replicates": 4,
    ...     "coast": {"straight_km": 30},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.1},
    ...     "strategy": [
    ...         {"name": "annual"},
    ...         {"name": "rotation", "opening": {"rule": "rotation", "period": 3}},
    ...     ],
    ... }
    >>> results = spatialfish.run(scenario)
    >>> results.dataset["catch_kg"].dims
    ('strategy', 'replicate', 'year')
    >>> results.objectives[["strategy", "measure", "at_least", "meets"]]
       strategy                   measure  at_least  meets
    0    annual  lowest_spawning_fraction       0.2   True
    1  rotation  lowest_spawning_fraction       0.2   True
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
        """Warnings about the inputs, followed by caveats on the run, such as uncaught TAC."""
        return self._details.warnings

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """The coast-wide time series, with a row for each strategy, replicate and year."""
        names = [name for name in map(self._details.stored_name, YEARLY) if name in self.dataset]
        return self.dataset[names].to_dataframe(["strategy", "replicate", "year"]).reset_index()

    @property
    def measures(self) -> xr.Dataset:
        """Each performance measure, by strategy and replicate."""
        return self._details.measures

    @property
    def summary(self) -> pd.DataFrame:
        """The mean and quantiles over replicates, with a row for each strategy and measure."""
        return self._details.summary

    def differences(self, baseline: str | None = None) -> pd.DataFrame:
        """Each strategy's performance measures minus the baseline's, paired by replicate.

        Parameters
        ----------
        baseline
            The strategy to compare with. By default the scenario's ``measures.baseline``, or else
            the first strategy that lands any catch.

        Returns
        -------
        pandas.DataFrame
            A row for each other ``strategy`` and ``measure``: the mean ``difference``, its 95% t
            interval (``lower``, ``upper``), the ``baseline_mean``, and ``share_higher``, the share
            of replicates in which the difference is positive.
        """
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
        """One strategy's outcome on each segment, as means over replicates.

        Parameters
        ----------
        strategy
            The name of the strategy.

        Returns
        -------
        geopandas.GeoDataFrame
            Each segment's unit, whether it is in a reserve, its mean yearly catch and share fished,
            and its final density and spawning biomass as a share of unfished.
        """
        if strategy not in self.strategies:
            raise InputError(
                f"There is no strategy '{strategy}'. {suggestion(strategy, self.strategies)}"
            )
        data, size_units = self.dataset.sel(strategy=strategy), self.dataset.attrs["size_units"]

        def yearly(name: str) -> Any:
            return np.average(data[name], axis=0, weights=data["frame_years"])

        unit_names = np.append("", data["unit_name"].to_numpy().astype(object))
        catch_kg = yearly("segment_catch_kg")
        columns = {
            "unit": unit_names[data["segment_unit"]],
            "reserve": data["segment_is_reserve"].to_numpy() > 0,
            "catch_kg": catch_kg,
            f"catch_kg_per_{size_units}": catch_kg / data["segment_size"].to_numpy(),
            "fished_fraction": yearly("segment_fished_fraction"),
            f"final_density_per_{size_units}": data[f"segment_density_per_{size_units}"][
                -1
            ].to_numpy(),
            "final_spawning_fraction": data["segment_spawning_fraction"][-1].to_numpy(),
        }
        layer = self.segments[["segment_id", "geometry"]].assign(**columns)
        return layer[["segment_id", *columns, "geometry"]]

    @property
    def logbook(self) -> gpd.GeoDataFrame:
        """The simulated dives of the first ``output.logbook_replicates`` replicates."""
        return self.tables["logbook"]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tables by name: the simulated ``logbook``, and any others such as ``by_fleet``."""
        return self._make_tables() | self._details.accounts

    def __repr__(self) -> str:
        sizes = self.dataset.sizes
        return (
            f"<Results of {self.dataset.attrs['title']!r}: {sizes['strategy']} strategies, "
            f"{sizes['replicate']} replicates, {sizes['year']} years, {sizes['segment']} segments>"
        )

    def _repr_html_(self) -> str:
        return as_html(self._details)


def details(results: Results) -> Details:
    """The ``Details`` behind results. This is a function to keep them out of the public API."""
    return results._details  # noqa: SLF001
