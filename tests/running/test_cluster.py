"""A real scheduler and two workers, on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import xarray as xr

from spatialfish import InputError, run
from spatialfish.engine import cluster as remote_workers
from spatialfish.engine import workers
from spatialfish.engine.experiment import prepare
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.running.runner import results_of
from tests.small import PATCHY, links, scenario, sites

QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    from distributed import Client

    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *QUIET]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        while not (found := folder / "scheduler.json").exists() or "}" not in found.read_text():
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(found.read_text())["address"]
        started = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=address, workers=started)


def test_a_cluster_gives_the_local_numbers(cluster):
    keys = {
        "species.recruitment_sigma": 0.5,
        "larvae.mean_distance_km": 2,
        "migration.mean_distance_m": 100,
        "fleet": {"model": "divers", "vessels": 2},
        "strategy.1.limit": {"rule": "quota", "harvest_rate": 0.05},
    }
    remote, local = (run(scenario(PATCHY, keys), scheduler=at) for at in (cluster.address, None))
    xr.testing.assert_identical(remote.dataset, local.dataset)
    assert remote.logbook.equals(local.logbook)


def test_workers_need_no_files_and_one_may_be_killed_midway(cluster, tmp_path):
    matrix = links(tmp_path / "links.csv", [(1, 2, 0.5), (2, 1, 0.5)])
    keys = {
        "larvae.matrix": matrix,
        "species.recruitment_sigma": 0.5,
        "replicates": 16,
        "years": 200,
    }
    experiment = prepare(scenario(sites(tmp_path, 2), keys))
    local = run(experiment.scenario)
    assert experiment.checksums
    for path in tmp_path.iterdir():
        path.unlink()

    def kill_one(outcome):
        if len(outcome.records) == 3:
            cluster.workers[0].kill()

    with workers.open_workers(scheduler=cluster.address) as remote:
        (outcome,) = complete([Outcome(experiment, 1)], remote, after_batch=kill_one)
    assert cluster.workers[0].wait() != 0
    xr.testing.assert_identical(results_of(outcome).dataset, local.dataset)


@pytest.fixture
def empty_cluster(monkeypatch):
    """A scheduler in this process, with no workers yet."""
    from distributed import LocalCluster

    monkeypatch.setattr(remote_workers, "_LOOK_SECONDS", 0)
    monkeypatch.setattr(remote_workers, "_CONNECT_SECONDS", 1)
    monkeypatch.setattr(workers, "_WATCH_SECONDS", 0.05)
    with LocalCluster(
        n_workers=0,
        threads_per_worker=3,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        worker_dashboard_address="127.0.0.1:0",
    ) as started:
        yield started


def batches_of_one():
    return [Outcome(prepare(scenario({"replicates": 12, "years": 2})), 1)]


def test_it_waits_for_workers_grows_with_them_and_sends_a_plan_once(
    empty_cluster, monkeypatch, caplog
):
    sent, usual = [], remote_workers.cloudpickle.dumps
    counting = SimpleNamespace(dumps=lambda plan: sent.append(plan) or usual(plan))
    monkeypatch.setattr(remote_workers, "cloudpickle", counting)
    monkeypatch.setattr(remote_workers, "cores", lambda: 1)
    with workers.open_workers(scheduler=empty_cluster.scheduler_address) as remote:
        assert "has no workers. Waiting" in caplog.text
        assert remote.count == 1
        empty_cluster.scale(1)
        (outcome,) = complete(batches_of_one(), remote)
        assert (outcome.is_complete, remote.count, len(sent)) == (True, 3, 1)


@pytest.mark.parametrize("look_seconds", [0, 1000])
def test_a_late_worker_of_another_version_is_refused(empty_cluster, monkeypatch, look_seconds):
    monkeypatch.setattr(remote_workers, "_LOOK_SECONDS", look_seconds)
    with workers.open_workers(scheduler=empty_cluster.scheduler_address) as remote:
        monkeypatch.setattr(workers, "__version__", "0.0")
        empty_cluster.scale(1)
        with pytest.raises(InputError, match=r"has spatialfish 0\.0\. Install"):
            list(complete(batches_of_one(), remote))


def test_a_scheduler_that_stops_is_explained(empty_cluster):
    def stopping():
        yield Outcome(prepare(scenario()))
        empty_cluster.close()

    with (
        pytest.raises(InputError, match=r"has stopped.*--resume"),
        workers.open_workers(scheduler=empty_cluster.scheduler_address) as remote,
    ):
        list(complete(stopping(), remote))


def test_a_scheduler_that_doesnt_answer_is_named(monkeypatch):
    monkeypatch.setattr(remote_workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            run(scenario(), scheduler=address)
