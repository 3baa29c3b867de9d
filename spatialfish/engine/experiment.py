"""A scenario made ready to run, and cut into batches."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from spatialfish.biology.geography import Geography
from spatialfish.biology.population import build_population
from spatialfish.coast.build import load_coast
from spatialfish.engine.maps import MapLayout
from spatialfish.engine.plan import Plan, make_plan
from spatialfish.errors import InputError, collected_warnings, suggestion
from spatialfish.inputs.checksums import checksum
from spatialfish.rules.base import Rule
from spatialfish.scenario.loader import Scenario, blaming
from spatialfish.scenario.schema import Settings

OwnRules: TypeAlias = Mapping[str, Rule | Sequence[Rule]]

_BATCH_CELLS = 65_536  # segments x replicates: enough to hide Python's cost, yet stay in cache
_BATCH_SIZES = (8, 256)


class Batch(NamedTuple):
    strategy: int
    replicates: range


@dataclass(frozen=True, eq=False)
class Experiment:
    scenario: Scenario
    geography: Geography
    plans: list[Plan]  # one for each strategy, on the map that replicates share
    own_rules: dict[str, Sequence[Rule]]
    warnings: list[str]

    @property
    def settings(self) -> Settings:
        return self.scenario.settings

    @property
    def replicate_years(self) -> int:
        """The work in it, as progress bars count."""
        return len(self.plans) * self.settings.replicates * self.settings.years

    @cached_property
    def checksums(self) -> dict[str, str]:
        """Of each input file, by the text that names it in the scenario."""
        return {name: checksum(path) for name, path in self.scenario.files.items()}

    @property
    def replicates_differ(self) -> bool:
        """Whether each has its own map or parameters, and so must be a batch of its own."""
        return self.settings.habitat.varies_by_replicate

    @property
    def batch_size(self) -> int:
        if self.replicates_differ:
            return 1
        fewest, most = _BATCH_SIZES
        size = fewest * (_BATCH_CELLS // len(self.geography.coast) // fewest)
        return min(max(size, fewest), most, self.settings.replicates)

    def batches(self, size: int | None = None) -> Iterator[Batch]:
        size = self.batch_size if size is None or self.replicates_differ else size
        end = self.settings.replicates + 1
        for first in range(1, end, size):
            for strategy in range(len(self.plans)):
                yield Batch(strategy, range(first, min(first + size, end)))

    def plan_for(self, batch: Batch) -> Plan:
        usual = self.plans[batch.strategy]
        if not self.replicates_differ:
            return usual
        settings = self.settings
        with blaming(self.scenario.source), collected_warnings(show=False):
            population = build_population(self.geography, settings, batch.replicates[0])
            strategy = settings.strategy[batch.strategy]
            rules = self.own_rules.get(strategy.name, ())
            return make_plan(strategy, settings, self.geography, population, usual.maps, rules)


def prepare(
    scenario: Scenario, *, rules: OwnRules | None = None, geography: Geography | None = None
) -> Experiment:
    """Build all that a run needs, and raise any error that its inputs hold.

    Pass the ``geography`` of an earlier experiment on the same ``[coast]`` to reuse its work.
    """
    own_rules = _by_strategy(rules or {}, scenario.settings)
    with blaming(scenario.source), collected_warnings() as messages:
        geography = geography or Geography(load_coast(scenario.settings.coast))
        scenario = scenario.for_measure(geography.coast.measure)
        settings = scenario.settings
        population = build_population(geography, settings)
        maps = MapLayout.of(population, settings.years)
        plans = []
        for strategy in settings.strategy:
            with blaming(f"strategy '{strategy.name}'"):
                own = own_rules.get(strategy.name, ())
                plans.append(make_plan(strategy, settings, geography, population, maps, own))
    return Experiment(scenario, geography, plans, own_rules, messages)


def _by_strategy(rules: OwnRules, settings: Settings) -> dict[str, Sequence[Rule]]:
    names = [strategy.name for strategy in settings.strategy]
    for name in rules:
        if name not in names:
            raise InputError(f"rules names no strategy: '{name}'. {suggestion(name, names)}")
    return {name: own if isinstance(own, Sequence) else [own] for name, own in rules.items()}
