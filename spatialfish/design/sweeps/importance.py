"""Which assumption matters most."""

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats, Ints
from spatialfish.design.sweeps.ranking import Ranking

SPAWNING = "mean_spawning_fraction"
_ROUNDING = 1e-9


def importance(ranking: Ranking) -> pd.DataFrame:
    """The share of the variance among cases that each key explains alone, largest first.

    This is the first-order index ``Var(E[Y | key]) / Var(Y)``. ``choice`` is that of the gaps
    between strategies: a key that lifts them all alike changes the outcome, but not the decision.
    What the keys leave unexplained is due to their acting together.
    """
    values = np.nan_to_num(ranking.means(ranking.measure))
    spawning = ranking.means(SPAWNING)
    targets = {
        "choice": (values - values.mean(axis=1, keepdims=True), np.abs(values).max()),
        "outcome": (values, np.abs(values).max()),
        "spawning": (spawning, spawning.max()),
    }
    is_sample = not ranking.assumptions.is_grid
    rows = [
        {"key": key}
        | {
            name: _explained(each, groups_of(ranking, key), _ROUNDING * scale, is_sample)
            for name, (each, scale) in targets.items()
        }
        for key in ranking.assumptions.levels
    ]
    return pd.DataFrame(rows).sort_values(list(targets), ascending=False, ignore_index=True)


def groups_of(ranking: Ranking, key: str) -> Ints:
    """Cases that share a value, or in a sample of many values, a range of them."""
    _, position = np.unique(ranking.positions(key), return_inverse=True)
    levels, most = position.max() + 1, max(2, round(np.sqrt(len(position))))
    return position if ranking.assumptions.is_grid or levels <= most else position * most // levels


def _explained(values: Floats, group: Ints, noise: float, is_sample: bool) -> float:
    """Pooled over the columns. In a sample, what chance alone would explain is taken off."""
    centred = values - values.mean(axis=0)
    if np.abs(centred).max() <= noise:
        return 0.0
    means = pd.DataFrame(centred).groupby(group).transform("mean").to_numpy()
    left = ((centred - means) ** 2).sum() / (centred**2).sum()
    if is_sample:
        left *= (len(group) - 1) / max(len(group) - group.max() - 1, 1)
    return float(np.clip(1 - left, 0, 1))
