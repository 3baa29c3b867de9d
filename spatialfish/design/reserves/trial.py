"""The stages of designing a network. Each leaves its findings behind, so that any may be the last."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from spatialfish.arrays import Bools
from spatialfish.design.bench import Bench, Stage
from spatialfish.design.reserves import baselines
from spatialfish.design.reserves.fishing import Fishing, as_managed
from spatialfish.design.reserves.generations import Generations
from spatialfish.design.reserves.search import Search
from spatialfish.design.reserves.terms import Terms
from spatialfish.design.scores import Score
from spatialfish.errors import InputError
from spatialfish.progress import progress_bar
from spatialfish.scenario.document import Document
from spatialfish.scenario.limits import ReferencedSettings

K = TypeVar("K")

DESIGNED, NO_RESERVES = "designed", "no reserves"

# The search is bounded by work and not by time, so that every machine finds the same network.
_CHAINS, _FRONTIER_CHAINS = 16, 8
_STEPS_PER_BLOCK, _STEPS = 2, (150, 1500)
_MOST_SEARCH_WORK = 1e8  # steps x segments x generations, over all the cases
_FRONTIER_EFFORT = 1 / 3
_CANDIDATES = (8, 48)
_MOST_CHOOSING_WORK = 6e7  # segment-years


class Trial:
    """Networks are masks over the segments."""

    def __init__(self, bench: Bench, terms: Terms, fishing: Fishing, weight: float) -> None:
        self.bench, self.terms, self.fishing, self.weight = bench, terms, fishing, weight
        self.networks: dict[str, Bools] = {}
        self.scores: dict[str, dict[str, Score]] = {}  # by fishing, and then by network
        self.frontier: dict[float, Bools] = {}  # at other shares
        self.frontier_scores: dict[float, Score] = {}
        self.candidates = 0  # that were simulated
        self._seed = bench.seed("choosing")
        pilots = bench.experiments(self._pilot_fishing().closing(None))
        self.models = [Generations.of(each) for each in pilots]
        self.population = bench.experiment(bench.scenario, dict).plans[0].population
        self.search = Search(terms, self.models, weight=weight, chains=_CHAINS, seed=self._seed)

    @property
    def designed(self) -> Bools:
        """The network that simulation chose or, until it has, the quick model's favourite."""
        if DESIGNED in self.networks:
            return self.networks[DESIGNED]
        return self.search.shortlist(1)[0][self.terms.blocks.of_segment]

    @property
    def proof(self) -> dict[str, Score]:
        return self.scores.get(self.fishing.name, {})

    def carry_out(self, shares: Sequence[float], effort: float, time_limit_s: float) -> None:
        steps = max(1, round(effort * self._usual_steps()))
        self._seconds_left = time_limit_s
        self._run(self.search, steps, "Searching")
        self._choose()
        self._add_baselines()
        self._prove(self.fishing)
        if (managed := as_managed(self.bench)).name != self.fishing.name:
            self._prove(managed)
        self._trace_frontier(shares, max(1, round(steps * _FRONTIER_EFFORT)))

    def _pilot_fishing(self) -> Fishing:
        """A limit that is set against reserves can't run without them, so the pilot does without."""

        def variant(start: Document) -> Document:
            strategy = self.fishing.variant(start)
            if isinstance(self.bench.strategy.limit, ReferencedSettings):
                strategy.pop("limit", None)
            return strategy

        return self.fishing._replace(variant=variant)

    def _usual_steps(self) -> int:
        work = len(self.bench.coast) * sum(model.count for model in self.models)
        wanted = min(_STEPS_PER_BLOCK * len(self.terms.blocks), _MOST_SEARCH_WORK // work)
        return int(np.clip(wanted, *_STEPS))

    def _run(self, search: Search, steps: int, label: str) -> None:
        deadline = time.monotonic() + self._seconds_left
        with progress_bar(label, steps, show=self.bench.progress) as tick:
            done = search.run(steps, deadline, tick)
        self._seconds_left = deadline - time.monotonic()
        if done < steps:
            self.bench.warn(
                f"The search for a share of {search.terms.share:g} reached the time limit after "
                f"{done:,} of its {steps:,} steps, so a faster machine would find another network. "
                "Raise --time-limit to finish it."
            )

    def _choose(self) -> None:
        bench = self.bench
        years = sum(case.scenario.settings.years for case in bench.assumptions.cases)
        work = len(bench.coast) * years * bench.replicates("choosing")
        shortlist = self.search.shortlist(int(np.clip(_MOST_CHOOSING_WORK // work, *_CANDIDATES)))
        candidates = shortlist[:, self.terms.blocks.of_segment]
        if not candidates[0].any():
            raise InputError(
                f"No reserve of {self.terms.min_length_m / 1000:g} km in whole segments fits within "
                f"--share {self.terms.share:g}. Raise that, or lower --min-length-km, or "
                "segment_length_m in [coast]."
            )
        self.candidates = len(candidates)
        self._keep_best(DESIGNED, list(candidates), "Simulating candidates")

    def _add_baselines(self) -> None:
        animals = np.mean([m.population.unfished_census.animals[0] for m in self.models], axis=0)
        self.networks[baselines.EVEN] = baselines.even_network(self.bench.coast, self.terms)
        self.networks[baselines.DENSEST] = baselines.densest_network(self.terms, animals)
        drawn = baselines.random_networks(self.terms, self._seed)
        self._keep_best(baselines.RANDOM, drawn, "Simulating random networks")

    def _keep_best(self, name: str, networks: list[Bools], label: str) -> None:
        best = -np.inf
        for row, score in self._score(dict(enumerate(networks)), self.fishing, "choosing", label):
            if (merit := score.merit(self.weight)) > best:
                self.networks[name], best = networks[row], merit

    def _prove(self, fishing: Fishing) -> None:
        networks = dict(self.networks)
        is_own = fishing.name == self.bench.strategy.name
        if not (is_own and isinstance(self.bench.strategy.limit, ReferencedSettings)):
            networks[NO_RESERVES] = self.bench.geography.reserves(None)
        label = f"Proving under {fishing.name}"
        self.scores[fishing.name] = dict(self._score(networks, fishing, "proving", label))

    def _trace_frontier(self, shares: Sequence[float], steps: int) -> None:
        for share in shares:
            terms = replace(self.terms, share=share)
            try:
                terms.check()
            except InputError:
                continue  # the locks or the least length rule this share out
            search = Search(
                terms,
                self.models,
                weight=self.weight,
                chains=_FRONTIER_CHAINS,
                seed=self._seed,
                varied=False,
            )
            self._run(search, steps, f"Searching at {share:.0%}")
            network = search.shortlist(1)[0]
            if network.any() and not terms.size_miss(network):
                self.frontier[share] = network[terms.blocks.of_segment]
        if missing := [f"{share:g}" for share in shares if share not in self.frontier]:
            self.bench.warn(
                f"The frontier has no share of {', '.join(missing)}, where the locks, the least "
                "length or the size of the segments leave no network."
            )
        if self.frontier:
            scored = self._score(self.frontier, self.fishing, "proving", "Proving the frontier")
            self.frontier_scores.update(scored)

    def _score(
        self, networks: Mapping[K, Bools], fishing: Fishing, stage: Stage, label: str
    ) -> Iterator[tuple[K, Score]]:
        plans = {name: fishing.around(self.bench.coast, each) for name, each in networks.items()}
        return self.bench.score(plans, stage, label)
