"""Adult movement along the shore, by a matrix and to deep water, and spillover of recruits."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy.sparse import (
    coo_array,
    csc_array,
    csr_array,
    diags_array,
    eye_array,
    sparray,
    tril,
    triu,
)
from scipy.sparse.linalg import splu

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.geography import Geography
from spatialfish.biology.sparse_solve import Rows
from spatialfish.coast.coast import Coast
from spatialfish.coast.zones.zoning import Groups
from spatialfish.errors import InputError
from spatialfish.kernels.decorators import kernel, no_alloc_kernel
from spatialfish.kernels.intrinsics import Vectors, as_vectors, load, store
from spatialfish.scenario.coast import ReservesSettings

# A place is a segment's position when segments are ordered along each run of shore. A run is a
# chain or a ring, so the LU factors tie a place only to its two neighbours and to the last place
# of its run. These index the weights of those ties.
_FROM_BEFORE, _TO_LAST, _DIAGONAL, _FROM_NEXT, _FROM_LAST = range(5)
_MOST_INTERLEAVED_CLASSES = 40  # with more, one replicate at a time stays in cache, and is quicker
_NEGLIGIBLE = 1e-18  # smaller weights would end as subnormal numbers, which are slow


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


@no_alloc_kernel
def mix_depths(shallow: Vectors, deep: Vectors, deep_shares: Floats, rate: float) -> None:
    """Move the shallow and deep numbers the share ``rate`` of the way to their unfished split."""
    for replicate in range(len(shallow)):
        deep_share = deep_shares[min(replicate, len(deep_shares) - 1)]
        for segment in range(shallow.shape[1]):
            above, below = load(shallow, (replicate, segment)), load(deep, (replicate, segment))
            sinking = rate * (deep_share * above - (1 - deep_share) * below)
            store(shallow, (replicate, segment), above - sinking)
            store(deep, (replicate, segment), below + sinking)


@dataclass(frozen=True, eq=False)
class AlongShore:
    """Diffusion between neighbouring segments, down the gradient of numbers over unfished numbers.

    A year is one implicit step. So animals are conserved, the unfished map is unchanged, numbers
    never turn negative however far animals move, and distances are exponential.
    """

    _segment: Ints  # [place], in order along each run of shore
    _last: Ints  # [place]: the segment that ends its run
    _weights: Floats  # [place, tie], and then [age] if ages differ

    def move(self, numbers: Floats) -> None:
        numbers = numbers.reshape(-1, len(self._segment), numbers.shape[2])
        weights = self._weights if self._weights.ndim == 2 else as_vectors(self._weights)
        is_wide = numbers.shape[2] > _MOST_INTERLEAVED_CLASSES
        for rows in np.split(numbers, len(numbers) if is_wide else 1):
            _diffuse(as_vectors(rows), self._segment, self._last, weights)


def along_shore(coast: Coast, unfished: Floats, distance_m: Floats) -> AlongShore:
    """``unfished`` is [replicate, segment, age], and so is the mean distance moved in a year.

    Replicates that differ are solved as one coast that holds a copy for each.
    """
    if coast.geometry_type in ("polygons", "points"):
        raise InputError(
            "migration.mean_distance_m moves animals along a shore, but these patches are "
            f"{coast.geometry_type}. Give a [migration.matrix] instead, or remove the key."
        )
    copies, shape = np.arange(len(unfished))[:, None], (-1, unfished.shape[2])
    following = np.where(coast.following < 0, -1, coast.following + len(coast) * copies).ravel()
    distance_m, unfished = (
        np.broadcast_to(distance_m, unfished.shape).reshape(shape),
        unfished.reshape(shape),
    )
    here = np.flatnonzero((following >= 0) & (following != np.arange(len(following))))
    pairs = np.array([here, following[here]])
    rates = _crossing_rates(pairs, np.tile(coast.size, len(copies)), unfished, distance_m)
    ages_differ = not np.allclose(rates, rates[..., :1], rtol=1e-14, atol=0)

    segment, last_place = _order_by_run(following)
    places = np.argsort(segment)[pairs]
    ages = range(unfished.shape[1] if ages_differ else 1)
    weights = np.stack([_factorised(places, rates[..., age], last_place) for age in ages], axis=-1)
    return AlongShore(segment, segment[last_place], weights if ages_differ else weights[..., 0])


def _crossing_rates(pairs: Ints, size: Floats, unfished: Floats, distance_m: Floats) -> Floats:
    """The rate at which an animal on each side of a pair crosses over, as [side, pair, age]."""
    sizes, held = size[pairs][..., None], unfished[pairs]
    apart_m = sizes.mean(axis=0)
    reach = distance_m[pairs].mean(axis=0) / apart_m
    # On an even shore, this rate gives a mean move of exactly `reach` segments.
    rate = reach * (reach + np.hypot(1, reach)) / 2
    flow = rate * apart_m * np.sqrt(held / sizes).prod(axis=0)
    return np.divide(flow, held, out=np.zeros_like(held), where=flow > 0)


def _factorised(places: Ints, rates: Floats, last: Ints) -> Floats:
    count = len(last)
    moves = coo_array((rates.ravel(), (places[::-1].ravel(), places.ravel())), (count, count))
    step = csc_array(eye_array(count) + diags_array(moves.sum(axis=0)) - moves)
    lu = splu(step, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
    lower, upper, place = csr_array(lu.L), csr_array(lu.U), np.arange(count)
    diagonal, far_from_last = 1 / upper.diagonal(), last > place + 1
    weights = np.empty((count, 5))
    weights[:, _FROM_BEFORE] = -np.append(0, lower.diagonal(-1))
    weights[:, _TO_LAST] = -lower[last, place] * far_from_last
    weights[:, _DIAGONAL] = diagonal
    weights[:, _FROM_NEXT] = -np.append(upper.diagonal(1), 0) * diagonal
    weights[:, _FROM_LAST] = -upper[place, last] * far_from_last * diagonal
    return weights * (weights > _NEGLIGIBLE)


@kernel
def _order_by_run(following: Ints) -> tuple[Ints, Ints]:
    """The segments run by run, chains before rings, and the place where each one's run ends."""
    count = len(following)
    is_followed, seen = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    for after in following:
        if after >= 0:
            is_followed[after] = True
    order, last, place = np.empty(count, np.int64), np.empty(count, np.int64), 0
    for rings in (False, True):
        for start in range(count):
            first, segment = place, start if is_followed[start] == rings else -1
            while segment >= 0 and not seen[segment]:
                seen[segment], order[place] = True, segment
                place, segment = place + 1, following[segment]
            for each in range(first, place):
                last[each] = place - 1
    return order, last


