"""Years merged into periods, where a page has no room for each."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spatialfish.arrays import Ints


@dataclass(frozen=True, eq=False)
class Periods:
    """Runs of steps, which are years or the frames of a map. Runs are alike but for the first."""

    first_years: Ints  # of each step
    years: Ints  # in each step
    most: int

    @classmethod
    def of_years(cls, dataset: xr.Dataset, most: int) -> Self:
        return cls(dataset["year"].to_numpy(), np.ones(dataset.sizes["year"], np.int64), most)

    @classmethod
    def of_frames(cls, dataset: xr.Dataset, most: int) -> Self:
        return cls(dataset["frame"].to_numpy(), dataset["frame_years"].to_numpy(), most)

    @property
    def are_merged(self) -> bool:
        return len(self._starts) < self.years.sum()

    @property
    def middles(self) -> NDArray[Any]:
        return self.mean(self.first_years + (self.years - 1) / 2)

    @property
    def labels(self) -> list[str]:
        firsts = self.first_years[self._starts]
        lasts = firsts + np.add.reduceat(self.years, self._starts) - 1
        return [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]

    def mean(self, values: NDArray[Any]) -> NDArray[Any]:
        """From [step, ...] to [period, ...], with every year counting alike."""
        if len(self._starts) == len(self.years):
            return values
        years = self.years.reshape(-1, *[1] * (values.ndim - 1)).astype(np.float32)
        return np.add.reduceat(values * years, self._starts) / np.add.reduceat(years, self._starts)

    @property
    def _starts(self) -> Ints:
        steps = len(self.years)
        length = -(-steps // max(self.most, 1))
        return np.maximum(np.arange(steps - length, -length, -length)[::-1], 0)
