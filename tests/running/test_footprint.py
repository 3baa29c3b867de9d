import os
import shutil
import sys
import threading
from types import SimpleNamespace

import pytest

from spatialfish import InputError, InputWarning, check_scenario, run
from spatialfish.engine import workers
from spatialfish.engine.experiment import prepare
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.running import checking, footprint, simulation
from spatialfish.running.footprint import Footprint
from spatialfish.storage import memory
from tests.small import scenario

QUOTA = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.05}}
TRANSECTS = QUOTA | {"coast.straight_km": 1000, "survey.transect_spacing_km": 0.01}
CROWD = QUOTA | {"coast.straight_km": 100, "fleet": {"model": "divers", "vessels": 5000}}


@pytest.mark.parametrize(
    ("keys", "measured_mb"),
    [
        ({}, 437),
        (TRANSECTS | {"years": 3, "replicates": 64, "output.survey_replicates": 0}, 525),
        (TRANSECTS | {"years": 8, "replicates": 4, "output.survey_replicates": 4}, 1186),
        (CROWD | {"years": 3, "replicates": 16}, 379),
        (
            {
                "coast.straight_km": 50,
                "strategy.1.units": {"count": 100},
                "years": 9,
                "replicates": 8000,
            },
            1785,
        ),
    ],
)
def test_the_estimate_is_near_the_measured_peak(keys, measured_mb):
    estimate = Footprint(prepare(scenario(keys)), trial=True).memory(threads=1)
    assert 1 / 1.5 < estimate / 1e6 / measured_mb < 1.5


def test_memory_is_judged_on_the_threads_asked_for(monkeypatch):
    many = scenario({"coast.straight_km": 100, "replicates": 1024, "years": 1})
    limit = Footprint(prepare(many)).memory(threads=2)
    for module in (footprint, checking):
        monkeypatch.setattr(module, "memory_limit", lambda: limit)
    for module in (workers, checking):
        monkeypatch.setattr(module, "cores", lambda: 128)
    with pytest.raises(InputError, match=r"GB of memory.* Use --threads 2,"):
        run(many)
    with pytest.warns(InputWarning, match="Use --threads 2"):
        check_scenario(many)
    run(many, threads=1)


def test_a_fleet_is_not_refused_for_dives_that_its_quota_rules_out(monkeypatch):
    experiment = prepare(scenario(CROWD))
    monkeypatch.setattr(footprint, "memory_limit", lambda: 1e9)
    assert Footprint(experiment).memory(1) > 1e9
    footprint.refuse_if_too_large(experiment, 1)


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/job/step", "job/memory.max"),
        ("0::/", "memory.max"),
        ("4:memory:/docker/abc", "memory/memory.limit_in_bytes"),
    ],
)
def test_a_containers_or_a_jobs_limit_applies(line, file, tmp_path, monkeypatch):
    files = {"own": f"1:cpu:/\n{line}\n", "job/step/memory.max": "max\n", file: "500000000\n"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "OWN_CGROUPS", tmp_path / "own")
    assert memory.memory_limit() == 500_000_000


@pytest.mark.skipif(sys.platform == "win32", reason="has no ulimit")
def test_a_limit_on_address_space_applies(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda kind: (12345, -1))
    assert memory.memory_limit() == 12345


def test_running_out_of_memory_is_not_a_fault_of_the_program(cli, tmp_path, monkeypatch):
    def exhausted(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr(simulation, "run", exhausted)
    ran = cli("run", "north-coast", "--out", tmp_path / "out")
    assert (ran.code, "--threads" in ran.err, "fault" in ran.err) == (2, True, False)


def test_too_little_disk_is_found_before_simulating(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=1e9, free=2e7))
    monkeypatch.setattr(workers, "run_batch", None)
    with pytest.raises(InputError, match=r"too full.* 20\.0 MB free"):
        run(scenario(TRANSECTS), out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="can't pin threads")
def test_threads_are_pinned_only_while_every_core_has_work(monkeypatch):
    allowed, threads_run = {}, set()
    usual = workers.run_batch

    def noted(*task):
        threads_run.add(threading.get_native_id())
        return usual(*task)

    monkeypatch.setattr(workers, "run_batch", noted)
    monkeypatch.setattr(os, "sched_getaffinity", lambda thread: {0, 1, 2, 3})
    monkeypatch.setattr(os, "sched_setaffinity", allowed.__setitem__)
    with workers.open_workers() as pool:
        list(complete([Outcome(prepare(scenario()), 1)], pool))
        assert not allowed
        list(complete([Outcome(prepare(scenario({"replicates": 8})), 1)], pool))
    assert all(allowed[thread] == [0, 1, 2, 3] for thread in threads_run)
