"""Running a scenario to get its simulated logbooks."""

from spatialfish.engine.outcome import Outcome
from spatialfish.field_data.patterns.axis import ShoreAxis
from spatialfish.field_data.patterns.dives import Dives, simulated_dives
from spatialfish.running.evaluator import Evaluator
from spatialfish.scenario.loader import Scenario


def run_logged(
    evaluator: Evaluator, scenario: Scenario, label: str | None
) -> tuple[Outcome, list[Dives]]:
    """The outcome, and the first strategy's dives in each replicate that kept a logbook."""
    (outcome,) = evaluator.outcomes([scenario], label)
    return outcome, list(simulated_dives(outcome, ShoreAxis.of(outcome.experiment.geography.coast)))
