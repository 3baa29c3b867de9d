"""Simulated annealing over networks, in several independent chains."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.design.reserves.constraints import Constraints
from spatialfish.design.reserves.network import MutableNetwork, standardised
from spatialfish.design.reserves.surrogate import Surrogate, mean_logs

_STEPS_BETWEEN_SLOPES = 10
_FIRST_TEMPERATURE = 0.3  # in standard deviations of a block's worth
_BATCH = 16
_MOST_REMEMBERED = 4096


class Chain(NamedTuple):
    weight: float  # on conservation
    length: float = 1  # its least length of a reserve, as a multiple of the one asked for


class ReserveSearch:
    """``best`` is [chain, block], and is whole at any moment, so a search may be interrupted."""

    def __init__(
        self, terms: Constraints, models: Sequence[Surrogate], chains: Sequence[Chain], seed: int
    ) -> None:
        self.terms, self._models = terms, models
        self._weights = np.array([chain.weight for chain in chains])
        self._terms = [self._with_longer_reserves(chain.length) for chain in chains]
        self._rng = np.random.default_rng(seed)
        self._closed = np.tile(terms.blocks.locked_in, (len(chains), 1))
        self._find_slopes()
        self._closed = np.array([self._draft(row, 0.5).fit() for row in range(len(chains))])
        self._breach, self._merit = terms.breach(self._closed), self._merits(self._closed)
        self.best = self._closed.copy()
        self._best_breach, self._best_merit = self._breach.copy(), self._merit.copy()
        self._visited: dict[bytes, None] = {}

    def run(self, steps: int, deadline: float, tick: Callable[[float], None]) -> int:
        """Take this many steps in each chain, and return how many there was time for."""
        for step in range(steps):
            if time.monotonic() > deadline:
                return step
            if step % _STEPS_BETWEEN_SLOPES == 0:
                self._find_slopes()
            self._step(cooled=step / steps)
            tick(1)
        return steps

    def remember(self, networks: Iterable[Bools]) -> None:
        self._visited |= dict.fromkeys(each.tobytes() for each in networks)

    def shortlist(self, count: int, weight: float, floor: Floats | None = None) -> Bools:
        """Each chain's best, and then the best of all others seen, that keep the terms best.

        Networks whose catch and spawning biomass both pass the logarithms in ``floor`` come first.
        """
        seen = [np.frombuffer(each, dtype=bool) for each in self._visited]
        ordered = self._in_order(self.best, weight, floor)
        if seen and count > len(ordered):
            ordered += self._in_order(np.array(seen), weight, floor)
        distinct = np.array(list({each.tobytes(): each for each in ordered}.values()))
        breach = self.terms.breach(distinct)
        return distinct[breach == breach.min()][:count]

    def _in_order(self, networks: Bools, weight: float, floor: Floats | None) -> list[Bools]:
        networks = np.unique(networks, axis=0)
        batches = np.array_split(networks, math.ceil(len(networks) / _BATCH))
        logs = np.hstack([self._logs(batch) for batch in batches])
        passes = np.ones(len(networks), bool) if floor is None else (floor < logs.T).all(axis=1)
        return list(networks[np.lexsort((-_merit(logs, weight), ~passes))])

    def _step(self, cooled: float) -> None:
        tried = np.array([self._changed(chain) for chain in range(len(self.best))])
        breach, merit = self.terms.breach(tried), self._merits(tried)
        temperature = _FIRST_TEMPERATURE * (1 - cooled) ** 2 * self._worth.std(axis=1)
        tolerated = self._merit - temperature * self._rng.exponential(size=len(tried))
        taken = (breach < self._breach) | ((breach == self._breach) & (merit >= tolerated))
        self._closed[taken] = tried[taken]
        self._breach[taken], self._merit[taken] = breach[taken], merit[taken]

        better = (breach == self._best_breach) & (merit > self._best_merit)
        better |= breach < self._best_breach
        self.best[better] = tried[better]
        self._best_breach[better], self._best_merit[better] = breach[better], merit[better]
        self.remember(tried[breach <= self._best_breach.min()])
        while len(self._visited) > _MOST_REMEMBERED:
            del self._visited[next(iter(self._visited))]

    def _changed(self, chain: int) -> Bools:
        """Open a piece of a reserve, perhaps found another, and make up the share."""
        rng, blocks = self._rng, self.terms.blocks
        draft = self._draft(chain, noise=2 * rng.random() ** 2)
        movable = np.flatnonzero(draft.closed & blocks.free)
        if len(movable):
            rivals = movable[rng.integers(len(movable), size=2)]
            first = int(rivals[self._appeal[chain, rivals].argmin()])
            draft.reopen(first, int(rng.geometric(0.6)), regrow=rng.random() < 0.7)
        if rng.random() < 0.15:
            draft.found()
        return draft.fit(founding=rng.random() < 0.8)

    def _draft(self, chain: int, noise: float) -> MutableNetwork:
        appeal = self._appeal[chain] + noise * self._rng.standard_normal(len(self.terms.blocks))
        return MutableNetwork(self._terms[chain], self._closed[chain], appeal)

    def _find_slopes(self) -> None:
        blocks, closed = self.terms.blocks, self._closed[:, self.terms.blocks.of_segment]
        worth = sum(model.worth(closed, self._weights) for model in self._models)
        self._worth = np.array([blocks.total(each) for each in np.divide(worth, len(self._models))])
        self._appeal = np.array([standardised(each / blocks.size) for each in self._worth])

    def _merits(self, networks: Bools) -> Floats:
        return _merit(self._logs(networks), self._weights)

    def _logs(self, networks: Bools) -> Floats:
        return mean_logs(self._models, networks[:, self.terms.blocks.of_segment])

    def _with_longer_reserves(self, multiple: float) -> Constraints:
        terms = self.terms
        most_m = max(terms.min_length_m, 0.9 * terms.share * terms.blocks.length_m.sum())
        usual_m = max(terms.min_length_m, terms.blocks.length_m.mean() * (multiple > 1))
        return replace(terms, min_length_m=min(multiple * usual_m, most_m))


def _merit(logs: Floats, weight: Floats | float) -> Floats:
    return (1 - weight) * logs[0] + weight * logs[1]
