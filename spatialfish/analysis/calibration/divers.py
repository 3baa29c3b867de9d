"""The strategy whose divers are calibrated, and the patterns that a behaviour gives them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from spatialfish.analysis.patterns.axis import Axis
from spatialfish.analysis.patterns.simulated import simulated_histories
from spatialfish.errors import InputError, suggestion
from spatialfish.results.caveats import Caveat
from spatialfish.results.results import details
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.runner import results_of
from spatialfish.running.variants import setting, with_variants
from spatialfish.scenario.fleet import DiverSettings
from spatialfish.scenario.loader import Scenario

Behaviour = Mapping[str, float]  # keys of [fleet]


class Simulated(NamedTuple):
    patterns: pd.DataFrame  # a row for each replicate and a column for each pattern
    caveats: list[Caveat]


class Divers:
    """``strategy`` is by default the first whose divers ever fish."""

    def __init__(self, scenario: Scenario, strategy: str | None, evaluator: Evaluator) -> None:
        self._position, self.fleet = _diving_strategy(scenario, strategy)
        self.strategy = scenario.settings.strategy[self._position].name
        self._own_keys = scenario.document["strategy"][self._position].get("fleet", {})
        self._evaluator = evaluator
        self._axis: Axis | None = None
        self.scenario = scenario.only([self.strategy]).with_changes(
            {
                "output.logbook_replicates": scenario.settings.replicates,
                "output.survey_replicates": 0,
                **dict.fromkeys(["objective", "uncertainty"]),
            }
        )

    def simulate(self, behaviours: Sequence[Behaviour], scenario: Scenario) -> Iterator[Simulated]:
        """``scenario`` is ``self.scenario``, perhaps on other draws."""
        axis = self._axis = self._axis or Axis.of(self._evaluator.prepare(scenario).geography.coast)
        variants = (setting({f"fleet.{k}": value for k, value in b.items()}) for b in behaviours)
        scenarios = [with_variants(scenario, {self.strategy: each}) for each in variants]
        for outcome in self._evaluator.outcomes(scenarios, quietly=True):
            rows = [history.patterns() for history in simulated_histories(outcome, axis)]
            if not rows:
                raise InputError(
                    f"{scenario.source}: the divers of '{self.strategy}' make no dive. Check "
                    "its openings and limits, and fleet.give_up_density_per_m."
                )
            caveats = details(results_of(outcome)).caveats
            yield Simulated(
                pd.DataFrame(rows), [c for c in caveats if c.kind.startswith("uncaught")]
            )

    def changes(self, behaviour: Behaviour) -> dict[str, float]:
        """Where these keys go in the whole scenario: in ``[fleet]``, unless it is overridden."""
        inside, own = f"strategy.{self._position + 1}.", self._own_keys
        return {
            f"{inside * (key in own or 'model' in own)}fleet.{key}": value
            for key, value in behaviour.items()
        }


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
