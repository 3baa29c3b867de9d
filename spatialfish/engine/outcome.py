"""Running an experiment's batches, collecting their records, and checkpoints for resuming."""

import json
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from spatialfish.arrays import Ints
from spatialfish.engine.experiment import Batch, Experiment
from spatialfish.engine.past import SharedPast
from spatialfish.engine.record import Record
from spatialfish.engine.workers import Finished, Task, Tick, Workers
from spatialfish.errors import InputError, listed, warn
from spatialfish.storage.cache import fingerprint, seal, unseal, write_atomically
from spatialfish.version import __version__

_MOST_PASTS = 16  # simulated historical periods held in memory at once
_WORK_PER_SAVE = 10  # saves are spaced by this multiple of the time that the last one took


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


class Checkpoint:
    """Finished batches on disk, from which an interrupted run resumes.

    Each save adds a file of new records, then replaces the ``totals`` file that lists them. If the
    process is killed between the two, the previous ``totals`` is still consistent.
    """

    def __init__(self, work_folder: Path, experiment: Experiment) -> None:
        self._identity = _identity(experiment)
        self._folder = work_folder / fingerprint(self._identity)
        self._parts: list[str] = []
        self._saved: set[Batch] = set()
        self._next_save_time = 0.0

    def restore(self, outcome: Outcome) -> None:
        self._refuse_other_runs()
        if not (self._folder / "totals").exists():
            return
        try:
            parts, map_sums = unseal((self._folder / "totals").read_bytes())
            records = [unseal((self._folder / part).read_bytes()) for part in parts]
        except Exception:
            warn("The batches that the broken run saved are damaged, so they are run again.")
            return
        outcome.map_sums = map_sums
        outcome.records = {batch: record for part in records for batch, record in part.items()}
        self._parts, self._saved = parts, set(outcome.records)

    def begin(self) -> None:
        write_atomically(self._folder / "run.json", json.dumps(self._identity).encode())

    def save(self, outcome: Outcome) -> None:
        started = time.monotonic()
        if started < self._next_save_time and not outcome.is_complete:
            return
        new = {batch: each for batch, each in outcome.records.items() if batch not in self._saved}
        part = f"records-{fingerprint(*new)}"
        write_atomically(self._folder / part, seal(new))
        write_atomically(self._folder / "totals", seal(([*self._parts, part], outcome.map_sums)))
        self._parts.append(part)
        self._saved.update(new)
        self._next_save_time = started + _WORK_PER_SAVE * (time.monotonic() - started)

    def _refuse_other_runs(self) -> None:
        others = sorted(self._folder.parent.glob("*/run.json"), key=lambda p: p.stat().st_mtime)
        if not others or self._folder.exists():
            return
        try:
            old = json.loads(others[-1].read_bytes())
        except ValueError:
            old = {}
        changed = [key for key in old | self._identity if old.get(key) != self._identity.get(key)]
        raise InputError(
            f"Can't resume, because this has changed since the run began: {listed(changed)}. Put "
            "it back, with the same flags, or leave out --resume to start again."
        )


def _identity(experiment: Experiment) -> dict[str, str]:
    """Digests of every input that affects the results, labelled for use in an error message."""
    tables = experiment.settings.model_dump()
    rules = {
        name: [type(rule).__qualname__ for rule in own]
        for name, own in experiment.own_rules.items()
    }
    return {
        **{f"the scenario's '{key}'": fingerprint(value) for key, value in tables.items()},
        **{f"the file {name}": digest for name, digest in experiment.checksums.items()},
        "the rules given from Python": fingerprint(rules),
        "the version of spatialfish": __version__,
    }
