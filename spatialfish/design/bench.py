"""Trying plans in the full simulation, under every case of a set of assumptions."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.design.assumptions import Assumptions
from spatialfish.design.preparing import Preparer
from spatialfish.design.scores import Score
from spatialfish.engine.experiment import Experiment
from spatialfish.engine.workers import Workers
from spatialfish.errors import InputError, suggestion
from spatialfish.progress import progress_bar
from spatialfish.results.gather import simulate
from spatialfish.results.results import Results
from spatialfish.scenario.document import Document, steps_of
from spatialfish.scenario.drawn import drawn_keys
from spatialfish.scenario.loader import Scenario
from spatialfish.scenario.schema import Settings

Variant = Callable[[Document], Document]  # makes a plan from the strategy that a design starts from
Stage = Literal["choosing", "proving"]

_CHOOSING_REPLICATES = 8
_FEWEST_REPLICATES = 4  # in each case, so that errors can still be estimated


class Bench:
    """Plans are chosen on one seed and proved on another, the scenario's own.

    A plan that was chosen for its luck in some replicates would otherwise be credited with it.
    """

    def __init__(
        self,
        scenario: Scenario,
        assumptions: Assumptions,
        strategy: str | None,
        workers: Workers,
        *,
        progress: bool,
    ) -> None:
        for key in assumptions.levels:
            if key.partition(".")[0] in ("coast", "seed"):
                raise InputError(f"A design is for one coast and seed, so it can't vary {key}.")
        _check_drawn_files(scenario.settings)
        self.scenario, self.assumptions, self.progress = scenario, assumptions, progress
        self._preparer = Preparer(scenario, assumptions.levels)
        self.warn, self.warnings = self._preparer.warn, self._preparer.warnings
        self.interrupted = False
        self._position = _starting_strategy(scenario.settings, strategy)
        self.strategy = scenario.settings.strategy[self._position]
        self._workers = workers
        as_it_is = self._experiment(scenario, dict, {})
        self.geography, self.population = as_it_is.geography, as_it_is.plans[0].population
        self.coast = self.geography.coast

    @contextmanager
    def keeping_the_best(self) -> Iterator[None]:
        """After Ctrl-C, carry on from the end of the block with whatever it had found."""
        try:
            yield
        except KeyboardInterrupt:
            self.interrupted = True
            self.warn("The design was interrupted. It is the best so far, with what was scored.")

    def proof_words(self) -> str:
        settings, cases = self.scenario.settings, len(self.assumptions.cases)
        replicates = f"{self.replicates('proving'):,} replicates that played no part in the design"
        return (
            f"Figures are means of the last {later_years(settings):,} of {settings.years:,} years, "
            f"in {replicates}{f', in each of {cases:,} cases' * (cases > 1)}. ± is the 95% "
            "interval of a change, in points."
        )

    def seed(self, stage: Stage) -> int:
        return self.scenario.settings.seed ^ (2**31 if stage == "choosing" else 0)

    def replicates(self, stage: Stage) -> int:
        """In each case. They are shared among the cases, so that more cases cost little more."""
        asked = self.scenario.settings.replicates
        wanted = min(asked, _CHOOSING_REPLICATES) if stage == "choosing" else asked
        return min(wanted, max(_FEWEST_REPLICATES, math.ceil(wanted / len(self.assumptions.cases))))

    def experiments(self, variant: Variant, stage: Stage = "choosing") -> Iterator[Experiment]:
        """One for each case."""
        run = {"seed": self.seed(stage), "replicates": self.replicates(stage)}
        return (self._experiment(case.scenario, variant, run) for case in self.assumptions.cases)

    def _experiment(self, scenario: Scenario, variant: Variant, run: Document) -> Experiment:
        strategy = variant(scenario.document["strategy"][self._position])
        changes = {
            "strategy": [strategy | {"name": self.strategy.name}],
            "measures.baseline": None,
            "uncertainty.ranges": self._ranges_alone(strategy),
        }
        return self._preparer.experiment(scenario.with_changes(changes | run))

    def score(
        self, variants: Mapping[Any, Variant], stage: Stage, label: str
    ) -> Iterator[tuple[Any, Score]]:
        """Each plan's score as soon as it is known, in order."""
        cases = self.assumptions.cases
        years = sum(case.scenario.settings.years for case in cases)
        experiments = (e for variant in variants.values() for e in self.experiments(variant, stage))
        work = len(variants) * self.replicates(stage) * years
        with progress_bar(label, work, show=self.progress) as tick:
            results = simulate(experiments, self._workers, tick)
            for name in variants:
                measured = [_measured(next(results), case.scenario.settings) for case in cases]
                yield name, Score(*map(np.array, zip(*measured, strict=True)))

    def own_ranges(self, plan: Document) -> Iterator[tuple[str, str, list[float]]]:
        """The starting strategy's uncertain keys that a plan still has.

        Each comes as the name that it gives the strategy, the rest of the key, and its range.
        """
        own = {self.strategy.name, str(self._position + 1), "*"}
        for key, ends in self.scenario.settings.uncertainty.ranges.items():
            table, *steps = steps_of(key)
            if table == "strategy" and steps[0] in own and steps[1] in plan:
                yield steps[0], ".".join(steps[1:]), ends

    def _ranges_alone(self, plan: Document) -> dict[str, list[float]]:
        """The uncertain keys of a scenario that has no other strategy."""
        ranges = self.scenario.settings.uncertainty.ranges
        shared = {key: ends for key, ends in ranges.items() if not key.startswith("strategy.")}
        return shared | {f"strategy.*.{rest}": ends for _, rest, ends in self.own_ranges(plan)}


def later_years(settings: Settings) -> int:
    """How many of the last years a plan is judged on. The first are a windfall under any plan."""
    return min(settings.years, settings.measures.last_years or math.ceil(settings.years / 2))


def _measured(results: Results, settings: Settings) -> tuple[Floats, Floats, Floats, Floats, bool]:
    def later(name: str) -> Floats:
        return results.dataset[name].to_numpy()[0, :, -later_years(settings) :].astype(float)

    catch_kg = later("catch_kg")
    return (
        catch_kg.mean(axis=1),
        later("spawning_fraction").mean(axis=1),
        catch_kg.std(axis=1) / catch_kg.mean(axis=1).clip(1e-300),
        results.measures["years_nothing_open"].to_numpy()[0],
        bool(results.objectives["meets"].all()),
    )


def _check_drawn_files(settings: Settings) -> None:
    """Each plan runs as the only strategy, so a position would point at the wrong one."""
    for key in drawn_keys(settings.uncertainty):
        if (
            re.match(r"strategy\.\d+\.", key)
            and key not in settings.uncertainty.ranges
            and len(settings.strategy) > 1
        ):
            raise InputError(
                f"A design can't take {key} from a file of draws. Name that column's strategy, "
                "or give the key in uncertainty.ranges."
            )


def _starting_strategy(settings: Settings, name: str | None) -> int:
    """The one that is named, or else the first that fishes."""
    fishing = {s.name: row for row, s in enumerate(settings.strategy) if s.opening.rule != "never"}
    if not fishing:
        raise InputError("No strategy of the scenario ever opens. Add one for the design to adapt.")
    if name is not None and name not in fishing:
        raise InputError(f"No strategy that fishes is named '{name}'. {suggestion(name, fishing)}")
    return fishing[name] if name is not None else min(fishing.values())
