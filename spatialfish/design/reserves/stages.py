"""The stages of a reserve design, and the fishing that it is designed against.

The stages are search, selection, validation and the frontier. Each stores its results, so an
interrupted design can still be reported.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from spatialfish.arrays import Bools
from spatialfish.biology.equilibrium import Equilibrium
from spatialfish.coast.coast import Coast
from spatialfish.design.equal_stock import match_stock
from spatialfish.design.reserves.constraints import Constraints
from spatialfish.design.reserves.network import (
    DENSEST,
    EVEN,
    RANDOM,
    beats_baselines,
    densest_network,
    even_network,
    every_network,
    random_networks,
)
from spatialfish.design.reserves.search import Chain, ReserveSearch
from spatialfish.design.reserves.surrogate import Surrogate, mean_logs
from spatialfish.design.scores import Margin, Score, named_caveats
from spatialfish.design.setup import Setup, Stage
from spatialfish.errors import InputError, collected_warnings
from spatialfish.fleet.gear import make_gear
from spatialfish.progress import progress_bar
from spatialfish.results.caveats import Caveat
from spatialfish.running.variants import Variant
from spatialfish.scenario.document import Document
from spatialfish.scenario.fleet import CaptureSettings, FixedRateSettings
from spatialfish.scenario.limits import ReferencedSettings
from spatialfish.scenario.size_limits import SIZE_LIMIT_KEYS
from spatialfish.scenario.validation_errors import keys_of

DESIGNED, NO_RESERVES = "designed", "no reserves"
_USUAL_WEIGHT = 0.5
_HEAVIEST = 0.9  # the cap on the default harvest rate of heavy fishing
_KEPT_WITH_RESERVES = ("start_year", "recruit_spillover")

# The search is bounded by work and not by time, so that every machine finds the same network.
_STEPS_PER_BLOCK, _STEPS = 2, (150, 1500)
_MOST_SEARCH_WORK = 1e8  # steps x segments x generations, over all the cases
_FRONTIER_EFFORT = 1 / 3
_FRONTIER_WEIGHTS = (0.2, 0.8)  # besides the design's own
_CANDIDATES = (16, 48)
_MOST_IF_LISTED = 256  # candidates, on a coast so small that every network can be listed
_MOST_SELECTION_WORK = 6e7  # segment-years

K = TypeVar("K")


class Fishing(NamedTuple):
    """How the open shore is fished: by the scenario's strategy, or by heavy fishing."""

    name: str
    words: str
    variant: Variant

    def with_reserves(self, reserves: Mapping[str, Any] | None) -> Variant:
        """A variant that fishes this way, with ``reserves`` in place of the strategy's own."""

        def variant(start: Document) -> Document:
            strategy, own = self.variant(start), start.get("reserves", {})
            strategy.pop("reserves", None)
            kept = {key: own[key] for key in _KEPT_WITH_RESERVES if key in own}
            return strategy if reserves is None else strategy | {"reserves": {**reserves, **kept}}

        return variant

    def with_closed(self, coast: Coast, closed: Bools) -> Variant:
        ids = coast.segments["segment_id"][closed].astype(str).tolist()
        return self.with_reserves({"segments": ids} if ids else None)


def as_managed(setup: Setup) -> Fishing:
    name = setup.strategy.name
    return Fishing(name, f"the strategy '{name}'", dict)


