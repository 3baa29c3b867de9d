"""The thesis's simulations and performance measures, by scenario, rule and local harvest rate.

Its yield, the last catch over that cycle's length, is a ratio whose mean favours short cycles. So
it overstates the catch of rules whose cycles vary, and is used nowhere but here.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spatialfish.arrays import Bools, Floats
from spatialfish.design.insurance import bootstrap_needs, last_two_openings, live_needs, openings
from spatialfish.results.results import Results
from spatialfish.running.evaluator import Evaluator
from spatialfish.scenario.document import Document
from spatialfish.scenario.loader import Scenario, load_scenario
from spatialfish.species.reference_points import every_period_rules, rate_by_period_scenario
from spatialfish.studies.humble_2005.published import ADAPTIVE, DETERMINISTIC_SCENARIOS, SCENARIOS

KEYS = ["scenario", "rule", "rate"]
RATES = (0.5, 0.75)
CURVE_RATES = np.arange(2, 91, 2) / 100  # where the thesis looks for the MSY rate
_LONGEST_PERIOD = 12
_FIXED_PERIODS = {"annual": 1, "3-year": 3, "4-year": 4}
_LISTED_CYCLES = 6
_NOISE_FREE = {"replicates": 1, "species.recruitment_sigma": 0, "survey": None}


def cycle_mean(values: Floats, opened: Bools) -> Floats:
    """The mean over the last cycle, which ends with the last opening. Years are the last axis."""
    before, last = (each[..., None] for each in last_two_openings(opened))
    years = np.arange(opened.shape[-1])
    return np.mean(values, axis=-1, where=(years > before) & (years <= last))


def thesis_measures(results: Results) -> pd.DataFrame:
    """A row for each strategy and replicate of a coast with one unit."""
    data = results.dataset[["catch_kg", "mean_mass_g", "spawning_fraction", "large_fraction"]]
    catch_kg, mass_g, spawning, large = (each.to_numpy() for each in data.values())
    opened = results.dataset["units_open"].to_numpy() > 0
    before, last = last_two_openings(opened)
    measures = {
        "yield_kg": cycle_mean(catch_kg, opened),
        "mean_mass_g": cycle_mean(mass_g, opened),
        "spawning_fraction": cycle_mean(spawning, opened),
        "lowest_spawning_fraction": spawning.min(axis=-1),
        "large_share_of_unfished": cycle_mean(large, opened) / large[..., 0],
        "cycle_years": last - before,
        "long_run_catch_kg": catch_kg[..., catch_kg.shape[-1] // 2 :].mean(axis=-1),
    }
    index = pd.MultiIndex.from_product(
        [results.strategies, data["replicate"].to_numpy()], names=["strategy", "replicate"]
    )
    return pd.DataFrame({name: each.ravel() for name, each in measures.items()}, index)


def deterministic(evaluator: Evaluator, rates: Sequence[float] = RATES) -> pd.DataFrame:
    fixed = [
        {"name": name, "opening": {"rule": "rotation", "period": period}}
        for name, period in _FIXED_PERIODS.items()
    ]
    scenarios = [
        _at_rates(_shipped(name).with_changes(_NOISE_FREE), rates, fixed)
        for name in DETERMINISTIC_SCENARIOS
    ]
    tables = [
        _labelled(thesis_measures(results), name).assign(last_cycles=_last_cycles(results))
        for results, name in zip(
            evaluator.results(scenarios, "Rules"), DETERMINISTIC_SCENARIOS, strict=True
        )
    ]
    return pd.concat(tables, ignore_index=True).drop(columns="replicate")


def yield_curves(
    evaluator: Evaluator,
    names: Sequence[str] = DETERMINISTIC_SCENARIOS,
    rates: ArrayLike = CURVE_RATES,
) -> pd.DataFrame:
    """Fixed rotations with no noise. The thesis's MSY rate has the most ``total_catch_kg``."""
    rates, periods = np.union1d(rates, RATES), np.arange(1, _LONGEST_PERIOD + 1)
    scenarios = [
        rate_by_period_scenario(
            _shipped(name).with_changes(_NOISE_FREE), rates.tolist(), len(periods)
        )
        for name in names
    ]
    rules = every_period_rules(scenarios[0])
    rotating = Evaluator(evaluator.workers, rules=rules, progress=evaluator.progress)
    tables = []
    for results, name in zip(rotating.results(scenarios, "Yield curves"), names, strict=True):
        opened, catch_kg, spawning = (
            results.dataset[each].transpose(..., "year").to_numpy()
            for each in ("unit_open", "unit_catch_kg", "unit_spawning_fraction")
        )
        columns = {
            "scenario": name,
            "rate": np.repeat(rates, len(periods)),
            "period": np.tile(periods, len(rates)),
            "yield_kg": cycle_mean(catch_kg, opened > 0).ravel(),
            "spawning_fraction": cycle_mean(spawning, opened > 0).ravel(),
            "total_catch_kg": catch_kg.sum(axis=-1).ravel(),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def stochastic(evaluator: Evaluator, rates: Sequence[float] = RATES) -> pd.DataFrame:
    """The runs with noise: a row for each scenario, rule, rate and replicate."""
    scenarios = [_at_rates(_shipped(name), rates) for name in SCENARIOS]
    tables = [
        _labelled(thesis_measures(results), name)
        for results, name in zip(evaluator.results(scenarios, "Noisy runs"), SCENARIOS, strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def summarised(runs: pd.DataFrame) -> pd.DataFrame:
    groups = runs.drop(columns="replicate").groupby(KEYS, sort=False)
    yields = groups["yield_kg"]
    errors = {"yield_cv": yields.std() / yields.mean(), "yield_se_kg": yields.sem()}
    return groups.mean().assign(**errors).reset_index()


def insurance(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The insurance areas that four primary ones use, and the risk for each number set aside."""
    used, risks = [], []
    for key, group in runs[runs["rule"].isin(ADAPTIVE)].groupby(KEYS, sort=False):
        labels, cycles = dict(zip(KEYS, key, strict=True)), group["cycle_years"].to_numpy()
        needs = bootstrap_needs(cycles, np.arange(1, 5), years=100, seed=1)
        used.append(labels | needs.use())
        risks.append(pd.DataFrame(labels | dict(needs.risks())))
    return pd.DataFrame(used), pd.concat(risks, ignore_index=True)


def live_insurance(evaluator: Evaluator) -> pd.DataFrame:
    """The base case again, with a population in each area."""
    scenario = _shipped("insurance")
    (results,) = evaluator.results([scenario], "Live insurance areas")
    return pd.DataFrame(
        {"rule": plan.name, **live_needs(openings(results, plan), plan.policy.insurance).use()}
        for plan in evaluator.prepare(scenario).plans
    )


def _shipped(name: str) -> Scenario:
    return load_scenario(f"humble-2005/{name}")


def _at_rates(
    scenario: Scenario, rates: Sequence[float], in_place_of_msy: Sequence[Document] = ()
) -> Scenario:
    """A strategy for each rule and rate, named ``rule@rate``. The MSY rule keeps its rate."""
    at_msy, *adaptive = scenario.document["strategy"]
    rules = [(rule, rate) for rate in rates for rule in (*in_place_of_msy, *adaptive)]
    if not in_place_of_msy:
        rules.insert(0, (at_msy, at_msy["fleet"]["local_harvest_rate"]))
    strategies = [
        rule | {"name": f"{rule['name']}@{rate}", "fleet": {"local_harvest_rate": rate}}
        for rule, rate in rules
    ]
    return scenario.with_changes({"strategy": strategies})


def _labelled(measures: pd.DataFrame, scenario: str) -> pd.DataFrame:
    rows = measures.reset_index()
    parts = rows.pop("strategy").str.partition("@")
    labels = pd.DataFrame({"scenario": scenario, "rule": parts[0], "rate": parts[2].astype(float)})
    return labels.join(rows)


def _last_cycles(results: Results) -> list[str]:
    """The lengths of each strategy's last cycles, in years, such as ``4 9 4 9 4 9``."""
    opened = results.dataset["units_open"].to_numpy()[:, 0]
    cycles = (np.diff(np.flatnonzero(years))[-_LISTED_CYCLES:] for years in opened)
    return [" ".join(map(str, each)) for each in cycles]
