"""``check_scenario``: validate and summarise a scenario, and estimate the cost of running it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatialfish.coast.layer import shore_by_exposure
from spatialfish.engine.experiment import Experiment
from spatialfish.engine.observed import read_series
from spatialfish.engine.workers import cores
from spatialfish.errors import collected_warnings, error_context, warn
from spatialfish.results.caveats import caveat_warnings
from spatialfish.results.stock_caveats import change_since_the_fit
from spatialfish.running.footprint import Footprint
from spatialfish.running.runner import checked_experiment, core_seconds
from spatialfish.scenario.loader import ScenarioSource, load_run
from spatialfish.storage.memory import memory_limit


@dataclass(frozen=True, eq=False)
class ScenarioCheck:
    name: str
    exposure: pd.DataFrame  # segments, km (or km2) and per cent of habitat in each class
    strategies: pd.DataFrame  # each one's rules, fleet, units and reserves
    unfished_tonnes: float  # of available animals
    unfished_mean_mass_g: float
    memory_gb: float
    seconds: float  # of simulation on all cores
    warnings: list[str]


def check_scenario(
    scenario: ScenarioSource, *, changes: Mapping[str, Any] | None = None
) -> ScenarioCheck:
    """Raise any error that a run would raise before its first year, and estimate the run's size.

    The time is scaled up from a few simulated years of each strategy.

    Parameters
    ----------
    scenario
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`.
    changes
        Dotted keys to replace, such as ``{"species.growth_k": 0.16}``.

    Returns
    -------
    ScenarioCheck
        With the scenario's ``name`` and ``warnings``; the tables ``exposure`` (shore by exposure
        class) and ``strategies`` (rules, units and reserves); ``unfished_tonnes`` and
        ``unfished_mean_mass_g`` of available animals; and the run's estimated ``memory_gb`` and
        ``seconds`` on all cores.

    Examples
    --------
    >>> import spatialfish
    >>> scenario = {
    ...     "format": 2,
    ...     "years": 5,
    ...     "replicates": 4,
    ...     "coast": {"straight_km": 30},
    ...     "species": {"preset": "giant-red-sea-cucumber"},
    ...     "habitat": {"density_per_m": 12},
    ...     "fleet": {"model": "fixed-rate", "local_harvest_rate": 0.1},
    ...     "strategy": [{"name": "annual", "units": {"count": 3}}],
    ... }
    >>> check = spatialfish.check_scenario(scenario)
    >>> check.strategies[["strategy", "opening", "units", "largest_km"]]
      strategy opening  units  largest_km
    0   annual  always      3        10.0
    """
    experiment = checked_experiment(load_run(scenario, changes), threads=1)
    unfished = experiment.plans[0].population.unfished_census
    threads = min(cores(), len(list(experiment.batches())))
    footprint, warnings = Footprint(experiment, trial=True), list(experiment.warnings)
    with collected_warnings() as about_the_past, error_context(experiment.scenario.source):
        read_series(experiment.settings, experiment.geography)
        for message in caveat_warnings(change_since_the_fit(experiment)):
            warn(message)
    warnings += about_the_past
    if (fitting := footprint.threads_within(memory_limit(), threads)) < threads:
        warnings.append(f"A run on all cores won't fit in memory. Use --threads {fitting}.")
        warn(warnings[-1])
    return ScenarioCheck(
        name=experiment.settings.name,
        exposure=shore_by_exposure(experiment.geography.coast.segments),
        strategies=_strategies(experiment),
        unfished_tonnes=float(unfished.biomass_kg.sum() / 1000),
        unfished_mean_mass_g=float(1000 * unfished.biomass_kg.sum() / unfished.animals.sum()),
        memory_gb=footprint.memory(threads) / 1e9,
        seconds=core_seconds(experiment) / threads,
        warnings=warnings,
    )


def _strategies(experiment: Experiment) -> pd.DataFrame:
    coast = experiment.geography.coast
    divisor, suffix = (1e3, "km") if coast.size_units == "m" else (1e6, "km2")
    rows = []
    for strategy, plan in zip(experiment.settings.strategy, experiment.plans, strict=True):
        sizes = plan.zoning.whole_units.sum(coast.size) / divisor
        rows.append(
            {
                "strategy": strategy.name,
                "opening": strategy.opening.rule,
                "limit": strategy.limit.rule if strategy.limit else "none",
                "fleet": ", ".join(dict.fromkeys(f.model for f in strategy.all_fleets.values())),
                "units": len(plan.zoning),
                f"smallest_{suffix}": sizes.min(),
                f"largest_{suffix}": sizes.max(),
                "reserve_percent": 100 * np.average(plan.zoning.reserve, weights=coast.size),
            }
        )
    return pd.DataFrame(rows)