def heavy_fishing(setup: Setup, rate: float | None) -> Fishing:
    """One harvest rate on all open shore every year, with the strategy's gear and size limits.

    Reserves are a safeguard against such overfishing. With no ``rate``, the strategy is used as it
    is if it already fishes this way at or above the MSY rate. Otherwise the rate is that of twice
    the MSY fishing mortality.
    """
    strategy, fleet = setup.strategy, setup.strategy.fleet
    if rate is None:
        msy_rate = _msy_rate(setup)
        is_free = strategy.limit is None and strategy.opening.rule == "always"
        if is_free and isinstance(fleet, FixedRateSettings) and not strategy.fleets:
            own = fleet.local_harvest_rate or -np.expm1(-(fleet.fishing_mortality or 0))
            if own >= msy_rate:
                return Fishing(strategy.name, _heavy_fishing_words(own), dict)
        rate = min(float(f"{1 - (1 - msy_rate) ** 2:.2g}"), _HEAVIEST)

    heavy: Document = {"model": "fixed-rate", "local_harvest_rate": rate}
    heavy["displaced_share"] = _displaced_share(setup, heavy)

    def variant(start: Document) -> Document:
        carried = *keys_of(CaptureSettings), "poaching"
        gear = {key: value for key, value in start.get("fleet", {}).items() if key in carried}
        kept = {key: start[key] for key in ("units", *SIZE_LIMIT_KEYS) if key in start}
        return kept | {"fleet": gear | heavy}

    return Fishing("heavy fishing", _heavy_fishing_words(rate), variant)


def _displaced_share(setup: Setup, heavy: Document) -> float:
    """The share of effort that reserves displace: the strategy's, or else the scenario's."""
    fleet = setup.strategy.fleet
    if not isinstance(fleet, FixedRateSettings):
        changes = {"strategy": [{"name": "heavy", "fleet": heavy}], "measures.baseline": None}
        fleet = setup.scenario.with_changes(changes).settings.strategy[0].fleet
    return float(getattr(fleet, "displaced_share", 0))


def _heavy_fishing_words(rate: float) -> str:
    return f"heavy fishing ({100 * rate:.3g}% of the catchable stock a year, on all open shore)"


def _msy_rate(setup: Setup) -> float:
    """The yearly harvest rate of maximum equilibrium yield, with this gear's selectivity."""
    settings = setup.scenario.settings
    closed = Equilibrium.closed(settings.species, setup.population.curve)
    with collected_warnings(show=False):  # preparing the scenario has given them already
        catchable = make_gear(setup.strategy, closed.life, settings.economics).catchable
    rates = np.linspace(0, 1, 201)
    return float(rates[max(int(closed.yield_curve(rates, catchable)[0].argmax()), 1)])


