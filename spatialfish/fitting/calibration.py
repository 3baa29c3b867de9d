"""``calibrate_fleet``: fit the divers' parameters by least squares, and validate on fresh draws."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from spatialfish.arrays import Floats
from spatialfish.engine.workers import open_workers
from spatialfish.errors import InputError, collected_warnings, listed, warn
from spatialfish.fitting.calibration_targets import (
    PARAMETERS,
    Behaviour,
    DiverSimulator,
    Parameter,
    patterns_by_key,
    read_observed,
    tolerance,
)
from spatialfish.progress import progress_bar
from spatialfish.results.caveats import Caveat, caveat_sentence, caveat_warnings
from spatialfish.results.findings import Findings, write_tables
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.variants import on_selection_draws
from spatialfish.scenario.copying import with_inputs_copied, write_scenario
from spatialfish.scenario.loader import Scenario, ScenarioSource, input_files, load_run
from spatialfish.storage.folders import output_folder

_STEPS = (0.6, 0.6, 0.5, 0.4, 0.3, 0.2)  # between each round's trials, on the log scale


def calibrate_fleet(
    scenario: ScenarioSource,
    patterns: str | Path | Mapping[str, float],
    *,
    out: str | Path | None = None,
    fit: Sequence[str] | None = None,
    strategy: str | None = None,
    replicates: int = 4,
    seed: int | None = None,
    changes: Mapping[str, Any] | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Findings:
    """Fit the divers' behaviour, so that their simulated logbook shows the observed patterns.

    The keys are fitted together by bounded least squares, on common random numbers, with each
    pattern's residual divided by its tolerance. The fit is then validated on other random numbers.
    It is a point estimate, with no interval.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`.
        It should replay the logbook's coast, years and landings.
    patterns
        The ``patterns.csv`` of `harvest_patterns`, its folder, or a dict of the same names.
    out
        The folder to write. By default nothing is written.
    fit
        The keys of ``[fleet]`` to fit, among ``dive_harvest_rate``, ``repeat_odds``, ``habit``,
        ``density_preference``, ``scouting`` and ``ground_km``. By default, each that has a pattern.
        Other patterns are only checks.
        ``repeat_odds`` can't be fitted on polygon or point patches.
    strategy
        The name of the strategy to simulate. By default, the first whose divers fish.
    replicates
        How many to simulate for each set of values tried.
    seed
        Replace the scenario's own.
    changes
        Dotted keys to replace, such as ``{"species.growth_k": 0.16}``.
    threads
        How many to use. By default, one for each core.
    overwrite
        Whether to replace earlier results in ``out``.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Findings
        The tables ``parameters`` (each key, before and fitted) and ``comparison`` (each pattern,
        observed and simulated). ``out`` also gets the fitted ``scenario.toml``.

    Examples
    --------
    >>> import spatialfish
    >>> scenario = {
    ...     "format": 2,
    ...     "years": 3,
    ...     "coast": {"straight_km": 100},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "divers", "vessels": 2},
    ...     "strategy": [{"name": "TAC", "limit": {"rule": "fixed-catch", "catch_kg": 10_000}}],
    ... }
    >>> found = spatialfish.calibrate_fleet(scenario, {"overlap_ratio": 2.0}, replicates=2)
    >>> found["parameters"]["key"].tolist()
    ['repeat_odds']
    >>> found["comparison"][["pattern", "observed", "before", "simulated"]].round(1)
             pattern  observed  before  simulated
    0  overlap_ratio       2.0     2.6        1.9
    """
    loaded = load_run(scenario, changes, replicates=replicates, seed=seed)
    inputs = [*input_files(loaded), patterns]
    with (
        output_folder(out, overwrite=overwrite, inputs=inputs) as folder,
        open_workers(threads) as workers,
    ):
        with collected_warnings() as warnings:
            simulator = DiverSimulator(loaded, strategy, Evaluator(workers, field_data=True))
            observed = read_observed(patterns, simulator.strategy)
            keys, by_patch = [fit] if isinstance(fit, str) else fit, simulator.axis.terms.by_patch
            patterns_of = patterns_by_key(
                observed, keys, by_patch=by_patch, has_grounds=simulator.fleet.ground_km > 0
            )
            if by_patch and "dive_harvest_rate" in patterns_of:
                simulator.warn_of_dive_size()
            _check_years(observed, loaded)
            observed = observed.drop("years", errors="ignore")
            start = {key: getattr(simulator.fleet, key) for key in patterns_of}
            with progress_bar("Calibrating", _trial_count(len(start)), show=progress) as advance:
                fitted = _fit(simulator, observed, patterns_of, advance)
                before, after = simulator.simulate([start, fitted], simulator.scenario)
                advance(_trial_count(len(start)))
            table = _comparison(observed, patterns_of, before.patterns, after.patterns)
            _warn_of_misfit(table, fitted)
        parameters = pd.DataFrame({"before": start, "fitted": fitted}).reset_index(names="key")
        tables = {"parameters": parameters, "comparison": table}
        overview = table.drop(columns="tolerance").round(3)
        found = Findings(
            tables,
            warnings + caveat_warnings(after.caveats),
            _answer(table, fitted)
            + caveat_sentence([*_caveats(simulator, fitted), *after.caveats]),
            overview,
        )
        if folder is not None:
            write_tables(found, folder)
            fitted_scenario = load_run(scenario, changes).with_changes(simulator.changes(fitted))
            write_scenario(with_inputs_copied(fitted_scenario, folder), folder)
    return found


def _fit(
    simulator: DiverSimulator,
    observed: pd.Series,
    patterns_of: Mapping[str, list[str]],
    advance: Callable[[float], None],
) -> dict[str, float]:
    targets = observed[[name for names in patterns_of.values() for name in names]]
    tolerances = [tolerance(str(name), value) for name, value in targets.items()]

    scenario = on_selection_draws(simulator.scenario)

    def residuals(behaviours: Sequence[Behaviour]) -> Floats:
        means = pd.DataFrame(
            [each.patterns.mean() for each in simulator.simulate(behaviours, scenario)]
        )
        advance(len(behaviours))
        means = means.reindex(columns=targets.index)
        unknown = means.columns[means.isna().any()]
        if len(of_areas := unknown.intersection(PARAMETERS["scouting"].patterns)):
            raise InputError(
                f"The scenario gives no {listed(of_areas)}, which needs ten areas or more. Give "
                "[coast] the logbook's areas, or name the other keys with --fit."
            )
        if "close_neighbours" in unknown:
            raise InputError(
                "The scenario's divers fish too few places to fit ground_km. Check its landings, "
                "or name the other keys with --fit."
            )
        if len(unknown):
            raise InputError(
                f"The scenario gives no {listed(unknown)}, which needs one patchy map and some "
                "shore left unfished. Give [habitat] a log_sd and new_map_each_replicate = false, "
                "or name the other keys with --fit."
            )
        return ((means - targets) / tolerances).to_numpy()

    parameters = {key: PARAMETERS[key] for key in patterns_of}
    if "habit" in parameters:
        parameters["habit"] = parameters["habit"]._replace(
            most=max(0.999 - simulator.fleet.tips, 0)
        )
        if parameters["habit"].most == 0:
            raise InputError("fleet.tips leaves no room for habit. Lower it, or don't fit habit.")
    best = search(residuals, parameters, {key: getattr(simulator.fleet, key) for key in parameters})
    return {
        key: min(float(f"{round(value, 4):.3g}"), parameters[key].most)
        for key, value in best.items()
    }


def _check_years(observed: pd.Series, scenario: Scenario) -> None:
    """Refuse a run of a different length: revisits and unfished shore depend on the years."""
    if (years := observed.get("years", scenario.settings.years)) != scenario.settings.years:
        raise InputError(
            f"The patterns are of {years:g} years, and {scenario.source} runs for "
            f"{scenario.settings.years}. Give it years = {years:g}, or add --set years={years:g}, "
            "and give any fishing before the logbook as a [[history]]. If the logbook is "
            "simulated, make it again with all its years: see output.logbook_years."
        )


def _comparison(
    observed: pd.Series,
    patterns_of: Mapping[str, list[str]],
    before: pd.DataFrame,
    after: pd.DataFrame,
) -> pd.DataFrame:
    fitted = {name for names in patterns_of.values() for name in names}
    table = pd.DataFrame({"observed": observed}).assign(
        before=before.mean(),
        simulated=after.mean(),
        spread=after.std(),
        tolerance=[tolerance(str(name), value) for name, value in observed.items()],
    )
    table.insert(0, "role", np.where(table.index.isin(fitted), "fitted", "check"))
    return table.reset_index(names="pattern")


def _is_missed(table: pd.DataFrame) -> pd.Series:
    """Which patterns disagree. A logbook is one realisation, so allow for replicates' spread."""
    allowed = 2 * np.hypot(table["tolerance"], table["spread"].fillna(0))
    return (table["simulated"] - table["observed"]).abs() > allowed


def _warn_of_misfit(table: pd.DataFrame, fitted: Behaviour) -> None:
    missed = set(table["pattern"][_is_missed(table) & (table["role"] == "fitted")])
    for key, value in fitted.items():
        if names := [name for name in PARAMETERS[key].patterns if name in missed]:
            warn(
                f"The best fit, {key} = {value:g}, still misses {listed(names)}. Check that the "
                "scenario has the logbook's coast, density and landings."
            )


def _caveats(simulator: DiverSimulator, fitted: Behaviour) -> Iterator[Caveat]:
    if simulator.fleet.ground_km == 0:
        clause = "these values are for divers with ground_km = 0, and won't suit format 2's default"
        yield Caveat("no grounds", None, clause)
    if "ground_km" in fitted:
        clause = "grounds of half or twice that size may fit as well, with other repeat_odds"
        yield Caveat("ground size", None, clause)


def _answer(table: pd.DataFrame, fitted: Behaviour) -> list[str]:
    sentences = [f"The best fit is {', '.join(f'{k} = {value:g}' for k, value in fitted.items())}."]
    for role, noun in (("fitted", "fitted patterns"), ("check", "checks")):
        if len(rows := table[(table["role"] == role) & table["simulated"].notna()]):
            missed = rows["pattern"][_is_missed(rows)]
            which = f" It misses {listed(missed)}." * bool(len(missed))
            sentences.append(
                f"On fresh random numbers, {len(rows) - len(missed)} of {len(rows)} {noun} "
                f"agree.{which}"
            )
    return sentences


def _trial_count(parameter_count: int) -> int:
    return len(_STEPS) * 2 * parameter_count


def search(
    residuals: Callable[[Sequence[Behaviour]], Floats],
    parameters: Mapping[str, Parameter],
    start: Behaviour,
) -> dict[str, float]:
    """The behaviour whose ``residuals``, as [behaviour, pattern], have the least sum of squares.

    The least change sends divers to other grounds, so each trial is noisy, and a search that takes
    only steps that improve stops at its first lucky trial. This one fits a plane to all the trials
    nearby, and moves to the plane's best point.
    """
    least, most, offset = np.array([[k.least, k.most, k.offset] for k in parameters.values()]).T
    low, high = np.log(least + offset), np.log(most + offset)

    def behaviour(point: Floats) -> dict[str, float]:
        values = np.clip(np.exp(point) - offset, least, most)
        return dict(zip(parameters, values.tolist(), strict=True))

    best = np.log(np.clip([start[key] for key in parameters], least, most) + offset)
    points, found = [], []
    for step in _STEPS:
        around = step * np.eye(len(best))
        points.append(np.clip([*(best + around), *(best - around)], low, high))
        found.append(residuals([*map(behaviour, points[-1])]))
        moves = np.vstack(points) - best
        weights = np.exp(-((moves / (2 * step)) ** 2).sum(axis=1, keepdims=True) / 2)
        terms = np.column_stack([np.ones(len(moves)), moves])
        plane = np.linalg.lstsq(weights * terms, weights * np.vstack(found), rcond=None)[0]
        reach = np.maximum(low - best, -2 * step), np.minimum(high - best, 2 * step)
        best = best + lsq_linear(plane[1:].T, -plane[0], reach).x
    return behaviour(best)
