"""The scenario that a plan is made for: built from a box, given its uncertainty, and fitted."""

import datetime
import math
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatialfish.arrays import Ints
from spatialfish.biology.surveyed_density import nearest_segments, read_map_survey, read_sites
from spatialfish.coast.water.mesh import widths_m
from spatialfish.design.assumptions import varied_keys
from spatialfish.engine.draws import START
from spatialfish.engine.experiment import Experiment
from spatialfish.errors import InputError, collected_warnings
from spatialfish.fitting.history.fit import FitOptions, fit_on
from spatialfish.inputs.surveys import UNDATED
from spatialfish.inputs.tables import read_table
from spatialfish.results.findings import Findings
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.variants import fished_strategies
from spatialfish.scenario.copying import usual_guesses
from spatialfish.scenario.document import Document, steps_of
from spatialfish.scenario.formats import FORMAT
from spatialfish.scenario.habitat import DensitySurveys
from spatialfish.scenario.loader import Scenario, load_scenario
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.shipped import read_preset
from spatialfish.scenario.uncertainty import written_ranges
from spatialfish.storage.spreadsheets import write_csv

FEWEST_SITES = 8
# A plan's time goes with its segments and its ages, so a long-lived species gets longer segments.
_SEGMENT_M, _SEGMENT_M_PER_AGE, _FEWEST_SEGMENTS = 1000, 60, 200
_LEAST_CV = 0.4  # between dive sites: a few may agree by luck
_USUAL_SURVEY_CV, _USUAL_MASS_CV = 0.2, 0.05
_SHORE_PER_VESSEL_KM = 40  # enough vessels to take any quota
_USUAL_BOUND = 0.4  # of unfished spawning biomass, where the user gives no objective
_REBUILDING_YEARS = 10
_LARVAL_FACTOR, _MORTALITY_FACTOR, _PRODUCTIVITY_SPAN = 5, 1.3, 0.4
_MEMBERS = (50, 400)
_NEAR_THE_BOUND = 1.25  # times it: a stock that may start this low needs time to rebuild
_REPLACED = ("units", "opening", "limit", "closure", "reserves", "tested")


class Dives(NamedTuple):
    """The surveys behind the density map."""

    segments: Ints  # one for each site
    density: float  # their mean, as found
    cv: float  # between sites
    mass_g: float  # of an animal, or NaN if none was weighed
    last_year: int | None
    rows_left_out: int


@dataclass(frozen=True, eq=False)
class Start:
    """``scenario`` has one strategy: the fleet, surveys and size limits that every choice keeps."""

    scenario: Scenario
    experiment: Experiment
    dives: Dives | None
    from_box: bool
    given: frozenset[str]  # the dotted keys that the user set
    assumed: frozenset[str]  # the keys that were given a range or a value here
    status: str  # what the fit of the history found, if there was one

    @property
    def settings(self) -> Settings:
        return self.experiment.settings

    @property
    def yearly_dives(self) -> float:
        """The effort behind each year's quotas. Infinite if the scenario has its own surveys."""
        is_assumed = self.dives is not None and "survey.density_cv" in self.assumed
        return len(self.dives.segments) if self.dives and is_assumed else math.inf


def box_scenario(
    bbox: Sequence[float], species: str, surveys: str | Path, changes: Mapping[str, Any] | None
) -> Scenario:
    preset = read_preset(species)["species"]
    length_m = max(_SEGMENT_M, _SEGMENT_M_PER_AGE * preset["max_age"])
    # Growth groups make a run five times as long, and matter only under a size limit.
    has_size_limit = any("_size_" in key for key in changes or ())
    growth = {"growth_cv": 0} if "growth_cv" in preset and not has_size_limit else {}
    document = {
        "format": FORMAT,
        "name": f"{species.removesuffix('-field').replace('-', ' ').capitalize()} fishery",
        "years": 30,
        "coast": {"bbox": [float(side) for side in bbox], "segment_length_m": length_m},
        "species": {"preset": species} | growth,
        "habitat": {"surveys": {"file": str(surveys)}},
        "larvae": {"mean_distance_km": usual_guesses(species)["larvae_km"]},
        "fleet": {"model": "divers"},
        "objective": [{"measure": "lowest_spawning_fraction", "at_least": _USUAL_BOUND}],
        "strategy": [{"name": "annual quota"}],
    }
    return load_scenario(document, changes=changes)


