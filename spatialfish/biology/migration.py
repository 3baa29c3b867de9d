"""How adults move: along the shore, by a given matrix, and to and from deep water."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import coo_array, csc_array, diags_array, eye_array, sparray, tril, triu
from scipy.sparse.linalg import splu

from spatialfish.arrays import Floats
from spatialfish.biology.sparse_solve import Rows
from spatialfish.coast.model import Coast
from spatialfish.compiled import kernel
from spatialfish.errors import InputError

_NEGLIGIBLE = 1e-18


class Migration(Protocol):
    def move(self, numbers: Floats) -> None:
        """Move a year's migrants in ``numbers[replicate, segment, age]``."""


class _Band(NamedTuple):
    """The factors ``(I + lower) (diag(1 / scale) + upper)`` of ages that move alike."""

    first_age: int
    last_age: int
    lower: Rows
    scale: Floats
    upper: Rows


@dataclass(frozen=True, eq=False)
class AlongShore:
    """Neighbours exchange animals in proportion to the gap in their share of unfished numbers.

    The year is one implicit step of that diffusion. So animals are conserved, the unfished map is
    left alone, nothing turns negative however far they go, and distances are exponential.
    """

    _bands: list[_Band]

    def move(self, numbers: Floats) -> None:
        for band in self._bands:
            _diffuse(numbers, band)


def along_shore(coast: Coast, unfished: Floats, distance_m: Floats) -> AlongShore:
    """``unfished`` is [segment, age], and so is the mean distance moved in a year."""
    here = np.flatnonzero((coast.following >= 0) & (coast.following != np.arange(len(coast))))
    if coast.kind in ("polygons", "points"):
        raise InputError(
            "migration.mean_distance_m moves animals along a shore, but these patches are "
            f"{coast.kind}. Give a [migration.matrix] instead, or remove the key."
        )
    there = coast.following[here]
    apart_m = (coast.size[here] + coast.size[there]) / 2

    def rates(age: int) -> Floats:
        """For each link, the rate at which an animal crosses it forwards, and backwards."""
        density = unfished[:, age] / coast.size
        reach = (distance_m[here, age] + distance_m[there, age]) / 2 / apart_m
        # On an even shore, this rate gives a mean move of exactly `reach` segments.
        rate = reach * (reach + np.hypot(1, reach)) / 2
        flow = rate * apart_m * np.sqrt(density[here] * density[there])
        held = unfished[[here, there], age]
        return np.divide(flow, held, out=np.zeros_like(held), where=flow > 0)

    by_age = [rates(age) for age in range(unfished.shape[1])]
    firsts = [
        age
        for age, now in enumerate(by_age)
        if age == 0 or not np.allclose(now, by_age[age - 1], rtol=1e-14, atol=0)
    ]
    sources, destinations = np.append(here, there), np.append(there, here)
    bands = []
    for first, last in zip(firsts, [*firsts[1:], len(by_age)], strict=True):
        if by_age[first].any():
            moves = coo_array((by_age[first].ravel(), (destinations, sources)), (len(coast),) * 2)
            step = eye_array(len(coast)) + diags_array(moves.sum(axis=0)) - moves
            bands.append(_Band(first, last, *_factors(step)))
    return AlongShore(bands)


def _factors(step: sparray) -> tuple[Rows, Floats, Rows]:
    """Chains and rings factorise with at most two entries a row, in any order, with no pivoting."""
    options = {"SymmetricMode": True}
    lu = splu(csc_array(step), permc_spec="NATURAL", diag_pivot_thresh=0, options=options)

    def pruned(part: sparray) -> Rows:
        part = coo_array(part)
        kept = abs(part.data) > _NEGLIGIBLE
        return Rows.of(coo_array((part.data[kept], (part.row[kept], part.col[kept])), part.shape))

    return pruned(tril(lu.L, -1)), 1 / lu.U.diagonal(), pruned(triu(lu.U, 1))


@kernel
def _diffuse(numbers: Floats, band: _Band) -> None:
    lower, upper = band.lower, band.upper
    ages = range(np.uint64(band.first_age), np.uint64(band.last_age))
    for animals in numbers:
        for row in range(len(animals)):
            for entry in range(lower.starts[row], lower.starts[row + 1]):
                other, weight = lower.columns[entry], lower.values[entry]
                for age in ages:
                    animals[row, age] -= weight * animals[other, age]
        for row in range(len(animals) - 1, -1, -1):
            for entry in range(upper.starts[row], upper.starts[row + 1]):
                other, weight = upper.columns[entry], upper.values[entry]
                for age in ages:
                    animals[row, age] -= weight * animals[other, age]
            for age in ages:
                animals[row, age] *= band.scale[row]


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
