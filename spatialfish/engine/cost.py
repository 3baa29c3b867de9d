"""The memory and time that a run will take."""

import time

import psutil

from spatialfish.engine.experiment import Experiment
from spatialfish.engine.fishery import Fishery
from spatialfish.errors import InputError
from spatialfish.scenario.schema import Settings

_LIBRARIES_BYTES = 400e6
_COAST_BYTES_PER_SEGMENT = 8_000
_YEARLY_SERIES, _UNIT_SERIES = 24, 8
_COPIES = 3  # as batches, as one dataset, and on the way to a file
_DIVE_BYTES_PER_SEGMENT_YEAR = 200
_TIMED_YEARS = 3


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
    """With no estimate, use the least that the scenario could need, before any coast is built."""
    needed = _series_bytes(settings, units=1) if needed_bytes is None else needed_bytes
    if needed > (installed := psutil.virtual_memory().total):
        raise InputError(
            f"This run needs about {needed / 1e9:,.0f} GB of memory, and this machine has "
            f"{installed / 1e9:,.0f} GB. Ask for fewer replicates, years, units or "
            "output.logbook_replicates, or for longer segments."
        )


def core_seconds(experiment: Experiment) -> float:
    """Scaled up from a few years of one batch of each strategy."""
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
