"""``calibrate_fleet``: fit the divers' parameters by least squares, and validate on fresh draws."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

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
from spatialfish.results.caveats import caveat_sentence, caveat_warnings
from spatialfish.results.findings import Findings, write_tables
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.variants import on_selection_draws
from spatialfish.scenario.copying import with_inputs_copied, write_scenario
from spatialfish.scenario.loader import Scenario, ScenarioSource, input_files, load_run
from spatialfish.storage.folders import output_folder

_ROUNDS = 8
_STEP = 0.2  # of the Jacobian's differences, on the log scale: large enough to exceed the noise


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
            with progress_bar(
                "Calibrating", _most_evaluations(len(start)), show=progress
            ) as advance:
                fitted = _fit(simulator, observed, patterns_of, advance)
                before, after = simulator.simulate([start, fitted], simulator.scenario)
                advance(_most_evaluations(len(start)))
            table = _comparison(observed, patterns_of, before.patterns, after.patterns)
            _warn_of_misfit(table, fitted)
        parameters = pd.DataFrame({"before": start, "fitted": fitted}).reset_index(names="key")
        tables = {"parameters": parameters, "comparison": table}
        overview = table.drop(columns="tolerance").round(3)
        found = Findings(
            tables,
            warnings + caveat_warnings(after.caveats),
            _answer(table, fitted) + caveat_sentence(after.caveats),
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
            f"{scenario.settings.years}. Give it years = {years:g}, or add --set years={years:g}."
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


def _most_evaluations(parameter_count: int) -> int:
    return _ROUNDS * (1 + 2 * parameter_count)


def search(
    residuals: Callable[[Sequence[Behaviour]], Floats],
    parameters: Mapping[str, Parameter],
    start: Behaviour,
) -> dict[str, float]:
    """The behaviour whose ``residuals``, as [behaviour, pattern], have the least sum of squares."""
    least, most, offset = np.array([[k.least, k.most, k.offset] for k in parameters.values()]).T
    low, high = np.log(least + offset), np.log(most + offset)
    # Optimise the move away from the start. SciPy's first trust radius is the norm of x0, or 1 if
    # x0 is zero, so a start near zero would barely move.
    origin = np.log(np.clip([start[key] for key in parameters], least, most) + offset)
    origin = origin.clip(low + (high - low) / 20, high - (high - low) / 20)

    def behaviour(move: Floats) -> dict[str, float]:
        values = np.clip(np.exp(origin + move) - offset, least, most)
        return dict(zip(parameters, values.tolist(), strict=True))

    def jacobian(move: Floats) -> Floats:
        steps = _STEP * np.eye(len(move))
        ends = np.clip([move + steps, move - steps], low - origin, high - origin)
        above, below = np.split(residuals([*map(behaviour, np.concatenate(ends))]), 2)
        return (above - below).T / np.diag(ends[0] - ends[1])

    found = least_squares(
        lambda move: residuals([behaviour(move)])[0],
        np.zeros(len(parameters)),
        jacobian,
        bounds=(low - origin, high - origin),
        max_nfev=_ROUNDS,
        ftol=0.01,
    )
    return behaviour(found.x)
