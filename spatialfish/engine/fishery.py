"""The year."""

from collections.abc import Sequence

from spatialfish.biology.stock import Stock
from spatialfish.engine.plan import Plan
from spatialfish.engine.record import Recorder
from spatialfish.fleet.landings import Fleet
from spatialfish.monitoring.survey import Survey
from spatialfish.randomness import Streams
from spatialfish.rules.manager import Manager


class Fishery:
    """A batch of replicates of one strategy, which are numbered from 1.

    It starts unfished, lives through any history, and then stands at the first year of management.
    """

    def __init__(self, plan: Plan, replicates: Sequence[int]) -> None:
        streams = Streams(plan.seed, replicates)
        self.plan = plan
        self.year = (plan.history[0] if plan.history else plan).years.start
        self.stock = Stock(plan.population, streams)
        self.survey = Survey(plan.survey, streams)
        size = plan.survey.ground(self.year).size
        self.manager = Manager(plan.policy, len(streams), self.year, size)
        self.recorder = Recorder(plan, streams.replicates)
        self.fleet = plan.fleet.launch(streams)
        for era in plan.history:
            for _ in era.years:
                self._live(era.fleet, recruitment_noise=era.recruitment_noise)

    def advance(self) -> None:
        """Carry every replicate in the batch through one year of management."""
        if self.plan.creep is not None:
            self.fleet.gear = self.plan.creep.gear_in(self.year)
        self._live(self.fleet)

    def _live(self, fleet: Fleet, *, recruitment_noise: bool = True) -> None:
        plan, stock, manager, year = self.plan, self.stock, self.manager, self.year
        wanted = manager.begin(plan.survey.ground(year).size)
        estimates = self.survey.observe(stock, year, wanted)
        regulations = manager.decide(estimates)
        eggs = stock.spawn()
        landings = fleet.harvest(stock, regulations)
        if stock.population.spawns_late:
            eggs = stock.spawn()
        manager.close(regulations, landings.tallies.unit_catch_kg)
        self.recorder.add(stock.census, estimates, regulations, landings)
        stock.migrate()
        recruits = stock.recruits_from(eggs, year, noisy=recruitment_noise)
        if plan.spillover is not None and plan.zoning.reserves_apply(year):
            plan.spillover.move(recruits)
        stock.grow_older(recruits)
        self.year += 1
