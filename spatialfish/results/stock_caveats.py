"""Caveats about the stock: its past, its start and a changing sea."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.engine.experiment import Experiment
from spatialfish.engine.history import WHOLE_COAST
from spatialfish.engine.observed import areas_and_coast
from spatialfish.engine.past import Past
from spatialfish.errors import listed
from spatialfish.randomness import Streams
from spatialfish.results.caveats import Caveat
from spatialfish.scenario.schema import Settings
from spatialfish.wording import fine_percent, percent, quoted, weight_text, year_spans

_NOTABLE_DRIFT = 0.005  # of unfished
_REPLAYED = 8  # members
_SURVEY_MISMATCH = 1.25


def stock_caveats(
    experiment: Experiment, dataset: xr.Dataset, shortfalls: pd.DataFrame
) -> Iterator[Caveat]:
    yield from _history_shortfall(dataset, shortfalls)
    yield from _start_against_surveys(experiment, dataset)
    yield from _start_against_objectives(experiment.settings, dataset)
    yield from change_since_the_fit(experiment)
    yield from _sea(experiment)
    yield from _sea_against_objectives(experiment.settings, dataset)


def _start_against_objectives(settings: Settings, dataset: xr.Dataset) -> Iterator[Caveat]:
    start = dataset["spawning_fraction"].to_numpy()[0, :, 0]
    judges_start = (settings.measures.last_years or settings.years) >= settings.years
    for goal in settings.objective:
        bound = goal.at_least if goal.measure == "lowest_spawning_fraction" else None
        if judges_start and bound is not None and (start >= bound).mean() < goal.probability:
            yield Caveat(
                "start below objective",
                None,
                f"too many futures start under the objective's {percent(bound)} of unfished for "
                "any strategy to meet it",
                "To judge a recovery, set measures.last_years, or use final_spawning_fraction.",
            )


def change_since_the_fit(experiment: Experiment) -> Iterator[Caveat]:
    """Replay a few members, and compare each area's starting stock with the fitted one."""
    if experiment.posterior is None:
        return
    count = 1 if experiment.runs_alone(past_only=True) else min(experiment.full_batch, _REPLAYED)
    population, history = experiment.past_for(range(1, count + 1))
    stock = Past(history, population, Streams(experiment.settings.seed, range(1, count + 1))).stock
    areas, fitted = areas_and_coast(experiment.geography), experiment.posterior.spawning_fraction
    unfished_kg = areas.sums(population.unfished_census.spawning_kg).clip(1e-300)
    start = areas.sums(stock.census.spawning_kg) / unfished_kg
    compared = slice(None) if start.shape[1] == fitted.shape[1] else slice(-1, None)
    gaps = (start[:, compared] - fitted[:count, compared]).mean(axis=0)
    if abs(gap := gaps[worst := int(np.abs(gaps).argmax())]) > _NOTABLE_DRIFT:
        area = areas.names[compared][worst]
        where = "" if area == WHOLE_COAST else f" in area {area}"
        yield Caveat(
            "changed since the fit",
            None,
            f"the past has changed since it was fitted, and the stock{where} starts about "
            f"{percent(abs(gap))} of unfished {'higher' if gap > 0 else 'lower'} than the fit "
            "found",
            "It no longer agrees with the data. Run spatialfish fit history on the changed "
            "scenario.",
            abs(gap),
        )


