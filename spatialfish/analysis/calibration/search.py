"""Least squares on a simulation, whose every answer is a little noisy."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.optimize import least_squares

from spatialfish.analysis.calibration.divers import Behaviour
from spatialfish.analysis.calibration.targets import Knob
from spatialfish.arrays import Floats

_ROUNDS = 8
_STEP = 0.2  # for slopes: wide enough to see over the noise


def most_trials(knobs: int) -> int:
    return _ROUNDS * (1 + 2 * knobs)


def search(
    misses: Callable[[Sequence[Behaviour]], Floats], knobs: Mapping[str, Knob], start: Behaviour
) -> dict[str, float]:
    """The behaviour whose ``misses``, as [behaviour, pattern], have the least sum of squares."""
    least, most, offset = np.array([[k.least, k.most, k.offset] for k in knobs.values()]).T
    low, high = np.log(least + offset), np.log(most + offset)
    # The search moves from the origin, since its first reach is 1 from there and tiny from nearby.
    origin = np.log(np.clip([start[key] for key in knobs], least, most) + offset)
    origin = origin.clip(low + (high - low) / 20, high - (high - low) / 20)

    def behaviour(move: Floats) -> dict[str, float]:
        values = np.clip(np.exp(origin + move) - offset, least, most)
        return dict(zip(knobs, values.tolist(), strict=True))

    def slopes(move: Floats) -> Floats:
        steps = _STEP * np.eye(len(move))
        ends = np.clip([move + steps, move - steps], low - origin, high - origin)
        above, below = np.split(misses([*map(behaviour, np.concatenate(ends))]), 2)
        return (above - below).T / np.diag(ends[0] - ends[1])

    found = least_squares(
        lambda move: misses([behaviour(move)])[0],
        np.zeros(len(knobs)),
        slopes,
        bounds=(low - origin, high - origin),
        max_nfev=_ROUNDS,
        ftol=0.01,
    )
    return behaviour(found.x)
