"""A scenario prepared for running: parameter draws, a plan for each strategy, and batches."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.biology.drawn import Drawn
from spatialfish.biology.geography import Geography
from spatialfish.biology.population import Population, build_population
from spatialfish.coast.build import load_coast
from spatialfish.engine.draws import (
    LARVAL_DISTANCE,
    START,
    batch_keys,
    can_differ_in_a_batch,
    draw_parameters,
    has_rules_for_one_population,
    ranges_of,
)
from spatialfish.engine.history import History, check_catch_tables, make_history
from spatialfish.engine.maps import MapLayout
from spatialfish.engine.plan import Agents, Plan, make_plan
from spatialfish.engine.posterior import Posterior
from spatialfish.engine.start import random_year_classes
from spatialfish.errors import InputError, collected_warnings, error_context, suggestion
from spatialfish.inputs.files import checksum
from spatialfish.rules.base import Rule
from spatialfish.scenario.document import steps_of
from spatialfish.scenario.loader import Scenario
from spatialfish.scenario.schema import Settings

OwnRules: TypeAlias = Mapping[str, Rule | Sequence[Rule]]

_BATCH_CELLS = 65_536  # segments x replicates: amortises Python's overhead, yet fits in cache
_BATCH_SIZES = (8, 256)


class Batch(NamedTuple):
    strategy: int
    replicates: range


@dataclass(frozen=True, eq=False)
class Experiment:
    scenario: Scenario
    geography: Geography
    plans: list[Plan]  # one for each strategy, on the habitat map that replicates share
    own_rules: dict[str, Sequence[Rule]]  # the user's rule objects, by strategy name
    draws: dict[str, Floats]  # each uncertain key's value in each replicate
    warnings: list[str]
    posterior: Posterior | None = None  # with each replicate's member, in order
    harvester: type | None = None  # the user's subclass of Harvester, for every fleet of divers

    @property
    def settings(self) -> Settings:
        return self.scenario.settings

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The checksum of each input file, by its name in the scenario."""
        return {name: checksum(path) for name, path in self.scenario.files.items()}

    @property
    def own_code(self) -> dict[str, list[str]]:
        """The names of the user's classes that each strategy runs, if it runs any."""
        names = {
            name: [type(rule).__name__ for rule in own] for name, own in self.own_rules.items()
        }
        for plan in self.plans:
            if plan.agents is not None:
                names.setdefault(plan.name, []).append(plan.agents.harvester.__name__)
        return names

    @property
    def replicates_differ(self) -> bool:
        """Whether each replicate has its own map, parameters or past."""
        return bool(self.settings.habitat.varies_by_replicate or self.draws or self.posterior)

    @cached_property
    def unbatched_keys(self) -> list[str]:
        """The drawn keys that can't differ within a batch."""
        can_differ = batch_keys(self.settings, self.geography)
        return [key for key in self.draws if tuple(steps_of(key)) not in can_differ]

    def runs_alone(self, *, past_only: bool = False) -> bool:
        """Whether each replicate must be a batch of one."""
        if not self.replicates_differ:
            return False
        if has_rules_for_one_population(self.settings) and not past_only:
            return True
        return bool(self.unbatched_keys) or not can_differ_in_a_batch(self.settings)

    @property
    def batch_size(self) -> int:
        return 1 if self.harvester or self.runs_alone() else self.full_batch

    @property
    def full_batch(self) -> int:
        fewest, most = _BATCH_SIZES
        size = fewest * (_BATCH_CELLS // len(self.geography.coast) // fewest)
        return min(max(size, fewest), most, self.settings.replicates)

    def batches(self, size: int | None = None) -> Iterator[Batch]:
        size = self.batch_size if size is None or self.harvester or self.runs_alone() else size
        end = self.settings.replicates + 1
        for first in range(1, end, size):
            for strategy in range(len(self.plans)):
                yield Batch(strategy, range(first, min(first + size, end)))

    def plans_for(self, replicates: range) -> list[Plan]:
        """Each strategy's plan for one batch of replicates."""
        if not self.replicates_differ:
            return self.plans
        with collected_warnings(show=False):
            return self._plans_for(replicates, alone=self.runs_alone())

    def check_extreme_draws(self) -> None:
        """Try each key's extreme draws, so that one out of range fails before the run."""
        ends = {int(at(each)) + 1 for each in self.draws.values() for at in (np.argmin, np.argmax)}
        for replicate in sorted(ends):
            with self._settings_for([replicate], alone=True):
                pass  # its settings are valid
        alone = self.runs_alone()
        for batch in [[each] for each in sorted(ends)] if alone else [sorted(ends)] * bool(ends):
            self._plans_for(batch, alone=alone)

    def past_for(self, replicates: range) -> tuple[Population, History]:
        """What the historical period alone needs, for one batch of replicates."""
        with (
            collected_warnings(show=False),
            self._settings_for(replicates, alone=self.runs_alone(past_only=True)) as (
                settings,
                drawn,
            ),
        ):
            return self._past(settings, drawn)

    def _plans_for(self, replicates: Sequence[int], *, alone: bool) -> list[Plan]:
        with self._settings_for(replicates, alone=alone) as (settings, drawn):
            past = self._past(settings, drawn)
            plans = _plans(settings, self.geography, self.own_rules, *past, self.plans[0].maps)
            return _with_agents(plans, self.harvester, self.geography)

    def _past(self, settings: Settings, drawn: Drawn) -> tuple[Population, History]:
        shared = self.plans[0].population if settings is self.settings else None
        population = build_population(self.geography, settings, drawn, shared)
        year_classes = self.plans[0].history.start.random_year_classes
        return population, make_history(settings, self.geography, population, drawn, year_classes)

    @contextmanager
    def _settings_for(
        self, replicates: Sequence[int], *, alone: bool
    ) -> Iterator[tuple[Settings, Drawn]]:
        """A batch's settings and draws. One that runs ``alone`` has its draws in its settings."""
        rows, posterior = np.array(replicates) - 1, self.posterior
        numbers = rows + 1 if posterior is None else posterior.members[rows]
        values = {tuple(steps_of(key)): each[rows] for key, each in self.draws.items()}
        drawn = Drawn(
            maps=(numbers * self.settings.habitat.varies_by_replicate).tolist(),
            values={
                key: each for key, each in values.items() if not alone or key == LARVAL_DISTANCE
            },
            past=posterior.past(rows, self.geography) if posterior else None,
        )
        with error_context(self.scenario.source):
            if not alone:
                yield self.settings, drawn
                return
            own = {key: each[rows[0]] for key, each in self.draws.items()}
            with error_context(_replicate_name(replicates[0], own)):
                scenario = self.scenario.with_changes(own)
                yield scenario.for_size_units(self.geography.coast.size_units).settings, drawn


def prepare(
    scenario: Scenario,
    *,
    rules: OwnRules | None = None,
    harvester: type | None = None,
    geography: Geography | None = None,
    yearly_maps: bool = True,
) -> Experiment:
    """Build everything that a run needs, raising any input error before it starts.

    Pass the ``geography`` of an earlier experiment on the same ``[coast]`` to avoid rebuilding it.
    """
    own_rules = _by_strategy(rules or {}, scenario)
    with error_context(scenario.source), collected_warnings() as messages:
        geography = geography or Geography(load_coast(scenario.settings.coast))
        scenario = scenario.for_size_units(geography.coast.size_units)
        settings, posterior = scenario.settings, _members(scenario.settings, geography)
        draws = draw_parameters(settings, geography) | (posterior.parameters if posterior else {})
        population = build_population(geography, settings)
        noise_is_drawn = bool({"species.recruitment_sigma", "species.recruitment_cv"} & set(draws))
        year_classes = random_year_classes(settings, population, noise_is_drawn=noise_is_drawn)
        if posterior is not None:
            year_classes = posterior.history.start - posterior.first_year_class
        history = make_history(settings, geography, population, Drawn(), year_classes)
        maps = MapLayout.of(population, settings, by_year=yearly_maps)
        plans = _plans(settings, geography, own_rules, population, history, maps)
        plans = _with_agents(plans, harvester, geography)
        check_catch_tables(settings, geography)
        experiment = Experiment(
            scenario, geography, plans, own_rules, draws, messages, posterior, harvester
        )
        experiment.check_extreme_draws()
    return experiment


def _members(settings: Settings, geography: Geography) -> Posterior | None:
    """The fitted member that each replicate is, if the scenario has a posterior."""
    if (path := settings.uncertainty.posterior) is None:
        if settings.history and START in settings.uncertainty.ranges:
            raise InputError(
                f"[uncertainty.ranges] has {START}, but the [[history]] sets the starting stock. "
                "To find the pasts that end in that range, use spatialfish fit history."
            )
        return None
    posterior = geography.remember((path, path.stat().st_mtime_ns), lambda: Posterior.read(path))
    posterior.check(settings, geography, ranges_of(settings, geography))
    return posterior.take(posterior.rows(settings.seed, np.arange(1, settings.replicates + 1)))


def _plans(
    settings: Settings,
    geography: Geography,
    own_rules: Mapping[str, Sequence[Rule]],
    population: Population,
    history: History,
    maps: MapLayout,
) -> list[Plan]:
    plans = []
    for strategy in settings.strategy:
        with error_context(f"strategy '{strategy.name}'"):
            own = own_rules.get(strategy.name, ())
            plans.append(make_plan(strategy, settings, geography, population, history, maps, own))
    return plans


def _with_agents(plans: list[Plan], harvester: type | None, geography: Geography) -> list[Plan]:
    if harvester is None:
        return plans
    agents = Agents(harvester, geography.coast)
    return [replace(plan, agents=agents) if plan.divers else plan for plan in plans]


def _replicate_name(replicate: int, drawn: Mapping[str, float]) -> str:
    values = ", ".join(f"{key} = {value:.4g}" for key, value in drawn.items())
    return f"replicate {replicate}" + (f", for which [uncertainty] drew {values}" if drawn else "")


def _by_strategy(rules: OwnRules, scenario: Scenario) -> dict[str, Sequence[Rule]]:
    names = [strategy.name for strategy in scenario.all_strategies]
    for name in rules:
        if name not in names:
            raise InputError(f"rules names no strategy: '{name}'. {suggestion(name, names)}")
    return {
        name: own if isinstance(own, Sequence) else [own]
        for name, own in rules.items()
        if scenario.chosen is None or name in scenario.chosen
    }
