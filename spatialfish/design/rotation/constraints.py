"""Constraints on a rotation, and the messages for those that cannot be met."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy.sparse.csgraph import connected_components

from spatialfish.coast.water.mesh import widths_m
from spatialfish.coast.water.network import water_network
from spatialfish.coast.zones.stretches import links_within
from spatialfish.design.rotation.pieces import MOST_UNITS, FishableCoast
from spatialfish.design.rotation.search import UNIT_TOLERANCE, YEAR_TOLERANCE, Layout, Pattern
from spatialfish.errors import InputError, listed

Counts = int | Sequence[int]

_MOST_PATTERNS = 100


def patterns_of(units: Counts, period: Counts, insurance_units: Counts) -> list[Pattern]:
    """Every combination of the counts. At least one must have a primary unit for each year."""
    asked = (
        _counts("--units", units, least=1),
        _counts("--period", period, least=1),
        _counts("--insurance-units", insurance_units, least=0),
    )
    patterns = [Pattern(*each) for each in product(*asked)]
    if len(patterns) > _MOST_PATTERNS:
        raise InputError(
            f"That makes {len(patterns):,} rotations to compare, and the most is {_MOST_PATTERNS}."
        )
    if all(each.primary < each.period for each in patterns):
        first = patterns[0]
        raise InputError(
            f"With {first}, some years would have nothing open. Raise --units to "
            f"{first.period + first.insurance_units} or more, or lower --period."
        )
    return patterns


def check(
    fishable: FishableCoast, units: int, *, keep_areas: bool, max_port_km: float | None
) -> None:
    """Refuse constraints that no layout could meet."""
    coast = fishable.coast
    if keep_areas and units > (areas := coast.segments["area"].nunique()):
        raise InputError(
            f"--keep-areas makes each unit of whole areas, but the coast has {areas:,} for "
            f"{units:,} units. Lower --units, or give [coast] more areas, or drop --keep-areas."
        )
    if units > len(coast):
        raise InputError(
            f"--units is {units:,}, but the coast has only {len(coast):,} segments. Lower it, or "
            "segment_length_m in [coast]."
        )
    nearest_km = fishable.port_km.min(axis=0) * fishable.has_stock
    if max_port_km is not None and (far := nearest_km > max_port_km).any():
        raise InputError(
            f"{widths_m(coast)[far].sum() / 1000:,.1f} km of fishable shore is further than "
            f"--max-port-km {max_port_km:g} from every port, and up to {nearest_km.max():,.1f} km, "
            f"in area {listed(coast.segments['area'][far].unique())}. Raise it, or add to "
            "fleet.ports, or make that shore a reserve."
        )


def unmet(layout: Layout, *, keep_areas: bool, max_port_km: float | None) -> Iterator[str]:
    """A sentence for each constraint that the layout breaks."""
    hint = "Try fewer units, or shorter segments."
    if keep_areas:
        hint = "No closer grouping of whole areas was found. Try fewer units, or drop --keep-areas."
    elif len(np.unique(layout.fishable.shares(layout.unit).round(9), axis=1).T) > 1:
        hint = "That is in the worst case of --vary, and the cases put the stock in other places."
    elif max_port_km is not None:
        hint = "Try fewer units, or raise --max-port-km."
    for noun, miss, tolerance in (
        ("year", layout.year_from_even, YEAR_TOLERANCE),
        ("unit", layout.unit_from_even, UNIT_TOLERANCE),
    ):
        if len(rows := np.flatnonzero(np.abs(miss) > tolerance + 1e-9)):
            named = listed(f"{row + 1} ({miss[row]:+.0%})" for row in rows)
            yield f"The stock of {noun} {named} is more than {tolerance:.0%} from even. {hint}"

    trip_km = layout.farthest_km.min(axis=1)
    if len(rows := np.flatnonzero(trip_km > (max_port_km or np.inf))):
        named = listed(f"{row + 1} ({trip_km[row]:,.0f} km)" for row in rows)
        yield (
            f"No one port is within --max-port-km {max_port_km:g} of all of unit {named}. Raise "
            "it, or --units."
        )

    graph = water_network(layout.fishable.coast).segment_graph
    body = connected_components(graph, directed=False)[1]
    if not keep_areas:  # an area's shores may meet only by way of another's water
        body = connected_components(links_within(graph, layout.unit), directed=False)[1]
    bodies = np.bincount(np.unique(np.c_[layout.unit, body], axis=0)[:, 0])
    if len(rows := np.flatnonzero(bodies > 1)):
        yield (
            f"Unit {listed(rows + 1)} is not all connected by water: it includes shore that is cut "
            "off within the mapped area, and too little for a unit of its own."
        )


def _counts(flag: str, given: Counts, *, least: int) -> list[int]:
    counts = np.atleast_1d(np.array(given, dtype=object)).tolist()
    if not counts or not all(
        isinstance(n, int | np.integer) and least <= n <= MOST_UNITS for n in counts
    ):
        raise InputError(
            f"{flag} is {listed(counts) or 'empty'}, but it should be a whole number from {least} "
            f"to {MOST_UNITS}, or a list of them."
        )
    return sorted(set(map(int, counts)))