def _sea(experiment: Experiment) -> Iterator[Caveat]:
    """The events and trends, which are assumptions that every answer should name."""
    if (environment := experiment.plans[0].population.environment) is None:
        return
    drawn = {key.partition(".")[0] for key in experiment.draws}
    for event in environment.events:
        given, share = event.settings, event.mean_share_struck()
        where = "the whole coast" if share > 0.9999 else f"{percent(share)} of the coast"
        when = (
            year_spans(given.years)
            if given.years
            else f"{fine_percent(given.chance or 0)} of years"
        )
        killed = percent(given.mortality)
        clause = f"{quoted(given.name)} is assumed to kill {killed} on {where} in {when}"
        if given.mortality and given.chance != 0:
            clause += ", apart from what [uncertainty] draws" * ("event" in drawn)
            yield Caveat(f"event {given.name}", None, clause, severity=given.mortality * share)
    trends = {
        "recruitment": environment.recruitment,
        "natural mortality": environment.natural_mortality,
    }
    for name, by_year in trends.items():
        furthest = max(reversed(by_year), key=lambda year: abs(by_year[year] - 1))
        if (gap := abs(by_year[furthest] - 1)) and "trend" not in drawn:
            clause = (
                f"{name} is assumed to be {percent(by_year[furthest])} of usual in year {furthest}"
            )
            yield Caveat(f"{name} trend", None, clause, severity=gap)


def _sea_against_objectives(settings: Settings, dataset: xr.Dataset) -> Iterator[Caveat]:
    """Whether events and trends use up much of the risk that an objective allows."""
    if "unfished_spawning_fraction" not in dataset:
        return
    judged = slice(-(settings.measures.last_years or 0), None)
    lowest = dataset["unfished_spawning_fraction"].to_numpy()[0, :, judged].min(axis=1)
    for goal in settings.objective or [settings.measures.default_objective]:
        bound = goal.at_least if goal.measure == "lowest_spawning_fraction" else None
        if bound is not None and (share := (lowest < bound).mean()) > (1 - goal.probability) / 2:
            yield Caveat(
                "sea below objective",
                None,
                f"even with no fishing, the stock falls under the objective's {percent(bound)} of "
                f"unfished in {(lowest < bound).sum():,} of {len(lowest):,} futures",
                "To judge the fishing alone, set the objective on "
                "lowest_dynamic_spawning_fraction.",
                share,
            )


def _history_shortfall(dataset: xr.Dataset, shortfalls: pd.DataFrame) -> Iterator[Caveat]:
    if shortfalls.empty:
        return
    replicates, short = dataset.sizes["replicate"], shortfalls["replicate"].nunique()
    missing = shortfalls.assign(kg=(shortfalls["recorded_kg"] - shortfalls["catch_kg"]) / short)
    limit_kg = dataset["history_limit_kg"].to_numpy()
    share = missing["kg"].sum() / (limit_kg[np.isfinite(limit_kg)].sum() / replicates)
    by_area = sorted(missing.groupby("area"), key=lambda each: -each[1]["kg"].sum())
    where = [
        f"{'the coast' if area == 'all' else f'area {area}'} in {year_spans(rows['year'])} by "
        f"{weight_text(rows['kg'].sum())}"
        for area, rows in by_area
    ]
    some = f" in {short:,} of {replicates:,} replicates" * (short < replicates)
    yield Caveat(
        "history",
        None,
        f"the history fell {percent(share)} short of its recorded catch{some} ({listed(where, 3)})",
        "The real stock gave that catch, so this one is too small or too unproductive, or the "
        "history's harvest rate is too low a cap. history_shortfalls.csv has each year and area.",
        share,
    )


def _start_against_surveys(experiment: Experiment, dataset: xr.Dataset) -> Iterator[Caveat]:
    settings, size_units = experiment.settings, dataset.attrs["size_units"]
    surveys = settings.habitat.surveys
    if surveys is None or not (settings.history or settings.start_spawning_fraction):
        return
    if settings.history and "depletion" not in surveys.model_fields_set:
        return  # the surveys may well be from before the history
    size = dataset["segment_size"].to_numpy()
    unfished = np.average(dataset[f"segment_unfished_density_per_{size_units}"], weights=size)
    start = float(dataset[f"density_per_{size_units}"][0, :, 0].mean()) / unfished
    if not 1 / _SURVEY_MISMATCH < start / surveys.depletion < _SURVEY_MISMATCH:
        yield Caveat(
            "start",
            None,
            f"the surveys are taken to show {percent(surveys.depletion)} of the unfished density, "
            f"but the run starts at {percent(start)}",
            "Unless the surveys are older, change habitat.surveys.depletion or the past so that "
            "the two agree.",
        )
