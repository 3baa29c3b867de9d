"""The keys that are tuned, each as an axis along which a search steps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialfish.design.assumptions import Range, axis_of
from spatialfish.errors import InputError, listed
from spatialfish.running.variants import Control, control_of, own_keys, refuse_drawn
from spatialfish.scenario.document import steps_of
from spatialfish.scenario.loader import Scenario
from spatialfish.scenario.strategy import StrategySettings

_STEP = math.sqrt(2)  # the ratio between neighbouring values of a strategy's own control
_FIRST_STEPS, _MOST_STEPS = 3, 16  # to each side of the control's value in the scenario
_RANGE_STEPS = 8
_USUAL_VALUE = 0.05  # the starting value, where the scenario's is 0
_MOST_LISTED = 12  # a range of up to this many whole numbers is treated as a list


@dataclass(frozen=True)
class Axis:
    """Positions run from ``low`` to ``high``. A scan tries those in ``first``, 1 apart."""

    key: str  # within the strategy
    low: float
    high: float
    first: tuple[float, ...]
    scale: Control | Range | tuple[Any, ...]

    @property
    def is_list(self) -> bool:
        return not isinstance(self.scale, Control | Range)

    def value(self, position: float) -> Any:
        if isinstance(scale := self.scale, Control):
            value = np.clip(scale.value * _STEP**position, scale.least, scale.most)
            return float(f"{value:.4g}")
        if isinstance(scale, Range):
            return min(scale.at(position / _RANGE_STEPS, extra_figures=1), scale.high)
        return scale[round(position)]


def axes_of(
    scenario: Scenario, strategies: Sequence[StrategySettings], vary: Mapping[str, Any]
) -> dict[str, list[Axis]]:
    """Each strategy's axes. The first is the one that is searched finely.

    A key in ``vary`` applies to each strategy that can take it. A strategy that takes none is tuned
    by its control: its harvest rate, catch or target.
    """
    named: dict[str, list[Axis]] = {strategy.name: [] for strategy in strategies}
    for key, values in vary.items():
        for name, axis in _named_axes(scenario, strategies, key, values).items():
            if any(axis.key == each.key for each in named[name]):
                raise InputError(f"--vary gives {axis.key} twice for '{name}'. Keep one.")
            named[name].append(axis)
    for strategy in strategies:
        axes, control = named[strategy.name], control_of(strategy)
        axes.sort(key=lambda axis: (axis.is_list, control is None or axis.key != control.key))
        if not axes and control is not None:
            axes.append(_control_axis(control))
        refuse_drawn([_full_key(scenario, strategy, axis.key) for axis in axes], scenario)
    return {name: axes for name, axes in named.items() if axes}


def _control_axis(control: Control) -> Axis:
    control = control._replace(value=control.value or _USUAL_VALUE)
    with np.errstate(divide="ignore"):
        ends = np.log(np.array([control.least, control.most]) / control.value) / np.log(_STEP)
    low, high = ends.clip(-_MOST_STEPS, _MOST_STEPS).round(6).tolist()
    first = np.unique(np.arange(-_FIRST_STEPS, _FIRST_STEPS + 1).clip(low, high))
    return Axis(control.key, low, high, tuple(first.tolist()), control)


def _named_axes(
    scenario: Scenario, strategies: Sequence[StrategySettings], key: str, values: Any
) -> dict[str, Axis]:
    first = steps_of(key)[0]
    if first not in (*StrategySettings.model_fields, "strategy") or first == "name":
        raise InputError(
            f"{key} is not a strategy's key, so managers can't choose it. Tune a key such as "
            "limit.harvest_rate. To see what an assumption changes, use sweep."
        )
    axes, refusals = {}, []
    for strategy in strategies:
        position = scenario.all_strategies.index(strategy)
        own = own_keys([key], strategy.name, position).get(key) if first == "strategy" else key
        if own is None:
            continue
        try:
            axes[strategy.name] = _axis(scenario, _full_key(scenario, strategy, own), own, values)
        except InputError as error:
            refusals.append(error)
    if not axes:
        names = listed(f"'{strategy.name}'" for strategy in strategies)
        reason = refusals[0] if refusals else f"Those being tuned are {names}."
        raise InputError(f"--vary {key} suits no strategy. {reason}")
    return axes


def _axis(scenario: Scenario, full_key: str, key: str, values: Any) -> Axis:
    scale = axis_of(scenario, full_key, values)
    if isinstance(scale, Range) and scale.is_whole and scale.high - scale.low < _MOST_LISTED:
        scale = list(range(int(scale.low), int(scale.high) + 1))
    steps = _RANGE_STEPS if isinstance(scale, Range) else len(scale) - 1
    axis = Axis(
        key, 0, steps, tuple(range(steps + 1)), scale if isinstance(scale, Range) else tuple(scale)
    )
    for position in axis.first:
        scenario.with_changes({full_key: axis.value(position)})
    return axis


def _full_key(scenario: Scenario, strategy: StrategySettings, key: str) -> str:
    """The key's path from the top of the scenario.

    It uses the strategy's name where possible, since a position such as 2 would select any strategy
    named "2".
    """
    if '"' in strategy.name or strategy.name == "*":
        return f"strategy.{scenario.all_strategies.index(strategy) + 1}.{key}"
    return f'strategy."{strategy.name}".{key}'