@no_alloc_kernel
def _diffuse(numbers: Vectors, segment: Ints, last: Ints, weights: Floats | Vectors) -> None:
    """Solve the implicit step by forward and back substitution.

    Each place depends on the one before, so replicates, which are independent, are the inner loop.
    """
    before = segment[0]
    for place in range(len(segment)):
        here, end = segment[place], last[place]
        from_before, to_last = (
            load(weights, (place, _FROM_BEFORE)),
            load(weights, (place, _TO_LAST)),
        )
        for row in range(len(numbers)):
            animals = load(numbers, (row, here)) + from_before * load(numbers, (row, before))
            store(numbers, (row, here), animals)
            store(numbers, (row, end), load(numbers, (row, end)) + to_last * animals)
        before = here
    after = before
    for place in range(len(segment) - 1, -1, -1):
        here, end, diagonal = segment[place], last[place], load(weights, (place, _DIAGONAL))
        from_next, from_last = (
            load(weights, (place, _FROM_NEXT)),
            load(weights, (place, _FROM_LAST)),
        )
        for row in range(len(numbers)):
            animals = diagonal * load(numbers, (row, here)) + from_last * load(numbers, (row, end))
            store(numbers, (row, here), animals + from_next * load(numbers, (row, after)))
        after = here


@dataclass(frozen=True, eq=False)
class Spillover:
    """A share of each reserve's recruits moves to the open shore that is nearest to that reserve.

    They are shared among its segments in proportion to unfished recruitment.
    """

    _reserves: Groups
    _nearest: Ints
    _leaving: Floats  # [replicate, segment], the share of its recruits that leave
    _arriving: Floats  # [replicate, segment], its share of all that leave its nearest reserve

    @classmethod
    def of(
        cls, reserves: ReservesSettings | None, geography: Geography, unfished_recruits: Floats
    ) -> Self | None:
        if not (reserves and reserves.recruit_spillover and geography.reserves(reserves).any()):
            return None
        share, places = reserves.recruit_spillover, geography.nearest_reserves(reserves)
        held = Groups.of(places.nearest, places.reserves).sum(unfished_recruits)
        held = np.pad(held, [(0, 0), (0, 1)])  # index -1 means no reserve
        whole = held[:, places.nearest]
        arriving = np.divide(unfished_recruits, whole, out=np.zeros_like(whole), where=whole > 0)
        leaving = share * (held[:, places.within] > 0)
        return cls(Groups.of(places.within, places.reserves), places.nearest, leaving, arriving)

    def move(self, recruits: Floats) -> None:
        """``recruits`` is [replicate, segment]."""
        leavers = recruits * self._leaving
        recruits += self._reserves.sum(leavers)[:, self._nearest] * self._arriving - leavers
