"""Performance measures: one number for each strategy and replicate."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, suggestion
from spatialfish.scenario.schema import MeasureSettings, Settings

DYNAMIC = "dynamic_spawning_fraction"


class _JudgedYears:
    """The years that measures cover. Indexing gives [strategy, replicate, year(, unit)]."""

    def __init__(self, dataset: xr.Dataset, settings: MeasureSettings) -> None:
        self.dataset = dataset.isel(year=slice(-(settings.last_years or 0), None))
        self.settings = settings
        self.whole_run = dataset

    def __getitem__(self, name: str) -> Any:
        return self.dataset[name].to_numpy()

    def mean(self, name: str) -> Floats:
        return _mean(self[name])

    def long_run(self, name: str) -> Floats:
        return over_whole_cycles(self.whole_run, name, -(-self.dataset.sizes["year"] // 2))

    def mean_of_animals(self, name: str) -> Floats:
        """The mean over years with any animals: an empty coast records 0, but has no mean mass."""
        return _mean(np.where(self["mean_mass_g"] > 0, self[name], np.nan))

    def worst_unit_risk(self, reference: float) -> Floats:
        return (self["unit_spawning_fraction"] < reference).mean(axis=2).max(axis=2)


class Measure(NamedTuple):
    label: str
    units: str  # "share" for a fraction, which is shown as a percentage
    higher_is_better: bool | None
    of: Callable[[_JudgedYears], Floats]
    needs: str = "catch_kg"  # a variable without which the measure doesn't apply


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.full(part.shape, np.nan), where=whole > 0)


def _mean(values: Floats) -> Floats:
    """The mean over years, skipping NaN."""
    return _ratio(np.nansum(values, axis=2).astype(float), (~np.isnan(values)).sum(axis=2))


def over_whole_cycles(dataset: xr.Dataset, name: str, last_years: int) -> Floats:
    """The mean of the last years, with equal weight on each year of a rotation's cycle.

    If the years are not a whole number of cycles, it averages every whole cycle within them.
    """
    values = dataset[name].to_numpy()
    means, years = values[:, :, -last_years:].mean(axis=2), values.shape[2]
    cycles = _cycle_years(dataset, last_years)
    if np.isnan(cycles).any():
        cycles = np.where(np.isnan(cycles), _cycle_years(dataset, years), cycles)
    cycles = np.nan_to_num(cycles, nan=1).round().astype(int)
    for cycle in np.unique(cycles[last_years % cycles > 0]):
        weights = np.convolve(np.ones(cycle), np.ones(max(last_years - cycle, 0) + 1))
        own = values[cycles == cycle][:, -len(weights) :]
        means[cycles == cycle] = (own * weights).sum(axis=1) / weights.sum()
    return means


def _cycle_years(dataset: xr.Dataset, last_years: int) -> Floats:
    """The mean gap between a primary unit's openings in the last years."""
    is_primary = (dataset["unit_is_insurance"].to_numpy() == 0)[:, None, None]
    opened = (dataset["unit_open"].to_numpy()[:, :, -last_years:] > 0) & is_primary
    first, last = opened.argmax(axis=2), opened.shape[2] - 1 - opened[:, :, ::-1].argmax(axis=2)
    gaps = np.maximum(opened.sum(axis=2) - 1, 0)
    return _ratio(((last - first) * (gaps > 0)).sum(axis=2) * 1.0, gaps.sum(axis=2))


def _insurance_used(years: _JudgedYears) -> Floats:
    return (years["unit_open"].any(axis=2) * years["unit_is_insurance"][:, None]).sum(axis=2) * 1.0


def _season_weeks(years: _JudgedYears) -> Floats:
    weeks = years["unit_season_weeks"]
    return _mean(weeks.reshape(*weeks.shape[:2], -1))


def _cost(years: _JudgedYears) -> Floats:
    return years.mean("fishing_cost") + years.mean("survey_cost")


