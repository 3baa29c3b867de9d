"""The fishing that a network is designed against, and strategies with a network in them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from spatialfish.arrays import Bools
from spatialfish.biology.equilibrium import Equilibrium
from spatialfish.coast.model import Coast
from spatialfish.design.setup import Setup
from spatialfish.errors import collected_warnings
from spatialfish.fleet.gear import make_gear
from spatialfish.running.variants import Variant
from spatialfish.scenario.complaints import keys_of
from spatialfish.scenario.document import Document
from spatialfish.scenario.fleet import CaptureSettings, FixedRateSettings

_HEAVIEST = 0.9
_KEPT_WITH_RESERVES = ("start_year", "recruit_spillover")


class Fishing(NamedTuple):
    name: str
    words: str
    variant: Variant

    def closing(self, reserves: Mapping[str, Any] | None) -> Variant:
        """This fishing, with these reserves in place of the strategy's own."""

        def variant(start: Document) -> Document:
            strategy, own = self.variant(start), start.get("reserves", {})
            strategy.pop("reserves", None)
            kept = {key: own[key] for key in _KEPT_WITH_RESERVES if key in own}
            return strategy if reserves is None else strategy | {"reserves": {**reserves, **kept}}

        return variant

    def around(self, coast: Coast, closed: Bools) -> Variant:
        ids = coast.segments["segment_id"][closed].astype(str).tolist()
        return self.closing({"segments": ids} if ids else None)


def as_managed(setup: Setup) -> Fishing:
    name = setup.strategy.name
    return Fishing(name, f"the strategy '{name}'", dict)


def heavy_fishing(setup: Setup, rate: float | None) -> Fishing:
    """One harvest rate on all open shore every year, with the strategy's gear and size limits.

    Reserves are insurance against this. With no ``rate``, it is the strategy's own if that is one
    such rate and already passes the MSY rate, or else it doubles the MSY fishing mortality.
    """
    strategy, fleet = setup.strategy, setup.strategy.fleet
    if rate is None:
        msy_rate = _msy_rate(setup)
        is_free = strategy.limit is None and strategy.opening.rule == "always"
        if is_free and isinstance(fleet, FixedRateSettings):
            own = fleet.local_harvest_rate or -np.expm1(-(fleet.fishing_mortality or 0))
            if own >= msy_rate:
                return Fishing(strategy.name, _words(own), dict)
        rate = min(float(f"{1 - (1 - msy_rate) ** 2:.2g}"), _HEAVIEST)

    heavy: Document = {"model": "fixed-rate", "local_harvest_rate": rate}
    heavy["displaced_share"] = _displaced_share(setup, heavy)

    def variant(start: Document) -> Document:
        gear = {k: v for k, v in start.get("fleet", {}).items() if k in keys_of(CaptureSettings)}
        kept = {key: start[key] for key in ("units", "min_size_mm", "min_size_g") if key in start}
        return kept | {"fleet": gear | heavy}

    return Fishing("heavy fishing", _words(rate), variant)


def _displaced_share(setup: Setup, heavy: Document) -> float:
    """The strategy's own if its fleet has a fixed rate, or else the scenario's for such a fleet."""
    fleet = setup.strategy.fleet
    if not isinstance(fleet, FixedRateSettings):
        changes = {"strategy": [{"name": "heavy", "fleet": heavy}], "measures.baseline": None}
        fleet = setup.scenario.with_changes(changes).settings.strategy[0].fleet
    return float(getattr(fleet, "displaced_share", 0))


def _words(rate: float) -> str:
    return f"heavy fishing ({100 * rate:.3g}% of the catchable stock a year, on all open shore)"


def _msy_rate(setup: Setup) -> float:
    """The yearly harvest rate that gives the most at equilibrium, of what this gear lands."""
    settings = setup.scenario.settings
    closed = Equilibrium.closed(settings.species, setup.population.curve)
    with collected_warnings(show=False):  # the scenario's own plan has given them
        catchable = make_gear(setup.strategy, closed.life, settings.economics).catchable
    rates = np.linspace(0, 1, 201)
    return float(rates[max(int(closed.yield_curve(rates, catchable)[0].argmax()), 1)])
