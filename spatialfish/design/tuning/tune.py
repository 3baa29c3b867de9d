"""``tune``: checks the arguments, runs the stages and writes the tuned scenario."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from spatialfish.design.assumptions import Vary, varied_keys
from spatialfish.design.tuning.axes import axes_of
from spatialfish.design.tuning.stages import Tuner, replicates_for
from spatialfish.design.tuning.summary import answer, caveats, overview
from spatialfish.engine.experiment import OwnRules
from spatialfish.engine.workers import open_workers
from spatialfish.errors import InputError, listed
from spatialfish.results.caveats import caveat_warnings
from spatialfish.results.comparison import replicates_needed
from spatialfish.results.findings import Findings, write_tables
from spatialfish.results.measures import check_applies, check_measure, rankable
from spatialfish.rules.base import LimitRule
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.variants import fished_strategies
from spatialfish.scenario.copying import with_inputs_copied, write_scenario
from spatialfish.scenario.loader import Scenario, ScenarioSource, input_files, load_run
from spatialfish.scenario.schema import Objective
from spatialfish.storage.folders import output_folder

_COMMENT = """\
The scenario with its strategies tuned. To see the futures that they were scored on:
  spatialfish run scenario.toml --replicates {replicates} --out scored"""


def tune(
    scenario: ScenarioSource,
    *,
    strategy: str | Sequence[str] | None = None,
    vary: Vary | None = None,
    measure: str = "long_run_catch_kg",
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
    """Find how hard each strategy can fish and still meet the objectives, and compare them there.

    Each strategy's harvest control rule is tuned to the setting with the best mean ``measure``
    among those that meet the objectives. Settings are selected on one set of random draws, and
    validated on the scenario's own. So strategies are compared at equal risk.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`.
    strategy
        The name of a strategy to tune, or several. By default, all that fish.
    vary
        Keys of a strategy to tune, each with a range or a list of values, such as
        ``{"limit.harvest_rate": "0.04..0.16"}``. By default, each strategy's own harvest rate,
        catch or target.
    measure
        The performance measure to optimise. The default is the long-run yearly catch, in kg.
    out
        The folder to write. By default nothing is written.
    replicates, years, seed
        Replace the scenario's own. By default there are at least enough replicates to resolve the
        objectives' probability: 200 for 90%.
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
        ``tuned`` has each strategy's tuned values and performance measures, ``frontier`` the risk
        and performance at nearby values, and ``objectives`` how often each was met in validation.

    Examples
    --------
    >>> import spatialfish
    >>> scenario = {
    ...     "format": 2,
    ...     "coast": {"straight_km": 2},
    ...     "species": {"preset": "giant-red-sea-cucumber", "recruitment_sigma": 0},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.9},
    ...     "objective": [{"measure": "lowest_spawning_fraction", "at_least": 0.5}],
    ...     "strategy": [{"name": "annual", "limit": {"rule": "quota", "harvest_rate": 0.05}}],
    ... }
    >>> found = spatialfish.tune(scenario, years=30, replicates=1)
    >>> found["tuned"][["key", "value", "lowest_spawning_fraction"]].round(2)
                      key  value  lowest_spawning_fraction
    0  limit.harvest_rate   0.14                       0.5
    """
    loaded = load_run(scenario, changes, replicates=replicates, years=years, seed=seed)
    check_measure(measure, "--measure", rankable())
    check_applies(measure, loaded.settings)
    wanted = [strategy] if isinstance(strategy, str) else list(strategy or ())
    fished = fished_strategies(loaded.settings, wanted)
    axes = axes_of(loaded, fished, varied_keys(vary))
    for name in axes.keys() & _with_own_limit(rules or {}):
        axes[name] = [axis for axis in axes[name] if not axis.key.startswith("limit.")]
    axes = {name: each for name, each in axes.items() if each}
    untuned = listed(f"'{each.name}'" for each in fished if each.name not in axes)
    if not axes:
        raise InputError(
            f"{loaded.source}: strategy {untuned} has no harvest rate, catch or target to tune. "
            "Name a key of its own, as in --vary min_size_mm=130..160 or, with several fleets, "
            "--vary fleets.NAME.days=10..90."
        )
    with (
        output_folder(out, overwrite=overwrite, inputs=input_files(loaded)) as folder,
        open_workers(threads, scheduler) as workers,
    ):
        evaluator = Evaluator(workers, rules=rules, harvester=harvester, progress=progress)
        if untuned:
            evaluator.warn(f"Strategy {untuned} has no harvest rate, catch or target to tune.")
        reported = loaded.only(wanted or None)
        enough = _replicates(loaded, replicates, evaluator)
        tuner = Tuner(reported.with_changes({"replicates": enough}), axes, measure, evaluator)
        tables = {
            "tuned": _tuned(tuner),
            "frontier": tuner.frontier,
            "objectives": tuner.objectives,
        }
        warnings = evaluator.warnings + caveat_warnings(caveats(tuner))
        found = Findings(tables, warnings, answer(tuner), overview(tuner))
        if folder is not None:
            write_tables(found, folder)
            tuned = tuner.with_settings({name: each.best for name, each in tuner.searches.items()})
            tuned = tuned.with_changes({"replicates": loaded.settings.replicates})
            comment = _COMMENT.format(replicates=tuner.replicates)
            if rules or harvester:
                comment += (
                    "\nBut they were tuned with your own rules or harvester, which this file "
                    "lacks. Pass those to run."
                )
            write_scenario(with_inputs_copied(tuned, folder), folder, comment)
            if report:
                from spatialfish.design.tuning.page import add_report  # loads matplotlib

                add_report(found, tuner, folder)
    return found


def _with_own_limit(rules: OwnRules) -> set[str]:
    """A user's limit rule replaces the strategy's, whose keys then have no effect."""
    listed_rules = {
        name: own if isinstance(own, Sequence) else [own] for name, own in rules.items()
    }
    return {n for n, own in listed_rules.items() if any(isinstance(r, LimitRule) for r in own)}


def _replicates(scenario: Scenario, asked: int | None, evaluator: Evaluator) -> int:
    usual = Objective.model_fields["probability"].default
    probabilities = [each.probability for each in scenario.settings.objective] or [usual]
    enough = replicates_for(probabilities)
    if asked is None:
        return max(enough, scenario.settings.replicates)
    highest = max((each for each in probabilities if each < 1), default=usual)
    if scenario.settings.species.sigma and asked < replicates_needed(highest):
        evaluator.warn(
            f"{asked:,} replicates can't resolve a probability of {100 * highest:g}%, so the tuned "
            f"values are rough. Leave out --replicates to use {enough:,}."
        )
    return asked


def _tuned(tuner: Tuner) -> pd.DataFrame:
    """A row for each strategy and key, with every measure's mean in validation."""
    results = tuner.results
    means = results.summary.pivot(index="strategy", columns="measure", values="mean")
    return pd.DataFrame(
        {"strategy": name, "key": key, "value": value, "meets_objectives": tuner.meets(name)}
        | means.loc[name, list(results.measures)].to_dict()
        for name, search in tuner.searches.items()
        for key, value in search.changes(search.best).items()
    )
