"""Caveats: conditions in a run that should change how its answer is read."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from spatialfish.arrays import Floats
from spatialfish.engine.experiment import Experiment
from spatialfish.engine.history import WHOLE_COAST
from spatialfish.engine.observed import areas_and_coast
from spatialfish.engine.past import Past
from spatialfish.engine.plan import Plan
from spatialfish.errors import listed
from spatialfish.fleet.base import Constraint
from spatialfish.randomness import Streams
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.limits import needs_history
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.size_limits import LegalSizes
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.wording import fine_percent, percent, quoted, rounded, weight_text, year_spans

_NOTABLE_SHORTFALL = 0.01
_NOTABLE_DRIFT = 0.005  # of unfished
_REPLAYED = 8  # members
_NOTABLE_SIZE_STEP = 1.02
_AVOIDED = 0.25  # of the harvest rate on the exposure class that is fished hardest
_SURVEY_MISMATCH = 1.25
_CPUE_MISMATCH = 5  # a ratio of CPUEs that suggests different units, rather than depletion
_REASONS = {
    Constraint.HARVEST_RATE: "the fleet's harvest rate gives less",
    Constraint.DAYS: "vessels ran out of days",
    Constraint.DENSITY: "the shore that they found was too thin to pay",
    Constraint.SEASON: "the season ended first",
    Constraint.CLOSURE: "the season was closed early",
    Constraint.COST: "fishing for it would not have paid",
    Constraint.WENT_HOME: "its own Harvester went home",
    Constraint.NO_ACCESS: "no fleet has access to that shore",
}


class Caveat(NamedTuple):
    """One caveat. Without ``advice`` it only states an assumption, and is not a warning."""

    kind: str
    strategy: str | None
    clause: str  # follows the strategy's name, if there is one
    advice: str = ""
    severity: float = 0.0

    @property
    def statement(self) -> str:
        return self.clause if self.strategy is None else f"{quoted(self.strategy)} {self.clause}"


def caveat_sentence(caveats: Iterable[Caveat], leader: str | None = None) -> list[str]:
    """One sentence, or none. For each kind it gives the ``leader``'s caveat, or else the worst."""
    by_kind: dict[str, list[Caveat]] = {}
    for caveat in _worst(caveats):
        by_kind.setdefault(caveat.kind, []).append(caveat)
    clauses = []
    for alike in by_kind.values():
        named = max(alike, key=lambda each: (each.strategy == leader, each.severity))
        others = f" (likewise {len(alike) - 1} more)" * (len(alike) > 1)
        clauses.append(named.statement + others)
    return [f"Take care: {'; '.join(clauses)}."] if clauses else []


def caveat_warnings(caveats: Iterable[Caveat]) -> list[str]:
    sentences = (f"{each.statement}. {each.advice}" for each in _worst(caveats) if each.advice)
    return [sentence[0].upper() + sentence[1:] for sentence in sentences]


def uncaught(dataset: xr.Dataset) -> Iterator[Caveat]:
    """A caveat for each strategy that left part of its TAC uncaught, with the main reason."""
    uncaught_kg, caught_kg = (
        dataset[name].to_numpy().sum(axis=(1, 2)) for name in ("uncaught_kg", "catch_kg")
    )
    for row in np.flatnonzero(uncaught_kg > _NOTABLE_SHORTFALL * (uncaught_kg + caught_kg)):
        data, share = dataset.isel(strategy=row), uncaught_kg[row] / (uncaught_kg + caught_kg)[row]
        gap_kg = (data["unit_limit_kg"] - data["unit_catch_kg"]).to_numpy()
        constraint = data["unit_constraint"].to_numpy()
        main_reason = max(_REASONS, key=lambda reason: gap_kg[constraint == reason].sum())
        yield Caveat(
            f"uncaught {main_reason.name}",
            str(data["strategy"].item()),
            f"left {share:.0%} of its limit uncaught, mostly because {_REASONS[main_reason]}",
            "Its results are those of the smaller catch: a fleet that took the whole limit would "
            "leave less stock.",
            share,
        )


