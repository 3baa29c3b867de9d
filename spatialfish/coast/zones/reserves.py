"""Reserves (no-take MPAs): selecting their segments, and finding the nearest to each segment."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from spatialfish.arrays import Bools, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.water.mesh import widths_m
from spatialfish.coast.water.network import water_network
from spatialfish.coast.zones.areas import is_match
from spatialfish.coast.zones.files import ZoneFile, known_ids, rows_of
from spatialfish.coast.zones.marks import flags, solution_marks, warn_of_fished_areas
from spatialfish.coast.zones.stretches import (
    equal_stretches,
    from_centre_m,
    least_in_each,
    links_within,
)
from spatialfish.errors import InputError, collected_warnings, listed, suggestion, warn
from spatialfish.inputs.cells import is_missing
from spatialfish.inputs.layers import find_column
from spatialfish.scenario.coast import ReservesSettings

TOLERANCE_M = 50.0  # reserves may have been drawn to another map's shore
_DEFAULT_KM = 30.0  # the length of a reserve, if neither that nor a count is given
_WARNING_MISS = 0.1  # warn if the closed share misses its target by this fraction
_FALSE_WORDS = ("false", "no")
_SAME_RESERVE_M = 2000.0  # closed shores this near, like an islet and its island, are one reserve


class NearestReserves(NamedTuple):
    """Closed segments grouped into numbered reserves, and each open segment's nearest reserve."""

    reserves: int  # how many there are
    within: Ints  # [segment]: the reserve that it lies in, or -1
    nearest: Ints  # [segment]: the nearest reserve by water; -1 if it is closed or reaches none


def select_reserves(coast: Coast, settings: ReservesSettings | None) -> Bools:
    """The segments that a strategy closes, together with the coast's existing reserves."""
    existing = coast.segments["reserve"].to_numpy(dtype=bool, copy=True)
    if settings is None:
        return existing
    if settings.file is not None:
        return existing | _from_file(coast, settings)
    if settings.segments is not None:
        return existing | _by_id(coast, settings.segments)
    if settings.areas is not None:
        return existing | in_areas(coast, settings.areas, "A strategy's reserves name")
    assert settings.share is not None
    count = settings.count or _count(coast, settings.share, settings.length_km or _DEFAULT_KM)
    return existing | evenly_spaced(coast, settings.share, count)


def last_stated_year(settings: ReservesSettings) -> int:
    """The latest ``first_year`` among the reserves in a file of zones, or 0."""
    with collected_warnings(show=False):  # they are given when the reserves are read
        file = ZoneFile.read(settings, "reserves")
    years = file.column("first_year")[file.is_kind("reserve")] if file.holds_zones else ()
    return max((int(year) for year in years if year.isdecimal()), default=0)


def nearest_reserves(coast: Coast, closed: Bools) -> NearestReserves:
    within, nearest = np.full((2, len(coast)), -1)
    if not closed.any():
        return NearestReserves(0, within, nearest)
    network, rows = water_network(coast), np.flatnonzero(closed)
    links, widths = network.segment_graph[rows][:, rows].tocoo(), widths_m(coast)[rows]
    near = links.data <= np.maximum(_SAME_RESERVE_M, widths[links.row] + widths[links.col])
    joined = coo_array((links.data[near], (links.row[near], links.col[near])), links.shape)
    count, within[rows] = connected_components(joined, directed=False)
    *_, source = dijkstra(network.routes, indices=rows, min_only=True, return_predecessors=True)
    reached = ~closed & (source[: len(coast)] >= 0)
    nearest[reached] = within[source[: len(coast)][reached]]
    return NearestReserves(count, within, nearest)


def evenly_spaced(coast: Coast, share: float, count: int) -> Bools:
    """A reserve in the middle of each of ``count`` equal stretches, each connected by water."""
    if count > len(coast):
        raise InputError(
            f"A strategy's reserves would number {count:,}, but the coast has only {len(coast):,} "
            "segments. Ask for fewer or longer reserves, or lower segment_length_m in [coast]."
        )
    stretch = equal_stretches(coast, count)
    middles = least_in_each(stretch, from_centre_m(coast, stretch).round(3))
    links = links_within(water_network(coast).segment_graph, stretch)
    order = np.lexsort((dijkstra(links, indices=middles, min_only=True).round(3), stretch))
    closed, shortfall = np.zeros(len(coast), dtype=bool), 0.0
    for rows in np.split(order, np.cumsum(np.bincount(stretch))[:-1]):
        sizes = coast.size[rows]
        shortfall += share * sizes.sum()  # rounding error carries over to the next reserve
        taken = sizes.cumsum() - sizes / 2 < shortfall
        closed[rows[taken]] = True
        shortfall -= sizes[taken].sum()
    if abs(shortfall) > _WARNING_MISS * share * coast.size.sum():
        warn(
            f"Reserves close whole segments, so a share of {share:g} became "
            f"{coast.size[closed].sum() / coast.size.sum():.2g}. Shorter segments come closer."
        )
    return closed


