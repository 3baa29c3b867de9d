"""A reserve network that can be edited block by block, and the simple baseline networks."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.coast.coast import Coast
from spatialfish.coast.zones.reserves import evenly_spaced
from spatialfish.design.reserves.constraints import ROUNDING, Constraints
from spatialfish.design.scores import Score
from spatialfish.errors import collected_warnings

_CLASS_BONUS = 4.0  # in standard deviations of appeal, for a class that is still lacking
_TRIES = 12
_MOST_BLOCKS_LISTED, _MOST_NETWORKS_LISTED = 20, 20_000

RANDOM_NETWORKS = 20
EVEN, DENSEST, RANDOM = "evenly spaced", "densest first", f"best of {RANDOM_NETWORKS} random"
BASELINES = (EVEN, DENSEST, RANDOM)
_USUAL_LENGTH_M = 30_000  # of evenly spaced reserves, where there is no least length


class MutableNetwork:
    """Each step goes by ``appeal``, which is [block], and leaves every reserve long enough."""

    def __init__(self, terms: Constraints, closed: Bools, appeal: Floats) -> None:
        self.terms, self.blocks = terms, terms.blocks
        self.closed = closed.copy()
        self._appeal = appeal
        self._least_m = terms.min_length_m * (1 - ROUNDING)

    @property
    def size(self) -> float:
        return float(self.closed @ self.blocks.size)

    @property
    def is_long_enough(self) -> bool:
        return all(self._short_reserve(b) is None for b in np.flatnonzero(self.closed).tolist())

    def fit(self, *, founding: bool = True) -> Bools:
        """Bring the network to its share, by new reserves while they fit and then by widening."""
        low, high = self.terms.band
        usual = self._least_m * self.blocks.size.sum() / self.blocks.length_m.sum()
        for _ in range(len(self.blocks)):
            if (size := self.size) > high:
                if not self._trim():
                    break
            elif size >= low or not (
                (founding and size + usual <= high and self.found(room=high - size))
                or self._widen(room=high - size)
                or self.found(room=high - size)
            ):
                break
        return self.closed

    def found(self, *, room: float = np.inf) -> bool:
        """Start a reserve where the surroundings appeal most."""
        appeal = self._steered()
        promise = appeal
        if self._least_m > self.blocks.length_m.mean():
            promise = self.blocks.smoothing @ (appeal * self._is_available)
        promise = np.where(self._is_available, promise, -np.inf)
        for _ in range(_TRIES):
            if promise[seed := int(promise.argmax())] == -np.inf:
                break
            self.closed[seed] = True
            added = [seed, *self._lengthen([seed], appeal)]
            if self._short_reserve(seed) is None and self.blocks.size[added].sum() <= room:
                return True
            self.closed[added], promise[added] = False, -np.inf
        return False

    def reopen(self, first: int, count: int, *, regrow: bool) -> None:
        """Open ``count`` blocks around one. A short remnant grows elsewhere, or opens too."""
        opened: list[int] = []
        for block in self._flood(first):
            if self.blocks.free[block] and len(opened) < count:
                opened.append(block)
            if len(opened) == count:
                break
        self.closed[opened] = False
        appeal = self._steered().copy()
        appeal[opened] -= _CLASS_BONUS  # or it would only grow back
        for remnant in self._remnants(opened):
            grown = self._lengthen(remnant, appeal) if regrow else []
            if self._short_reserve(remnant[0]) is not None:
                self.closed[remnant + grown] = False

    @property
    def _is_available(self) -> Bools:
        return self.blocks.free & ~self.closed

    def _steered(self) -> Floats:
        if not (lacking := self.terms.lacking(self.closed) > 0).any():
            return self._appeal
        return self._appeal + _CLASS_BONUS * (self.blocks.by_exposure @ lacking) / self.blocks.size

    def _widen(self, *, room: float) -> bool:
        beside = self._is_available & (self.blocks.touching @ self.closed > 0)
        beside &= self.blocks.size <= room
        if beside.any():
            self.closed[np.where(beside, self._steered(), -np.inf).argmax()] = True
        return bool(beside.any())

    def _trim(self) -> bool:
        """Open the least appealing block that can be spared, or else its whole reserve."""
        blocks = self.blocks
        movable = np.flatnonzero(self.closed & blocks.free)
        if not len(movable):
            return False
        is_inner = (blocks.touching @ self.closed)[movable] > 1
        order = movable[np.argsort(self._appeal[movable] + is_inner, kind="stable")].tolist()
        lacking = self.terms.lacking(self.closed).sum()
        for block in order[:_TRIES]:
            self.closed[block] = False
            is_spare = next(self._remnants([block]), None) is None
            if is_spare and self.terms.lacking(self.closed).sum() <= lacking:
                return True
            self.closed[block] = True
        self.reopen(order[0], 1, regrow=False)
        return True

    def _lengthen(self, reserve: list[int], appeal: Floats) -> list[int]:
        """Close the most appealing neighbours until it is long enough, or meets another reserve."""
        blocks, held, latest = self.blocks, set(reserve), reserve
        length_m = blocks.length_m[reserve].sum()
        added: list[int] = []
        edge: list[tuple[float, int]] = []
        while length_m < self._least_m:
            for other in (o for block in latest for o in blocks.neighbours[block] if o not in held):
                if self.closed[other]:
                    return added
                held.add(other)
                if blocks.free[other]:
                    heapq.heappush(edge, (-appeal[other], other))
            if not edge:
                break
            block = heapq.heappop(edge)[1]
            self.closed[block], latest = True, [block]
            added.append(block)
            length_m += blocks.length_m[block]
        return added

    def _remnants(self, opened: Iterable[int]) -> Iterator[list[int]]:
        for other in (each for block in opened for each in self.blocks.neighbours[block]):
            if self.closed[other] and (remnant := self._short_reserve(other)) is not None:
                yield remnant

    def _short_reserve(self, first: int) -> list[int] | None:
        """The blocks of the reserve that holds this one, if it is too short."""
        members, length_m = [], 0.0
        for block in self._flood(first):
            members.append(block)
            length_m += self.blocks.length_m[block]
            if length_m >= self._least_m or self.blocks.locked_in[block]:
                return None
        return members

    def _flood(self, first: int) -> Iterator[int]:
        """The blocks of a reserve, from the nearest."""
        queue, seen = [first], {first}
        for block in queue:
            yield block
            for other in self.blocks.neighbours[block]:
                if other not in seen and self.closed[other]:
                    seen.add(other)
                    queue.append(other)


def every_network(terms: Constraints) -> list[Bools]:
    """All that have the share and the least length, or none if there are too many to list."""
    free = np.flatnonzero(terms.blocks.free)
    if len(free) > _MOST_BLOCKS_LISTED:
        return []
    sizes = np.array([terms.blocks.size[terms.blocks.locked_in].sum()])
    for block in free:  # so that bit n of a size's position says whether it holds free[n]
        sizes = np.r_[sizes, sizes + terms.blocks.size[block]]
    codes = np.flatnonzero((terms.band[0] <= sizes) & (sizes <= terms.band[1]))
    if len(codes) > _MOST_NETWORKS_LISTED:
        return []
    networks = np.tile(terms.blocks.locked_in, (len(codes), 1))
    networks[:, free] = codes[:, None] >> np.arange(len(free)) & 1
    return [
        each for each in networks if MutableNetwork(terms, each, np.zeros(len(each))).is_long_enough
    ]


def standardised(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() or 1)


def even_network(coast: Coast, terms: Constraints) -> Bools:
    """As a strategy's ``reserves = { share }`` lays them out, or as near to that as locks allow."""
    blocks = terms.blocks
    closed_m = terms.share * blocks.length_m.sum() * (1 + ROUNDING)
    count = int(closed_m / (terms.min_length_m or _USUAL_LENGTH_M))
    with collected_warnings(show=False):  # the design says so if the share can't be met
        even = evenly_spaced(coast, terms.share, max(1, min(count, int(terms.share * len(coast)))))
    if blocks.free.all():
        return even
    return _greedy(terms, blocks.smoothing @ (blocks.total(even * coast.size) / blocks.size))


