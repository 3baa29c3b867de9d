"""Simulated counts on permanent transects."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.groups import Groups
from spatialfish.scenario.survey import SurveySettings

WIDTH_M = 4.0
_FEWEST = 3  # in a unit, however small: fewer say nothing about their own error


@dataclass(frozen=True, eq=False)
class Transects:
    segment: Ints
    unit: Ints
    swept: float  # the metres of shore, or square metres, that one covers
    by_unit: Groups
    first: int = 0  # how many transects were laid out in earlier years

    @property
    def number(self) -> Ints:
        return self.first + 1 + np.arange(len(self.segment))

    @classmethod
    def laid_out(
        cls, unit_of_segment: Ints, units: int, size: Floats, measure: str, settings: SurveySettings
    ) -> Self:
        """Evenly along each unit's shore; on beds, one to each square of that spacing."""
        spacing_m = 1000 * (settings.transect_spacing_km or 0)
        size_each = spacing_m if measure == "m" else spacing_m**2
        placed = [np.zeros(0, np.int64)]
        for unit in np.unique(unit_of_segment[unit_of_segment >= 0]):
            rows = np.flatnonzero(unit_of_segment == unit)
            ends = np.cumsum(size[rows])
            count = max(_FEWEST, round(ends[-1] / size_each))
            placed.append(rows[np.searchsorted(ends, (np.arange(count) + 0.5) / count * ends[-1])])
        segment = np.concatenate(placed)
        swept = WIDTH_M if measure == "m" else WIDTH_M * settings.transect_length_m
        unit = unit_of_segment[segment]
        return cls(segment, unit, swept, Groups.of(unit, units))

    def mean_and_lower_bound(self, counts: Ints, confidence: float) -> tuple[Floats, Floats]:
        """Density by unit, and the lower end of its BCa interval.

        The interval is in its closed form for a mean (ABC: DiCiccio and Efron 1992), which needs no
        resampling.
        """
        densities = counts / self.swept
        number = self.by_unit.sum(np.ones(len(self.unit)))
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = self.by_unit.sum(densities) / number
            gaps = densities - mean[:, self.unit]
            squares = self.by_unit.sum(gaps * gaps)
            acceleration = np.nan_to_num(self.by_unit.sum(gaps * gaps * gaps) / (6 * squares**1.5))
            z = acceleration + ndtri((1 - confidence) / 2)
            lower = mean + z / (1 - acceleration * z) ** 2 * np.sqrt(squares) / number
        return mean, np.maximum(lower, 0)
