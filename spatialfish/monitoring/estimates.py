"""The estimates from a year's surveys, and their column names in tables."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Bools, Floats, Ints

STOCK = ("density", "density_lower", "mean_mass_g")
CATCH_RATES = ("recruit_index", "prime_index", "old_index", "reserve_prime_index")
OUTSIDE = "outside_reserves_"
INDICES = ("reserve_density", *CATCH_RATES)


def column_names(size_units: str) -> dict[str, str]:
    """The column of each estimate in a table of observations, on a coast in ``m`` or ``m2``."""
    stock = {
        "density": f"density_per_{size_units}",
        "density_lower": f"density_per_{size_units}_lower",
        "mean_mass_g": "mean_mass_g",
    }
    return {
        **stock,
        **{f"{OUTSIDE}{name}": f"{OUTSIDE}{column}" for name, column in stock.items()},
        "catch_rate": "catch_rate",
        "reserve_density": f"reserve_density_per_{size_units}",
        **{name: name for name in CATCH_RATES},
    }


class TransectCounts(NamedTuple):
    """Arrays of [transect], but ``animals`` and ``mean_mass_g`` are [replicate, transect]."""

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
    indices: Mapping[str, Floats] = {}  # by name, for the INDICES that are measured
    outside_reserves: Mapping[str, Floats] = {}  # STOCK, leaving out reserves that close later

    @property
    def surveyed(self) -> Bools:
        return ~np.logical_and.reduce(np.isnan([self.density, *self.indices.values()]))