def caveats_of(
    experiment: Experiment, dataset: xr.Dataset, shortfalls: pd.DataFrame
) -> Iterator[Caveat]:
    """The caveats that need the experiment to find, and so are stored with the dataset."""
    yield from _history_shortfall(dataset, shortfalls)
    yield from _start_against_surveys(experiment, dataset)
    yield from _start_against_objectives(experiment.settings, dataset)
    yield from change_since_the_fit(experiment)
    yield from _sea(experiment)
    yield from _sea_against_objectives(experiment.settings, dataset)
    catch_kg = dataset["segment_catch_kg"].to_numpy().sum(axis=1)
    strategies = experiment.settings.strategy
    for strategy, plan, segment_kg in zip(strategies, experiment.plans, catch_kg, strict=True):
        yield from _poaching(strategy, dataset)
        yield from _unused_days(strategy, dataset)
        yield from _idle_vessels(strategy, plan, dataset)
        yield from _allocation(strategy, plan, dataset)
        if segment_kg.any():
            yield from _size_limit(strategy, plan)
            yield from _avoided_stock(experiment, plan, segment_kg)
            yield from _displacement(strategy, plan)
            yield from _biases(strategy, plan)
            yield from _cpue_units_mismatch(strategy, dataset)
        elif needs_history(strategy.limit) and strategy.opening.rule != "never":
            yield Caveat(
                "no first limit",
                strategy.name,
                "never opens, as its limit is a share of a history that ends with no catch",
                "Give its first limit in kilograms instead.",
            )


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


def _cpue_units_mismatch(strategy: StrategySettings, dataset: xr.Dataset) -> Iterator[Caveat]:
    if not (reference := getattr(strategy.limit, "reference_catch_rate", None)):
        return
    rates = dataset["observed_catch_rate"].sel(strategy=strategy.name).to_numpy()
    first = next((np.nanmedian(each) for each in rates.swapaxes(0, 1) if (each > 0).any()), np.nan)
    if max(first / reference, reference / first) > _CPUE_MISMATCH:
        yield Caveat(
            "catch rate units",
            strategy.name,
            f"has a reference_catch_rate of {reference:g}, but its simulated CPUE starts at "
            f"{rounded(first)}",
            "If the two are in different units, leave the key out of a simulation.",
        )


def _worst(caveats: Iterable[Caveat]) -> list[Caveat]:
    """The worst caveat of each kind and strategy, since the cases of a sweep repeat them."""
    worst: dict[tuple[str, str | None], Caveat] = {}
    for each in caveats:
        if each.severity >= worst.get(key := (each.kind, each.strategy), each).severity:
            worst[key] = each
    return list(worst.values())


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
            f"the surveys found {percent(surveys.depletion)} of the unfished density, but the run "
            f"starts at {percent(start)}",
            "Unless the surveys are older, change habitat.surveys.depletion or the past so that "
            "the two agree.",
        )


def _size_limit(strategy: StrategySettings, plan: Plan) -> Iterator[Caveat]:
    life = plan.population.life
    limits = [
        (getattr(each, key), key.rpartition("_")[2])
        for each in (strategy, *strategy.area_size_limits.values())
        for key in each.given(*LegalSizes.model_fields)
    ]
    for limit, units in () if life.groups.cv else limits:
        sizes = life.length_mm if units == "mm" else life.mass_g
        if sizes is None or not sizes.min() < limit <= sizes.max():
            continue
        low, high = sizes[sizes < limit].max(), sizes[sizes >= limit].min()
        if high > _NOTABLE_SIZE_STEP * low:
            yield Caveat(
                "size limit",
                strategy.name,
                f"has a size limit of {limit:g} {units} that falls between ages, so any from "
                f"{rounded(low)} to {rounded(high)} {units} gives the same results",
                "All animals of an age are one size here. To compare limits within that range, "
                "give species.growth_cv.",
                high / limit,
            )


def _avoided_stock(experiment: Experiment, plan: Plan, catch_kg: Floats) -> Iterator[Caveat]:
    exposure, is_open = (
        experiment.geography.coast.exposure,
        plan.zoning.fishable_unit(plan.years[-1]) >= 0,
    )
    stock_kg = np.bincount(exposure, plan.population.unfished_census.biomass_kg[0] * is_open)
    rate = np.bincount(exposure, catch_kg * is_open) / np.where(stock_kg > 0, stock_kg, np.inf)
    avoided = (rate < _AVOIDED * rate.max()) & (stock_kg > 0)
    if stock_kg[avoided].sum() > stock_kg.sum() / 2:
        share = stock_kg[avoided].sum() / stock_kg.sum()
        classes = listed(EXPOSURES[each].replace("_", " ") for each in np.flatnonzero(avoided))
        yield Caveat(
            "avoided",
            plan.name,
            f"has a fleet that avoids {share:.0%} of the open stock, on {classes} shore",
            "That stock acts as a reserve. If the real fleet fishes there, raise "
            "fleet.exposure_preference.",
            share,
        )


