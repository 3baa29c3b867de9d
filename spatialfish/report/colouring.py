"""What colours the segments of a map, still or interactive: numbers on a scale, or classes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from spatialfish.arrays import Ints
from spatialfish.report.style import PALETTE
from spatialfish.scenario.base import EXPOSURES

Ramp = Literal["amount", "heat", "health", "change"]

# Each runs from light to dark, or from orange to blue, and so survives colour blindness. None gets
# as pale as the land or the water.
_RAMPS: dict[Ramp, tuple[str, ...]] = {
    "amount": ("#E0C52E", "#62B85E", "#1F9A8F", "#2B5F9E", "#2A1659"),
    "heat": ("#F2B632", "#EE8232", "#C93F4B", "#7D1D6B", "#230C45"),
    "health": ("#4A0A2A", "#B01F2B", "#E8691A", "#E8AE18", "#3AA3BE", "#173F94"),
    "change": ("#8C2D04", "#E8822A", "#C4C0B8", "#4E9FD0", "#123F7D"),
}
_STEPS = 40
_OUTLIERS = 0.01  # the share of values that may lie past the end of a scale
NOTHING = "#A9ADB1"
# The palette without its black and its pale yellow, then some of Tol's (2021) muted colours.
_CLASS_COLOURS = (*PALETTE[:6], "#332288", "#999933", "#882255", "#44AA99", "#AA4499", "#117733")


def ramp_colours(ramp: Ramp, count: int = _STEPS) -> list[str]:
    colours = LinearSegmentedColormap.from_list(ramp, _RAMPS[ramp])
    return [to_hex(each) for each in colours(np.linspace(0, 1, count))]


@dataclass(frozen=True, eq=False)
class Values:
    """A number for each segment, or [frame, segment] in an interactive map. NaN is grey.

    ``label`` gives the units, as in "Catch (kg per m)". The ramps are ``amount``, ``heat`` (catch,
    effort), ``health`` (low is bad) and ``change`` (centred on zero). ``limits`` default to zero
    and a round number near the top. ``zero`` names an exact zero, such as "Not fished", and makes
    it grey.
    """

    values: ArrayLike
    label: str
    ramp: Ramp = "amount"
    limits: tuple[float, float] | None = None
    zero: str | None = None
    missing: str = "No value"

    @property
    def colours(self) -> list[str]:
        return ramp_colours(self.ramp)

    @property
    def span(self) -> tuple[float, float]:
        return self.limits or _round_limits([self])

    def codes(self) -> Ints:
        """Each segment's position in ``colours``, or -1 for grey."""
        values, (low, high) = np.asarray(self.values, dtype=float), self.span
        steps = np.clip((values - low) / (high - low) * _STEPS, 0, _STEPS - 1)
        is_grey = np.isnan(values) | ((values == 0) & (self.zero is not None))
        return np.where(is_grey, -1, steps).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Classes:
    """A label for each segment. One that is None, blank or not in ``order`` is grey.

    ``order`` defaults to that of first appearance. Give ``ramp`` for classes that run from low to
    high, or else a ``palette`` with a colour for each.
    """

    values: ArrayLike | Sequence[str | None]
    label: str
    order: Sequence[Any] | None = None
    ramp: Ramp | None = None
    palette: Sequence[str] | None = None
    missing: str = "None"

    @property
    def members(self) -> list[Any]:
        if self.order is not None:
            return list(self.order)
        found = pd.unique(np.asarray(self.values, dtype=object).ravel())
        return [each for each in found if not pd.isna(each) and each != ""]

    @property
    def names(self) -> list[str]:
        return [str(each) for each in self.members]

    @property
    def colours(self) -> list[str]:
        if self.ramp is not None:
            return ramp_colours(self.ramp, len(self.members))
        palette = self.palette or _CLASS_COLOURS
        return [palette[index % len(palette)] for index in range(len(self.members))]

    def codes(self) -> Ints:
        """Each segment's position in ``colours``, or -1 for grey."""
        values = np.asarray(self.values, dtype=object)
        codes = pd.Index(self.members, dtype=object).get_indexer(pd.Index(values.ravel()))
        return codes.reshape(values.shape).astype(np.int64)


Colouring = Values | Classes


def exposure_classes(exposure: ArrayLike) -> Classes:
    """The segments' ``exposure`` column, in the colours that every map gives it."""
    names = {
        each: each.replace("semi_", "semi-").replace("_", " ").capitalize() for each in EXPOSURES
    }
    labels = [names.get(each) for each in np.asarray(exposure, dtype=object)]
    palette = ramp_colours("health", len(names))[::-1]
    return Classes(labels, "Exposure to waves", list(names.values()), palette=palette)


def on_one_scale(colourings: Sequence[Colouring]) -> list[Colouring]:
    """The same colourings, with a colour meaning the same in all that share a label."""
    shared: dict[str, dict[str, Any]] = {}
    for label in {each.label for each in colourings}:
        alike = [each for each in colourings if each.label == label]
        if numbers := [each for each in alike if isinstance(each, Values)]:
            shared[label] = {"limits": numbers[0].limits or _round_limits(numbers)}
        else:
            members = (m for each in alike if isinstance(each, Classes) for m in each.members)
            shared[label] = {"order": list(dict.fromkeys(members))}
    return [replace(each, **shared[each.label]) for each in colourings]


def _round_limits(alike: Sequence[Values]) -> tuple[float, float]:
    values = np.concatenate([np.asarray(each.values).ravel() for each in alike])
    values = values[np.isfinite(values) & (values != 0)]
    if not len(values):
        return (-1.0 if alike[0].ramp == "change" else 0.0), 1.0
    low, high = np.quantile(values, [_OUTLIERS, 1 - _OUTLIERS], method="nearest").astype(float)
    if alike[0].ramp == "change":
        high = max(-low, high)
        low = -high
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(min(low, 0), max(high, 0))
    return float(ticks[0]), float(ticks[-1])
