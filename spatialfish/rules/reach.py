"""Whether a recovery threshold is one that the stock could ever reach."""

from collections.abc import Sequence

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, listed, warn
from spatialfish.scenario.openings import ThresholdSettings
from spatialfish.scenario.strategy import StrategySettings


def check_thresholds(
    strategy: StrategySettings, names: Sequence[str], density: Floats, mass_g: Floats, measure: str
) -> None:
    """``density`` and ``mass_g`` are each unit's unfished values, or NaN if it has no shore."""
    opening = strategy.opening
    if not isinstance(opening, ThresholdSettings):
        return
    ones = np.where(np.isnan(density), np.nan, 1.0)
    for key, threshold, unfished in (
        (f"min_density_per_{measure}", opening.min_density, density),
        ("min_mass_g", opening.min_mass_g, mass_g),
        ("min_density_share", opening.min_density_share, ones),
        ("min_mass_share", opening.min_mass_share, ones),
    ):
        if threshold is None or not (short := unfished <= threshold).any():
            continue
        if not (unfished > threshold).any():
            raise InputError(
                f"opening.{key} = {threshold:g} can never be met, except by chance: even unfished, "
                f"the best unit has {np.nanmax(unfished):.3g}. Lower the threshold."
            )
        warn(
            f"Strategy '{strategy.name}': even unfished, unit {listed(np.array(names)[short])} is "
            f"under opening.{key} = {threshold:g}, and will count as recovered only by chance. "
            "A threshold that is a share of each unit's first survey suits poor units too."
        )
