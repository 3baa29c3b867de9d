"""Simulated annealing over networks, in several independent chains."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.design.reserves.draft import Draft, standardised
from spatialfish.design.reserves.generations import Generations
from spatialfish.design.reserves.terms import Terms

# A chain's shift in the weight on conservation, and its multiple of the least length. The quick
# model may misjudge the trade-off, and doesn't know that small reserves leak adults, so the
# simulation is given a spread to choose from.
_TEMPERS = ((0, 1), (0, 1), (0, 1), (0, 1), (-0.15, 1), (0.15, 1), (0, 2), (0, 4))
_STEPS_BETWEEN_SLOPES = 10
_FIRST_TEMPERATURE = 0.3  # in standard deviations of a block's worth
_MOST_REMEMBERED = 4096


class Search:
    """``best`` is [chain, block], and is whole at any moment, so a search may be interrupted."""

    def __init__(
        self,
        terms: Terms,
        models: Sequence[Generations],
        *,
        weight: float,
        chains: int,
        seed: int,
        varied: bool = True,
    ) -> None:
        self.terms, self._models, self._weight = terms, models, weight
        tempers = [_TEMPERS[chain % len(_TEMPERS) if varied else 0] for chain in range(chains)]
        self._weights = np.array([np.clip(weight + shift, 0, 1) for shift, _ in tempers])
        self._terms = [self._with_longer_reserves(multiple) for _, multiple in tempers]
        self._rng = np.random.default_rng(seed)
        self._closed = np.tile(terms.blocks.locked_in, (chains, 1))
        self._find_slopes()
        self._closed = np.array([self._draft(chain, 0.5).fit() for chain in range(chains)])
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

    def shortlist(self, count: int) -> Bools:
        """Each chain's best, and then the best of all others seen, that keep the terms best."""
        seen = [np.frombuffer(each, dtype=bool) for each in self._visited]
        finalists = self._in_order(self.best)
        others = self._in_order(np.array(seen)) if seen and count > len(finalists) else []
        distinct = np.array(list({each.tobytes(): each for each in [*finalists, *others]}.values()))
        breach = self.terms.breach(distinct)
        return distinct[breach == breach.min()][:count]

    def _in_order(self, networks: Bools) -> list[Bools]:
        networks = np.unique(networks, axis=0)
        batches = np.array_split(networks, -(-len(networks) // len(self.best)))
        merit = np.concatenate([self._merits(b, np.full(len(b), self._weight)) for b in batches])
        return list(networks[np.argsort(-merit, kind="stable")])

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
        for network in tried[breach <= self._best_breach.min()]:
            self._visited[network.tobytes()] = None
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

    def _draft(self, chain: int, noise: float) -> Draft:
        appeal = self._appeal[chain] + noise * self._rng.standard_normal(len(self.terms.blocks))
        return Draft(self._terms[chain], self._closed[chain], appeal)

    def _find_slopes(self) -> None:
        blocks, closed = self.terms.blocks, self._closed[:, self.terms.blocks.of_segment]
        worth = sum(model.worth(closed, self._weights) for model in self._models)
        self._worth = np.array([blocks.total(each) for each in np.divide(worth, len(self._models))])
        self._appeal = np.array([standardised(each / blocks.size) for each in self._worth])

    def _merits(self, networks: Bools, weights: Floats | None = None) -> Floats:
        closed = networks[:, self.terms.blocks.of_segment]
        weights = self._weights if weights is None else weights
        return np.mean([model.merit(closed, weights) for model in self._models], axis=0)

    def _with_longer_reserves(self, multiple: float) -> Terms:
        terms = self.terms
        most_m = max(terms.min_length_m, 0.9 * terms.share * terms.blocks.length_m.sum())
        usual_m = max(terms.min_length_m, terms.blocks.length_m.mean() * (multiple > 1))
        return replace(terms, min_length_m=min(multiple * usual_m, most_m))
