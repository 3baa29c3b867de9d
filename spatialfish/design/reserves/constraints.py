"""The blocks that reserves are built from, the constraints on a network, and their messages."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
from pydantic import ValidationError
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.csgraph import connected_components

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.water.mesh import widths_m
from spatialfish.coast.water.network import water_network
from spatialfish.coast.zones.files import known_ids, rows_of
from spatialfish.coast.zones.partition import partition
from spatialfish.coast.zones.reserves import select_reserves
from spatialfish.coast.zones.stretches import in_map_order, links_within, shore_links
from spatialfish.errors import InputError, error_context, listed
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.coast import ReservesSettings
from spatialfish.scenario.document import plain
from spatialfish.scenario.validation_errors import format_errors

_WIDEST_GAP_M = 2000.0  # shores that face each other across more are not one reserve
_MOST_BLOCKS = 2000
_FEWEST_SEGMENTS = 2  # per block on average; with fewer, each segment is a block
ROUNDING = 1e-9
_SHARE_WEIGHT = 10  # the weight of missing the share, relative to missing an exposure class
_NOTICED_MISS = 0.05  # a relative miss of the share that earns a warning

Place: TypeAlias = str | Path | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Blocks:
    """Groups of segments that the search opens and closes together. Arrays are [block].

    Each block is connected by water, and is wholly locked in, locked out or free.
    """

    of_segment: Ints  # [segment]: its block
    size: Floats
    length_m: Floats
    by_exposure: Floats  # [block, exposure class]: the size in each
    locked_in: Bools
    free: Bools
    touching: csr_array  # [block, block]

    @classmethod
    def of(
        cls, coast: Coast, length_m: float, least_m: float, locked_in: Bools, locked_out: Bools
    ) -> Self:
        """Blocks of about ``length_m``, for reserves of at least ``least_m``."""
        links = shore_links(coast, water_network(coast).segment_graph, _WIDEST_GAP_M, least_m)
        widths = widths_m(coast)
        length_m = max(length_m, widths.sum() / _MOST_BLOCKS)
        status = locked_in + 2 * locked_out
        _, piece = connected_components(links_within(links, status), directed=False)
        block = np.empty(len(coast), dtype=np.int64)
        count = 0
        for rows in np.split(np.argsort(piece, kind="stable"), np.bincount(piece).cumsum()[:-1]):
            parts = 1 if status[rows[0]] else max(1, round(widths[rows].sum() / length_m))
            if parts > 1 and parts * _FEWEST_SEGMENTS > len(rows):
                parts = len(rows)
            own = partition(links[rows][:, rows], widths[rows], parts) if parts > 1 else 0
            block[rows], count = count + own, count + parts

        member = csr_array((np.ones(len(block)), (block, np.arange(len(block)))))
        touching = member @ links @ member.T
        touching = csr_array((touching - diags_array(touching.diagonal())) > 0, dtype=float)
        return cls(
            of_segment=block,
            size=member @ coast.size,
            length_m=member @ widths,
            by_exposure=member @ (np.eye(len(EXPOSURES))[coast.exposure] * coast.size[:, None]),
            locked_in=member @ locked_in > 0,
            free=member @ status == 0,
            touching=touching,
        )

    def __len__(self) -> int:
        return len(self.size)

    def total(self, values: Floats | Bools) -> Floats:
        """Sum values from [segment] to [block]."""
        return np.bincount(self.of_segment, values, len(self)).astype(float, copy=False)

    @cached_property
    def neighbours(self) -> list[list[int]]:
        links = self.touching
        return [each.tolist() for each in np.split(links.indices, links.indptr[1:-1])]

    @cached_property
    def smoothing(self) -> csr_array:
        """The matrix that averages each block with its neighbours."""
        near = self.touching + eye_array(len(self))
        return csr_array(diags_array(1 / near.sum(axis=1)) @ near)


def number_reserves(coast: Coast, blocks: Blocks, closed: Bools) -> Ints:
    """Each segment's reserve, numbered from 1 in map order, or 0 where it is open."""
    rows, held = np.flatnonzero(closed), blocks.total(closed) > 0
    of_block = np.zeros(len(blocks), dtype=np.int64)
    count, piece = connected_components(blocks.touching[held][:, held], directed=False)
    of_block[held] = piece + 1
    number = of_block[blocks.of_segment]
    if count > 1:
        place = in_map_order(coast, np.unique(number, return_inverse=True)[1])
        number[rows] = np.unique(place[rows], return_inverse=True)[1] + 1
    return number


