"""What the old animals of a stock would look like at the target spawning per recruit."""

from typing import NamedTuple

from scipy.optimize import brentq

from spatialfish.arrays import Floats
from spatialfish.biology.equilibrium import Equilibrium
from spatialfish.errors import warn
from spatialfish.monitoring.catch_rates import class_masses
from spatialfish.scenario.limits import DecisionTreeSettings
from spatialfish.scenario.survey import SurveySettings


class Targets(NamedTuple):
    harvest_rate: float
    old_index: float  # old biomass for each recruit, as a share of unfished
    old_share: float  # of the biomass of the three classes
    unfished_g: Floats  # [class], for each recruit


def tree_targets(
    settings: DecisionTreeSettings,
    survey: SurveySettings,
    population: Equilibrium,
    catchable: Floats,
) -> Targets:
    """``catchable`` is the share of each age that the fleet may take."""
    masses = class_masses(population.life, survey)

    def class_g(rate: float) -> Floats:
        return population.total(population.per_recruit(1 - rate * catchable).numbers[0], masses)

    def spawning_share(rate: float) -> float:
        return float(population.spr(population.per_recruit(1 - rate * catchable)))

    if (least := spawning_share(1.0)) < settings.target_spr:
        rate = brentq(lambda rate: spawning_share(rate) - settings.target_spr, 0, 1, xtol=1e-12)
    else:
        rate = 1.0
        if len(settings.given("target_old_index", "target_old_share")) < 2:
            warn(
                f"With this gear and size limit, spawning per recruit stays over {least:.2f}, so "
                f"limit.target_spr = {settings.target_spr:g} sets no useful target for old "
                "animals. Raise it, or give limit.target_old_index and limit.target_old_share."
            )
    unfished_g, fished_g = class_g(0), class_g(rate)
    index, share = settings.target_old_index, settings.target_old_share
    return Targets(
        harvest_rate=rate,
        old_index=fished_g[-1] / unfished_g[-1] if index is None else index,
        old_share=fished_g[-1] / (fished_g.sum() or 1) if share is None else share,
        unfished_g=unfished_g,
    )
