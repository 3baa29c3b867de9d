"""Where batches run: on this machine's threads, or on a Dask cluster."""

import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Protocol, TypeVar

from spatialfish.arrays import Ints
from spatialfish.engine.fishery import Fishery
from spatialfish.engine.past import SharedPast
from spatialfish.engine.plan import Plan
from spatialfish.engine.record import Record
from spatialfish.errors import InputError, missing_extra
from spatialfish.version import __version__

Tag = TypeVar("Tag")
Tick = Callable[[float], None]  # progress callback, given the replicate-years just finished

_WATCH_SECONDS = 0.5  # also lets Ctrl-C through on Windows


class Finished(NamedTuple):
    record: Record
    map_sums: Ints


class Job(Protocol):
    """Work on a batch of replicates other than running a strategy, such as replaying a history."""

    @property
    def years(self) -> range: ...

    def run(self, replicates: range) -> Any: ...


class Task(NamedTuple):
    plan: Plan | Job
    replicates: range
    past: SharedPast | None = None


def run_task(task: Task, tick: Tick | None = None) -> Any:
    plan, replicates, past = task
    if isinstance(plan, Plan):
        return run_batch(plan, replicates, past, tick)
    done = plan.run(replicates)
    if tick is not None:
        tick(len(replicates) * len(plan.years))
    return done


def run_batch(
    plan: Plan, replicates: range, past: SharedPast | None = None, tick: Tick | None = None
) -> Finished:
    fishery = Fishery(plan, replicates, past.get() if past else None)
    advance: Callable[[], None] = fishery.advance
    if plan.agents is not None:
        from spatialfish.engine.mesa_model import BatchModel  # loads Mesa

        advance = BatchModel(fishery, plan.agents, replicates).step
    for _ in plan.years:
        advance()
        if tick is not None:
            tick(len(replicates))
    return Finished(fishery.recorder.record(), fishery.recorder.maps.sums)


class Workers(ABC):
    """A pool of threads or a Dask cluster. Make one with :func:`open_workers`."""

    is_local: bool
    is_open = True

    @property
    @abstractmethod
    def count(self) -> int:
        """How many batches can run at once, for now."""

    @property
    def local_threads(self) -> int:
        return self.count if self.is_local else 0

    def completed(
        self, batches: Iterable[tuple[Tag, Task]], tick: Tick
    ) -> Iterator[tuple[Tag, Any]]:
        """Yield batches as they finish. Only a few are queued at a time, to bound memory."""
        waiting, abandoned = iter(batches), threading.Event()
        running: dict[Any, tuple[Tag, Task]] = {}
        done: SimpleQueue[Any] = SimpleQueue()

        def tick_or_stop(work: float) -> None:
            if abandoned.is_set():
                raise InterruptedError
            tick(work)

        try:
            while True:
                for tag, task in islice(waiting, max(0, 2 * self.count - len(running))):
                    future = self._submit(task, tick_or_stop)
                    running[future] = tag, task
                    future.add_done_callback(done.put)
                self._watch(len(running))
                if not running:
                    return
                try:
                    future = done.get(timeout=_WATCH_SECONDS)
                except Empty:
                    continue
                tag, task = running.pop(future)
                finished = self._result(future)
                if not self.is_local:
                    tick(len(task.replicates) * len(task.plan.years))
                yield tag, finished
        finally:
            abandoned.set()
            self._cancel(running)

    @abstractmethod
    def _submit(self, task: Task, tick: Tick) -> Any:
        """Start a batch, and return its future."""

    @abstractmethod
    def _watch(self, in_flight: int) -> None:
        """Called whenever a batch finishes, and often while none does."""

    @abstractmethod
    def _result(self, future: Any) -> Finished: ...

    @abstractmethod
    def _cancel(self, futures: Collection[Any]) -> None: ...


class Threads(Workers):
    """Threads that are pinned, one to a core, only while there is work for every core.

    Some virtual machines otherwise schedule threads that often wake each other on a single core.
    With less work they are free, or two runs might crowd on one core while others are idle.
    """

    is_local = True

    def __init__(self, count: int) -> None:
        self._count = count
        can_pin = hasattr(os, "sched_setaffinity") and count == cores()
        self._cores = sorted(os.sched_getaffinity(0)) if can_pin else []
        self._thread_ids: list[int] = []
        self._is_pinned, self._lock = False, threading.Lock()
        self.executor = ThreadPoolExecutor(count, "spatialfish", self._enrol)

    @property
    def count(self) -> int:
        return self._count

    def _submit(self, task: Task, tick: Tick) -> Future[Finished]:
        return self.executor.submit(run_task, task, tick)

    def _watch(self, in_flight: int) -> None:
        with self._lock:
            if self._is_pinned != (in_flight >= self.count):
                self._is_pinned = not self._is_pinned
                self._place()

    def _result(self, future: Future[Finished]) -> Finished:
        return future.result()

    def _cancel(self, futures: Collection[Future[Finished]]) -> None:
        for future in futures:
            future.cancel()

    def _enrol(self) -> None:
        with self._lock:
            self._thread_ids.append(threading.get_native_id())
            if self._is_pinned:
                self._place()

    def _place(self) -> None:
        for thread, core in zip(self._thread_ids, self._cores, strict=False):
            with suppress(OSError):
                os.sched_setaffinity(thread, [core] if self._is_pinned else self._cores)


@contextmanager
def open_workers(threads: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """By default, a thread for each core. The kernels release the GIL, so threads are enough."""
    with _threads(threads) if scheduler is None else _cluster(scheduler) as workers:
        try:
            yield workers
        finally:
            workers.is_open = False


@contextmanager
def _threads(threads: int | None) -> Iterator[Workers]:
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}; it should be 1 or more.")
    workers = Threads(threads or cores())
    with workers.executor:
        yield workers


def _cluster(address: str) -> AbstractContextManager[Workers]:
    try:
        from spatialfish.engine.cluster import open_cluster
    except ImportError:
        raise missing_extra("A scheduler", "cluster") from None
    return open_cluster(address)


def cores() -> int:
    """The number of cores that this process may use, which a job scheduler may restrict."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _installed_version() -> str:
    """Other releases ask a worker for this by name, so it must stay here."""
    return __version__
