"""The closed loop: survey, decide, fish and record, a year at a time."""

from collections.abc import Sequence

from spatialfish.engine.past import Past
from spatialfish.engine.plan import Plan
from spatialfish.engine.record import Recorder
from spatialfish.engine.year import step_stock
from spatialfish.fleet.base import Landings
from spatialfish.fleet.sectors import Sectors
from spatialfish.monitoring.estimates import Estimates
from spatialfish.monitoring.survey import Survey
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from spatialfish.rules.manager import Manager


class Fishery:
    """The state of one strategy in a batch of replicates, which are numbered from 1.

    It starts in the first year of management, from a ``past`` (the simulated historical period)
    that other strategies may share.
    """

    def __init__(self, plan: Plan, replicates: Sequence[int], past: Past | None = None) -> None:
        streams, past = Streams(plan.seed, replicates), past or Past.of([plan], replicates)
        self.plan, self.year = plan, plan.years.start
        self.stock = past.stock.copy()
        self.survey = Survey(plan.survey, streams)
        self.sectors = Sectors(plan.sectors, streams, past.open_rate)
        self.recorder = Recorder(plan, streams, past.record, past.never_fished_kg)
        first = plan.history.years.start
        self.manager = Manager(plan.policy, len(streams), first, plan.survey.area(first).size)
        for estimates, regulations, catch_kg in past.observed_by(plan):
            self.manager.begin_year(plan.survey.area(regulations.year).size)
            self.manager.decide(estimates)
            self.manager.end_year(regulations, catch_kg)
            self.recorder.observation_log.add(estimates, regulations, catch_kg)

    def advance(self, decided: tuple[Estimates, Regulations] | None = None) -> None:
        """Carry the batch through a year. Pass on the result of any call to ``regulate``."""
        plan, stock, year = self.plan, self.stock, self.year
        estimates, regulations = decided or self.regulate()

        def after_season(landings: Landings) -> None:
            catch_kg, effort = landings.tallies.unit_catch_kg, landings.tallies.unit_effort
            catch_rate = self.survey.catch_rate(year, catch_kg, effort)
            self.manager.end_year(regulations, catch_kg, catch_rate)
            self.recorder.add(stock.census, estimates, regulations, landings, catch_rate)

        spillover = plan.spillover if plan.zoning.reserves_apply(year) else None
        step_stock(stock, self.sectors.harvest, regulations, spillover, after_season)
        self.year += 1

    def regulate(self) -> tuple[Estimates, Regulations]:
        """Make the year's survey, and the decisions that follow from it."""
        to_survey = self.manager.begin_year(self.plan.survey.area(self.year).size)
        estimates = self.survey.observe(self.stock, self.year, to_survey)
        if self.recorder.length_log is not None:
            self.recorder.length_log.add_stock(self.stock, self.year, estimates.surveyed)
        return estimates, self.manager.decide(estimates)