@dataclass(frozen=True, eq=False)
class Constraints:
    """The share, least reserve length and exposure representation that a network must have.

    Networks are masks over ``blocks``. A reserve that holds a locked-in place may be any length.
    """

    blocks: Blocks
    share: float
    min_length_m: float
    representation: float  # the least share of each exposure class, as a multiple of `share`

    @cached_property
    def target(self) -> float:
        return self.share * self.blocks.size.sum()

    @cached_property
    def size_band(self) -> tuple[float, float]:
        """The range of closed sizes that meet the share: within half a block of the target."""
        free = self.blocks.size[self.blocks.free]
        slack = float(np.median(free)) / 2 if len(free) else 0
        return (self.target - slack) * (1 - ROUNDING), (self.target + slack) * (1 - ROUNDING)

    @cached_property
    def class_targets(self) -> Floats:
        """[exposure class]: the least size to close."""
        return self.representation * self.share * self.blocks.by_exposure.sum(axis=0)

    def shortfall(self, closed: Bools) -> Floats:
        """[exposure class]: the share of its target that is not closed."""
        held = closed @ self.blocks.by_exposure * (1 + ROUNDING)
        return (self.class_targets - held).clip(0) / self.class_targets.clip(ROUNDING)

    def size_miss(self, closed: Bools) -> Floats:
        size = closed @ self.blocks.size
        return np.abs(size - size.clip(*self.size_band)) / self.target

    def violation(self, closed: Bools) -> Floats:
        """How far each network, as [..., block], misses the share and classes; 0 if it doesn't."""
        missed = self.size_miss(closed)
        of_share = _SHARE_WEIGHT * (missed + (missed > 0))
        return (of_share + self.shortfall(closed).sum(axis=-1)).round(9)

    def check(self) -> None:
        """Refuse constraints that no network could meet."""
        blocks, whole = self.blocks, self.blocks.size.sum()
        locked = blocks.size[blocks.locked_in].sum()
        if locked > max(self.size_band[1], self.target * (1 + ROUNDING)):
            raise InputError(
                f"The places locked in, with the coast's own reserves, are {locked / whole:.1%} of "
                f"the coast, which is more than --share {self.share:g}. Raise it, or lock less in."
            )
        allowed = blocks.free | blocks.locked_in
        if (size := blocks.size[allowed].sum()) < self.size_band[0]:
            raise InputError(
                f"The places locked out leave {size / whole:.1%} of the coast, which is less than "
                f"--share {self.share:g}. Lower it, or lock less out."
            )
        _, piece = connected_components(blocks.touching[allowed][:, allowed], directed=False)
        length_m = np.bincount(piece, blocks.length_m[allowed]) * (1 + ROUNDING)
        usable = (length_m >= self.min_length_m) | (np.bincount(piece, ~blocks.free[allowed]) > 0)
        if (size := blocks.size[allowed][usable[piece]].sum()) < self.size_band[0]:
            raise InputError(
                f"Only {size / whole:.1%} of the coast is in stretches of "
                f"{self.min_length_m / 1000:g} km that may be closed, which is less than --share "
                f"{self.share:g}. Lower --min-length-km, or lock less out."
            )

    def unmet(self, closed: Bools) -> list[str]:
        """A sentence for each constraint that the network breaks."""
        blocks, sentences = self.blocks, []
        share = closed @ blocks.size / blocks.size.sum()
        if abs(share / self.share - 1) > _NOTICED_MISS:
            sentences.append(
                f"The network closes {share:.1%} of the coast, and not {self.share:.1%}: no nearer "
                "share was found with whole segments and reserves of the least length. Lower "
                "--min-length-km, or segment_length_m in [coast]."
            )
        whole, allowed = blocks.by_exposure.sum(axis=0), blocks.free | blocks.locked_in
        for row in np.flatnonzero(self.shortfall(closed)):
            hint = "Lower --representation or --min-length-km."
            if self.shortfall(allowed)[row]:
                hint = "Too much of that class is locked out."
            sentences.append(
                f"The network holds {closed @ blocks.by_exposure[:, row] / whole[row]:.1%} of the "
                f"{EXPOSURES[row]} shore, short of the {self.representation * self.share:.1%} "
                f"asked for each exposure class. {hint}"
            )
        return sentences


def locks(
    coast: Coast, lock_in: Iterable[Place] | Place, lock_out: Iterable[Place] | Place
) -> tuple[Bools, Bools]:
    """The segments that must be closed, with the coast's own reserves, and those that mustn't."""
    own = select_reserves(coast, None)
    with error_context("--lock-in"):
        closed = own | _segments(coast, lock_in)
    with error_context("--lock-out"):
        kept_open = _segments(coast, lock_out) & ~own
    if (both := closed & kept_open).any():
        ids = listed(coast.segments["segment_id"][both])
        raise InputError(f"--lock-in and --lock-out both hold segment {ids}. Take it out of one.")
    return closed, kept_open


def _segments(coast: Coast, places: Iterable[Place] | Place) -> Bools:
    chosen = np.zeros(len(coast), dtype=bool)
    for place in [places] if isinstance(places, str | Path | Mapping) else places:
        table = plain(place) if isinstance(place, Mapping) else _as_table(coast, str(place))
        try:
            chosen |= select_reserves(coast, ReservesSettings.model_validate(table))
        except ValidationError as error:
            raise InputError(format_errors(error, table, ReservesSettings)) from None
    return chosen


def _as_table(coast: Coast, place: str) -> dict[str, Any]:
    """A place in the form of a strategy's ``reserves`` table."""
    areas = coast.segments["area"].astype(str).unique()
    is_area = any(area == place or fnmatchcase(area, place) for area in areas)
    is_segment = rows_of(coast, [place])[0] >= 0
    if is_area and is_segment:
        raise InputError(
            f"'{place}' is both an area and a segment. Write area:{place} or segment:{place}."
        )
    kind, _, name = place.partition(":")
    if kind in ("area", "segment") and name:
        return {f"{kind}s": [name]}
    if is_area or is_segment:
        return {"areas" if is_area else "segments": [place]}
    if not Path(place).expanduser().exists():
        raise InputError(
            f"'{place}' is not a file, an area or a segment_id. The areas are "
            f"{listed(areas)}. {known_ids(coast)}"
        )
    return {"file": place}