def densest_network(terms: Constraints, animals: Floats) -> Bools:
    """Each reserve in turn goes where the unfished stock is densest, and grows the densest way."""
    return _greedy(terms, terms.blocks.total(animals) / terms.blocks.size)


def random_networks(terms: Constraints, seed: int) -> list[Bools]:
    draws = np.random.default_rng([seed, 1]).standard_normal((RANDOM_NETWORKS, len(terms.blocks)))
    return [_greedy(terms, appeal) for appeal in draws]


def median_of(scores: Mapping[str, Score], weight: float) -> Score:
    """The middle one of the three, on the measure that this weight stands for."""
    return sorted((scores[name] for name in BASELINES), key=lambda each: each.merit(weight))[1]


def beaten_by(own: Score, scores: Mapping[str, Score]) -> bool:
    """Whether none dominates it, and it is clearly ahead of their median on both measures."""
    margins = [own.margin_over(median_of(scores, weight), weight) for weight in (0, 1)]
    is_ahead = all(each.is_clear_gain for each in margins)
    return is_ahead and not any(scores[name].dominates(own) for name in BASELINES)


def _greedy(terms: Constraints, appeal: Floats) -> Bools:
    draft = MutableNetwork(
        replace(terms, representation=0), terms.blocks.locked_in, standardised(appeal)
    )
    return draft.fit()[terms.blocks.of_segment]
