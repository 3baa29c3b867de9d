"""Running a scenario for its dives."""

from spatialfish.analysis.patterns.axis import Axis
from spatialfish.analysis.patterns.history import History
from spatialfish.analysis.patterns.simulated import simulated_histories
from spatialfish.engine.outcome import Outcome
from spatialfish.running.evaluator import Evaluator
from spatialfish.scenario.loader import Scenario


def run_logged(
    evaluator: Evaluator, scenario: Scenario, label: str | None
) -> tuple[Outcome, list[History]]:
    """The outcome, and the history of each replicate of the first strategy that kept a logbook."""
    (outcome,) = evaluator.outcomes([scenario], label)
    return outcome, list(simulated_histories(outcome, Axis.of(outcome.experiment.geography.coast)))
