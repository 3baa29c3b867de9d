"""A design's starting strategy, and the scoring of candidates under every case of assumptions."""

import math
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from typing import Any, Literal

from spatialfish.design.assumptions import Assumptions
from spatialfish.design.scores import Score, later_years
from spatialfish.engine.experiment import Experiment
from spatialfish.errors import InputError
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.variants import (
    Variant,
    fished_strategies,
    on_selection_draws,
    refuse_drawn,
    with_variants,
)
from spatialfish.scenario.loader import Scenario

Stage = Literal["selection", "validation"]

_SELECTION_REPLICATES = 8
_FEWEST_REPLICATES = 4  # in each case, so that errors can still be estimated


class Setup:
    """Scores candidates, which are all variants of one ``strategy``.

    That is the strategy named, or else the first that fishes. The selection stage uses other random
    draws than the scenario's. The validation stage uses the scenario's own, so that the design gets
    no credit for the luck that selected it.
    """

    def __init__(
        self,
        scenario: Scenario,
        assumptions: Assumptions,
        strategy: str | None,
        evaluator: Evaluator,
    ) -> None:
        for key in assumptions.levels:
            if key.partition(".")[0] in ("coast", "seed"):
                raise InputError(f"A design is for one coast and seed, so it can't vary {key}.")
        refuse_drawn(assumptions.levels, scenario)
        self.scenario, self.assumptions, self.evaluator = scenario, assumptions, evaluator
        self.strategy = fished_strategies(scenario.settings, [strategy] if strategy else [])[0]
        self.seed = on_selection_draws(scenario).settings.seed  # for the searches
        unchanged = evaluator.prepare(scenario.only([self.strategy.name]))
        self.geography, self.population = unchanged.geography, unchanged.plans[0].population
        self.coast = self.geography.coast

    def keeping_the_best(self) -> AbstractContextManager[None]:
        return self.evaluator.keeping_the_best(
            "The design was interrupted. It is the best so far, with what was scored."
        )

    def method_text(self) -> str:
        settings, cases = self.scenario.settings, len(self.assumptions.cases)
        return (
            f"Figures are means over whole cycles of the last {later_years(settings):,} of "
            f"{settings.years:,} years, in {self.replicates('validation'):,} validation "
            "replicates that were not used to select the design"
            f"{f', in each of {cases:,} cases' * (cases > 1)}."
        )

    def replicates(self, stage: Stage) -> int:
        """Replicates for each case. The total is split among the cases, to limit the cost."""
        asked = self.scenario.settings.replicates
        wanted = min(asked, _SELECTION_REPLICATES) if stage == "selection" else asked
        return min(wanted, max(_FEWEST_REPLICATES, math.ceil(wanted / len(self.assumptions.cases))))

    def experiments(self, variant: Variant) -> Iterator[Experiment]:
        """A prepared experiment for each case, with the scenario's map and the search's seed."""
        for case in self.assumptions.cases:
            scenario = with_variants(case.scenario, {self.strategy.name: variant})
            yield self.evaluator.prepare(scenario.with_changes({"seed": self.seed}))

    def scenarios(self, variant: Variant, stage: Stage) -> Iterator[Scenario]:
        """The candidate's scenario in each case."""
        for case in self.assumptions.cases:
            scenario = with_variants(case.scenario, {self.strategy.name: variant})
            scenario = scenario.with_changes({"replicates": self.replicates(stage)})
            yield on_selection_draws(scenario) if stage == "selection" else scenario

    def score(
        self, variants: Mapping[Any, Variant], stage: Stage, label: str, design: Any = None
    ) -> Iterator[tuple[Any, Score]]:
        """Each candidate's score as soon as it is known, in order.

        The candidate whose key is ``design`` is also checked for a catch that it can't sustain.
        """
        scenarios = [each for v in variants.values() for each in self.scenarios(v, stage)]
        results = self.evaluator.results(scenarios, label)
        try:
            for name in variants:
                cases = [next(results) for _ in self.assumptions.cases]
                yield name, Score.of(cases, check_windfall=name == design)
        finally:
            results.close()


def check_within(
    flag: str, value: float | None, low: float, high: float | None, *, is_open: bool = False
) -> None:
    """Refuse a value outside the bounds, or on them if ``is_open``. A value of None passes."""
    top = math.inf if high is None else high
    if value is None or (low < value < top if is_open else low <= value <= top):
        return
    wanted = f"above {low:g} and below {top:g}" if is_open else f"from {low:g} to {top:g}"
    if high is None:
        wanted = f"above {low:g}" if is_open else f"{low:g} or more"
    as_share = f" For {value:g}%, write {value / 100:g}." if high == 1 < value < 100 else ""
    raise InputError(f"{flag} is {value:g}, but it should be {wanted}.{as_share}")
