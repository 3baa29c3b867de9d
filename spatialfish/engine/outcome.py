"""Running experiments, and gathering their batches as they finish."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

import numpy as np

from spatialfish.arrays import Ints
from spatialfish.engine.experiment import Batch, Experiment
from spatialfish.engine.plan import Plan
from spatialfish.engine.record import Record
from spatialfish.engine.workers import Finished, Tick, Workers


class Outcome:
    """The batches of an experiment that have finished so far."""

    def __init__(self, experiment: Experiment, batch_size: int | None = None) -> None:
        self.experiment = experiment
        self.batches = list(experiment.batches(batch_size))
        self.records: dict[Batch, Record] = {}
        layout = experiment.plans[0].maps
        self.map_sums: Ints = np.zeros((len(experiment.plans), *layout.shape), np.int64)

    @property
    def is_complete(self) -> bool:
        return len(self.records) == len(self.batches)

    def add(self, batch: Batch, finished: Finished) -> None:
        self.map_sums[batch.strategy] += finished.map_sums
        self.records[batch] = finished.record

    def records_of(self, strategy: int) -> list[Record]:
        """In the order of their replicates."""
        return [self.records[batch] for batch in self.batches if batch.strategy == strategy]


def complete(
    outcomes: Iterable[Outcome],
    workers: Workers,
    tick: Tick = lambda done: None,
    after_batch: Callable[[Outcome], None] = lambda outcome: None,
) -> Iterator[Outcome]:
    """Run the batches that each outcome lacks, and give the outcomes back in order.

    They are drawn from ``outcomes`` only as workers fall free, so it may be a long generator.
    """
    begun: deque[Outcome] = deque()

    def batches() -> Iterator[tuple[tuple[Outcome, Batch], Plan, range]]:
        for outcome in outcomes:
            begun.append(outcome)
            for batch in outcome.batches:
                if batch in outcome.records:
                    tick(len(batch.replicates) * outcome.experiment.settings.years)
                else:
                    yield (outcome, batch), outcome.experiment.plan_for(batch), batch.replicates

    with closing(workers.completed(batches(), tick)) as finishing:  # type: ignore[type-var]
        for (outcome, batch), finished in finishing:
            outcome.add(batch, finished)
            after_batch(outcome)
            while begun and begun[0].is_complete:
                yield begun.popleft()
    yield from begun
