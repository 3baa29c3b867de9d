"""Whether a recovery threshold is one that the stock could ever reach."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, listed, warn
from spatialfish.scenario.openings import ThresholdSettings
from spatialfish.scenario.strategy import StrategySettings

_MOST_REBUILDING = 10.0  # a larger share is taken for a percentage


def check_thresholds(
    strategy: StrategySettings,
    names: Sequence[str],
    density: Floats,
    mass_g: Floats,
    measure: str,
    *,
    depleted: bool,
) -> None:
    """``density`` and ``mass_g`` are each unit's unfished values, or NaN if it has no shore.

    A stock that was ``depleted`` before its first survey can rebuild to several times that survey.
    """
    opening = strategy.opening
    if not isinstance(opening, ThresholdSettings):
        return
    share = np.where(np.isnan(density), np.nan, _MOST_REBUILDING if depleted else 1.0)
    most = {"density": density, "mass_g": mass_g, "density_share": share, "mass_share": share}
    for key, threshold, unfished in _levels(opening, "min", most, measure):
        if not (unfished > threshold).any():
            raise InputError(_out_of_reach(key, threshold, unfished))
        if (short := unfished <= threshold).any():
            warn(
                f"Strategy '{strategy.name}': even unfished, unit {listed(np.array(names)[short])} "
                f"is under opening.{key} = {threshold:g}, and will count as recovered only by "
                "chance. A threshold that is a share of each unit's first survey suits poor units "
                "too."
            )
    for key, threshold, unfished in _levels(opening, "shorten", most, measure):
        if not (unfished > threshold).any():
            warn(
                f"Strategy '{strategy.name}': {_out_of_reach(key, threshold, unfished)} As it "
                "stands, rests will grow but hardly ever shrink."
            )


def _levels(
    opening: ThresholdSettings, prefix: str, most: Mapping[str, Floats], measure: str
) -> Iterator[tuple[str, float, Floats]]:
    """Each threshold that is set: its key as users spell it, its value, and the unfished values."""
    for kind, unfished in most.items():
        key = f"{prefix}_{kind}"
        if (threshold := getattr(opening, key, None)) is not None and (unfished >= 0).any():
            yield f"{key}_per_{measure}" if kind == "density" else key, threshold, unfished


def _out_of_reach(key: str, threshold: float, unfished: Floats) -> str:
    start = f"opening.{key} = {threshold:g} can never be met, except by chance"
    if key.endswith("_share"):
        return f"{start}: it is a share of the first survey. Give less than 1, such as 0.6 for 60%."
    return f"{start}: even unfished, the best unit has {np.nanmax(unfished):.3g}. Lower it."
