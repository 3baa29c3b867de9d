"""Dive sites: segments cut into plots of one dive each, and the tables to draw them from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.errors import warn
from spatialfish.kernels.decorators import kernel
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.fleet import EXPOSURE_PREFERENCE, DiverSettings

_MOST_PLOTS = 2_000_000
_SHORTEST_DIVE = 0.1  # as a share of a full dive's time, however small the islet

SEGMENT = np.dtype(
    [
        ("plot_size", "f8"),
        ("dive_days", "f8"),  # the time to dive one plot
        ("carry_on", "f4"),  # the chance of going on from a plot to the next
        ("liking", "f4"),  # divers' preference for its exposure class
        ("first_plot", "u4"),
        ("plots", "i4"),
        ("following", "i4"),
        ("preceding", "i4"),
        ("life_index", "u4"),
        ("unit", "i4"),  # -1 where nothing may be taken
    ],
    align=True,
)
# An entry of an alias table (Walker 1977), which draws from any weights in constant time.
ALIAS_ENTRY = np.dtype([("chance", "f4"), ("segment", "i4"), ("alias", "i4")], align=True)


class DiveSites(NamedTuple):
    segments: np.ndarray  # of SEGMENT
    # [port, entry], unit by unit, weighted by size, liking and nearness. One more row, the last,
    # goes ground by ground and leaves out nearness.
    alias_table: np.ndarray
    unit_start: Ints  # [unit + 1]
    unit: NDArray[np.int32]  # that field of `segments` alone, which fits in the cache
    ground: NDArray[np.int32]  # [segment]; a ground lies in one unit
    ground_start: Ints  # [ground + 1]
    position_km: NDArray[np.float32]  # [segment, (x, y)]
    weight: Floats  # [port, unit]: the sum of those weights
    nearness: Floats  # [port, unit]: its mean over the segments drawn
    mean_km: Floats  # [port, unit]: from port to those segments
    port_km: NDArray[np.float32]  # [port, segment]
    port_nearness: NDArray[np.float32]  # [port, segment]
    itinerary: Ints  # [port, stop]: units from the nearest, and last the pool of unlimited ones


def cut_into_plots(coast: Coast, life_index: Ints, settings: DiverSettings) -> np.ndarray:
    """A ``SEGMENT`` for each segment, with its unit still to be filled in."""
    key = "dive_length_m" if coast.size_units == "m" else "dive_area_m2"
    dive_size = getattr(settings, key)
    plot_size = max(dive_size, coast.size.sum() / _MOST_PLOTS)
    if plot_size > dive_size:
        warn(
            f"The coast is too large to follow each dive of fleet.{key} = {dive_size:,.0f}, so "
            f"a dive covers {plot_size:,.0f} and takes longer in proportion."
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
    segments["life_index"] = life_index
    return segments


class Waters(NamedTuple):
    """Where the segments lie, for a fleet."""

    port_km: Floats  # [port, segment]
    position_km: Floats  # [segment, (x, y)]
    ground: Ints  # [segment], before grounds are cut at the borders of units


def lay_out_sites(
    segments: np.ndarray, unit: Ints, units: int, waters: Waters, scale_km: float
) -> DiveSites:
    """Build the site tables. ``unit`` is each segment's unit, or -1 where it is closed."""
    segments, port_km = segments.copy(), waters.port_km
    liked = segments["plot_size"] * segments["plots"] * segments["liking"]
    segments["unit"] = unit
    ground = np.unique((unit + 1) * len(unit) + waters.ground, return_inverse=True)[1]
    rows = np.flatnonzero((unit >= 0) & (liked > 0))
    rows, by_ground = (rows[np.argsort(each[rows], kind="stable")] for each in (unit, ground))

    ports = len(port_km)
    alias_table = np.zeros((ports + 1, len(rows)), ALIAS_ENTRY)
    weight, mean_nearness, mean_km = np.zeros((3, ports, units))
    nearness = 1 / (1 + (port_km / scale_km) ** 2)  # a site counts for half at `scale_km`
    for port, near in enumerate(nearness):
        shares, unit_start = _fill(alias_table[port], rows, unit, units, liked * near)
        weight[port] = np.bincount(unit[rows], (liked * near)[rows], units)
        mean_nearness[port] = np.bincount(unit[rows], shares * near[rows], units)
        mean_km[port] = np.bincount(unit[rows], shares * port_km[port, rows], units)
    _, ground_start = _fill(alias_table[ports], by_ground, ground, ground.max() + 1, liked)
    nearest_first = np.argsort(-mean_nearness, axis=1, kind="stable")
    return DiveSites(
        segments=segments,
        alias_table=alias_table,
        unit_start=unit_start,
        unit=unit.astype(np.int32),
        ground=ground.astype(np.int32),
        ground_start=ground_start,
        position_km=np.ascontiguousarray(waters.position_km, np.float32),
        weight=weight,
        nearness=mean_nearness,
        mean_km=mean_km,
        port_km=np.ascontiguousarray(port_km, np.float32),
        port_nearness=np.ascontiguousarray(nearness, np.float32),
        itinerary=np.column_stack([nearest_first, np.full(ports, units)]),
    )


def _fill(
    table: np.ndarray, rows: Ints, group: Ints, groups: int, weights: Floats
) -> tuple[Floats, Ints]:
    """Fill an alias table for these segments, which are in the order of their groups.

    Returns each one's share of its group's weight, and where each group starts.
    """
    group, weights = group[rows], weights[rows]
    count = np.bincount(group, minlength=groups)
    starts = np.concatenate([[0], np.cumsum(count)])
    shares = weights / np.bincount(group, weights, groups)[group]
    table["segment"] = table["alias"] = rows
    _build_alias_table(table, shares * count[group], starts)
    return shares, starts


@kernel
def _build_alias_table(alias_table: np.ndarray, chance: Floats, starts: Ints) -> None:
    """Top up each entry whose chance is under 1 from one whose chance is over (Vose 1991)."""
    for group in range(len(starts) - 1):
        members = range(starts[group], starts[group + 1])
        under = [entry for entry in members if chance[entry] < 1]
        over = [entry for entry in members if chance[entry] >= 1]
        while under and over:
            taker, giver = under.pop(), over[-1]
            alias_table[taker].chance, alias_table[taker].alias = (
                chance[taker],
                alias_table[giver].segment,
            )
            chance[giver] -= 1 - chance[taker]
            if chance[giver] < 1:
                under.append(over.pop())
