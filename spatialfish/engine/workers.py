"""Where batches run: on this machine's threads, or on a Dask cluster."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeVar

from spatialfish.arrays import Ints
from spatialfish.engine.fishery import Fishery
from spatialfish.engine.past import SharedPast
from spatialfish.engine.plan import Plan
from spatialfish.engine.record import Record
from spatialfish.errors import InputError, missing_extra
from spatialfish.version import __version__

Tag = TypeVar("Tag")
Tick = Callable[[float], None]  # progress callback, given the replicate-years just finished

_CONNECT_SECONDS = 10


class Finished(NamedTuple):
    record: Record
    map_sums: Ints


class Task(NamedTuple):
    plan: Plan
    replicates: range
    past: SharedPast


def run_batch(
    plan: Plan, replicates: range, past: SharedPast | None = None, tick: Tick | None = None
) -> Finished:
    fishery = Fishery(plan, replicates, past.get() if past else None)
    for _ in plan.years:
        fishery.advance()
        if tick is not None:
            tick(len(replicates))
    return Finished(fishery.recorder.record(), fishery.recorder.maps.sums)


@dataclass
class Workers:
    """A pool of threads or a Dask cluster. Make one with :func:`open_workers`."""

    _executor: Executor
    count: int
    is_local: bool
    is_open: bool = True

    def completed(
        self, batches: Iterable[tuple[Tag, Task]], tick: Tick
    ) -> Iterator[tuple[Tag, Finished]]:
        """Yield batches as they finish. Only a few are queued at a time, to bound memory."""
        waiting, abandoned = iter(batches), threading.Event()
        running: dict[Future[Finished], tuple[Tag, int]] = {}

        def tick_or_stop(done: float) -> None:
            if abandoned.is_set():
                raise InterruptedError
            tick(done)

        try:
            while True:
                for tag, (plan, replicates, past) in islice(waiting, 2 * self.count - len(running)):
                    # A Dask worker simulates the history again, rather than being sent it.
                    shared = (past, tick_or_stop) if self.is_local else (None, None)
                    future = self._executor.submit(run_batch, plan, replicates, *shared)
                    running[future] = tag, len(replicates) * len(plan.years)
                if not running:
                    return
                # The timeout lets Ctrl-C through on Windows.
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    tag, work = running.pop(future)
                    if not self.is_local:
                        tick(work)
                    yield tag, future.result()
        finally:
            abandoned.set()
            for future in running:
                future.cancel()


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
    count = threads or cores()
    with ThreadPoolExecutor(count, "spatialfish", _thread_pinner(count)) as executor:
        yield Workers(executor, count, is_local=True)


def _thread_pinner(threads: int) -> Callable[[], None] | None:
    """An initialiser that pins each thread to a core, if there is exactly one thread per core.

    Some virtual machines otherwise schedule threads that often wake each other on a single core.
    """
    if not hasattr(os, "sched_setaffinity") or threads != cores():
        return None
    free = sorted(os.sched_getaffinity(0))

    def pin() -> None:
        with suppress(OSError):
            os.sched_setaffinity(0, {free.pop()})

    return pin


def cores() -> int:
    """The number of cores that this process may use, which a job scheduler may restrict."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("A scheduler", "cluster") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with 'dask scheduler', "
            "and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        _check_versions(address, client.run(_installed_version, on_error="return"))
        threads = max(sum(client.nthreads().values()), cores())  # workers may still be queueing
        executor = client.get_executor(pure=False)
        try:
            yield Workers(executor, threads, is_local=False)
        finally:
            executor.shutdown(wait=False)


def _installed_version() -> str:
    return __version__


def _check_versions(address: str, versions: dict[str, object]) -> None:
    for worker, version in versions.items():
        if version != __version__:
            found = f"spatialfish {version}" if isinstance(version, str) else "no spatialfish"
            raise InputError(
                f"The worker {worker} of {address} has {found}. Install spatialfish {__version__} "
                "on every worker."
            )
