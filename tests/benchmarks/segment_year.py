"""What a segment-year of the full model costs, as a multiple of a yardstick timed in the same run.

python tests/benchmarks/segment_year.py [SCENARIO]

It times the first strategy that has a catch limit. Rounds of the model and of the yardstick take
turns, so that both meet the same machine, and the best round of each is kept.
"""

import sys
import time
from collections import Counter

import numpy as np

from spatialfish.engine.experiment import prepare
from spatialfish.engine.fishery import Fishery
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.engine.workers import cores, open_workers, run_batch
from spatialfish.scenario.loader import load_scenario

ROUNDS = 7
PATCHES, AGES = 4096, 12
STAGES = {
    "survey": ("survey", "observe"),
    "rules": ("manager", "decide"),
    "fleet": ("fleet", "harvest"),
    "recording": ("recorder", "add"),
    "migration": ("stock", "migrate"),
    "larvae and recruits": ("stock", "recruits_from"),
    "ageing and census": ("stock", "grow_older"),
}


def yardstick(years=500):
    """Seconds for a patch-year of bare NumPy ageing and Beverton-Holt recruitment.

    Its arrays are made once. With new ones each year it would time the system's page faults, which
    can make it four times slower and so flatter the model.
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


def plain_yardstick(years=500):
    """The same, written as one would at first: each year makes new arrays."""
    numbers = np.full((PATCHES, AGES), 100.0)
    survival, maturity = np.full(AGES, 0.7), np.linspace(0, 1, AGES)
    started = time.thread_time()
    for _ in range(years):
        spawners = (numbers * maturity).sum(axis=1) / 100
        survivors = numbers * survival
        numbers = np.column_stack([100 * 1.3 * spawners / (0.3 + spawners), survivors[:, :-1]])
        numbers[:, -1] += survivors[:, -1]
    return (time.thread_time() - started) / years / PATCHES


def model(experiment):
    """Seconds for a segment-year, over each batch from its set-up to its finished record."""
    started = time.thread_time()
    for batch in experiment.batches():
        run_batch(experiment.plan_for(batch), batch.replicates)
    return (time.thread_time() - started) / segment_years(
        experiment, experiment.settings.replicates
    )


def stages(experiment):
    fishery = Fishery(experiment.plans[0], range(1, experiment.batch_size + 1))
    seconds, cells = Counter(), segment_years(experiment, experiment.batch_size)

    def timed(stage, method):
        def call(*arguments, **options):
            started = time.thread_time()
            answer = method(*arguments, **options)
            seconds[stage] += (time.thread_time() - started) / cells
            return answer

        return call

    for stage, (part, name) in STAGES.items():
        owner = getattr(fishery, part)
        object.__setattr__(owner, name, timed(stage, getattr(owner, name)))
    for _ in fishery.plan.years:
        fishery.advance()
    return seconds


def wall_seconds(experiment, threads):
    with open_workers(threads) as workers:
        started = time.perf_counter()
        list(complete([Outcome(experiment)], workers))
        return time.perf_counter() - started


def segment_years(experiment, replicates):
    return len(experiment.geography.coast) * experiment.settings.years * replicates


def main(source="north-coast"):
    scenario = load_scenario(source)
    strategy = next(each for each in scenario.document["strategy"] if "limit" in each)
    changes = {"strategy": [strategy], "replicates": 32, "measures.baseline": None}
    experiment = prepare(scenario.with_changes(changes))
    print(f"{scenario.settings.name}, '{strategy['name']}':", end=" ")
    print(f"{len(experiment.geography.coast):,} segments, {scenario.settings.years} years")

    model(experiment)  # compile
    rounds = [(yardstick(), plain_yardstick(), model(experiment)) for _ in range(ROUNDS)]
    unit, plain, cost = np.min(rounds, axis=0)
    profiles = [stages(experiment) for _ in range(3)]
    print(f"{'yardstick':<22}{unit * 1e9:7.1f} ns")
    for stage in STAGES:
        seconds = min(profile[stage] for profile in profiles)
        print(f"  {stage:<20}{seconds * 1e9:7.1f} ns {seconds / unit:6.2f} x")
    print(f"{'segment-year':<22}{cost * 1e9:7.1f} ns {cost / unit:6.2f} x the yardstick")
    print(f"{'plain NumPy':<22}{plain * 1e9:7.1f} ns; a segment-year is {cost / plain:.2f} x that")
    if cores() > 1:
        pairs = [[wall_seconds(experiment, threads) for threads in (1, 2)] for _ in range(3)]
        one, two = np.min(pairs, axis=0)
        print(f"two threads are {one / two:.2f} x as fast as one")


if __name__ == "__main__":
    main(*sys.argv[1:])
