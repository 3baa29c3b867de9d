"""What a segment-year of the full model costs, as a multiple of a yardstick timed in the same run.

python tests/benchmarks/segment_year.py [SCENARIO [KEY=VALUE ...]]

It times the first strategy that has a catch limit. Batches of the model take turns with the
yardstick, so that both meet the same machine, and the median round is reported.
"""

import sys
import time
from collections import Counter

import numpy as np

from spatialfish.engine.experiment import prepare
from spatialfish.engine.fishery import Fishery
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.engine.workers import cores, open_workers, run_batch
from spatialfish.scenario.document import parse_changes
from spatialfish.scenario.loader import load_scenario

ROUNDS = 7
PATCHES, AGES = 4096, 12
STAGES = {
    "survey": ("survey", "observe"),
    "rules": ("manager", "decide"),
    "fleet": ("sectors", "harvest"),
    "recording": ("recorder", "add"),
    "migration": ("stock", "migrate"),
    "larvae and recruits": ("stock", "recruits_from"),
    "ageing and census": ("stock", "grow_older"),
}


def yardstick(years=1000):
    """Seconds for a patch-year of bare NumPy ageing and Beverton-Holt recruitment.

    Its arrays are made once. With new ones each year it would time the system's page faults, which
    can make it several times slower and so flatter the model.
    """
    numbers, survivors = np.full((PATCHES, AGES), 100.0), np.empty((PATCHES, AGES))
    survival, maturity = np.full(AGES, 0.7), np.linspace(0, 1, AGES)
    started = time.thread_time()
    for _ in range(years):
        spawners = numbers @ maturity / 100
        np.multiply(numbers, survival, out=survivors)
        numbers[:, 1:] = survivors[:, :-1]
        numbers[:, -1] += survivors[:, -1]
        numbers[:, 0] = 100 * 1.3 * spawners / (0.3 + spawners)
    return (time.thread_time() - started) / years / PATCHES


def timed_round(experiment):
    """Seconds for the yardstick's patch-year and for the model's segment-year, batch about."""
    units, seconds = [], 0.0
    for batch in experiment.batches():
        units.append(yardstick())
        started = time.thread_time()
        (plan,) = experiment.plans_for(batch.replicates)
        run_batch(plan, batch.replicates)  # with its set-up and its record
        seconds += time.thread_time() - started
    return np.mean(units), seconds / segment_years(experiment, experiment.settings.replicates)


def profile(experiment):
    """The share of a batch's years that each stage takes."""
    fishery, seconds = Fishery(experiment.plans[0], range(1, experiment.batch_size + 1)), Counter()

    def timed(stage, method):
        def call(*arguments, **options):
            started = time.thread_time()
            answer = method(*arguments, **options)
            seconds[stage] += time.thread_time() - started
            return answer

        return call

    for stage, (part, name) in STAGES.items():
        owner = getattr(fishery, part)
        object.__setattr__(owner, name, timed(stage, getattr(owner, name)))
    for _ in fishery.plan.years:
        fishery.advance()
    return {stage: seconds[stage] / seconds.total() for stage in STAGES}


def wall_seconds(experiment, threads):
    with open_workers(threads) as workers:
        started = time.perf_counter()
        list(complete([Outcome(experiment)], workers))
        return time.perf_counter() - started


def segment_years(experiment, replicates):
    return len(experiment.geography.coast) * experiment.settings.years * replicates


def main(source=None, *assignments):
    alike = {"species.preset": "giant-red-sea-cucumber"} if source in (None, "north-coast") else {}
    scenario = load_scenario(source or "north-coast", changes=alike | parse_changes(assignments))
    strategy = next(each for each in scenario.document["strategy"] if "limit" in each)
    changes = {"strategy": [strategy], "replicates": 32, "measures.baseline": None}
    experiment = prepare(scenario.with_changes(changes))
    print(f"{scenario.settings.name}, '{strategy['name']}':", end=" ")
    print(f"{len(experiment.geography.coast):,} segments, {scenario.settings.years} years")

    timed_round(experiment)  # compile
    units, costs = np.transpose([timed_round(experiment) for _ in range(ROUNDS)])
    for stage, share in profile(experiment).items():
        print(f"  {stage:<20}{share:5.0%}")
    print(f"{'yardstick':<14}{np.median(units) * 1e9:7.1f} ns")
    low, middle, high = np.quantile(costs / units, [0, 0.5, 1])
    print(f"{'segment-year':<14}{np.median(costs) * 1e9:7.1f} ns", end=" ")
    print(f"= {middle:.2f} x the yardstick ({low:.2f} to {high:.2f})")
    if cores() > 1:
        pairs = [[wall_seconds(experiment, threads) for threads in (1, 2)] for _ in range(ROUNDS)]
        gain = np.median([one / two for one, two in pairs])
        print(f"two threads are {gain:.2f} x as fast as one")


if __name__ == "__main__":
    main(*sys.argv[1:])
