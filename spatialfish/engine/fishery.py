"""The year."""

from collections.abc import Sequence

from spatialfish.biology.stock import Stock
from spatialfish.engine.plan import Plan
from spatialfish.engine.record import Recorder
from spatialfish.monitoring.survey import Survey
from spatialfish.randomness import Streams
from spatialfish.rules.manager import Manager


class Fishery:
    """A batch of replicates of one strategy, which are numbered from 1."""

    def __init__(self, plan: Plan, replicates: Sequence[int]) -> None:
        streams = Streams(plan.seed, replicates)
        self.plan = plan
        self.year = plan.years.start
        self.stock = Stock(plan.population, streams)
        self.survey = Survey(plan.survey, streams)
        size = plan.survey.ground(self.year).size
        self.manager = Manager(plan.policy, len(streams), self.year, size)
        self.fleet = plan.fleet.launch(streams)
        self.recorder = Recorder(plan, streams.replicates)

    def advance(self) -> None:
        """Carry every replicate in the batch through one year."""
        stock, manager, year = self.stock, self.manager, self.year
        wanted = manager.begin(self.plan.survey.ground(year).size)
        estimates = self.survey.observe(stock, year, wanted)
        regulations = manager.decide(estimates)
        eggs = stock.spawn()
        landings = self.fleet.harvest(stock, regulations)
        if stock.population.spawns_late:
            eggs = stock.spawn()
        manager.close(regulations, landings.tallies.unit_catch_kg)
        self.recorder.add(stock.census, estimates, regulations, landings)
        stock.migrate()
        stock.grow_older(stock.recruits_from(eggs, year))
        self.year += 1
