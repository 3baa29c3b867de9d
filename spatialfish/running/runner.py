"""From a scenario to its results in memory, with an estimate of the time needed."""

import math
import time
from contextlib import ExitStack
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.biology.geography import Geography
from spatialfish.coast.saved import land_layer, segments_layer
from spatialfish.engine.experiment import Experiment, OwnRules, prepare
from spatialfish.engine.fishery import Fishery
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.engine.workers import Workers, open_workers
from spatialfish.errors import InputError, collected_warnings, error_context
from spatialfish.results.dataset import build_dataset
from spatialfish.results.details import Layers
from spatialfish.results.field_tables import build_tables
from spatialfish.results.larval_supply import SOURCE_RATIO, source_ratios
from spatialfish.results.long_run import FEWEST_YEARS, is_unsettled
from spatialfish.results.measures import check_objectives, measure
from spatialfish.results.results import Results
from spatialfish.running.footprint import refuse_if_far_too_large, refuse_if_too_large
from spatialfish.scenario.loader import Scenario
from spatialfish.scenario.schema import MOST_YEARS, MeasureSettings

_TIMED_YEARS = 3

NO_FIELD_DATA = {"output.logbook_replicates": 0, "output.survey_replicates": 0}
_SETTLING_YEARS = 240
_LONGER_RUN_REPLICATES = (3, 12)  # bounds; within them it costs about as much as the main run
_CHEAP_SEGMENT_YEARS = 500_000  # a longer run may always cost this much


def core_seconds(experiment: Experiment) -> float:
    """The run's estimated CPU time, scaled up from a few years of one batch of each strategy."""
    settings, size, seconds = experiment.settings, experiment.batch_size, 0.0
    for plan in experiment.plans:
        Fishery(plan, [1]).advance()  # compile first
        fishery, years = Fishery(plan, range(1, size + 1)), min(_TIMED_YEARS, settings.years)
        started = time.thread_time()
        for _ in range(years):
            fishery.advance()
        seconds += (time.thread_time() - started) / years / size
    return seconds * settings.years * settings.replicates


def checked_experiment(
    scenario: Scenario,
    threads: int,
    *,
    rules: OwnRules | None = None,
    harvester: type | None = None,
    geography: Geography | None = None,
) -> Experiment:
    """Prepare an experiment, checking its objectives and that it fits in memory on ``threads``."""
    with error_context(scenario.source):
        check_objectives(scenario.settings)
        refuse_if_far_too_large(scenario.settings)
        if harvester is not None:
            from spatialfish.engine.mesa_model import check_harvester  # loads Mesa

            check_harvester(harvester, scenario)
        experiment = prepare(scenario, rules=rules, harvester=harvester, geography=geography)
        refuse_if_too_large(experiment, threads)
    return experiment


def results_of(outcome: Outcome, workers: Workers | None = None) -> Results:
    """The outcome as ``Results``. Any longer run is made lazily, on ``workers`` if still open."""
    experiment, dataset = outcome.experiment, build_dataset(outcome)
    layers, tables = partial(_layers, experiment), partial(build_tables, outcome)
    return Results(dataset, layers, tables, partial(_longer_run, experiment, dataset, workers))


def _longer_run(
    experiment: Experiment, dataset: xr.Dataset, workers: Workers | None
) -> pd.DataFrame | None:
    """Long-run measures from a longer run of the first replicates, if the stock has not settled.

    None if it has settled, or if the run can't be extended: effort creep and trends never
    settle, extra years would hide a dated event, and a user's code or a table of catches may not
    cover them.
    """
    settings = experiment.settings
    creeps = any(f.creep_per_year for s in settings.strategy for f in s.all_fleets.values())
    years = min(max(_SETTLING_YEARS, 2 * settings.years), MOST_YEARS)
    is_dated = any(
        year in settings.calendar for each in settings.event for year in each.years or ()
    )
    if creeps or settings.trend or is_dated or experiment.own_code:
        return None
    if not (FEWEST_YEARS <= settings.years < years and is_unsettled(dataset)):
        return None
    cheap_years = _CHEAP_SEGMENT_YEARS / dataset.sizes["segment"]
    replicate_years = max(settings.replicates * settings.years, cheap_years)
    affordable = np.clip(math.ceil(replicate_years / years), *_LONGER_RUN_REPLICATES)
    changes = {"years": years, "replicates": min(settings.replicates, int(affordable))}
    scenario = experiment.scenario.with_changes(changes | NO_FIELD_DATA)
    try:
        with collected_warnings(show=False):
            longer = prepare(scenario, geography=experiment.geography, yearly_maps=False)
    except InputError:
        return None
    with ExitStack() as stack:
        if workers is None or not workers.is_open:
            threads = workers.local_threads if workers else None
            workers = stack.enter_context(open_workers(threads or None))
        (outcome,) = complete([Outcome(longer)], workers)
    measures = measure(build_dataset(outcome), MeasureSettings())
    table = measures[
        ["long_run_catch_kg", "long_run_spawning_fraction", "uncaught_fraction"]
    ].to_dataframe()
    return table.assign(years=years).reset_index()


def _layers(experiment: Experiment) -> Layers:
    coast = experiment.geography.coast
    segments = segments_layer(coast)
    name = f"unfished_density_per_{coast.size_units}"
    segments[name] = experiment.plans[0].population.unfished_density
    segments = segments.drop(columns=SOURCE_RATIO, errors="ignore")  # from a layer saved earlier
    if (ratios := source_ratios(experiment.plans[0].population)) is not None:
        segments[SOURCE_RATIO] = ratios
    segments = segments[[*segments.columns.drop("geometry"), "geometry"]]
    return Layers(segments, land_layer(coast))
