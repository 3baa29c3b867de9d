"""Running a scenario for its dives."""

from spatialfish.analysis.patterns.axis import Axis
from spatialfish.analysis.patterns.history import History
from spatialfish.analysis.patterns.simulated import simulated_histories
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.progress import progress_bar
from spatialfish.scenario.loader import Scenario
from spatialfish.studies.study import Runner


def run_logged(runner: Runner, scenario: Scenario, label: str) -> tuple[Outcome, list[History]]:
    """The outcome, and the history of each replicate of the first strategy that kept a logbook."""
    experiment = runner.prepare(scenario)
    with progress_bar(label, experiment.replicate_years, show=runner.progress) as tick:
        (outcome,) = complete([Outcome(experiment)], runner.workers, tick)
    return outcome, list(simulated_histories(outcome, Axis.of(experiment.geography.coast)))
