"""One strategy of a scenario, run with different behaviour."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import pandas as pd

from spatialfish.analysis.patterns.axis import Axis
from spatialfish.analysis.patterns.simulated import simulated_histories
from spatialfish.biology.geography import Geography
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.engine.workers import Workers
from spatialfish.errors import InputError, collected_warnings, suggestion
from spatialfish.results.gather import checked_experiment
from spatialfish.scenario.fleet import DiverSettings
from spatialfish.scenario.loader import Scenario

Behaviour = Mapping[str, float]  # keys of [fleet]


class Trials:
    """``strategy`` is by default the first whose divers ever fish."""

    def __init__(self, scenario: Scenario, strategy: str | None, workers: Workers) -> None:
        self._whole, self._workers = scenario, workers
        self._position, self.fleet = _diving_strategy(scenario, strategy)
        self.strategy = scenario.settings.strategy[self._position].name
        self._alone = scenario.with_changes(
            {
                "strategy": [scenario.document["strategy"][self._position]],
                "output.logbook_replicates": scenario.settings.replicates,
                "output.survey_replicates": 0,
                **dict.fromkeys(["measures.baseline", "objective", "uncertainty"]),
            }
        )

    @cached_property
    def _geography(self) -> Geography:
        """Only this first preparation gives the scenario's warnings."""
        return checked_experiment(self._alone).geography

    @cached_property
    def _axis(self) -> Axis:
        return Axis.of(self._geography.coast)

    def patterns(self, behaviours: Iterable[Behaviour], seed: int) -> Iterator[pd.DataFrame]:
        """For each behaviour, a row for each replicate and a column for each pattern."""
        for outcome in complete((self._outcome(each, seed) for each in behaviours), self._workers):
            rows = [history.patterns() for history in simulated_histories(outcome, self._axis)]
            if not rows:
                raise InputError(
                    f"{self._whole.source}: the divers of '{self.strategy}' make no dive. Check "
                    "its openings and limits, and fleet.give_up_density_per_m."
                )
            yield pd.DataFrame(rows)

    def changes(self, behaviour: Behaviour) -> dict[str, float]:
        """Where these keys go in the whole scenario: in ``[fleet]``, unless it is overridden."""
        own = self._whole.document["strategy"][self._position].get("fleet", {})
        inside = f"strategy.{self._position + 1}."
        return {
            f"{inside * (key in own or 'model' in own)}fleet.{key}": value
            for key, value in behaviour.items()
        }

    def _outcome(self, behaviour: Behaviour, seed: int) -> Outcome:
        changes = {f"strategy.1.fleet.{key}": value for key, value in behaviour.items()}
        scenario, geography = self._alone.with_changes(changes | {"seed": seed}), self._geography
        with collected_warnings(show=False):
            return Outcome(checked_experiment(scenario, geography=geography))


def _diving_strategy(scenario: Scenario, name: str | None) -> tuple[int, DiverSettings]:
    diving = {
        each.name: (position, each.fleet)
        for position, each in enumerate(scenario.settings.strategy)
        if isinstance(each.fleet, DiverSettings) and each.opening.rule != "never"
    }
    if not diving:
        raise InputError(
            f"{scenario.source} has no strategy in which divers fish. Give [fleet] "
            'model = "divers", and a strategy that opens.'
        )
    if name is not None and name not in diving:
        raise InputError(f"No strategy with divers is named '{name}'. {suggestion(name, diving)}")
    return diving[name or next(iter(diving))]
