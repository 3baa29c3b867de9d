"""The main job: simulate every strategy of a scenario, compare them, and map them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spatialfish.engine.experiment import Experiment, OwnRules
from spatialfish.engine.outcome import Checkpoint, Outcome, complete
from spatialfish.engine.workers import Workers, open_workers
from spatialfish.errors import InputError
from spatialfish.progress import progress_bar
from spatialfish.results.results import Results
from spatialfish.results.storage import write_results
from spatialfish.running.runner import checked_experiment, results_of
from spatialfish.scenario.loader import ScenarioSource, input_files, load_run
from spatialfish.storage.folders import output_folder, work_folder


def run(
    scenario: ScenarioSource,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    changes: Mapping[str, Any] | None = None,
    rules: OwnRules | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Results:
    """Run a TOML file, a shipped scenario, or a dict of the same form.

    ``changes`` replaces dotted keys, and ``rules`` puts your own rules in the strategies that it
    names. With ``out``, the results are also written there, with figures and a page unless
    ``report`` is false, and finished batches are saved on the way so that ``resume`` can finish a
    broken run. The numbers don't depend on ``threads``, or on whether a Dask ``scheduler`` does the
    work.

    >>> results = run("north-coast", years=10, changes={"larvae.mean_distance_km": 30})
    """
    if resume and out is None:
        raise InputError("resume needs the same out folder as the run that it should finish.")
    loaded = load_run(scenario, changes, replicates=replicates, years=years, seed=seed)
    with (
        output_folder(out, overwrite=overwrite, inputs=input_files(loaded)) as folder,
        open_workers(threads, scheduler) as workers,
    ):
        experiment = checked_experiment(loaded, rules=rules)
        checkpoint = None if out is None else Checkpoint(work_folder(out), experiment)
        results = results_of(_finish(experiment, workers, checkpoint, resume, progress), workers)
        if folder is not None:
            write_results(results, folder)
            if report:
                from spatialfish.report.run.page import add_report  # loads matplotlib

                add_report(results, folder)
    return results


def _finish(
    experiment: Experiment,
    workers: Workers,
    checkpoint: Checkpoint | None,
    resume: bool,
    progress: bool,
) -> Outcome:
    outcome = Outcome(experiment)
    if checkpoint is not None:
        if resume:
            checkpoint.restore(outcome)
        checkpoint.begin()
    save = checkpoint.save if checkpoint is not None else lambda outcome: None
    with progress_bar("Simulating", experiment.settings.replicate_years, show=progress) as tick:
        (outcome,) = complete([outcome], workers, tick, save)
    return outcome
