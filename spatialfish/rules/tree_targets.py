"""What the old animals of a stock would look like at the target spawning per recruit."""

from typing import NamedTuple

from scipy.optimize import brentq

from spatialfish.arrays import Floats
from spatialfish.biology.life_history import LifeHistory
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
    life: LifeHistory,
    catchable: Floats,
    *,
    spawns_late: bool,
) -> Targets:
    """``life`` has one kind, and ``catchable`` is the share of each age that the fleet may take."""
    masses = class_masses(life, survey)[:, 0]

    def alive(rate: float) -> Floats:
        return life.survivorship(1 - rate * catchable)[0]

    def spawning_share(rate: float) -> float:
        spawners = alive(rate) * (1 - spawns_late * rate * catchable)
        return float(spawners @ life.eggs[0] / (alive(0) @ life.eggs[0]))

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
    unfished_g, fished_g = masses @ alive(0), masses @ alive(rate)
    index, share = settings.target_old_index, settings.target_old_share
    return Targets(
        harvest_rate=rate,
        old_index=fished_g[-1] / unfished_g[-1] if index is None else index,
        old_share=fished_g[-1] / (fished_g.sum() or 1) if share is None else share,
        unfished_g=unfished_g,
    )
