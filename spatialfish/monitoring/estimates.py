"""What a year's surveys report."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints

STOCK = ("density", "density_lower", "mean_mass_g")
CATCH_RATES = ("recruit_index", "prime_index", "old_index", "reserve_prime_index")
OUTSIDE = "outside_reserves_"
INDICES = ("reserve_density", *CATCH_RATES)


def column_names(measure: str) -> dict[str, str]:
    """What a table of observations calls each estimate, on a coast in ``m`` or ``m2``."""
    stock = {
        "density": f"density_per_{measure}",
        "density_lower": f"density_per_{measure}_lower",
        "mean_mass_g": "mean_mass_g",
    }
    return {
        **stock,
        **{f"{OUTSIDE}{name}": f"{OUTSIDE}{column}" for name, column in stock.items()},
        "catch_rate": "catch_rate",
        "reserve_density": f"reserve_density_per_{measure}",
        **{name: name for name in CATCH_RATES},
    }


class TransectCounts(NamedTuple):
    """Arrays of [transect], and of [replicate, transect] for what was found."""

    number: Ints
    segment: Ints
    unit: Ints
    animals: Ints
    mean_mass_g: Floats


class Estimates(NamedTuple):
    """Arrays of [replicate, unit], with NaN where there was no survey."""

    density: Floats
    density_lower: Floats
    mean_mass_g: Floats
    transects: TransectCounts | None = None
    indices: Mapping[str, Floats] = {}  # those of INDICES that are measured
    outside_reserves: Mapping[str, Floats] = {}  # STOCK again, without reserves that close later

    @property
    def surveyed(self) -> Bools:
        return ~np.logical_and.reduce(np.isnan([self.density, *self.indices.values()]))
