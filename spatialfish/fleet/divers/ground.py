"""The coast as divers meet it: segments cut into plots, each the size of one dive."""

from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.model import Coast
from spatialfish.compiled import kernel
from spatialfish.errors import warn
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.divers import EXPOSURE_PREFERENCE
from spatialfish.scenario.fleet import DiverSettings

_MOST_PLOTS = 2_000_000
_SHORTEST_DIVE = 0.1  # of a full one's time, however small the islet

SEGMENT = np.dtype(
    [
        ("plot_size", "f8"),
        ("dive_days", "f8"),  # the time to dive one plot
        ("carry_on", "f8"),  # the chance of going on from a plot to the next
        ("liking", "f8"),  # for its exposure class
        ("first_plot", "i4"),
        ("plots", "i4"),
        ("following", "i4"),
        ("preceding", "i4"),
        ("kind", "i4"),
        ("unit", "i4"),  # -1 where nothing may be taken
    ],
    align=True,
)
# A column of an alias table (Walker 1977), which draws from any weights in constant time.
LOT = np.dtype([("chance", "f8"), ("segment", "i4"), ("otherwise", "i4")], align=True)


class Ground(NamedTuple):
    segments: np.ndarray  # of SEGMENT
    lots: np.ndarray  # of LOT, unit by unit, weighted by size and liking
    first_lot: Ints  # [unit + 1]
    unit_weight: Floats
    port_km: Floats  # [port, segment]
    itinerary: Ints  # [port, stop]: units from the nearest, and last the pool of unlimited ones


def cut_into_plots(coast: Coast, kind: Ints, settings: DiverSettings) -> np.ndarray:
    """A ``SEGMENT`` for each segment, with its unit still to be filled in."""
    key = "dive_length_m" if coast.measure == "m" else "dive_area_m2"
    dive_size = getattr(settings, key)
    plot_size = max(dive_size, coast.size.sum() / _MOST_PLOTS)
    if plot_size > dive_size:
        warn(
            f"The coast is too large to follow each dive of fleet.{key} = {dive_size:,.0f}, so dives "
            f"cover {plot_size:,.0f} and take longer in proportion. Raise the key to match."
        )
    plots = np.maximum(1, np.round(coast.size / plot_size)).astype(np.int64)
    dives = coast.size / plots / dive_size
    liking = EXPOSURE_PREFERENCE | settings.exposure_preference

    segments = np.zeros(len(coast), SEGMENT)
    segments["plot_size"] = coast.size / plots
    segments["dive_days"] = np.maximum(dives, _SHORTEST_DIVE) / settings.dives_per_day
    segments["carry_on"] = np.maximum(0, 1 - dives * settings.dive_length_m / settings.run_length_m)
    segments["liking"] = np.array([liking[name] for name in EXPOSURES])[coast.exposure]
    segments["first_plot"] = np.cumsum(plots) - plots
    segments["plots"] = plots
    segments["following"], segments["preceding"] = coast.following, coast.preceding
    segments["kind"] = kind
    return segments


def lay_out(segments: np.ndarray, unit: Ints, units: int, port_km: Floats) -> Ground:
    """The ground when ``unit`` gives each segment's unit, or -1 where it is shut."""
    segments = segments.copy()
    segments["unit"] = unit
    weight = segments["plot_size"] * segments["plots"] * segments["liking"]
    rows = np.flatnonzero((unit >= 0) & (weight > 0))
    rows = rows[np.argsort(unit[rows], kind="stable")]
    unit, weight = unit[rows], weight[rows]
    count = np.bincount(unit, minlength=units)
    unit_weight = np.bincount(unit, weight, units).astype(float)
    first_lot = np.concatenate([[0], np.cumsum(count)])

    lots = np.zeros(len(rows), LOT)
    lots["chance"] = weight * count[unit] / unit_weight[unit]
    lots["segment"] = lots["otherwise"] = rows
    _level(lots, first_lot)

    mean_km = [np.bincount(unit, km[rows] * weight / unit_weight[unit], units) for km in port_km]
    nearest_first = np.argsort(mean_km, axis=1, kind="stable")
    itinerary = np.column_stack([nearest_first, np.full(len(port_km), units)])
    return Ground(segments, lots, first_lot, unit_weight, np.ascontiguousarray(port_km), itinerary)


@kernel
def _level(lots: np.ndarray, first_lot: Ints) -> None:
    """Top up each lot whose chance is under 1 from one whose chance is over (Vose 1991)."""
    for unit in range(len(first_lot) - 1):
        members = range(first_lot[unit], first_lot[unit + 1])
        under = [lot for lot in members if lots[lot].chance < 1]
        over = [lot for lot in members if lots[lot].chance >= 1]
        while under and over:
            taker, giver = lots[under.pop()], lots[over[-1]]
            taker.otherwise = giver.segment
            giver.chance -= 1 - taker.chance
            if giver.chance < 1:
                under.append(over.pop())
