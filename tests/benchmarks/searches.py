"""What `tune`, `fit history` and `plan` cost at ten times the size, and on a second Dask worker.

python tests/benchmarks/searches.py [COMMAND ...]

Size is timed on one thread, and workers at ten times the replicates. It takes about twenty minutes.
"""

import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from dask.distributed import LocalCluster

import spatialfish

COARSE = {"coast.segment_length_m": 4000, "years": 15}
TENFOLD_SEGMENTS = {"coast.segment_length_m": 90}  # islets have a segment each at any length
QUOTA = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.04}}


def tune(changes, scale, **workers):
    spatialfish.tune("first-plan", replicates=40 * scale, changes=changes | QUOTA, **workers)


def fit_history(changes, scale, **workers):
    with TemporaryDirectory() as folder:
        index = pd.DataFrame({"year": range(2007, 2027), "value": [0.98**n for n in range(20)]})
        index.to_csv(file := Path(folder, "index.csv"), index=False)
        catches = {"rule": "fixed-catch", "catch_kg": 100_000}
        past = {
            "history": [{"years": 20, "local_harvest_rate": 0.5, "limit": catches}],
            "observed": [{"name": "CPUE", "file": str(file), "observes": "catch-rate", "cv": 0.2}],
        }
        spatialfish.fit_history("first-plan", members=50 * scale, changes=changes | past, **workers)


def plan(changes, scale, **workers):
    choices = {"share": 0.2, "period": 3, "units": 3}
    spatialfish.plan("first-plan", **choices, replicates=20 * scale, changes=changes, **workers)


def seconds(command, *arguments, **workers):
    started = time.perf_counter()
    command(*arguments, **workers)
    return time.perf_counter() - started


def on_dask(command, workers):
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=workers, **local) as cluster:
        address = cluster.scheduler_address
        spatialfish.run("first-plan", changes=COARSE, replicates=1000, years=1, scheduler=address)
        return seconds(command, COARSE, 10, scheduler=address)  # the workers have now imported


def segments(changes):
    return len(spatialfish.run("first-plan", changes=changes, years=1, replicates=1).segments)


def main(*names):
    warnings.simplefilter("ignore", spatialfish.InputWarning)
    finer = COARSE | TENFOLD_SEGMENTS
    more_segments = segments(finer) / segments(COARSE)
    for command in [globals()[name] for name in names] or (tune, fit_history, plan):
        command(COARSE, 1)  # compile, and fill the cache
        base, replicates, fine = (
            seconds(command, *size, threads=1) for size in ((COARSE, 1), (COARSE, 10), (finer, 1))
        )
        one, two = on_dask(command, 1), on_dask(command, 2)
        print(f"{command.__name__}: {base:.1f} s")
        print(f"  10 x the replicates: {replicates / base:.1f} x the time")
        print(f"  {more_segments:.1f} x the segments: {fine / base:.1f} x the time")
        print(f"  two workers are {one / two:.2f} x as fast as one ({one:.0f} s)", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
