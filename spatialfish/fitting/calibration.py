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
    KNOBS,
    Behaviour,
    Divers,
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
_STEP = 0.2  # for slopes: wide enough to see over the noise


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

    The scenario should replay the logbook's coast, years and landings. ``patterns`` is the
    ``patterns.csv`` of :func:`harvest_patterns`, or a dict of the same names. ``fit`` names keys of
    ``[fleet]``: by default, each that has a pattern. The other patterns are reported as checks.
    With ``out``, the tables are also written there, with the scenario as fitted.

    >>> calibrate_fleet("hand-2009/patterns", {"overlap_ratio": 1.5})["parameters"]
    """
    loaded = load_run(scenario, changes, replicates=replicates, seed=seed)
    inputs = [*input_files(loaded), patterns]
    with (
        output_folder(out, overwrite=overwrite, inputs=inputs) as folder,
        open_workers(threads) as workers,
    ):
        with collected_warnings() as warnings:
            divers = Divers(loaded, strategy, Evaluator(workers, field_data=True))
            observed = read_observed(patterns, divers.strategy)
            fitting = patterns_by_key(observed, [fit] if isinstance(fit, str) else fit)
            _check_years(observed, loaded)
            observed = observed.drop("years", errors="ignore")
            start = {key: getattr(divers.fleet, key) for key in fitting}
            with progress_bar("Calibrating", most_trials(len(start)), show=progress) as tick:
                fitted = _fit(divers, observed, fitting, tick)
                before, after = divers.simulate([start, fitted], divers.scenario)
                tick(most_trials(len(start)))
            table = _comparison(observed, fitting, before.patterns, after.patterns)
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
            whole = load_run(scenario, changes).with_changes(divers.changes(fitted))
            write_scenario(with_inputs_copied(whole, folder), folder)
    return found


def _fit(
    divers: Divers,
    observed: pd.Series,
    fitting: Mapping[str, list[str]],
    tick: Callable[[float], None],
) -> dict[str, float]:
    targets = observed[[name for names in fitting.values() for name in names]]
    tolerances = [tolerance(str(name), value) for name, value in targets.items()]

    scenario = on_selection_draws(divers.scenario)

    def misses(behaviours: Sequence[Behaviour]) -> Floats:
        means = pd.DataFrame(
            [each.patterns.mean() for each in divers.simulate(behaviours, scenario)]
        )
        tick(len(behaviours))
        means = means.reindex(columns=targets.index)
        if len(unknown := means.columns[means.isna().any()]):
            raise InputError(
                f"The scenario gives no {listed(unknown)}, which needs one patchy map and some "
                "shore left unfished. Give [habitat] a log_sd and new_map_each_replicate = false, "
                "or name the other keys with --fit."
            )
        return ((means - targets) / tolerances).to_numpy()

    knobs = {key: KNOBS[key] for key in fitting}
    if "habit" in knobs:
        knobs["habit"] = knobs["habit"]._replace(most=max(0.999 - divers.fleet.tips, 0))
        if knobs["habit"].most == 0:
            raise InputError("fleet.tips leaves no room for habit. Lower it, or don't fit habit.")
    best = search(misses, knobs, {key: getattr(divers.fleet, key) for key in knobs})
    return {
        key: min(float(f"{round(value, 4):.3g}"), knobs[key].most) for key, value in best.items()
    }


def _check_years(observed: pd.Series, scenario: Scenario) -> None:
    """Returns to a place, and places never fished, depend on how long the record is."""
    if (years := observed.get("years", scenario.settings.years)) != scenario.settings.years:
        raise InputError(
            f"The patterns are of {years:g} years, and {scenario.source} runs for "
            f"{scenario.settings.years}. Give it years = {years:g}, or add --set years={years:g}."
        )


def _comparison(
    observed: pd.Series, fitting: Mapping[str, list[str]], before: pd.DataFrame, after: pd.DataFrame
) -> pd.DataFrame:
    fitted = {name for names in fitting.values() for name in names}
    table = pd.DataFrame({"observed": observed}).assign(
        before=before.mean(),
        simulated=after.mean(),
        spread=after.std(),
        tolerance=[tolerance(str(name), value) for name, value in observed.items()],
    )
    table.insert(0, "role", np.where(table.index.isin(fitted), "fitted", "check"))
    return table.reset_index(names="pattern")


def _is_missed(table: pd.DataFrame) -> pd.Series:
    """A logbook is one history, so it may be off the mean by as much as replicates are."""
    allowed = 2 * np.hypot(table["tolerance"], table["spread"].fillna(0))
    return (table["simulated"] - table["observed"]).abs() > allowed


def _warn_of_misfit(table: pd.DataFrame, fitted: Behaviour) -> None:
    missed = set(table["pattern"][_is_missed(table) & (table["role"] == "fitted")])
    for key, value in fitted.items():
        if names := [name for name in KNOBS[key].patterns if name in missed]:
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


def most_trials(knobs: int) -> int:
    return _ROUNDS * (1 + 2 * knobs)


def search(
    misses: Callable[[Sequence[Behaviour]], Floats],
    knobs: Mapping[str, Parameter],
    start: Behaviour,
) -> dict[str, float]:
    """The behaviour whose ``misses``, as [behaviour, pattern], have the least sum of squares."""
    least, most, offset = np.array([[k.least, k.most, k.offset] for k in knobs.values()]).T
    low, high = np.log(least + offset), np.log(most + offset)
    # The search moves from the origin, since its first reach is 1 from there and tiny from nearby.
    origin = np.log(np.clip([start[key] for key in knobs], least, most) + offset)
    origin = origin.clip(low + (high - low) / 20, high - (high - low) / 20)

    def behaviour(move: Floats) -> dict[str, float]:
        values = np.clip(np.exp(origin + move) - offset, least, most)
        return dict(zip(knobs, values.tolist(), strict=True))

    def slopes(move: Floats) -> Floats:
        steps = _STEP * np.eye(len(move))
        ends = np.clip([move + steps, move - steps], low - origin, high - origin)
        above, below = np.split(misses([*map(behaviour, np.concatenate(ends))]), 2)
        return (above - below).T / np.diag(ends[0] - ends[1])

    found = least_squares(
        lambda move: misses([behaviour(move)])[0],
        np.zeros(len(knobs)),
        slopes,
        bounds=(low - origin, high - origin),
        max_nfev=_ROUNDS,
        ftol=0.01,
    )
    return behaviour(found.x)
