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

_CLASS_BONUS = 4.0  # in standard deviations of priority, for an exposure class below its target
_TRIES = 12
_MOST_BLOCKS_LISTED, _MOST_NETWORKS_LISTED = 20, 20_000
_USUAL_LENGTH_M = 30_000  # of evenly spaced reserves, where there is no least length

RANDOM_NETWORKS = 20
EVEN, DENSEST, RANDOM = "evenly spaced", "densest first", f"best of {RANDOM_NETWORKS} random"
BASELINES = (EVEN, DENSEST, RANDOM)


class MutableNetwork:
    """Edits close blocks of high ``priority`` first, and leave every reserve long enough."""

    def __init__(self, constraints: Constraints, closed: Bools, priority: Floats) -> None:
        self.constraints, self.blocks = constraints, constraints.blocks
        self.closed = closed.copy()
        self._priority = priority
        self._least_m = constraints.min_length_m * (1 - ROUNDING)

    @property
    def size(self) -> float:
        return float(self.closed @ self.blocks.size)

    @property
    def is_long_enough(self) -> bool:
        return all(self._short_reserve(b) is None for b in np.flatnonzero(self.closed).tolist())

    def meet_share(self, *, add_reserves: bool = True) -> Bools:
        """Bring the network to its share: trim it, or add reserves while they fit, then widen."""
        low, high = self.constraints.size_band
        usual = self._least_m * self.blocks.size.sum() / self.blocks.length_m.sum()
        for _ in range(len(self.blocks)):
            if (size := self.size) > high:
                if not self._trim():
                    break
            elif size >= low or not (
                (add_reserves and size + usual <= high and self.add_reserve(room=high - size))
                or self._widen(room=high - size)
                or self.add_reserve(room=high - size)
            ):
                break
        return self.closed

    def add_reserve(self, *, room: float = np.inf) -> bool:
        """Add a reserve no larger than ``room``, where the local priority is highest."""
        priority = self._priority_with_bonus()
        local_priority = priority
        if self._least_m > self.blocks.length_m.mean():
            local_priority = self.blocks.smoothing @ (priority * self._is_available)
        local_priority = np.where(self._is_available, local_priority, -np.inf)
        for _ in range(_TRIES):
            if local_priority[seed := int(local_priority.argmax())] == -np.inf:
                break
            self.closed[seed] = True
            added = [seed, *self._lengthen([seed], priority)]
            if self._short_reserve(seed) is None and self.blocks.size[added].sum() <= room:
                return True
            self.closed[added], local_priority[added] = False, -np.inf
        return False

    def reopen(self, first: int, count: int, *, regrow: bool) -> None:
        """Open ``count`` blocks around ``first``. A short remnant regrows elsewhere, or opens."""
        opened: list[int] = []
        for block in self._flood(first):
            if self.blocks.free[block] and len(opened) < count:
                opened.append(block)
            if len(opened) == count:
                break
        self.closed[opened] = False
        priority = self._priority_with_bonus().copy()
        priority[opened] -= _CLASS_BONUS  # so that they aren't closed again at once
        for remnant in self._remnants(opened):
            grown = self._lengthen(remnant, priority) if regrow else []
            if self._short_reserve(remnant[0]) is not None:
                self.closed[remnant + grown] = False

    @property
    def _is_available(self) -> Bools:
        return self.blocks.free & ~self.closed

    def _priority_with_bonus(self) -> Floats:
        if not (is_short := self.constraints.shortfall(self.closed) > 0).any():
            return self._priority
        bonus = _CLASS_BONUS * (self.blocks.by_exposure @ is_short) / self.blocks.size
        return self._priority + bonus

    def _widen(self, *, room: float) -> bool:
        beside = self._is_available & (self.blocks.touching @ self.closed > 0)
        beside &= self.blocks.size <= room
        if beside.any():
            self.closed[np.where(beside, self._priority_with_bonus(), -np.inf).argmax()] = True
        return bool(beside.any())

    def _trim(self) -> bool:
        """Open the lowest-priority block that can be spared, or else its whole reserve."""
        blocks = self.blocks
        movable = np.flatnonzero(self.closed & blocks.free)
        if not len(movable):
            return False
        is_inner = (blocks.touching @ self.closed)[movable] > 1
        order = movable[np.argsort(self._priority[movable] + is_inner, kind="stable")].tolist()
        shortfall = self.constraints.shortfall(self.closed).sum()
        for block in order[:_TRIES]:
            self.closed[block] = False
            is_spare = next(self._remnants([block]), None) is None
            if is_spare and self.constraints.shortfall(self.closed).sum() <= shortfall:
                return True
            self.closed[block] = True
        self.reopen(order[0], 1, regrow=False)
        return True

    def _lengthen(self, reserve: list[int], priority: Floats) -> list[int]:
        """Close the best neighbours until the reserve is long enough, or meets another."""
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
                    heapq.heappush(edge, (-priority[other], other))
            if not edge:
                break
            block = heapq.heappop(edge)[1]
            self.closed[block], latest = True, [block]
            added.append(block)
            length_m += blocks.length_m[block]
        return added

    def _remnants(self, opened: Iterable[int]) -> Iterator[list[int]]:
        """The reserves beside the ``opened`` blocks that are too short."""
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
        """The blocks of the reserve that holds ``first``, breadth first."""
        queue, seen = [first], {first}
        for block in queue:
            yield block
            for other in self.blocks.neighbours[block]:
                if other not in seen and self.closed[other]:
                    seen.add(other)
                    queue.append(other)


