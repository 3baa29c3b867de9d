"""The memory and disk that a run needs, and refusing one that won't fit.

The costs below are fitted to measured runs: see ``docs/results.md``.
"""

import shutil
from collections import Counter
from functools import cached_property
from pathlib import Path

from spatialfish.engine.experiment import Experiment
from spatialfish.engine.fishery import Fishery
from spatialfish.engine.plan import Plan
from spatialfish.errors import InputError
from spatialfish.fleet.divers.fleet import DiverPlan
from spatialfish.fleet.divers.state import MEMORY, VESSEL
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.storage.memory import memory_limit

_YEARLY_SERIES, _UNIT_SERIES = 24, 8
_TRIAL_YEARS = 3

# Bytes of memory
_LIBRARIES = 400e6
_SEGMENT = 4_000
_SERIES_COPIES = 3  # in the batches, in the dataset, and while writing the file
_OWN_STOCK_COPIES = 4  # where replicates differ, with their unfished stock in queued batches
_BYTES_AT_LENGTH = 12  # for the stock and the catch, and a copy of one
_SEGMENT_AT_WORK, _TRANSECT_AT_WORK = 150, 65  # in each replicate of a running batch
_ROW = {"logbook": 290, "surveys": 200, "observations": 300, "weekly": 200, "lengths": 200}

# Bytes of disk, on the low side, since a run that fills the disk can still be resumed
_REPORT = 5e6
_SEGMENT_IN_A_LAYER = 170
_YEAR_IN_FILES = 130
_ROW_IN_FILES = {"logbook": 170, "surveys": 35, "observations": 60, "weekly": 40, "lengths": 35}
_SAVED_ROW = 48

_SMALLER = (
    "fewer replicates, years, units, output.logbook_replicates or output.survey_replicates, or "
    "for longer segments"
)