def _biases(strategy: StrategySettings, plan: Plan) -> Iterator[Caveat]:
    if (bias := strategy.survey.bias) != 1 and plan.policy.uses_surveys:
        clause = f"has surveys that are assumed to find {bias:g} times the true density"
        yield Caveat("survey bias", strategy.name, clause)
    for fleet in strategy.all_fleets.values():
        if (bias := fleet.catch_bias) != 1 and strategy.limit:
            clause = f"has a fleet that is assumed to fish to {bias:g} times its limit"
            yield Caveat("catch bias", strategy.name, clause, severity=bias)


def _unused_days(strategy: StrategySettings, dataset: xr.Dataset) -> Iterator[Caveat]:
    if "unit_limit_days" not in dataset:
        return
    own = dataset.sel(strategy=strategy.name)
    allowed = float(own["unit_limit_days"].sum())
    if allowed and (unused := 1 - float(own["days_fished"].sum()) / allowed) > _NOTABLE_SHORTFALL:
        yield Caveat(
            "unused days",
            strategy.name,
            f"left {unused:.0%} of its days unused, as seasons were too short or fishing too poor",
            "Its results are those of the smaller effort.",
            unused,
        )


def _idle_vessels(strategy: StrategySettings, plan: Plan, dataset: xr.Dataset) -> Iterator[Caveat]:
    """With no limit to leave uncaught, nothing else shows that costs hold the fleet back."""
    if strategy.limit or not any(each.parameters.weighs_costs for each in plan.divers):
        return
    own = dataset.sel(strategy=strategy.name)
    season = sum(each.settings.vessels * each.settings.days for each in plan.divers)
    at_sea = float((own["days_fished"] + own["days_travelled"]).sum())
    if (offered := season * int((own["units_open"] > 0).sum())) and at_sea < 0.9 * offered:
        yield Caveat(
            "idle",
            strategy.name,
            f"has vessels that stay in port for {1 - at_sea / offered:.0%} of their days, as "
            "fishing would not pay",
            "A higher price, or lower costs, would bring them out and leave less stock.",
            1 - at_sea / offered,
        )


def _allocation(strategy: StrategySettings, plan: Plan, dataset: xr.Dataset) -> Iterator[Caveat]:
    if len(plan.sectors) < 2:
        return
    limit_kg = dataset["fleet_limit_kg"].sel(strategy=strategy.name).to_numpy().sum(axis=(0, 1))
    if not 0 < (whole_kg := np.nansum(limit_kg)) < np.inf:
        return
    for sector, share in zip(plan.sectors, limit_kg / whole_kg, strict=False):
        if (gap := sector.allocation - share) > 0.02:
            yield Caveat(
                "allocation",
                strategy.name,
                f"gives {quoted(sector.name)} {percent(share)} of the limit and not "
                f"{percent(sector.allocation)}, as it has a share only in the units that it "
                "reaches",
                "Raise its allocation, or widen its access.",
                gap,
            )


def _poaching(strategy: StrategySettings, dataset: xr.Dataset) -> Iterator[Caveat]:
    if any(fleet.poaching for fleet in strategy.all_fleets.values()) and (
        poached_kg := float(dataset["poached_kg"].sel(strategy=strategy.name).mean())
    ):
        clause = (
            f"is assumed to lose {weight_text(poached_kg)} a year to poachers, beside its catch"
        )
        yield Caveat("poaching", strategy.name, clause, severity=poached_kg)


def _displacement(strategy: StrategySettings, plan: Plan) -> Iterator[Caveat]:
    for fleet in strategy.all_fleets.values():
        if fleet.model != "fixed-rate" or strategy.limit or not plan.zoning.reserve.any():
            continue
        share = fleet.displaced_share
        fate = {0.0: "is assumed to vanish", 1.0: "is assumed to move to the open shore"}.get(
            share, f"is assumed to move to the open shore in part ({percent(share)})"
        )
        yield Caveat("displaced", None, f"the effort displaced from reserves {fate}")