MEASURES: dict[str, Measure] = {
    "mean_catch_kg": Measure("Mean yearly catch", "kg", True, lambda y: y.mean("catch_kg")),
    "long_run_catch_kg": Measure(
        "Long-run yearly catch", "kg", True, lambda y: y.long_run("catch_kg")
    ),
    "catch_cv": Measure(
        "Year-to-year variation in catch (CV)",
        "share",
        False,
        lambda y: _ratio(y["catch_kg"].std(axis=2), y.mean("catch_kg")),
    ),
    "uncaught_fraction": Measure(
        "Share of the limit left uncaught",
        "share",
        False,
        lambda y: _ratio(y.mean("uncaught_kg"), y.mean("uncaught_kg") + y.mean("catch_kg")),
    ),
    "poached_kg": Measure(
        "Mean yearly catch by poachers",
        "kg",
        False,
        lambda y: y.mean("poached_kg"),
        needs="poached_kg",
    ),
    "years_nothing_open": Measure(
        "Years with nothing open", "years", False, lambda y: (y["units_open"] == 0).sum(axis=2)
    ),
    "mean_cycle_years": Measure(
        "Years between a unit's openings",
        "years",
        None,
        lambda y: _cycle_years(y.dataset, y.dataset.sizes["year"]),
    ),
    "season_weeks": Measure(
        "Length of an open unit's season", "weeks", True, _season_weeks, needs="unit_season_weeks"
    ),
    "insurance_units_used": Measure("Insurance units ever used", "units", False, _insurance_used),
    "insurance_year_fraction": Measure(
        "Years that needed an insurance unit",
        "share",
        False,
        lambda y: y.mean("insurance_units_open"),
    ),
    "mean_mass_g": Measure("Mean mass", "g", True, lambda y: y.mean_of_animals("mean_mass_g")),
    "landed_mass_g": Measure(
        "Mean mass in the catch",
        "g",
        True,
        lambda y: _ratio(1000 * y.mean("catch_kg"), y.mean("animals_landed")),
    ),
    "large_fraction": Measure(
        "Share of large animals", "share", True, lambda y: y.mean_of_animals("large_fraction")
    ),
    "mean_spawning_fraction": Measure(
        "Mean spawning biomass", "share", True, lambda y: y.mean("spawning_fraction")
    ),
    "long_run_spawning_fraction": Measure(
        "Long-run spawning biomass", "share", True, lambda y: y.long_run("spawning_fraction")
    ),
    "lowest_spawning_fraction": Measure(
        "Lowest spawning biomass", "share", True, lambda y: y["spawning_fraction"].min(axis=2)
    ),
    "final_spawning_fraction": Measure(
        "Final spawning biomass", "share", True, lambda y: y["spawning_fraction"][:, :, -1]
    ),
    "long_run_dynamic_spawning_fraction": Measure(
        "Long-run spawning biomass against the same years unfished",
        "share",
        True,
        lambda y: y.long_run(DYNAMIC),
        needs=DYNAMIC,
    ),
    "lowest_dynamic_spawning_fraction": Measure(
        "Lowest spawning biomass against the same years unfished",
        "share",
        True,
        lambda y: y[DYNAMIC].min(axis=2),
        needs=DYNAMIC,
    ),
    "mean_egg_fraction": Measure(
        "Mean egg output", "share", True, lambda y: y.mean("egg_fraction")
    ),
    "ever_below_limit": Measure(
        "Chance of ever falling under the limit reference point",
        "share",
        False,
        lambda y: (y["spawning_fraction"] < y.settings.limit_reference).any(axis=2),
    ),
    "risk_below_limit": Measure(
        "Years under the limit reference point",
        "share",
        False,
        lambda y: (y["spawning_fraction"] < y.settings.limit_reference).mean(axis=2),
    ),
    "risk_below_upper": Measure(
        "Years under the upper reference point",
        "share",
        False,
        lambda y: (y["spawning_fraction"] < y.settings.upper_reference).mean(axis=2),
    ),
    "worst_unit_spawning_fraction": Measure(
        "Lowest spawning biomass in any unit",
        "share",
        True,
        lambda y: np.fmin.reduce(y["unit_spawning_fraction"], axis=(2, 3)),
    ),
    "worst_unit_risk_below_limit": Measure(
        "Worst unit's years under the limit reference point",
        "share",
        False,
        lambda y: y.worst_unit_risk(y.settings.limit_reference),
    ),
    "worst_unit_risk_below_upper": Measure(
        "Worst unit's years under the upper reference point",
        "share",
        False,
        lambda y: y.worst_unit_risk(y.settings.upper_reference),
    ),
    "shore_fished_fraction": Measure(
        "Share of the coast fished in a year",
        "share",
        None,
        lambda y: y.mean("shore_fished_fraction"),
    ),
    "travel_km": Measure("Yearly travel", "km", False, lambda y: y.mean("travel_km")),
    "revenue": Measure("Yearly revenue", "currency", True, lambda y: y.mean("revenue")),
    "fishing_cost": Measure(
        "Yearly cost of fishing", "currency", False, lambda y: y.mean("fishing_cost")
    ),
    "survey_cost": Measure(
        "Yearly cost of surveys", "currency", False, lambda y: y.mean("survey_cost")
    ),
    "profit": Measure(
        "Yearly revenue less costs", "currency", True, lambda y: y.mean("revenue") - _cost(y)
    ),
    "present_value": Measure(
        "Present value of profit",
        "currency",
        True,
        lambda y: y.whole_run["discounted_profit"].to_numpy().sum(axis=2),
        needs="discounted_profit",
    ),
}


