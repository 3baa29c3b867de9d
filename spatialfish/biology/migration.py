"""How adults move by a given matrix, and to and from deep water."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import diags_array, sparray, tril, triu

from spatialfish.arrays import Floats
from spatialfish.biology.sparse_solve import Rows
from spatialfish.compiled import kernel


class Migration(Protocol):
    def move(self, numbers: Floats) -> None:
        """Move a year's migrants in ``numbers[replicate, segment, age]``."""


@dataclass(frozen=True, eq=False)
class ByMatrix:
    """Each year a share of each patch's animals goes to each other patch, and the rest stay."""

    _shares: Rows  # [destination, source], with nothing on the diagonal
    _mobility: Floats  # [segment, age]

    def move(self, numbers: Floats) -> None:
        _transfer(numbers, self._shares, self._mobility)


def by_matrix(shares: sparray, mobility: Floats) -> ByMatrix:
    moves = triu(shares, 1) + tril(shares, -1)
    # Published shares are rounded, so a patch may seem to send away a little more than it has.
    return ByMatrix(Rows.of(moves @ diags_array(1 / np.maximum(moves.sum(axis=0), 1))), mobility)


@kernel
def _transfer(numbers: Floats, shares: Rows, mobility: Floats) -> None:
    for animals in numbers:
        movers = animals * mobility
        for destination in range(len(animals)):
            for entry in range(shares.starts[destination], shares.starts[destination + 1]):
                source = shares.columns[entry]
                for age in range(animals.shape[1]):
                    moved = shares.values[entry] * movers[source, age]
                    animals[destination, age] += moved
                    animals[source, age] = max(animals[source, age] - moved, 0.0)


def mix_depths(shallow: Floats, deep: Floats, deep_share: float, rate: float) -> None:
    """Close the share ``rate`` of the gap between the two depths and their unfished split."""
    sinking = rate * (deep_share * shallow - (1 - deep_share) * deep)
    shallow -= sinking
    deep += sinking