def _count(coast: Coast, share: float, length_km: float) -> int:
    count = round(share * widths_m(coast).sum() / 1000 / length_km)
    return max(1, min(count, int(share * len(coast))))


def _by_id(coast: Coast, ids: list[str]) -> Bools:
    rows = rows_of(coast, ids)
    if (rows < 0).any():
        raise InputError(
            f"A strategy's reserves name the segments {listed(np.array(ids)[rows < 0])}, which the "
            f"coast does not have. {known_ids(coast)}"
        )
    return np.isin(np.arange(len(coast)), rows)


def in_areas(coast: Coast, patterns: list[str], who_names: str) -> Bools:
    areas = coast.segments["area"].astype(str)
    names, chosen = list(areas.unique()), []
    for pattern in patterns:
        matches = [name for name in names if is_match(name, pattern)]
        if not matches:
            raise InputError(
                f"{who_names} the area '{pattern}', which the coast does not have. "
                f"{suggestion(pattern, names)}"
            )
        chosen += matches
    return areas.isin(chosen).to_numpy()


def _from_file(coast: Coast, settings: ReservesSettings) -> Bools:
    file, columns = ZoneFile.read(settings, "reserves"), settings.columns or {}
    if file.holds_zones:  # which need no filter, as their kinds say which are closed
        reserves = file.take(file.is_kind("reserve"))
        return _from_list(coast, reserves) if len(reserves) else np.zeros(len(coast), bool)
    filtered = [columns.get(name, name) for name in settings.where or {}]
    chosen = columns.get("reserve") or columns.get("solution")
    column = chosen and find_column(file.cells, chosen, file.path)
    marks = solution_marks(file.cells, file.path, column=column, filtered=filtered)
    if marks is not None:
        return _from_solution(coast, file, marks)
    warn_of_fished_areas(file.cells, file.path, filtered)
    closed = _from_list(coast, _marked(coast, file))
    if file.geometry is None and closed.all() and not (file.has("reserve") or filtered):
        warn(
            f"{file.path} lists every segment, so the whole coast is closed. If a column marks the "
            'closed ones, name it with columns = { reserve = "YOURS" } in reserves.'
        )
    return closed


def _from_solution(coast: Coast, file: ZoneFile, marks: Bools) -> Bools:
    """Open planning units are matched too, so that a closed one can't reach into them."""
    features, segments = file.matched_segments(coast, TOLERANCE_M)
    if not len(segments):
        raise file.off_coast_error()
    closed, opened = segments[marks[features]], segments[~marks[features]]
    if (disputed := np.isin(segments, np.intersect1d(closed, opened))).any():
        raise InputError(
            f"{file.describe_rows(np.isin(np.arange(len(file)), features[disputed]))}: the same "
            "segment is both closed and open. Keep one solution, or pick it with where."
        )
    if not len(closed):
        warn(f"{file.path}: no planning unit that is closed holds the middle of a segment.")
    return np.isin(np.arange(len(coast)), closed)


def _from_list(coast: Coast, file: ZoneFile) -> Bools:
    closed = np.zeros(len(coast), dtype=bool)
    features, segments = file.matched_segments(coast, TOLERANCE_M)
    if not len(segments):
        raise file.off_coast_error()
    closed[segments] = True
    unused = ~np.isin(np.arange(len(file)), np.r_[features, file.touching(coast, segments)])
    if unused.any():
        warn(
            f"{file.describe_rows(unused)}: {unused.sum():,} of {len(file):,} reserves close "
            "nothing, since they touch no shore of this coast, or too little to hold the middle "
            "of a segment."
        )
    return closed


def _marked(coast: Coast, file: ZoneFile) -> ZoneFile:
    """Drop the segments that a ``reserve`` column marks as open.

    0 and blank mean open only in a file of the whole coast. In a file of closed segments alone,
    they are a reserve's number or a missing name.
    """
    if not (file.has("segment_id") and file.has("reserve")):
        return file
    cells = file.column("reserve")
    marked = np.array([cell.casefold() not in _FALSE_WORDS for cell in cells], dtype=bool)
    if len(file) >= len(coast):
        marked &= np.array([cell != "0" and not is_missing(cell) for cell in cells], dtype=bool)
        marked = marked if (all_flags := flags(cells)) is None else all_flags
    if not marked.any():
        raise InputError(
            f"{file.path}: the column 'reserve' marks every segment as open. Set it to true, or to "
            "a reserve's name, on those to be closed."
        )
    return file.take(marked)
