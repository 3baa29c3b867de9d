"""What ten times the segments, years or replicates costs, as ratios within one run.

python tests/benchmarks/scaling.py

Each case runs on one thread in a process of its own, so that its peak memory is its own.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import spatialfish

SCENARIO = {
    "format": 2,
    "years": 20,
    "replicates": 16,
    "coast": {"straight_km": 5000},
    "species": {"preset": "giant-red-sea-cucumber"},
    "habitat": {"density_per_m": 12, "log_sd": 0.9, "correlation_km": 2},
    "larvae": {"mean_distance_km": 10},
    "migration": {"mean_distance_m": 100},
    "survey": {"density_cv": 0.1},
    "fleet": {"model": "divers", "vessels": 20},
    "strategy": [
        {"name": "quota", "units": {"count": 20}, "limit": {"rule": "quota", "harvest_rate": 0.042}}
    ],
}
TENFOLD = {
    "segments": {"coast.straight_km": 50_000, "fleet.vessels": 200},
    "years": {"years": 200},
    "replicates": {"replicates": 160},
}


def cost(changes):
    """The best of three runs in seconds, and the peak memory in MB."""
    spatialfish.run(SCENARIO, changes=changes, years=1, replicates=1)  # compile, and fill the cache
    seconds = []
    for _ in range(3):
        started = time.process_time()
        spatialfish.run(SCENARIO, changes=changes, threads=1)
        seconds.append(time.process_time() - started)
    return min(seconds), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        (base, base_mb), *others = pool.map(cost, [{}, *TENFOLD.values()])
    print(f"{'base':<16}{base:6.2f} s{base_mb:22,.0f} MB")
    for name, (seconds, mb) in zip(TENFOLD, others, strict=True):
        print(f"10 x {name:<11}{seconds:6.2f} s{seconds / base:7.1f} x the time{mb:6,.0f} MB")


if __name__ == "__main__":
    main()