class ReserveDesign:
    """Runs the stages, and holds their results. Networks here are masks over the segments.

    With no ``weight``, candidates that beat the baselines on both catch and spawning biomass are
    preferred, so that the design doesn't gain one at the cost of the other.
    """

    def __init__(
        self, setup: Setup, constraints: Constraints, fishing: Fishing, weight: float | None
    ) -> None:
        self.setup, self.constraints, self.fishing = setup, constraints, fishing
        self.weight, self._wants_both = _USUAL_WEIGHT if weight is None else weight, weight is None
        self.networks: dict[str, Bools] = {}
        self.scores: dict[str, dict[str, Score]] = {}  # by fishing, and then by network
        self.equal_stock: dict[str, Margin] = {}  # the design's gain in catch, under `fishing`
        self.frontier: dict[tuple[float, float], Bools] = {}  # by share and weight
        self.frontier_scores: dict[tuple[float, float], Score] = {}
        self._seed = setup.seed
        pilots = setup.experiments(self._pilot_fishing().with_reserves(None))
        if setup.population.environment is not None:
            setup.evaluator.warn(
                "The search proposes networks for a steady sea. Only the choice among them, and "
                "every score, meet the events and trends. To spread the risk of local die-offs "
                "further, try a lower --min-length-km."
            )
        if any(fleet.poaching for fleet in setup.strategy.all_fleets.values()):
            setup.evaluator.warn(
                "The search proposes networks as if nobody poached. Only the choice among them, "
                "and every score, allow for fleet.poaching."
            )
        self.surrogates = [Surrogate.of(each, constraints.share) for each in pilots]
        self.search = ReserveSearch(constraints, self.surrogates, _chains(weight), self._seed)

    @property
    def best_network(self) -> Bools:
        """The network selected in simulation or, before that stage, the surrogate's best."""
        if DESIGNED in self.networks:
            return self.networks[DESIGNED]
        return self.search.shortlist(1, self.weight)[0][self.constraints.blocks.of_segment]

    @property
    def validation(self) -> dict[str, Score]:
        """Each network's validation score, under the fishing that the design is against."""
        return self.scores.get(self.fishing.name, {})

    @property
    def caveats(self) -> list[Caveat]:
        """The design's caveats under each fishing, and any rival's uncaught TAC."""
        return named_caveats(
            {
                f"{name}, under {fishing}": score
                for fishing, scores in self.scores.items()
                for name, score in scores.items()
            }
        )

    def equal_stock_under(self, fishing: str) -> dict[str, Margin]:
        return self.equal_stock if fishing == self.fishing.name else {}

    def run(self, shares: Sequence[float], effort: float, time_limit_s: float) -> None:
        steps = max(1, round(effort * self._usual_steps()))
        self._seconds_left = time_limit_s
        self._run_search(self.search, steps, "Searching")
        if not self.best_network.any():
            raise InputError(
                f"No reserve of {self.constraints.min_length_m / 1000:g} km in whole segments fits "
                f"within --share {self.constraints.share:g}. Raise that, or lower --min-length-km, "
                "or segment_length_m in [coast]."
            )
        self._select(self._add_baselines())
        self._validate(self.fishing)
        if (managed := as_managed(self.setup)).name != self.fishing.name:
            self._validate(managed)
        self._trace_frontier(shares, max(1, round(steps * _FRONTIER_EFFORT)))

    def _pilot_fishing(self) -> Fishing:
        """The surrogate's pilot run has no reserves, so it drops a TAC rule that needs them."""

        def variant(start: Document) -> Document:
            strategy = self.fishing.variant(start)
            if isinstance(self.setup.strategy.limit, ReferencedSettings):
                strategy.pop("limit", None)
            return strategy

        return self.fishing._replace(variant=variant)

    def _usual_steps(self) -> int:
        work = len(self.setup.coast) * sum(surrogate.generations for surrogate in self.surrogates)
        wanted = min(_STEPS_PER_BLOCK * len(self.constraints.blocks), _MOST_SEARCH_WORK // work)
        return int(np.clip(wanted, *_STEPS))

    def _run_search(self, search: ReserveSearch, steps: int, label: str) -> None:
        deadline = time.monotonic() + self._seconds_left
        with progress_bar(label, steps, show=self.setup.evaluator.progress) as tick:
            done = search.run(steps, deadline, tick)
        self._seconds_left = deadline - time.monotonic()
        if done < steps:
            self.setup.evaluator.warn(
                f"The search for a share of {search.constraints.share:g} reached the time limit "
                f"after {done:,} of its {steps:,} steps, so a faster machine would find another "
                "network. Raise --time-limit-s to finish it."
            )

    def _add_baselines(self) -> dict[str, Score]:
        """Add the baseline networks, and return their scores on the selection draws."""
        by_case = [each.population.unfished_census.animals[0] for each in self.surrogates]
        fixed = {
            EVEN: even_network(self.setup.coast, self.constraints),
            DENSEST: densest_network(self.constraints, np.mean(by_case, axis=0)),
        }
        drawn = random_networks(self.constraints, self._seed)
        networks = fixed | dict(enumerate(drawn))
        scores = dict(self._score(networks, self.fishing, "selection", "Simulating baselines"))
        best = max(range(len(drawn)), key=lambda row: scores[row].log_score(self.weight))
        self.networks |= fixed | {RANDOM: drawn[best]}
        return {name: scores[name] for name in fixed} | {RANDOM: scores[best]}

    def _select(self, rivals: Mapping[str, Score]) -> None:
        setup, floor, best = self.setup, None, None
        if self._wants_both:
            logs = mean_logs(self.surrogates, np.array([self.networks[name] for name in rivals]))
            floor = np.median(logs, axis=1)
        years = sum(case.scenario.settings.years for case in setup.assumptions.cases)
        work = len(setup.coast) * years * setup.replicates("selection")
        self.search.remember(every := every_network(self.constraints))
        most = _MOST_IF_LISTED if every else _CANDIDATES[1]
        count = int(np.clip(_MOST_SELECTION_WORK // work, _CANDIDATES[0], most))
        shortlist = self.search.shortlist(count, self.weight, floor)
        candidates = dict(enumerate(shortlist[:, self.constraints.blocks.of_segment]))
        scores = self._score(candidates, self.fishing, "selection", "Simulating candidates")
        for row, score in scores:
            is_preferred = self._wants_both and beats_baselines(score, rivals)
            cases_met = int(score.meets_objectives.sum()) * bool(setup.scenario.settings.objective)
            rank_key = cases_met, is_preferred, score.log_score(self.weight)
            if best is None or rank_key > best:
                self.networks[DESIGNED], best = candidates[row], rank_key

    def _validate(self, fishing: Fishing) -> None:
        networks = {DESIGNED: self.best_network} | self.networks
        is_own = fishing.name == self.setup.strategy.name
        if not (is_own and isinstance(self.setup.strategy.limit, ReferencedSettings)):
            networks[NO_RESERVES] = self.setup.geography.reserves(None)
        label = f"Validating under {fishing.name}"
        self.scores[fishing.name] = dict(self._score(networks, fishing, "validation", label))
        if fishing is self.fishing:
            self._compare_at_equal_stock(networks)

    def _compare_at_equal_stock(self, networks: Mapping[str, Bools]) -> None:
        setup, label = self.setup, "Validating at equal stock"
        rivals = {n: self.fishing.with_closed(setup.coast, each) for n, each in networks.items()}
        ((_, target),) = setup.score({DESIGNED: rivals.pop(DESIGNED)}, "selection", label)
        matches = match_stock(setup, rivals, target)
        matched = {name: match.variant for name, match in matches.items()}
        for name, score in setup.score(matched, "validation", label):
            self.equal_stock[name] = matches[name].design_gain(self.validation[DESIGNED], score)

    def _trace_frontier(self, shares: Sequence[float], steps: int) -> None:
        weights = sorted({self.weight, *_FRONTIER_WEIGHTS})
        for share in shares:
            constraints = replace(self.constraints, share=share)
            try:
                constraints.check()
            except InputError:
                continue  # the locks or the least length rule this share out
            chains = 2 * [*map(Chain, weights)]
            search = ReserveSearch(constraints, self.surrogates, chains, self._seed)
            self._run_search(search, steps, f"Searching at {share:.0%}")
            for weight in weights:
                network = search.shortlist(1, weight)[0]
                if network.any() and not constraints.size_miss(network):
                    self.frontier[share, weight] = network[constraints.blocks.of_segment]
        if missing := [f"{each:g}" for each in shares if (each, self.weight) not in self.frontier]:
            self.setup.evaluator.warn(
                f"The frontier has no share of {', '.join(missing)}, where the locks, the least "
                "length or the size of the segments leave no network."
            )
        if self.frontier:
            scored = self._score(
                self.frontier, self.fishing, "validation", "Validating the frontier"
            )
            self.frontier_scores.update(scored)

    def _score(
        self, networks: Mapping[K, Bools], fishing: Fishing, stage: Stage, label: str
    ) -> Iterator[tuple[K, Score]]:
        candidates = {n: fishing.with_closed(self.setup.coast, net) for n, net in networks.items()}
        return self.setup.score(candidates, stage, label, design=DESIGNED)


def _chains(weight: float | None) -> list[Chain]:
    """Sixteen annealing chains, which give the simulation varied networks to select from.

    They differ in weight, because the surrogate may misjudge the trade-off, and in least length,
    because it ignores that small reserves lose adults.
    """
    if weight is None:
        weights = [0.1, 0.15, 0.2, 0.25, 0.275, 0.3, 0.325, 0.35, 0.4, 0.5, 0.5, 0.65]
        longer = [0.25, 0.5]
    else:
        weights = [weight] * 8 + [max(weight - 0.15, 0), min(weight + 0.15, 1)] * 2
        longer = [weight] * 2
    return [*map(Chain, weights), *(Chain(each, length) for each in longer for length in (2, 4))]
