"""From a scenario to its results in memory, with an estimate of the memory and time needed."""

import math
import time
from contextlib import ExitStack
from functools import partial

import numpy as np
import pandas as pd
import psutil
import xarray as xr

from spatialfish.biology.geography import Geography
from spatialfish.coast.saved import land_layer, segments_layer
from spatialfish.engine.experiment import Experiment, OwnRules, prepare
from spatialfish.engine.fishery import Fishery
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.engine.workers import Workers, cores, open_workers
from spatialfish.errors import InputError, collected_warnings, error_context
from spatialfish.results.dataset import build_dataset
from spatialfish.results.details import Layers
from spatialfish.results.field_tables import build_tables
from spatialfish.results.long_run import FEWEST_YEARS, is_unsettled
from spatialfish.results.measures import check_objectives, measure
from spatialfish.results.results import Results
from spatialfish.scenario.loader import Scenario
from spatialfish.scenario.schema import MOST_YEARS, MeasureSettings, Settings

_LIBRARIES_BYTES = 400e6
_COAST_BYTES_PER_SEGMENT = 8_000
_YEARLY_SERIES, _UNIT_SERIES = 24, 8
_COPIES = 3  # of each series: in the batches, in the dataset, and while writing the file
_DIVE_BYTES_PER_SEGMENT_YEAR = 200
_TIMED_YEARS = 3

NO_FIELD_DATA = {"output.logbook_replicates": 0, "output.survey_replicates": 0}
_SETTLING_YEARS = 240
_LONGER_RUN_REPLICATES = (3, 12)  # bounds; within them it costs about as much as the main run
_CHEAP_SEGMENT_YEARS = 500_000  # a longer run may always cost this much


def memory_bytes(experiment: Experiment, threads: int) -> float:
    settings, first = experiment.settings, experiment.plans[0]
    strategies, segments = len(experiment.plans), len(experiment.geography.coast)
    units = max(len(plan.zoning) for plan in experiment.plans)
    maps = 8 * first.maps.shape[0] * first.maps.shape[1] * segments
    stock = experiment.batch_size * (first.population.unfished.nbytes + 200 * segments)
    logged = min(settings.output.logbook_replicates, settings.replicates) * sum(
        strategy.fleet.model == "divers" for strategy in settings.strategy
    )
    return (
        _LIBRARIES_BYTES
        + _COAST_BYTES_PER_SEGMENT * segments
        + _series_bytes(settings, units)
        + maps * (2 * strategies + 2 * threads)
        + stock * threads
        + logged * segments * settings.years * _DIVE_BYTES_PER_SEGMENT_YEAR
    )


def refuse_if_too_large(settings: Settings, needed_bytes: float | None = None) -> None:
    """Without ``needed_bytes``, use a lower bound that is known before the coast is built."""
    needed = _series_bytes(settings, units=1) if needed_bytes is None else needed_bytes
    if needed > (installed := psutil.virtual_memory().total):
        raise InputError(
            f"This run needs about {needed / 1e9:,.0f} GB of memory, and this machine has "
            f"{installed / 1e9:,.0f} GB. Ask for fewer replicates, years, units or "
            "output.logbook_replicates, or for longer segments."
        )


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


def _series_bytes(settings: Settings, units: int) -> float:
    years = len(settings.strategy) * settings.replicates * settings.years
    return 8.0 * _COPIES * years * (_YEARLY_SERIES + _UNIT_SERIES * units)


def checked_experiment(
    scenario: Scenario, *, rules: OwnRules | None = None, geography: Geography | None = None
) -> Experiment:
    """Prepare an experiment, checking its objectives and that it fits in this machine's memory."""
    with error_context(scenario.source):
        check_objectives(scenario.settings)
        refuse_if_too_large(scenario.settings)
        experiment = prepare(scenario, rules=rules, geography=geography)
        refuse_if_too_large(scenario.settings, memory_bytes(experiment, cores()))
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

    None if it has settled, or if the run can't be extended: effort creep never settles, and a
    user's rule or a table of catches may not cover the extra years.
    """
    settings = experiment.settings
    creeps = any(strategy.fleet.creep_per_year for strategy in settings.strategy)
    years = min(max(_SETTLING_YEARS, 2 * settings.years), MOST_YEARS)
    if creeps or experiment.own_rules or not FEWEST_YEARS <= settings.years < years:
        return None
    if not is_unsettled(dataset):
        return None
    cheap_years = _CHEAP_SEGMENT_YEARS / dataset.sizes["segment"]
    replicate_years = max(settings.replicates * settings.years, cheap_years)
    affordable = np.clip(math.ceil(replicate_years / years), *_LONGER_RUN_REPLICATES)
    changes = {"years": years, "replicates": min(settings.replicates, int(affordable))}
    scenario = experiment.scenario.with_changes(changes | NO_FIELD_DATA)
    try:
        with collected_warnings(show=False):
            longer = prepare(scenario, geography=experiment.geography)
    except InputError:
        return None
    with ExitStack() as stack:
        if workers is None or not workers.is_open:
            workers = stack.enter_context(open_workers())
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
    segments = segments[[*segments.columns.drop("geometry"), "geometry"]]
    return Layers(segments, land_layer(coast))
