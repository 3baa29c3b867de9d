"""A coast, with whatever has been worked out from it so far."""

from collections.abc import Callable
from typing import Any, TypeVar

from spatialfish.arrays import Bools, Floats
from spatialfish.biology.larvae import Dispersal, dispersal
from spatialfish.coast.coast import Coast
from spatialfish.coast.water.network import Tree, spanning_tree
from spatialfish.coast.zones.ports import port_distances
from spatialfish.coast.zones.reserves import NearestReserves, nearest_reserves, select_reserves
from spatialfish.coast.zones.units import Units, assign_units
from spatialfish.scenario.coast import Port, ReservesSettings, UnitsSettings
from spatialfish.scenario.habitat import LarvaeSettings

T = TypeVar("T")

_MOST_KEPT = 48  # searches and drawn parameters would otherwise fill the memory


class Geography:
    """Strategies, replicates and the runs of a sweep share one, so that nothing is built twice."""

    def __init__(self, coast: Coast) -> None:
        self.coast = coast
        self._known: dict[str, Any] = {}

    def remember(self, key: object, build: Callable[[], T]) -> T:
        """What ``build`` gave the first time that a key with this ``repr`` was asked for."""
        name = repr(key)
        value = self._known.pop(name) if name in self._known else build()
        self._known[name] = value
        if len(self._known) > _MOST_KEPT:
            del self._known[next(iter(self._known))]
        return value

    @property
    def tree(self) -> Tree:
        return self.remember("tree", lambda: spanning_tree(self.coast))

    def dispersal(self, settings: LarvaeSettings) -> Dispersal:
        return self.remember(settings, lambda: dispersal(self.coast, settings))

    def units(self, settings: UnitsSettings | None) -> Units:
        return self.remember(("units", settings), lambda: assign_units(self.coast, settings))

    def reserves(self, settings: ReservesSettings | None) -> Bools:
        return self.remember(("reserves", settings), lambda: select_reserves(self.coast, settings))

    def nearest_reserves(self, settings: ReservesSettings | None) -> NearestReserves:
        return self.remember(
            ("nearest reserves", settings),
            lambda: nearest_reserves(self.coast, self.reserves(settings)),
        )

    def port_distances(self, ports: list[Port]) -> Floats:
        """Kilometres by water, as [port, segment]."""
        return self.remember(("ports", ports), lambda: port_distances(self.coast, ports))
