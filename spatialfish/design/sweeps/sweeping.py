"""Running every strategy of a scenario under many assumptions."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.design.assumptions import Assumptions, Case, Vary, assumptions_of
from spatialfish.design.preparing import Preparer
from spatialfish.design.sweeps.importance import importance
from spatialfish.design.sweeps.ranking import Ranking
from spatialfish.design.sweeps.words import answer, readable
from spatialfish.engine.experiment import Experiment, OwnRules
from spatialfish.engine.workers import Workers, open_workers
from spatialfish.errors import InputError
from spatialfish.progress import progress_bar
from spatialfish.results.answer import objective_words
from spatialfish.results.findings import Findings, write_tables
from spatialfish.results.gather import simulate
from spatialfish.results.measures import MEASURES, check_measure
from spatialfish.results.results import Results
from spatialfish.scenario.loader import ScenarioSource, blaming, input_files, load_run
from spatialfish.storage.folders import staged_folder


class _Finished(NamedTuple):
    """The little that is kept of a case."""

    measures: xr.Dataset
    summary: pd.DataFrame
    objectives: pd.DataFrame
    objective_words: list[str]

    @classmethod
    def of(cls, results: Results) -> "_Finished":
        words = [objective_words(results, goal) for goal in results.objectives.itertuples()]
        return cls(results.measures, results.summary, results.objectives, words)


def sweep(
    scenario: ScenarioSource,
    *,
    vary: Vary,
    samples: int | None = None,
    measure: str = "mean_catch_kg",
    out: str | Path | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    changes: Mapping[str, Any] | None = None,
    rules: OwnRules | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Findings:
    """Find whether the best strategy stays best when assumptions change.

    ``vary`` maps dotted keys to lists of values, or to ranges such as ``"2..50"``; or it names a
    TOML file of them, or the shipped set ``"migration"``. Lists make a grid, unless ``samples``
    asks for a space-filling sample. All cases meet the same good and bad years. Strategies that
    meet the scenario's objectives rank first, in order of ``measure``. The rest is as for ``run``.

    >>> found = sweep("north-coast", vary={"larvae.mean_distance_km": [2, 50]}, years=10)
    >>> found["strategies"]
    """
    loaded = load_run(scenario, changes, replicates=replicates, years=years, seed=seed)
    ranked = {name: each for name, each in MEASURES.items() if each.higher_is_better is not None}
    check_measure(measure, "--measure", ranked)
    assumptions = assumptions_of(loaded, vary, samples)
    _check_cases(assumptions, measure)
    inputs = input_files(loaded)
    staging = (
        nullcontext() if out is None else staged_folder(out, overwrite=overwrite, inputs=inputs)
    )
    with staging as folder, open_workers(threads, scheduler) as workers:
        preparer = Preparer(loaded, assumptions.levels, rules)
        finished = _simulate(assumptions, preparer, workers, progress)
        ranking = _ranking(assumptions, finished, measure)
        summary = pd.concat(each.summary.assign(case=n) for n, each in enumerate(finished, start=1))
        tables = {
            "sweep": ranking.by_case(),
            "strategies": ranking.by_strategy(),
            "flips": ranking.flips(),
            "importance": importance(ranking),
            "summary": assumptions.table().merge(summary, on="case"),
        }
        interrupted = len(finished) < len(assumptions.cases)
        overview = readable(ranking, tables["strategies"])
        words = answer(ranking, tables, (w for each in finished for w in each.objective_words))
        found = Findings(tables, preparer.warnings, words, overview, interrupted)
        if folder is not None:
            write_tables(found, folder)
            if report:
                from spatialfish.design.sweeps.page import add_report  # loads matplotlib

                add_report(found, ranking, loaded, folder)
    return found


def _simulate(
    assumptions: Assumptions, preparer: Preparer, workers: Workers, progress: bool
) -> list[_Finished]:
    """Every case, or as many as were finished before an interrupt."""

    def experiment(case: Case) -> Experiment:
        with blaming(f"With {case.name}"):
            return preparer.experiment(case.scenario)

    for case in _extremes(assumptions):  # a value that can't be used is found before the work
        experiment(case)
    cases = assumptions.cases
    settings = [case.scenario.settings for case in cases]
    work = sum(len(each.strategy) * each.replicates * each.years for each in settings)
    finished: list[_Finished] = []
    try:
        with progress_bar(f"Simulating {len(cases):,} cases", work, show=progress) as tick:
            for results in simulate(map(experiment, cases), workers, tick):
                finished.append(_Finished.of(results))
    except KeyboardInterrupt:
        if not finished:
            raise
        preparer.warn(
            f"The sweep was interrupted, and holds only the first {len(finished):,} of its "
            f"{len(cases):,} cases."
        )
    return finished


def _extremes(assumptions: Assumptions) -> Iterator[Case]:
    """Few enough cases to check at once, which hold each key's first and last value."""
    levels = assumptions.levels
    unseen = {(key, repr(levels[key][end])) for key in levels for end in (0, -1)}
    for case in assumptions.cases:
        if unseen & (held := {(key, repr(value)) for key, value in case.changes.items()}):
            unseen -= held
            yield case


def _check_cases(assumptions: Assumptions, measure: str) -> None:
    if not assumptions.levels:
        raise InputError("Say what to vary, as in --vary larvae.mean_distance_km=2,10,50.")
    strategies = [case.scenario.settings.strategy for case in assumptions.cases]
    if len({tuple(each.name for each in case) for case in strategies}) > 1:
        raise InputError("Every case needs the same strategies. Vary their keys, not their names.")
    has_weeks = all(any(each.fleet.model == "traps" for each in case) for case in strategies)
    if MEASURES[measure].needs == "unit_season_weeks" and not has_weeks:
        raise InputError(f"Only a traps fleet has {measure}. Choose another --measure.")


def _ranking(assumptions: Assumptions, finished: list[_Finished], measure: str) -> Ranking:
    """A strategy that never fishes is a yardstick and not a choice, so it is not ranked."""
    shared = [name for name in finished[0].measures if all(name in f.measures for f in finished)]
    measures = xr.concat([each.measures[shared] for each in finished], dim="case")
    fishes = measures["mean_catch_kg"].to_numpy().any(axis=(0, 2))
    ranked = fishes | ~fishes.any()
    meets, may_meet = [], []
    for goals in (each.objectives for each in finished):
        strategies = goals.assign(may=goals["upper"] >= goals["probability"])
        verdicts = strategies.groupby("strategy", sort=False)[["meets", "may"]].all()[ranked]
        meets.append(verdicts["meets"].to_numpy())
        may_meet.append(verdicts["may"].to_numpy())
    done = replace(assumptions, cases=assumptions.cases[: len(finished)])
    in_doubt = np.array(may_meet) & ~np.array(meets)
    return Ranking(done, measures.isel(strategy=ranked), np.array(meets), in_doubt, measure)