def measure(dataset: xr.Dataset, settings: MeasureSettings) -> xr.Dataset:
    """Every performance measure that applies to the run, as [strategy, replicate]."""
    years, dims = _JudgedYears(dataset, settings), ("strategy", "replicate")
    return xr.Dataset(
        {
            name: (
                dims,
                each.of(years).astype(float),
                {"long_name": each.label, "units": each.units},
            )
            for name, each in MEASURES.items()
            if each.needs in dataset
        },
        coords={dim: dataset[dim] for dim in dims},
    )


def check_measure(name: str, key: str, known: Mapping[str, Any] = MEASURES) -> None:
    if name == "sustained_catch_kg" and name not in known:
        raise InputError(f"Only sweep takes {name}. For {key}, use long_run_catch_kg.")
    if name not in known:
        raise InputError(f"{key} can't be '{name}'. {suggestion(name, known)}")


def check_applies(measure: str, settings: Settings) -> None:
    """Refuse a measure that this scenario gives no value for."""
    if measure in ("revenue", "profit", "present_value") and not settings.economics.has_price:
        raise InputError(f"--measure {measure} needs a price. Set economics.price_per_kg.")
    _check_sea_changes(measure, settings)


def _check_sea_changes(measure: str, settings: Settings) -> None:
    if DYNAMIC in measure and not (settings.event or settings.trend):
        raise InputError(
            f"{measure} is measured only with an [[event]] or a [[trend]]. Add one, or use "
            f"{measure.replace('dynamic_', '')}."
        )


def rankable() -> dict[str, Measure]:
    """The measures for which either higher or lower is plainly better."""
    return {name: each for name, each in MEASURES.items() if each.higher_is_better is not None}


def check_objectives(settings: Settings) -> None:
    for objective in settings.objective:
        check_measure(objective.measure, "objective.measure")
        _check_sea_changes(objective.measure, settings)
        if objective.measure == "present_value" and not settings.economics.has_price:
            raise InputError("An objective on present_value needs economics.price_per_kg. Set it.")
        bound = objective.at_most if objective.at_least is None else objective.at_least
        is_share = MEASURES[objective.measure].units == "share" and objective.measure != "catch_cv"
        if is_share and bound is not None and bound > 2:
            raise InputError(
                f"The objective on {objective.measure} has a bound of {bound:g}, but that measure "
                f"is a share. For {bound:g}%, write {bound / 100:g}."
            )
