"""Variants of a scenario: with other strategies, other fishing intensity, or other draws."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from spatialfish.errors import InputError, listed, suggestion
from spatialfish.scenario.document import Document, steps_of, with_changes
from spatialfish.scenario.fleet import DiverSettings, FixedRateSettings
from spatialfish.scenario.limits import (
    CatchRateSettings,
    DecisionTreeSettings,
    DensityRatioSettings,
    FixedCatchSettings,
    FixedDaysSettings,
    QuotaSettings,
)
from spatialfish.scenario.loader import Scenario
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.scenario.uncertainty import replaced_by_draws, written_ranges

Variant = Callable[[Document], Document]  # makes a new strategy's table from an old one's

_SELECTION_SEED_BIT = 2**31


class Control(NamedTuple):
    """The key of a strategy that sets how hard it fishes, with its value and its bounds."""

    key: str
    value: float
    least: float = 0.0
    most: float = math.inf


def control_of(strategy: StrategySettings) -> Control | None:
    """The strategy's harvest rate, TAC or target or, with no limit rule, its fleet's effort.

    None if no one key sets the fishing intensity, as with a table of catches or several fleets.
    """
    limit, fleet = strategy.limit, strategy.fleet
    if isinstance(limit, QuotaSettings):
        return Control("limit.harvest_rate", limit.harvest_rate, most=1)
    if isinstance(limit, FixedCatchSettings):
        keys = limit.given("catch_kg", "share_of_history")
        return Control(f"limit.{keys[0]}", getattr(limit, keys[0])) if keys else None
    if isinstance(limit, FixedDaysSettings):
        return Control("limit.days", limit.days)
    if isinstance(limit, CatchRateSettings):
        return Control("limit.target", limit.target)
    if isinstance(limit, DecisionTreeSettings | DensityRatioSettings):
        return Control("limit.target", limit.target, 1.01 * getattr(limit, "floor", 0), 1)
    if strategy.fleets:
        return None
    if isinstance(fleet, FixedRateSettings):
        if fleet.fishing_mortality is not None:
            return Control("fleet.fishing_mortality", fleet.fishing_mortality, most=20)
        return Control("fleet.local_harvest_rate", fleet.local_harvest_rate or 0, most=1)
    if isinstance(fleet, DiverSettings):
        return Control("fleet.days", fleet.days, most=366)
    if strategy.closure is not None:
        return Control("closure.buffer", strategy.closure.buffer)
    return None


def setting(changes: Mapping[str, Any], base: Variant = dict) -> Variant:
    """The ``base`` variant, with these dotted keys of the strategy replaced."""
    return lambda strategy: with_changes(base(strategy), changes)


def with_variants(scenario: Scenario, variants: Mapping[str, Variant]) -> Scenario:
    """A scenario that runs only the named strategies, each changed by its variant.

    The others stay in the document, so that the history and the parameter draws don't change.
    """
    scenario = scenario.in_current_format()
    names = [each.name for each in scenario.all_strategies]
    tables = list(scenario.document["strategy"])
    ranges = written_ranges(scenario.document)
    for name, variant in variants.items():
        position = names.index(name)
        before, after = tables[position], variant(tables[position]) | {"name": name}
        tables[position] = after
        for key, rest in own_keys(ranges, name, position).items():
            if (table := steps_of(rest)[0]) in before and table not in after:
                del ranges[key]
    changes = {"strategy": tables, "uncertainty.ranges": ranges or None}
    return scenario.only(variants).with_changes(changes)


def own_keys(keys: Collection[str], name: str, position: int) -> dict[str, str]:
    """The dotted keys that apply to this strategy, each mapped to its path within the strategy."""
    split = {key: steps_of(key) for key in keys}
    return {
        key: ".".join(steps[2:])
        for key, steps in split.items()
        if steps[0] == "strategy" and steps[1:2] in ([name], [str(position + 1)], ["*"])
    }


def on_selection_draws(scenario: Scenario) -> Scenario:
    """The scenario with independent random numbers, for selecting among variants.

    Recruitment, drawn parameters and any random maps all differ. The selected variant is then
    validated on the scenario's own seed, which avoids selection bias.
    """
    settings = scenario.settings
    changes = {"seed": settings.seed ^ _SELECTION_SEED_BIT}
    if (
        settings.habitat.varies_by_replicate and not settings.uncertainty.posterior
    ):  # its maps are fitted
        changes["habitat.seed"] = settings.habitat.seed ^ _SELECTION_SEED_BIT
    return scenario.with_changes(changes)


def fished_strategies(settings: Settings, wanted: Collection[str] = ()) -> list[StrategySettings]:
    """The ``wanted`` strategies, or by default all that ever open."""
    fished = {each.name: each for each in settings.strategy if each.opening.rule != "never"}
    if not fished:
        raise InputError("No strategy of the scenario ever opens. Add one that fishes.")
    for name in wanted:
        if name not in fished:
            raise InputError(
                f"No strategy that fishes is named '{name}'. {suggestion(name, fished)}"
            )
    return [each for name, each in fished.items() if name in wanted or not wanted]


def diving_strategy(scenario: Scenario, name: str | None) -> tuple[int, DiverSettings]:
    """The position and fleet of the named strategy, or of the first in which divers fish."""
    diving = {
        each.name: (position, each.fleet)
        for position, each in enumerate(scenario.settings.strategy)
        if isinstance(each.fleet, DiverSettings) and each.opening.rule != "never"
    }
    if not diving:
        raise InputError(
            f"{scenario.source} has no strategy in which divers fish. Give [fleet] "
            'model = "divers", and a strategy that opens.'
        )
    if name is not None and name not in diving:
        raise InputError(f"No strategy with divers is named '{name}'. {suggestion(name, diving)}")
    position, fleet = diving[name or next(iter(diving))]
    if scenario.settings.strategy[position].fleets:
        raise InputError(
            f"{scenario.source} has several fleets, and a logbook describes one. Give a scenario "
            "with that fleet alone as [fleet], and with its own landings."
        )
    return position, fleet


def refuse_drawn(keys: Collection[str], scenario: Scenario) -> None:
    """Refuse to vary keys whose values the draws of ``[uncertainty]`` would replace."""
    if drawn := replaced_by_draws(keys, scenario.document, scenario.settings.uncertainty):
        raise InputError(
            f"The draws of [uncertainty] would replace the values of {listed(drawn)}, which this "
            "command varies. Take it out of one of them."
        )
