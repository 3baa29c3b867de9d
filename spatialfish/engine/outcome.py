"""Running an experiment's batches, and collecting their records."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import groupby, islice

import numpy as np

from spatialfish.arrays import Ints
from spatialfish.engine.experiment import Batch, Experiment
from spatialfish.engine.past import SharedPast
from spatialfish.engine.record import Record
from spatialfish.engine.workers import Finished, Task, Tick, Workers

_MOST_PASTS = 16  # simulated historical periods held in memory at once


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
        """One strategy's records, in replicate order."""
        return [self.records[batch] for batch in self.batches if batch.strategy == strategy]


def complete(
    outcomes: Iterable[Outcome],
    workers: Workers,
    tick: Tick = lambda done: None,
    after_batch: Callable[[Outcome], None] = lambda outcome: None,
) -> Iterator[Outcome]:
    """Run each outcome's remaining batches, and yield the outcomes in order.

    ``outcomes`` is consumed only as workers become free, so it may be a long generator.
    """
    pending: deque[Outcome] = deque()

    def batches() -> Iterator[tuple[tuple[Outcome, Batch], Task]]:
        for outcome in outcomes:
            pending.append(outcome)
            years = outcome.experiment.settings.years
            tick(years * sum(len(batch.replicates) for batch in outcome.records))
            yield from (((outcome, batch), task) for batch, task in _tasks(outcome, workers.count))

    with closing(workers.completed(batches(), tick)) as finishing:  # type: ignore[type-var]
        for (outcome, batch), finished in finishing:
            outcome.add(batch, finished)
            after_batch(outcome)
            while pending and pending[0].is_complete:
                yield pending.popleft()
    yield from pending


def _tasks(outcome: Outcome, workers: int) -> Iterator[tuple[Batch, Task]]:
    """The batches still to run. Batches of the same replicates share one historical period.

    They are ordered so that each worker starts on a different ``SharedPast``, and none waits.
    """
    to_run = (batch for batch in outcome.batches if batch not in outcome.records)
    grouped = (list(group) for _, group in groupby(to_run, key=lambda batch: batch.replicates))
    while groups := list(islice(grouped, min(workers, _MOST_PASTS))):
        tasks = []
        for group in groups:
            replicates = group[0].replicates
            plans = outcome.experiment.plans_for(replicates)
            past = SharedPast([plans[batch.strategy] for batch in group], replicates)
            tasks += [(batch, Task(plans[batch.strategy], replicates, past)) for batch in group]
        yield from sorted(tasks, key=lambda each: each[0].strategy)