def every_network(constraints: Constraints) -> list[Bools]:
    """All networks with the share and the least length, or none if there are too many to list."""
    free = np.flatnonzero(constraints.blocks.free)
    if len(free) > _MOST_BLOCKS_LISTED:
        return []
    sizes = np.array([constraints.blocks.size[constraints.blocks.locked_in].sum()])
    for block in free:  # so that bit n of a size's position says whether it holds free[n]
        sizes = np.r_[sizes, sizes + constraints.blocks.size[block]]
    low, high = constraints.size_band
    codes = np.flatnonzero((low <= sizes) & (sizes <= high))
    if len(codes) > _MOST_NETWORKS_LISTED:
        return []
    networks = np.tile(constraints.blocks.locked_in, (len(codes), 1))
    networks[:, free] = codes[:, None] >> np.arange(len(free)) & 1
    return [
        each
        for each in networks
        if MutableNetwork(constraints, each, np.zeros(len(each))).is_long_enough
    ]


def standardised(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() or 1)


def even_network(coast: Coast, constraints: Constraints) -> Bools:
    """The network of a strategy's ``reserves = { share }``, or the nearest that locks allow."""
    blocks, share = constraints.blocks, constraints.share
    closed_m = share * blocks.length_m.sum() * (1 + ROUNDING)
    count = int(closed_m / (constraints.min_length_m or _USUAL_LENGTH_M))
    with collected_warnings(show=False):  # the design says so if the share can't be met
        even = evenly_spaced(coast, share, max(1, min(count, int(share * len(coast)))))
    if blocks.free.all():
        return even
    return _greedy(constraints, blocks.smoothing @ (blocks.total(even * coast.size) / blocks.size))


def densest_network(constraints: Constraints, animals: Floats) -> Bools:
    """Each reserve in turn starts where the unfished stock is densest, and grows greedily."""
    return _greedy(constraints, constraints.blocks.total(animals) / constraints.blocks.size)


def random_networks(constraints: Constraints, seed: int) -> list[Bools]:
    rng = np.random.default_rng([seed, 1])
    draws = rng.standard_normal((RANDOM_NETWORKS, len(constraints.blocks)))
    return [_greedy(constraints, priority) for priority in draws]


def median_baseline(scores: Mapping[str, Score], weight: float) -> Score:
    """The median of the three baselines, when scored at this conservation weight."""
    return sorted((scores[name] for name in BASELINES), key=lambda each: each.log_score(weight))[1]


def beats_baselines(own: Score, scores: Mapping[str, Score]) -> bool:
    """Whether ``own`` clearly beats the median baseline on both measures, and none dominates it."""
    margins = [own.margin_over(median_baseline(scores, weight), weight) for weight in (0, 1)]
    is_ahead = all(each.is_clear_gain for each in margins)
    return is_ahead and not any(scores[name].dominates(own) for name in BASELINES)


def _greedy(constraints: Constraints, priority: Floats) -> Bools:
    blocks, relaxed = constraints.blocks, replace(constraints, representation=0)
    network = MutableNetwork(relaxed, blocks.locked_in, standardised(priority))
    return network.meet_share()[blocks.of_segment]
