"""Simulating many variants of a scenario, for sweeps, designs, tuning and calibration."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager

from spatialfish.biology.geography import Geography
from spatialfish.engine.experiment import Experiment, OwnRules
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.engine.workers import Workers
from spatialfish.errors import collected_warnings, warn
from spatialfish.progress import progress_bar
from spatialfish.results.results import Results
from spatialfish.running.runner import NO_FIELD_DATA, checked_experiment, results_of
from spatialfish.scenario.loader import Scenario


class Evaluator:
    """Runs scenarios on shared workers, reusing the coast and giving each warning only once.

    Variants with the same seed have common random numbers. Logbooks and survey tables are kept only
    with ``field_data``, and then for all years.
    """

    def __init__(
        self,
        workers: Workers,
        *,
        rules: OwnRules | None = None,
        harvester: type | None = None,
        progress: bool = False,
        field_data: bool = False,
    ) -> None:
        self.workers, self.progress = workers, progress
        self.warnings: list[str] = []
        self.interrupted = False
        self._rules, self._harvester = rules, harvester
        self._changes = {"output.logbook_years": None} if field_data else NO_FIELD_DATA
        self._geography: dict[str, Geography] = {}  # of the latest coast alone, to bound memory

    def prepare(self, scenario: Scenario, *, quietly: bool = False) -> Experiment:
        """The scenario's experiment. ``quietly`` drops warnings, for a candidate in a search."""
        coast = repr(scenario.settings.coast)
        with collected_warnings(show=False) as messages:
            experiment = checked_experiment(
                scenario.with_changes(self._changes),
                self.workers.local_threads,
                rules=self._rules,
                harvester=self._harvester,
                geography=self._geography.get(coast),
            )
        self._geography = {coast: experiment.geography}
        for message in () if quietly else messages:
            self.warn(message)
        return experiment

    def outcomes(
        self, scenarios: Sequence[Scenario], label: str | None = None, *, quietly: bool = False
    ) -> Iterator[Outcome]:
        """Yield each scenario's outcome, in order. Pass many at once, to keep all workers busy.

        With a ``label``, there is a progress bar.
        """
        work = sum(scenario.settings.replicate_years for scenario in scenarios)
        prepared = (Outcome(self.prepare(scenario, quietly=quietly)) for scenario in scenarios)
        with progress_bar(label or "", work, show=self.progress and bool(label)) as tick:
            yield from complete(prepared, self.workers, tick)

    def results(
        self, scenarios: Sequence[Scenario], label: str | None = None, *, quietly: bool = False
    ) -> Generator[Results, None, None]:
        """Like ``outcomes``, but yield ``Results``, which have the performance measures."""
        for outcome in self.outcomes(scenarios, label, quietly=quietly):
            yield results_of(outcome, self.workers)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            warn(message)

    @contextmanager
    def keeping_the_best(self, message: str) -> Iterator[None]:
        """On Ctrl-C, warn and leave the block, so that the best result so far is reported."""
        try:
            yield
        except KeyboardInterrupt:
            self.interrupted = True
            self.warn(message)