class Footprint:
    """An experiment's needs, in bytes.

    Dives are counted at the most that the fleet could make, or with ``trial`` by simulating a few
    years of one replicate.
    """

    def __init__(self, experiment: Experiment, *, trial: bool = False) -> None:
        self._experiment, self._settings, self._trial = experiment, experiment.settings, trial
        self._segments = len(experiment.geography.coast)
        frames, maps, segments = experiment.plans[0].maps.shape
        lengths = experiment.plans[0].lengths
        self._bins_mm = () if lengths is None else lengths.bins_mm
        self._maps = 8 * frames * maps * segments

    def memory(self, threads: int) -> float:
        """The peak, with this many threads simulating on this machine."""
        experiment, plans = self._experiment, self._experiment.plans
        batches = len(plans) * -(-self._settings.replicates // experiment.batch_size)
        units = max(len(plan.zoning) for plan in plans)  # the dataset pads the others to this
        return (
            _LIBRARIES
            + _SEGMENT * self._segments
            + _SERIES_COPIES * _series_bytes(self._settings, units)
            + 2 * self._maps * len(plans)
            + _BYTES_AT_LENGTH * len(self._bins_mm) * self._settings.replicate_years
            + sum(_ROW[table] * rows for table, rows in self._rows.items())
            + min(threads, batches) * max(map(self._running_batch, plans))
        )

    def threads_within(self, limit: float, most: int) -> int:
        """How many threads, up to ``most``, fit in ``limit``."""
        return sum(self.memory(threads) <= limit for threads in range(1, most + 1))

    def disk(self, *, unsaved: float, report: bool) -> float:
        """The files, and the ``unsaved`` share of the batches, which are kept until the end."""
        settings, plans = self._settings, self._experiment.plans
        units = sum(len(plan.zoning) for plan in plans) / len(plans)
        batches = 0.8 * _series_bytes(settings, units) + _SAVED_ROW * self._rows.total()
        return (
            _REPORT * report
            + _SEGMENT_IN_A_LAYER * self._segments * (1 + len(plans))
            + _YEAR_IN_FILES * len(plans) * settings.replicates * settings.years
            + sum(_ROW_IN_FILES[table] * rows for table, rows in self._rows.items())
            + unsaved * (batches + self._maps * len(plans))
        )

    def _running_batch(self, plan: Plan) -> float:
        copies = _OWN_STOCK_COPIES if self._experiment.replicates_differ else 1
        each = copies * plan.population.unfished.nbytes + _SEGMENT_AT_WORK * self._segments
        each += _TRANSECT_AT_WORK * _transects(plan)
        shared = 2 * self._maps
        for fleet in plan.divers:
            vessels, plots = fleet.settings.vessels, fleet.sites.segments["plots"].sum()
            memories = min(2 * int(plots), _most_dives(fleet)) + 16 * vessels
            each += VESSEL.itemsize * vessels + MEMORY.itemsize * memories
            shared += 16 * vessels * len(plan.zoning)  # each one's quota and memories in each unit
        return shared + self._experiment.batch_size * each

    @cached_property
    def _rows(self) -> Counter[str]:
        """The rows of each table of simulated field data."""
        settings, rows = self._settings, Counter[str]()
        logged = min(settings.output.logbook_replicates, settings.replicates)
        logged *= len(settings.logbook_calendar)
        surveyed = min(settings.output.survey_replicates, settings.replicates) * settings.years
        for strategy, plan in zip(settings.strategy, self._experiment.plans, strict=True):
            rows["observations"] += surveyed * len(plan.zoning)
            rows["surveys"] += int(surveyed * _transects(plan) * _share_surveyed(strategy, plan))
            weeks = sum(getattr(each, "weeks", 0) for each in strategy.all_fleets.values())
            rows["weekly"] += surveyed * len(plan.zoning) * weeks
            if plan.lengths is not None:
                rows["lengths"] += surveyed * len(plan.lengths.stock_key.areas) * len(self._bins_mm)
            if logged and plan.divers:
                can_try = self._trial and settings.logbook_calendar == settings.calendar
                dives = _dives_in_a_trial(plan) if can_try else sum(map(_most_dives, plan.divers))
                rows["logbook"] += logged * dives
        return rows


def refuse_if_far_too_large(settings: Settings) -> None:
    """Check a lower bound on memory, which is known before the coast is built."""
    if (needed := _SERIES_COPIES * _series_bytes(settings, units=1)) > memory_limit():
        raise _too_large(needed, f"Ask for {_SMALLER}.")


def refuse_if_too_large(experiment: Experiment, threads: int) -> None:
    limit = memory_limit()
    if Footprint(experiment).memory(threads) <= limit:
        return
    footprint = Footprint(experiment, trial=True)
    if (needed := footprint.memory(threads)) > limit:
        fitting = footprint.threads_within(limit, threads)
        fewer = f"Use --threads {fitting}, or ask" if fitting else "Ask"
        raise _too_large(needed, f"{fewer} for {_SMALLER}.")


def refuse_if_no_room(
    experiment: Experiment, folder: Path, *, unsaved: float, report: bool
) -> None:
    """Refuse a run whose files won't fit on the disk of ``folder``."""
    disk = shutil.disk_usage(folder)
    if not disk.total:  # some network drives don't say
        return
    for trial in (False, True):
        needed = Footprint(experiment, trial=trial).disk(unsaved=unsaved, report=report)
        if needed <= disk.free:
            return
    raise InputError(
        f"The disk is too full: this run writes at least {needed / 1e6:,.1f} MB, and the disk of "
        f"--out has {disk.free / 1e6:,.1f} MB free. Free some space, choose another --out, or ask "
        f"for {_SMALLER}."
    )


def _too_large(needed: float, fix: str) -> InputError:
    return InputError(
        f"This run needs about {needed / 1e9:,.1f} GB of memory, and this machine, container or "
        f"job allows {memory_limit() / 1e9:,.1f} GB. {fix}"
    )


def _series_bytes(settings: Settings, units: float) -> float:
    years = len(settings.strategy) * settings.replicates * settings.years
    return 8.0 * years * (_YEARLY_SERIES + _UNIT_SERIES * units)


def _transects(plan: Plan) -> int:
    transects = plan.survey.without_reserves.transects
    return 0 if transects is None else len(transects.segment)


def _share_surveyed(strategy: StrategySettings, plan: Plan) -> float:
    """Of the units, in a mean year. A rule that uses surveys asks for one only before opening."""
    period = getattr(strategy.opening, "period", 1) if plan.policy.uses_surveys else 1
    return float(plan.policy.surveyed.mean()) / max(strategy.survey.interval_years, period)


def _most_dives(fleet: DiverPlan) -> int:
    """In one year."""
    days = fleet.settings.vessels * fleet.settings.days
    return int(days / fleet.sites.segments["dive_days"].mean())


def _dives_in_a_trial(plan: Plan) -> int:
    """In a mean year."""
    fishery, years = Fishery(plan, [1]), plan.years[:_TRIAL_YEARS]
    for _ in years:
        fishery.advance()
    return len(fishery.recorder.record().tables.get("logbook", ())) // len(years)
