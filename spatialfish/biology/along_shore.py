"""How adults move along the shore."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from spatialfish.arrays import Floats, Ints
from spatialfish.coast.model import Coast
from spatialfish.compiled import kernel, lean_kernel
from spatialfish.errors import InputError
from spatialfish.vectors import Vectors, as_vectors, load, store

# Each run of shore is a chain or a ring, so each place is tied only to the places on either side
# of it and to the last of its run. These are the weights of those ties.
_FROM_BEFORE, _TO_LAST, _OWN, _FROM_NEXT, _FROM_LAST = range(5)
_NEGLIGIBLE = 1e-18  # smaller weights would end as subnormal numbers, which are slow


@dataclass(frozen=True, eq=False)
class AlongShore:
    """Neighbours exchange animals in proportion to the gap in their share of unfished numbers.

    The year is one implicit step of that diffusion. So animals are conserved, the unfished map is
    left alone, nothing turns negative however far they go, and distances are exponential.
    """

    _segment: Ints  # [place], in order along each run of shore
    _last: Ints  # [place]: the segment that ends its run
    _weights: Floats  # [place, tie], and then [age] if ages differ

    def move(self, numbers: Floats) -> None:
        weights = self._weights if self._weights.ndim == 2 else as_vectors(self._weights)
        _diffuse(as_vectors(numbers), self._segment, self._last, weights)


def along_shore(coast: Coast, unfished: Floats, distance_m: Floats) -> AlongShore:
    """``unfished`` is [segment, age], and so is the mean distance moved in a year."""
    if coast.kind in ("polygons", "points"):
        raise InputError(
            "migration.mean_distance_m moves animals along a shore, but these patches are "
            f"{coast.kind}. Give a [migration.matrix] instead, or remove the key."
        )
    here = np.flatnonzero((coast.following >= 0) & (coast.following != np.arange(len(coast))))
    pairs = np.array([here, coast.following[here]])
    rates = _crossing_rates(pairs, coast.size, unfished, distance_m)
    ages_differ = not np.allclose(rates, rates[..., :1], rtol=1e-14, atol=0)

    segment, last_place = _walk(coast.following)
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
    own, far_from_last = 1 / upper.diagonal(), last > place + 1
    weights = np.empty((count, 5))
    weights[:, _FROM_BEFORE] = -np.append(0, lower.diagonal(-1))
    weights[:, _TO_LAST] = -lower[last, place] * far_from_last
    weights[:, _OWN] = own
    weights[:, _FROM_NEXT] = -np.append(upper.diagonal(1), 0) * own
    weights[:, _FROM_LAST] = -upper[place, last] * far_from_last * own
    return weights * (weights > _NEGLIGIBLE)


@kernel
def _walk(following: Ints) -> tuple[Ints, Ints]:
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


@lean_kernel
def _diffuse(numbers: Vectors, segment: Ints, last: Ints, weights: Floats | Vectors) -> None:
    """Substitute forwards and then backwards.

    Each place has to wait for the one before, so replicates take turns in the inner loop.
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
        here, end, own = segment[place], last[place], load(weights, (place, _OWN))
        from_next, from_last = (
            load(weights, (place, _FROM_NEXT)),
            load(weights, (place, _FROM_LAST)),
        )
        for row in range(len(numbers)):
            animals = own * load(numbers, (row, here)) + from_last * load(numbers, (row, end))
            store(numbers, (row, here), animals + from_next * load(numbers, (row, after)))
        after = here