def begin(
    scenario: Scenario,
    evaluator: Evaluator,
    *,
    from_box: bool,
    catches: str | Path | None,
    given: frozenset[str],
    replicates: int,
    work: Path,
) -> Start:
    """Everything before the search. A fit of the history is written to ``work / "history"``."""
    first = evaluator.prepare(_first_fished(scenario), quietly=True)
    if first.geography.coast.geometry_type == "straight":
        raise InputError("A plan needs a real coast. Give [coast] a bbox, land or patches.")
    count, key = len(first.geography.coast), "coast.segment_length_m"
    if (
        from_box and count < _FEWEST_SEGMENTS and key not in given
    ):  # a small coast can afford detail
        scenario = scenario.with_changes({key: scenario.settings.coast.segment_length_m / 4})
        first = evaluator.prepare(_first_fished(scenario), quietly=True)
    if first.settings.strategy[0].reserves is not None:
        evaluator.warn(
            f"The plan draws its own reserves, in place of those of '{first.plans[0].name}'. To "
            "keep reserves that exist already, give them in [coast]."
        )
    scenario, dives = _plain(scenario, first), _dives(first)
    changes = _calendar(first, dives) | _surveys(first, dives)
    if from_box:
        km = widths_m(first.geography.coast).sum() / 1000
        changes["fleet.vessels"] = max(5, math.ceil(km / _SHORE_PER_VESSEL_KM))
    changes = {key: value for key, value in changes.items() if key not in given}
    added = _ranges(first, given)
    ranges = written_ranges(scenario.document) | added
    if catches is not None and dives is not None:
        past, priors = _history(Path(catches), dives, first, work)
        changes, ranges = changes | past, priors | ranges
    scenario = scenario.with_changes(changes | {"uncertainty.ranges": ranges or None})
    settings, status = scenario.settings, ""
    can_fit = settings.history and (settings.observed or START in ranges)
    if can_fit and (added or not settings.uncertainty.posterior):
        members = int(np.clip(4 * replicates // 3, *_MEMBERS))
        scenario, found = _fitted(scenario, evaluator, members, work / "history")
        status, lowest = found.answer[0], found["status"].query("area == 'all'")["q05"].iloc[-1]
        bound = settings.objective[0].at_least or 0 if from_box else 0
        if lowest < _NEAR_THE_BOUND * bound and settings.measures.last_years is None:
            judged = max(settings.years - _REBUILDING_YEARS, 1)
            scenario = scenario.with_changes({"measures.last_years": judged})
    assumed = frozenset({*added, *changes})
    return Start(scenario, evaluator.prepare(scenario), dives, from_box, given, assumed, status)


def keep_history(work: Path, folder: Path) -> None:
    """Keep a fit's report and tables. Its scenario and inputs are in the plan's own."""
    if (work / "history").exists():
        repeats = shutil.ignore_patterns("inputs", "scenario.toml", "posterior.nc", ".*")
        shutil.copytree(work / "history", folder / "history", ignore=repeats)


def _first_fished(scenario: Scenario) -> Scenario:
    only = scenario.only([fished_strategies(scenario.settings)[0].name])
    return only.with_changes({"uncertainty.ranges": _shared_ranges(scenario, but=START) or None})


def _shared_ranges(scenario: Scenario, but: str = "") -> Document:
    ranges = written_ranges(scenario.document)
    return {k: span for k, span in ranges.items() if k != but and steps_of(k)[0] != "strategy"}


def _plain(scenario: Scenario, first: Experiment) -> Scenario:
    """The scenario in the current format, with that strategy alone, and without its rules."""
    scenario = scenario.in_current_format()
    position = [each.name for each in scenario.all_strategies].index(first.plans[0].name)
    own = scenario.document["strategy"][position]
    kept = {key: value for key, value in own.items() if key not in _REPLACED}
    ranges = _shared_ranges(scenario) or None
    changes = {"strategy": [kept], "measures.baseline": None, "uncertainty.ranges": ranges}
    return scenario.with_changes(changes | {"survey.units": None, "strategy.1.survey.units": None})


def _dives(experiment: Experiment) -> Dives | None:
    habitat, coast = experiment.settings.habitat, experiment.geography.coast
    if (surveys := habitat.surveys) is None:
        return None
    with collected_warnings(show=False):  # they are given when the scenario is prepared
        sites, survey = read_sites(surveys, coast, habitat.width), read_map_survey(surveys)
        left_out = int((nearest_segments(survey.table, coast, surveys.max_distance_km) < 0).sum())
    if len(sites.segment) < FEWEST_SITES:
        outside = f", and {left_out:,} rows lie outside the study area" * bool(left_out)
        raise InputError(
            f"{surveys.file} has dives at {len(sites.segment)} places on this coast{outside}. A "
            f"plan needs at least {FEWEST_SITES}, and two dozen is better. Add dives that are "
            f"spread along the coast{', or widen the box' * bool(left_out)}."
        )
    year, mean = int(survey.samples["year"].max()), float(sites.density.mean())
    cv = max(float(sites.density.std(ddof=1)) / mean, _LEAST_CV)
    last_year = None if year == UNDATED else year
    return Dives(sites.segment, mean * surveys.depletion, cv, _mass_g(surveys), last_year, left_out)


def _mass_g(surveys: DensitySurveys) -> float:
    with collected_warnings(show=False), suppress(InputError):  # a map needs no weights
        samples = read_map_survey(surveys, "estimates").samples
        if len(weighed := samples.dropna(subset="mean_mass_g").query("count > 0")):
            return float(np.average(weighed["mean_mass_g"], weights=weighed["count"]))
    return math.nan


def _calendar(experiment: Experiment, dives: Dives | None) -> Document:
    """A regulation needs calendar years, unless the scenario counts its own from 1."""
    settings = experiment.settings
    if (
        "start_year" in settings.model_fields_set
        or settings.history
        or settings.event
        or settings.trend
    ):
        return {}
    today = datetime.date.today().year
    surveyed = dives.last_year if dives and dives.last_year else today
    return {"start_year": max(surveyed + 1, today)}


def _surveys(experiment: Experiment, dives: Dives | None) -> Document:
    """The error of one survey of the whole coast. Each choice shares out that effort."""
    strategy, plan = experiment.settings.strategy[0], experiment.plans[0]
    survey, key = strategy.survey, "strategy.1.survey.density_cv"
    if survey.transect_spacing_km:
        return {}
    if "density_cv" in survey.model_fields_set:
        surveyed = len(plan.zoning) / getattr(strategy.opening, "period", 1)
        return {key: round(survey.density_cv / max(surveyed, 1) ** 0.5, 4)}
    cv = dives.cv / len(dives.segments) ** 0.5 if dives else _USUAL_SURVEY_CV
    return {"survey.density_cv": round(cv, 3), "survey.mass_cv": survey.mass_cv or _USUAL_MASS_CV}


def _ranges(experiment: Experiment, given: frozenset[str]) -> Document:
    """Ranges for movement and productivity, where the user has neither drawn nor pinned them."""
    settings, usual = experiment.settings, varied_keys("migration")
    species, larvae, adults = settings.species, settings.larvae, settings.migration
    ranges: Document = {}
    if km := larvae.mean_distance_km:
        ranges["larvae.mean_distance_km"] = _log_range(km / _LARVAL_FACTOR, km * _LARVAL_FACTOR)
    if adults.matrix is None and experiment.geography.coast.geometry_type not in (
        "polygons",
        "points",
    ):
        metres = [*usual["migration.mean_distance_m"], *filter(None, [adults.mean_distance_m])]
        ranges["migration.mean_distance_m"] = _log_range(min(metres), max(metres))
    ranges["migration.deep_share"] = [0, max(*usual["migration.deep_share"], adults.deep_share)]
    if not any(key.startswith("species.") for key in experiment.draws):
        if rate := species.natural_mortality:
            low, high = rate / _MORTALITY_FACTOR, rate * _MORTALITY_FACTOR
            ranges["species.natural_mortality"] = _log_range(low, high)
        spread = 1 + _PRODUCTIVITY_SPAN * np.array([-1, 1])
        if species.msy_harvest_rate:
            ranges["species.msy_harvest_rate"] = (
                (species.msy_harvest_rate * spread).round(4).tolist()
            )
        elif species.recruitment != "constant":
            steepness = experiment.plans[0].population.curve.steepness
            ends = 0.2 + (steepness - 0.2) * spread
            ranges["species.steepness"] = ends.clip(max=max(steepness, 0.95)).round(3).tolist()
    return {key: span for key, span in ranges.items() if key not in {*given, *experiment.draws}}


def _log_range(low: float, high: float) -> str:
    return f"{float(f'{low:.3g}'):g}..{float(f'{high:.3g}'):g}:log"


def _history(
    catches: Path, dives: Dives, experiment: Experiment, work: Path
) -> tuple[Document, Document]:
    """The keys and the priors that fit the unfished density to the catches and the dives."""
    years = read_table(catches).years("year")
    surveyed = dives.last_year or int(years.max())
    if not years.min() <= surveyed <= years.max():
        raise InputError(
            f"{catches} has catches from {years.min()} to {years.max()}, but the dives are from "
            f"{surveyed}. Add the catch of every year up to and including that one."
        )
    cv = dives.cv / len(dives.segments) ** 0.5
    write_csv(
        pd.DataFrame({"year": [surveyed], "value": dives.density}), work / "dived-density.csv"
    )
    era = {"years": int(np.ptp(years)) + 1, "local_harvest_rate": 0.9}
    series = {"name": "dive counts", "observes": "density", "cv": round(cv, 3)}
    changes = {
        "start_year": int(years.max()) + 1,
        "history": [era | {"limit": {"rule": "fixed-catch", "file": str(catches)}}],
        "observed": [series | {"file": str(work / "dived-density.csv")}],
    }
    key = f"habitat.areas.*.density_per_{experiment.geography.coast.size_units}"
    return changes, {key: _log_range(dives.density / 2, dives.density * 10)}


def _fitted(
    scenario: Scenario, evaluator: Evaluator, members: int, folder: Path
) -> tuple[Scenario, Findings]:
    folder.mkdir()
    with collected_warnings(show=False):
        afresh = scenario.with_changes({"uncertainty.posterior": None})
        found = fit_on(
            afresh, evaluator.workers, folder, FitOptions(members, progress=evaluator.progress)
        )
    for message in found.warnings:
        evaluator.warn(message.replace("--members", "--replicates"))  # which sets them here
    return replace(load_scenario(folder / "scenario.toml"), source=scenario.source), found
