"""The thesis's measures, which it takes from the last cycle of each run.

Its yield, the last catch over that cycle's length, is a ratio whose mean favours short cycles. So
it overstates the catch of rules whose cycles vary, and is used nowhere but here.
"""

import numpy as np
import pandas as pd

from spatialfish.analysis.insurance_needs import last_two_openings
from spatialfish.arrays import Bools, Floats
from spatialfish.results.results import Results


def cycle_mean(values: Floats, opened: Bools) -> Floats:
    """Over the years after the last opening but one, up to the last. Years are the last axis."""
    before, last = (each[..., None] for each in last_two_openings(opened))
    years = np.arange(opened.shape[-1])
    return np.mean(values, axis=-1, where=(years > before) & (years <= last))


def thesis_measures(results: Results) -> pd.DataFrame:
    """A row for each strategy and replicate of a coast with one unit."""
    data = results.dataset[["catch_kg", "mean_mass_g", "spawning_fraction", "large_fraction"]]
    catch_kg, mass_g, spawning, large = (each.to_numpy() for each in data.values())
    opened = results.dataset["units_open"].to_numpy() > 0
    before, last = last_two_openings(opened)
    measures = {
        "yield_kg": cycle_mean(catch_kg, opened),
        "mean_mass_g": cycle_mean(mass_g, opened),
        "spawning_fraction": cycle_mean(spawning, opened),
        "lowest_spawning_fraction": spawning.min(axis=-1),
        "large_share_of_unfished": cycle_mean(large, opened) / large[..., 0],
        "cycle_years": last - before,
        "long_run_catch_kg": catch_kg[..., catch_kg.shape[-1] // 2 :].mean(axis=-1),
    }
    index = pd.MultiIndex.from_product(
        [results.strategies, data["replicate"].to_numpy()], names=["strategy", "replicate"]
    )
    return pd.DataFrame({name: each.ravel() for name, each in measures.items()}, index)
