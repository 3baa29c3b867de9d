"""Caveats about each strategy's fishing: limits that go unused, and assumptions."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from spatialfish.arrays import Floats
from spatialfish.engine.experiment import Experiment
from spatialfish.engine.plan import Plan
from spatialfish.errors import listed
from spatialfish.fleet.base import Constraint
from spatialfish.results.caveats import Caveat
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.limits import needs_history
from spatialfish.scenario.size_limits import LegalSizes
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.wording import percent, quoted, rounded, weight_text

_NOTABLE_SHORTFALL = 0.01
_NOTABLE_SIZE_STEP = 1.02
_AVOIDED = 0.25  # of the harvest rate on the exposure class that is fished hardest
_CROWDED = (
    2  # times its share of the shore: a fleet with such a share of a limit strips its grounds
)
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


def fishing_caveats(experiment: Experiment, dataset: xr.Dataset) -> Iterator[Caveat]:
    catch_kg = dataset["segment_catch_kg"].to_numpy().sum(axis=1)
    strategies = experiment.settings.strategy
    for strategy, plan, segment_kg in zip(strategies, experiment.plans, catch_kg, strict=True):
        yield from _poaching(strategy, dataset)
        yield from _unused_days(strategy, dataset)
        yield from _idle_vessels(strategy, plan, dataset)
        yield from _allocation(experiment, plan, dataset)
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
        days, constraint = own["unit_limit_days"].to_numpy(), own["unit_constraint"].to_numpy()
        main_reason = max(_REASONS, key=lambda reason: days[constraint == reason].sum())
        yield Caveat(
            "unused days",
            strategy.name,
            f"left {unused:.0%} of its days unused, mostly because {_REASONS[main_reason]}",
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


def _allocation(experiment: Experiment, plan: Plan, dataset: xr.Dataset) -> Iterator[Caveat]:
    """Where access makes a fleet's share of the limit other than it seems."""
    if len(plan.sectors) < 2:
        return
    own, size = dataset.sel(strategy=plan.name), experiment.geography.coast.size
    by_unit = own["unit_limit_kg"].to_numpy().sum(axis=(0, 1))[: len(plan.zoning)]
    if not np.isfinite(by_unit).all() and "unit_limit_days" in own:
        by_unit = own["unit_limit_days"].to_numpy().sum(axis=(0, 1))[: len(plan.zoning)]
    if not 0 < by_unit.sum() < np.inf:
        return
    year = plan.years[-1]
    for sector in plan.sectors:
        assert sector.unit_share is not None
        share, name = float(np.average(sector.unit_share, weights=by_unit)), quoted(sector.name)
        if (gap := abs(sector.allocation - share)) > 0.02:
            yield Caveat(
                "allocation",
                plan.name,
                f"gives {name} {percent(share)} of the limit and not {percent(sector.allocation)}, "
                "as each unit's limit goes only to the fleets that reach it",
                "An allocation binds only in units that fleets share. To share the whole limit, "
                "give the strategy units = { count = 1 }.",
                gap / sector.allocation,
            )
        shore, whole = (
            size[each.fishable_unit(year) >= 0].sum() for each in (sector.zoning, plan.zoning)
        )
        if share > _CROWDED * shore / whole > 0:
            yield Caveat(
                "crowded",
                plan.name,
                f"has {name} take {percent(share)} of the limit from {percent(shore / whole)} of "
                "the "
                "open shore",
                "That shore is fished far harder than its unit's mean shows. See the map, or make "
                "it a unit of its own.",
                share * whole / shore,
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
