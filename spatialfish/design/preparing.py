"""Making many experiments ready, with no coast built twice and no warning given twice."""

from collections.abc import Collection

from spatialfish.biology.geography import Geography
from spatialfish.engine.experiment import Experiment, OwnRules
from spatialfish.errors import InputError, collected_warnings, listed, warn
from spatialfish.results.gather import checked_experiment
from spatialfish.scenario.drawn import replaced_by_draws
from spatialfish.scenario.loader import Scenario

_NO_FIELD_DATA = {"output.logbook_replicates": 0, "output.survey_replicates": 0}


class Preparer:
    def __init__(
        self, scenario: Scenario, varied: Collection[str], rules: OwnRules | None = None
    ) -> None:
        if drawn := replaced_by_draws(varied, scenario.document, scenario.settings.uncertainty):
            raise InputError(
                f"The draws of [uncertainty] would replace the values of {listed(drawn)} in "
                "--vary. Take it out of one of them."
            )
        self.warnings: list[str] = []
        self._rules = rules
        self._geography: dict[str, Geography] = {}  # of the latest coast alone, to bound memory

    def experiment(self, scenario: Scenario) -> Experiment:
        coast = repr(scenario.settings.coast)
        with collected_warnings(show=False) as messages:
            experiment = checked_experiment(
                scenario.with_changes(_NO_FIELD_DATA),
                rules=self._rules,
                geography=self._geography.get(coast),
            )
        self._geography = {coast: experiment.geography}
        for message in messages:
            self.warn(message)
        return experiment

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            warn(message)
