"""``fit_history``: checks the scenario, runs the passes and writes the fitted scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spatialfish.engine.draws import START
from spatialfish.engine.experiment import prepare
from spatialfish.engine.observed import Series, read_series
from spatialfish.engine.workers import Workers, open_workers
from spatialfish.errors import InputError, collected_warnings, error_context, listed, warn
from spatialfish.fitting.history.diagnostics import caveats, check_some_are_kept
from spatialfish.fitting.history.ensemble import Ensemble, Progress
from spatialfish.fitting.history.fitted import Fitted
from spatialfish.fitting.history.smoother import PASSES
from spatialfish.fitting.history.summary import answer, overview
from spatialfish.inputs.files import check_memory
from spatialfish.progress import progress_bar
from spatialfish.results.caveats import caveat_warnings
from spatialfish.results.findings import Findings, write_tables
from spatialfish.running.checkpoint import SavedState
from spatialfish.scenario.copying import with_inputs_copied, write_scenario
from spatialfish.scenario.document import with_changes
from spatialfish.scenario.loader import Scenario, ScenarioSource, input_files, load_run
from spatialfish.scenario.schema import MOST_REPLICATES
from spatialfish.scenario.spans import Span
from spatialfish.storage.folders import output_folder
from spatialfish.wording import year_spans

MEMBERS, _LEAST_MEMBERS = 1000, 50
_BYTES_PER_VALUE = 64  # of a member's predictions, with their working copies
_POSTERIOR = "posterior.nc"
_COMMENT = """\
The scenario, fitted to its history. Each replicate is one member of posterior.nc, with its own
parameters and past. The fitted keys are set to their medians, which only maps and checks use.
If you change anything that shapes the past, run `spatialfish fit history` on this file again."""


def fit_history(
    scenario: ScenarioSource,
    *,
    out: str | Path | None = None,
    until: int | None = None,
    members: int = MEMBERS,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    changes: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Findings:
    """Condition a scenario on its past catches and its ``[[observed]]`` series.

    The keys in ``[uncertainty.ranges]`` and each past year's recruitment are fitted, by an ensemble
    smoother (Emerick and Reynolds 2013) that drives the operating model itself. With no series,
    give a range for ``start_spawning_fraction`` as a guess at today's stock.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`.
    out
        The folder to write. Its ``scenario.toml`` has the posterior's members as its replicates.
    until
        Hide the observations after this year, and score the prediction of them.
    members
        The number of possible pasts that are fitted.
    replicates, years
        Replace the scenario's own, in the scenario that is written.
    seed
        Replaces the scenario's own.
    changes
        Dotted keys to replace, such as ``{"species.growth_k": 0.16}``.
    threads
        How many to use. By default, one for each core.
    scheduler
        The address of a Dask scheduler to send the work to.
    resume
        Refuse to start afresh if an unfinished fit in ``out`` had other inputs. The passes of one
        with the same inputs are always used.
    overwrite
        Whether to replace earlier results in ``out``.
    report
        Whether to write ``report.html`` and its figures.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Findings
        ``status`` has spawning biomass by area and year, ``fitted`` the observations with their
        predictions, ``parameters`` each prior and posterior, and ``skill`` each series' errors.

    Examples
    --------
    >>> import spatialfish
    >>> catches = {"rule": "fixed-catch", "catch_kg": 3000}
    >>> scenario = {
    ...     "format": 2,
    ...     "coast": {"straight_km": 10, "segment_length_m": 10_000},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.1},
    ...     "history": [{"years": 20, "local_harvest_rate": 0.9, "limit": catches}],
    ...     "uncertainty": {
    ...         "ranges": {
    ...             "habitat.density_per_m": "5..50:log",
    ...             "start_spawning_fraction": [0.4, 0.6],
    ...         }
    ...     },
    ...     "strategy": [{"name": "annual"}],
    ... }
    >>> found = spatialfish.fit_history(scenario, members=400)
    >>> round(float(found["status"]["median"].iloc[-1]), 1)
    0.5
    """
    if resume and out is None:
        raise InputError("resume needs the same out folder as the fit that it should finish.")
    if not _LEAST_MEMBERS <= members <= MOST_REPLICATES:
        raise InputError(
            f"members is {members}. Give from {_LEAST_MEMBERS} to {MOST_REPLICATES:,}."
        )
    afresh = {**(changes or {}), "uncertainty.posterior": None}
    loaded = load_run(scenario, afresh, replicates=replicates, years=years, seed=seed)
    with (
        output_folder(out, overwrite=overwrite, inputs=input_files(loaded)) as folder,
        open_workers(threads, scheduler) as workers,
    ):
        options = FitOptions(members, until, out, resume, report, progress)
        return fit_on(loaded, workers, folder, options)


class FitOptions(NamedTuple):
    members: int
    until: int | None = None
    out: str | Path | None = None  # where an unfinished fit is kept
    resume: bool = False
    report: bool = True
    progress: bool = False


def fit_on(
    scenario: Scenario, workers: Workers, folder: Path | None, options: FitOptions
) -> Findings:
    """Fit on workers that are open already, and write to a folder that the caller has staged."""
    with collected_warnings() as warnings:  # which are shown before the long work
        ensemble = _ensemble(scenario, options.members, options.until)
    key = "fit", options.until, ensemble.guess
    saved = SavedState.open(options.out, ensemble.experiment, key, resume=options.resume)
    with error_context(scenario.source):
        fitted = _fit(ensemble, workers, saved, show_progress=options.progress)
    tables = {"status": fitted.status, "fitted": fitted.fitted, "parameters": fitted.parameters}
    tables |= {"skill": fitted.skill} if ensemble.series else {}
    found = Findings(
        tables, warnings + caveat_warnings(caveats(fitted)), answer(fitted), overview(fitted)
    )
    if folder is not None:
        write_tables(found, folder)
        _write_fitted_scenario(scenario, fitted, folder)
        if options.report:
            from spatialfish.fitting.history.page import add_report  # loads matplotlib

            add_report(found, fitted, folder)
    return found


def _ensemble(scenario: Scenario, members: int, until: int | None) -> Ensemble:
    settings, ranges = scenario.settings, dict(scenario.settings.uncertainty.ranges)
    guess = settings.uncertainty.spans.get(START)
    ranges.pop(START, None)
    with error_context(scenario.source):
        _check_there_is_a_past(scenario, guess)
    document = {"replicates": members, "uncertainty.ranges": ranges or None}
    experiment = prepare(scenario.with_changes(document))
    with error_context(scenario.source):
        series = read_series(experiment.settings, experiment.geography)
        _check_until(until, series)
        places = sum(len(each.places.names) for each in series) + len(
            experiment.geography.units(None).names
        )
        check_memory(
            f"A fit of {members:,} members",
            _BYTES_PER_VALUE * members * places * len(settings.simulated_years),
        )
        ensemble = Ensemble(experiment, series, guess, until)
        if not (ensemble.priors or ensemble.has_noise):
            raise InputError(
                "there is nothing to fit, as no key of the past has a range and recruitment never "
                "varies. Give [uncertainty.ranges], such as "
                '"habitat.density_per_m" = "2..50:log".'
            )
    if not ensemble.priors:
        warn(
            "No key of the past has a range in [uncertainty.ranges], so only recruitment is fitted."
        )
    trial = ensemble.experiment_of(ensemble.members(ensemble.start().unknowns))
    if trial.runs_alone(past_only=True):
        cause = (
            f"With {listed(trial.unbatched_keys)} drawn"
            if trial.unbatched_keys
            else "In this scenario"
        )
        warn(
            f"{cause}, each member is simulated alone, which is slow on a small coast. For a "
            "first look, give fewer --members."
        )
    return ensemble


def _check_there_is_a_past(scenario: Scenario, guess: Span | None) -> None:
    if not scenario.settings.history:
        raise InputError(
            "there is no [[history]] to fit. Give one, with the recorded catches as its limit."
        )
    if not (scenario.settings.observed or guess):
        raise InputError(
            "there is nothing to fit. Add an [[observed]] series or, with catches alone, a guess "
            "at "
            f'today\'s stock in [uncertainty.ranges], such as "{START}" = [0.2, 0.5].'
        )
    if guess is not None and not 0 <= guess.low < guess.high <= 2:
        raise InputError(f"the range of {START} should be shares of unfished, such as [0.2, 0.5].")


def _check_until(until: int | None, series: list[Series]) -> None:
    if until is None:
        return
    years = [year for each in series for year in each.year.tolist()]
    if not years or not min(years) <= until < max(years):
        observed = (
            f"the observations are of {year_spans(years)}" if years else "there are no observations"
        )
        raise InputError(
            f"--until is {until}, but {observed}. Give a year that leaves some on each side."
        )


def _fit(ensemble: Ensemble, workers: Workers, saved: SavedState, *, show_progress: bool) -> Fitted:
    progress: Progress | None = saved.restore()
    if progress:
        warn(
            f"An unfinished fit had done {progress.passes} of its {PASSES} passes, so they are "
            "used."
        )
    work = len(ensemble.streams) * len(ensemble.history.years)
    with progress_bar("Fitting", (PASSES + 2) * work, show=show_progress) as tick:
        if progress is None:
            saved.save(progress := ensemble.possible_start(workers, tick))
        else:
            tick((1 + progress.passes) * work)
        while progress.passes < PASSES:
            progress = ensemble.advance(progress, ensemble.replay(progress.unknowns, workers, tick))
            saved.save(progress)
        replayed = ensemble.replay(progress.unknowns, workers, tick)
    assert progress.prior is not None
    fitted = Fitted(
        ensemble, progress.prior, progress.unknowns, replayed, ensemble.verdicts(replayed)
    )
    check_some_are_kept(fitted)
    return fitted


def _write_fitted_scenario(scenario: Scenario, fitted: Fitted, folder: Path) -> None:
    fitted.posterior.write(folder / _POSTERIOR)
    medians = {
        key: float(f"{np.median(values):.4g}")
        for key, values in fitted.posterior.parameters.items()
    }
    # A preset's ranges are written out, since they would give way to the medians.
    uncertainty = {
        "uncertainty.ranges": scenario.settings.uncertainty.ranges,
        "uncertainty.posterior": _POSTERIOR,
    }
    until = fitted.ensemble.until
    hidden = (
        ""
        if until is None
        else f"\nObservations after {until} were hidden: fit them all before you give advice."
    )
    document = with_changes(with_inputs_copied(scenario, folder), medians | uncertainty)
    write_scenario(document, folder, _COMMENT + hidden)
