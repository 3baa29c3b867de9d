"""``sweep``: runs every strategy of a scenario in each case of assumptions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.design.assumptions import Assumptions, Case, Vary, assumptions_of
from spatialfish.design.sweeps.ranking import Ranking, importance
from spatialfish.design.sweeps.summary import answer, readable_strategies
from spatialfish.engine.experiment import OwnRules
from spatialfish.engine.workers import open_workers
from spatialfish.errors import InputError
from spatialfish.results.answer import Contest, aims_text, horizon_caveats
from spatialfish.results.caveats import Caveat, caveat_sentence, caveat_warnings
from spatialfish.results.findings import Findings, write_tables
from spatialfish.results.measures import check_applies, check_measure, rankable
from spatialfish.results.results import Results, details
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.variants import refuse_drawn
from spatialfish.scenario.loader import Scenario, ScenarioSource, input_files, load_run
from spatialfish.storage.folders import output_folder

SUSTAINED = "sustained_catch_kg"


class _CaseSummary(NamedTuple):
    """The summaries that are kept from a case's results."""

    measures: xr.Dataset
    summary: pd.DataFrame
    objectives: pd.DataFrame
    aims: str
    caveats: list[Caveat]
    contest: Contest | None  # among the strategies that meet the objectives

    @classmethod
    def of(cls, results: Results, measure: str) -> "_CaseSummary":
        measures, caveats, contest = results.measures, details(results).caveats, None
        if measure == SUSTAINED:
            long_run, like = details(results).long_run, measures["long_run_catch_kg"]
            label = (
                "Sustained yearly catch" if long_run.is_settled else "Yearly catch in later years"
            )
            sustained = xr.full_like(like, np.nan).assign_attrs(long_name=label)
            sustained[:, : long_run.catch_kg.shape[1]] = long_run.catch_kg
            measures = measures.assign({SUSTAINED: sustained})
            caveats = [*caveats, *horizon_caveats(details(results))]
            meets = results.objectives.groupby("strategy")["meets"].all()
            viable = [n for n in results.strategies if meets[n] and long_run.mean_catch_kg(n)]
            contest = Contest.among(viable, long_run) if viable else None
        aims = aims_text(details(results))
        return cls(measures, results.summary, results.objectives, aims, caveats, contest)


def sweep(
    scenario: ScenarioSource,
    *,
    vary: Vary,
    samples: int | None = None,
    measure: str = SUSTAINED,
    out: str | Path | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    changes: Mapping[str, Any] | None = None,
    rules: OwnRules | None = None,
    harvester: type | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Findings:
    """Find whether the best strategy stays best when the assumptions change.

    Every strategy is run in each case, with common random numbers. Within a case, strategies that
    meet the scenario's objectives rank first, in order of ``measure``. Regret is how far a strategy
    falls behind the case's best. A key's importance is the first-order sensitivity index ``Var(E[Y
    | key]) / Var(Y)``.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`.
    vary
        Dotted keys, each with a list of values or a range such as ``"2..50"`` or ``"1..100:log"``.
        It may also name a TOML file of such keys, or the shipped set ``"migration"``.
    samples
        The number of cases in a Latin hypercube sample. By default, lists make a full grid, and any
        range makes a sample of 10 cases for each key.
    measure
        The performance measure to rank by. The default is the sustained yearly catch, in kg.
    out
        The folder to write. By default nothing is written.
    replicates, years, seed
        Replace the scenario's own.
    changes
        Dotted keys to replace, such as ``{"species.growth_k": 0.16}``.
    rules
        Your own `OpeningRule` or `LimitRule` objects, by the name of the strategy.
    harvester
        Your own subclass of `Harvester`, for every fleet of divers. It is much slower.
    threads
        How many to use. By default, one for each core.
    scheduler
        The address of a Dask scheduler to send the work to.
    overwrite
        Whether to replace earlier results in ``out``.
    report
        Whether to write ``report.html`` and its figures.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Findings
        ``sweep`` has a row for each case and strategy, and ``summary`` adds quantiles and errors.
        ``strategies`` has each one's worst case and regret, ``flips`` the pairs that change places,
        and ``importance`` the variance that each key explains.

    Examples
    --------
    >>> import spatialfish
    >>> scenario = {
    ...     "format": 2,
    ...     "coast": {"straight_km": 2},
    ...     "species": {"preset": "giant-red-sea-cucumber", "recruitment_sigma": 0},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.04},
    ...     "strategy": [{"name": "usual"}, {"name": "low", "fleet": {"local_harvest_rate": 0.02}}],
    ... }
    >>> vary = {"migration.deep_share": [0, 0.25, 0.5]}
    >>> found = spatialfish.sweep(scenario, vary=vary, years=20, replicates=1)
    >>> found["strategies"][["strategy", "cases_best", "cases_meeting_objectives"]]
      strategy  cases_best  cases_meeting_objectives
    0    usual           3                         3
    1      low           0                         3
    """
    loaded = load_run(scenario, changes, replicates=replicates, years=years, seed=seed)
    check_measure(measure, "--measure", {SUSTAINED: None, **rankable()})
    assumptions = assumptions_of(loaded, vary, samples)
    _check_cases(assumptions, measure)
    refuse_drawn(assumptions.levels, loaded)
    with (
        output_folder(out, overwrite=overwrite, inputs=input_files(loaded)) as folder,
        open_workers(threads, scheduler) as workers,
    ):
        evaluator = Evaluator(workers, rules=rules, harvester=harvester, progress=progress)
        finished = _simulate(assumptions, evaluator, measure)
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
        overview = readable_strategies(ranking, tables["strategies"])
        caveats = [caveat for each in finished for caveat in each.caveats]
        words = answer(ranking, tables, [each.contest for each in finished])
        warnings = evaluator.warnings + caveat_warnings(caveats)
        found = Findings(tables, warnings, words + caveat_sentence(caveats), overview, interrupted)
        if folder is not None:
            write_tables(found, folder)
            if report:
                from spatialfish.design.sweeps.page import add_report  # loads matplotlib

                add_report(found, ranking, loaded, [each.aims for each in finished], folder)
    return found


def _simulate(assumptions: Assumptions, evaluator: Evaluator, measure: str) -> list[_CaseSummary]:
    """Every case, or as many as were finished before an interrupt."""

    def named(case: Case) -> Scenario:
        return replace(case.scenario, source=f"With {case.name}: {case.scenario.source}")

    for case in _extremes(assumptions):  # so that a bad value fails before any simulation
        evaluator.prepare(named(case))
    cases, finished = assumptions.cases, []
    try:
        for results in evaluator.results([*map(named, cases)], f"Simulating {len(cases):,} cases"):
            finished.append(_CaseSummary.of(results, measure))
    except KeyboardInterrupt:
        if not finished:
            raise
        evaluator.warn(
            f"The sweep was interrupted, and holds only the first {len(finished):,} of its "
            f"{len(cases):,} cases."
        )
    return finished


def _extremes(assumptions: Assumptions) -> Iterator[Case]:
    """A few cases that between them hold each key's first and last value."""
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
    for case in assumptions.cases:
        check_applies(measure, case.scenario.settings)
    has_weeks = all(
        any(f.model == "traps" for each in case for f in each.all_fleets.values())
        for case in strategies
    )
    if measure == "season_weeks" and not has_weeks:
        raise InputError(f"Only a traps fleet has {measure}. Choose another --measure.")


def _ranking(assumptions: Assumptions, finished: list[_CaseSummary], measure: str) -> Ranking:
    """A strategy that never fishes is only a reference, so it is not ranked."""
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
