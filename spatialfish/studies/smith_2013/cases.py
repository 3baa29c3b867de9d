"""The thesis's eight scenarios, each in the base case and in three variations."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatialfish.arrays import Floats
from spatialfish.biology.equilibrium import Equilibrium
from spatialfish.biology.life_history import life_history
from spatialfish.biology.recruitment import recruitment_curve
from spatialfish.fleet.gear import make_gear
from spatialfish.rules.escapement import Msy, year_round_msy
from spatialfish.running.evaluator import Evaluator
from spatialfish.scenario.loader import Scenario, load_scenario

SCENARIO = "smith-2013/prawn"
KG_PER_THOUSAND_LB = 453.59237
MAIN_PROCEDURES = ("status quo", "MSY-based")
TERMS = {"short": slice(2, 8), "long": slice(15, 20)}


class PrawnStock(NamedTuple):
    steepness: float
    unfished_spawners: float
    recruitment_sigma: float


SCENARIOS = {
    1: PrawnStock(0.40, 1_208_550, 0.62),
    2: PrawnStock(0.40, 1_208_550, 0.25),
    3: PrawnStock(0.96, 1_135_780, 0.62),
    4: PrawnStock(0.96, 1_135_780, 0.25),
    5: PrawnStock(0.40, 1_648_030, 0.62),
    6: PrawnStock(0.40, 1_648_030, 0.25),
    7: PrawnStock(0.96, 1_548_790, 0.62),
    8: PrawnStock(0.96, 1_548_790, 0.25),
}
_CATCHABILITY = 6.75e-6
_FEWER_REPLICATES = {"replicates": 256}
CASES: dict[str, dict[str, Any]] = {
    "base": {},
    "catchability doubled": {"fleet.catchability": 2 * _CATCHABILITY, **_FEWER_REPLICATES},
    "40 weeks": {"fleet.weeks": 40, **_FEWER_REPLICATES},
    "spawning after the season": {
        "species.spawning": "after-season",
        # S, and so the threshold q S, is scaled back to the start of the year, as S0 is.
        "strategy.MSY-based.closure.buffer": float(np.exp(0.88)),
        **_FEWER_REPLICATES,
    },
}


def scenario_of(case: str, number: int) -> Scenario:
    """A scenario with the thesis's unfished spawners, and a historical period fished at Fmsy."""
    stock = SCENARIOS[number]
    species = {f"species.{key}": getattr(stock, key) for key in ("steepness", "recruitment_sigma")}
    scenario = load_scenario(SCENARIO, changes=species | CASES[case])
    alive = life_history(scenario.settings.species).survivorship()[0]
    return scenario.with_changes(
        {
            "habitat.density_per_m": stock.unfished_spawners * alive.sum() / alive[-1] / 1000,
            "history.1.fishing_mortality": msy_of(scenario).fishing_mortality,
        }
    )


def msy_of(scenario: Scenario) -> Msy:
    species = scenario.settings.species
    closed = Equilibrium.closed(species, recruitment_curve(species))
    return year_round_msy(closed, _catchable(scenario))


def msy_thousand_lb(scenario: Scenario) -> float:
    settings = scenario.settings
    animals = 1000 * (settings.habitat.density or 0)
    recruits = animals / life_history(settings.species).survivorship().sum()
    return float(recruits * msy_of(scenario).yield_g / 1000 / KG_PER_THOUSAND_LB)


def outcomes(evaluator: Evaluator, chosen: Sequence[tuple[str, int]]) -> pd.DataFrame:
    """Medians over replicates of the mean over years, by case, scenario, procedure and term."""
    scenarios, rows = [scenario_of(*each) for each in chosen], []
    runs = evaluator.results(scenarios, "Smith 2013")
    for (case, number), scenario, results in zip(chosen, scenarios, runs, strict=True):
        data = results.dataset[["catch_kg", "egg_fraction", "unit_season_weeks"]].sel(unit=1)
        for term, years in TERMS.items():
            medians = data.sel(year=years).mean("year").median("replicate")
            catch = medians["catch_kg"].to_numpy() / KG_PER_THOUSAND_LB
            columns = {
                "case": case,
                "scenario": number,
                "procedure": results.strategies,
                "term": term,
                "catch_thousand_lb": catch,
                "catch_over_msy": catch / msy_thousand_lb(scenario),
                "depletion": medians["egg_fraction"].to_numpy(),
                "season_weeks": medians["unit_season_weeks"].to_numpy(),
            }
            rows.append(pd.DataFrame(columns))
    return pd.concat(rows, ignore_index=True)


def _catchable(scenario: Scenario) -> Floats:
    settings = scenario.settings
    life = life_history(settings.species)
    return make_gear(settings.strategy[0], life, settings.economics).catchable
