"""What a year's surveys report."""

from typing import NamedTuple

from spatialfish.arrays import Floats, Ints


class TransectCounts(NamedTuple):
    """Arrays of [transect], and of [replicate, transect] for what was found."""

    segment: Ints
    unit: Ints
    count: Ints
    mean_mass_g: Floats


class Estimates(NamedTuple):
    """Arrays of [replicate, unit], with NaN where there was no survey."""

    density: Floats
    density_lower: Floats
    mean_mass_g: Floats
    transects: TransectCounts | None = None
