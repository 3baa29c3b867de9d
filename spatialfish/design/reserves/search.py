"""Simulated annealing over reserve networks, in independent chains scored by the surrogate."""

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

_STEPS_BETWEEN_UPDATES = 10
_FIRST_TEMPERATURE = 0.3  # in standard deviations of the blocks' marginal values
_BATCH = 16
_MOST_REMEMBERED = 4096


class Chain(NamedTuple):
    weight: float  # the conservation weight
    length: float = 1  # the least reserve length, as a multiple of the one asked for


class ReserveSearch:
    """``best`` is [chain, block]. It is valid after every step, so a search may be interrupted."""

    def __init__(
        self,
        constraints: Constraints,
        surrogates: Sequence[Surrogate],
        chains: Sequence[Chain],
        seed: int,
    ) -> None:
        self.constraints, self._surrogates = constraints, surrogates
        self._weights = np.array([chain.weight for chain in chains])
        self._chain_constraints = [self._with_longer_reserves(chain.length) for chain in chains]
        self._rng = np.random.default_rng(seed)
        self._closed = np.tile(constraints.blocks.locked_in, (len(chains), 1))
        self._update_marginal_values()
        self._closed = np.array([self._editable(n, 0.5).meet_share() for n in range(len(chains))])
        self._violation = constraints.violation(self._closed)
        self._score = self._scores_of(self._closed)
        self.best = self._closed.copy()
        self._best_violation, self._best_score = self._violation.copy(), self._score.copy()
        self._visited: dict[bytes, None] = {}

    def run(self, steps: int, deadline: float, tick: Callable[[float], None]) -> int:
        """Take this many steps in each chain, and return how many there was time for."""
        for step in range(steps):
            if time.monotonic() > deadline:
                return step
            if step % _STEPS_BETWEEN_UPDATES == 0:
                self._update_marginal_values()
            self._step(cooled=step / steps)
            tick(1)
        return steps

    def remember(self, networks: Iterable[Bools]) -> None:
        self._visited |= dict.fromkeys(each.tobytes() for each in networks)

    def shortlist(self, count: int, weight: float, floor: Floats | None = None) -> Bools:
        """Up to ``count`` networks: each chain's best, then the best of the others visited.

        Only those with the least violation of the constraints are kept. Networks whose ln catch and
        ln spawning biomass both exceed ``floor`` come first.
        """
        seen = [np.frombuffer(each, dtype=bool) for each in self._visited]
        ordered = self._in_order(self.best, weight, floor)
        if seen and count > len(ordered):
            ordered += self._in_order(np.array(seen), weight, floor)
        distinct = np.array(list({each.tobytes(): each for each in ordered}.values()))
        violation = self.constraints.violation(distinct)
        return distinct[violation == violation.min()][:count]

    def _in_order(self, networks: Bools, weight: float, floor: Floats | None) -> list[Bools]:
        networks = np.unique(networks, axis=0)
        batches = np.array_split(networks, math.ceil(len(networks) / _BATCH))
        logs = np.hstack([self._logs(batch) for batch in batches])
        passes = np.ones(len(networks), bool) if floor is None else (floor < logs.T).all(axis=1)
        return list(networks[np.lexsort((-_log_score(logs, weight), ~passes))])

    def _step(self, cooled: float) -> None:
        proposed = np.array([self._proposal(chain) for chain in range(len(self.best))])
        violation, score = self.constraints.violation(proposed), self._scores_of(proposed)
        temperature = _FIRST_TEMPERATURE * (1 - cooled) ** 2 * self._marginal_value.std(axis=1)
        tolerated = self._score - temperature * self._rng.exponential(size=len(proposed))
        accepted = (violation == self._violation) & (score >= tolerated)
        accepted |= violation < self._violation
        self._closed[accepted] = proposed[accepted]
        self._violation[accepted], self._score[accepted] = violation[accepted], score[accepted]

        better = (violation == self._best_violation) & (score > self._best_score)
        better |= violation < self._best_violation
        self.best[better] = proposed[better]
        self._best_violation[better], self._best_score[better] = violation[better], score[better]
        self.remember(proposed[violation <= self._best_violation.min()])
        while len(self._visited) > _MOST_REMEMBERED:
            del self._visited[next(iter(self._visited))]

    def _proposal(self, chain: int) -> Bools:
        """Open part of a reserve, perhaps add another, and restore the share."""
        rng, blocks = self._rng, self.constraints.blocks
        network = self._editable(chain, noise=2 * rng.random() ** 2)
        movable = np.flatnonzero(network.closed & blocks.free)
        if len(movable):
            rivals = movable[rng.integers(len(movable), size=2)]
            first = int(rivals[self._priority[chain, rivals].argmin()])
            network.reopen(first, int(rng.geometric(0.6)), regrow=rng.random() < 0.7)
        if rng.random() < 0.15:
            network.add_reserve()
        return network.meet_share(add_reserves=rng.random() < 0.8)

    def _editable(self, chain: int, noise: float) -> MutableNetwork:
        jitter = noise * self._rng.standard_normal(len(self.constraints.blocks))
        priority = self._priority[chain] + jitter
        return MutableNetwork(self._chain_constraints[chain], self._closed[chain], priority)

    def _update_marginal_values(self) -> None:
        blocks, cases = self.constraints.blocks, len(self._surrogates)
        closed = self._closed[:, blocks.of_segment]
        total = sum(each.marginal_value(closed, self._weights) for each in self._surrogates)
        self._marginal_value = np.array([blocks.total(each) for each in np.divide(total, cases)])
        self._priority = np.array([standardised(row / blocks.size) for row in self._marginal_value])

    def _scores_of(self, networks: Bools) -> Floats:
        return _log_score(self._logs(networks), self._weights)

    def _logs(self, networks: Bools) -> Floats:
        return mean_logs(self._surrogates, networks[:, self.constraints.blocks.of_segment])

    def _with_longer_reserves(self, multiple: float) -> Constraints:
        least_m, length_m = self.constraints.min_length_m, self.constraints.blocks.length_m
        most_m = max(least_m, 0.9 * self.constraints.share * length_m.sum())
        usual_m = max(least_m, length_m.mean() * (multiple > 1))
        return replace(self.constraints, min_length_m=min(multiple * usual_m, most_m))


def _log_score(logs: Floats, weight: Floats | float) -> Floats:
    return (1 - weight) * logs[0] + weight * logs[1]
