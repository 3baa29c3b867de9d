"""The coast in blocks of a few kilometres, from which reserves are put together."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.csgraph import connected_components

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.model import Coast
from spatialfish.coast.partition import partition
from spatialfish.coast.stretches import in_map_order, links_within
from spatialfish.coast.water import water_network
from spatialfish.coast.water_mesh import widths_m
from spatialfish.design.adjoining import shore_links
from spatialfish.scenario.base import EXPOSURES

_WIDEST_GAP_M = 2000.0  # shores that face each other across more are not one reserve
_MOST_BLOCKS = 2000
_FEWEST_SEGMENTS = 2  # to a block; with fewer, each segment is its own


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each is connected by water, and wholly locked in, locked out or free. Arrays are [block]."""

    of_segment: Ints
    size: Floats
    length_m: Floats
    by_exposure: Floats  # [block, class], size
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
        """From [segment] to [block]."""
        return np.bincount(self.of_segment, values, len(self)).astype(float, copy=False)

    @cached_property
    def neighbours(self) -> list[list[int]]:
        links = self.touching
        return [each.tolist() for each in np.split(links.indices, links.indptr[1:-1])]

    @cached_property
    def smoothing(self) -> csr_array:
        """The mean over each block and its neighbours."""
        near = self.touching + eye_array(len(self))
        return csr_array(diags_array(1 / near.sum(axis=1)) @ near)


def number_reserves(coast: Coast, blocks: Blocks, closed: Bools) -> Ints:
    """Each segment's reserve, from 1 in the order that a map is read, or 0 where it is open."""
    rows, held = np.flatnonzero(closed), blocks.total(closed) > 0
    of_block = np.zeros(len(blocks), dtype=np.int64)
    count, piece = connected_components(blocks.touching[held][:, held], directed=False)
    of_block[held] = piece + 1
    number = of_block[blocks.of_segment]
    if count > 1:
        place = in_map_order(coast, np.unique(number, return_inverse=True)[1])
        number[rows] = np.unique(place[rows], return_inverse=True)[1] + 1
    return number
