"""Posterior draws: how many, which to keep, and their percentiles."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats
from spatialfish.errors import InputError, warn
from spatialfish.field_data.source import check_seed

QUANTILES = {
    **{"q01": 0.01, "q025": 0.025, "q05": 0.05, "q10": 0.1, "q25": 0.25, "median": 0.5},
    **{"q75": 0.75, "q90": 0.9, "q95": 0.95, "q975": 0.975, "q99": 0.99},
}
DRAWS, FEWEST_DRAWS = 4000, 100
_REFUSE_BELOW, _WARN_BELOW = 0.25, 0.95


def percentiles(draws: Mapping[str, Floats]) -> pd.DataFrame:
    """A row for each parameter."""
    values = [np.quantile(drawn, list(QUANTILES.values())) for drawn in draws.values()]
    table = pd.DataFrame(values, columns=list(QUANTILES))
    table.insert(0, "parameter", list(draws))
    return table


def band(draws: Floats, axis: int = 0) -> dict[str, Floats]:
    """The columns ``q05``, ``median`` and ``q95``."""
    return {name: np.quantile(draws, QUANTILES[name], axis) for name in ("q05", "median", "q95")}


def check_sampling(draws: int, seed: int) -> None:
    if draws < FEWEST_DRAWS:
        raise InputError(f"--draws is {draws}. Percentiles need at least {FEWEST_DRAWS}.")
    check_seed(seed)


def keep_possible(path: Path, possible: Bools, needed: str) -> Bools:
    """Return the mask of valid draws. Warn if many are invalid, and refuse if most are."""
    kept = possible.mean()
    if kept < _REFUSE_BELOW:
        raise InputError(
            f"{path} does not show {needed}: only {kept:.0%} of the draws do. The model can't be "
            "fitted to these data."
        )
    if kept < _WARN_BELOW:
        warn(
            f"{path}: only {kept:.0%} of the draws show {needed}. The rest were dropped, so the "
            "estimate leans on that assumption."
        )
    return possible
