"""Long-run catch and spawning biomass: means over whole cycles, once the stock has settled."""

import json
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.arrays import Floats
from spatialfish.results.comparison import Change, paired_change

FEWEST_YEARS = 8  # a shorter run is never extended to find the long run
_SHORT_YEARS = 20  # a shorter run always counts as unsettled
_STEEP_TREND, _TREND_SPREAD = 0.0075, 0.003  # yearly slopes of log spawning biomass
_NEAR_STOCK = 0.1  # of unfished: further apart, the yield curve is too rough a guide


@dataclass(frozen=True, eq=False)
class LongRun:
    """Each strategy's long-run catch and spawning biomass, as [strategy, replicate]."""

    strategies: list[str]
    catch_kg: Floats
    spawning_fraction: Floats
    extended_to: int | None  # the length of the longer run that these are from, if any
    is_settled: bool
    yield_curve: Floats | None  # [(spawning fraction, catch), point], at equilibrium

    @classmethod
    def of(cls, dataset: xr.Dataset, measures: xr.Dataset, longer: pd.DataFrame | None) -> Self:
        """From the table of a longer run if there is one, and otherwise from the run's measures."""
        names = [str(name) for name in dataset["strategy"].to_numpy()]
        curve = np.array(json.loads(dataset.attrs.get("yield_curve", "[]")))
        stored = ("long_run_catch_kg", "long_run_spawning_fraction")
        if longer is None:
            catch_kg, spawning = (measures[name].to_numpy() for name in stored)
        else:
            catch_kg, spawning = (longer[n].to_numpy().reshape(len(names), -1) for n in stored)
        years = None if longer is None else int(longer["years"].iloc[0])
        is_settled = longer is not None or not is_unsettled(dataset)
        return cls(names, catch_kg, spawning, years, is_settled, curve if curve.size else None)

    def mean_catch_kg(self, strategy: str) -> float:
        return float(self.catch_kg[self.strategies.index(strategy)].mean())

    def catch_change(self, strategy: str, other: str) -> Change:
        """The change in catch from ``other`` to ``strategy``, as a share of ``other``'s catch."""
        return paired_change(*self._pair(self.catch_kg, strategy, other), relative=True)

    def stock_change(self, strategy: str, other: str) -> Change:
        """The change in spawning biomass from ``other`` to ``strategy``, as a share of unfished."""
        return paired_change(*self._pair(self.spawning_fraction, strategy, other), relative=False)

    def change_at_equal_stock(self, strategy: str, other: str) -> float:
        """The change in catch if ``other`` had fished to the same spawning biomass.

        ``other``'s catch is moved along the equilibrium yield curve. NaN if the stock has not
        settled, or if the two stocks are too far apart.
        """
        stocks = self._pair(self.spawning_fraction, strategy, other).mean(axis=1)
        if self.yield_curve is None or not self.is_settled or np.ptp(stocks) > _NEAR_STOCK:
            return np.nan
        own, others = np.interp(stocks, self.yield_curve[0], self.yield_curve[1], left=0, right=0)
        if min(own, others) <= 0:
            return np.nan
        return float((1 + self.catch_change(strategy, other).mean) * others / own - 1)

    def _pair(self, values: Floats, strategy: str, other: str) -> Floats:
        return values[[self.strategies.index(strategy), self.strategies.index(other)]]


def is_unsettled(dataset: xr.Dataset) -> bool:
    """Whether spawning biomass may still be falling or rebuilding in the run's second half."""
    fishes = dataset["catch_kg"].to_numpy().any(axis=(1, 2))
    if not fishes.any() or (years := dataset.sizes["year"]) < _SHORT_YEARS:
        return bool(fishes.any())
    stock = dataset["spawning_fraction"].to_numpy()[fishes, :, years // 2 :].mean(axis=1)
    trends = np.polyfit(np.arange(stock.shape[1]), np.log(stock.clip(0.01)).T, 1)[0]
    return bool(np.abs(trends).max() > _STEEP_TREND or np.ptp(trends) > _TREND_SPREAD)
