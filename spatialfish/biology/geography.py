"""A coast, with an in-memory cache of its dispersal, units, reserves and distances."""

from collections.abc import Callable
from typing import Any, TypeVar

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.biology.larvae import Dispersal, dispersal
from spatialfish.coast.coast import Coast
from spatialfish.coast.water.network import Tree, spanning_tree
from spatialfish.coast.zones.access import select_access
from spatialfish.coast.zones.grounds import cut_into_grounds
from spatialfish.coast.zones.ports import port_distances
from spatialfish.coast.zones.reserves import NearestReserves, nearest_reserves, select_reserves
from spatialfish.coast.zones.units import Units, assign_units
from spatialfish.scenario.coast import AccessSettings, Port, ReservesSettings, UnitsSettings
from spatialfish.scenario.habitat import LarvaeSettings

T = TypeVar("T")

_CACHE_SIZE = 48  # searches and drawn parameters would otherwise fill the memory


class Geography:
    """Strategies, replicates and the runs of a sweep share one, so that nothing is built twice."""

    def __init__(self, coast: Coast) -> None:
        self.coast = coast
        self._cache: dict[str, Any] = {}

    def remember(self, key: object, build: Callable[[], T]) -> T:
        """Cache ``build()`` under ``repr(key)``. The least recently used entry is dropped first."""
        name = repr(key)
        value = self._cache.pop(name) if name in self._cache else build()
        self._cache[name] = value
        if len(self._cache) > _CACHE_SIZE:
            del self._cache[next(iter(self._cache))]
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

    def access(self, settings: AccessSettings, ports: list[Port]) -> Bools:
        return self.remember(
            (settings, ports),
            lambda: select_access(self.coast, settings, lambda: self.port_distances(ports)),
        )

    def grounds(self, across_km: float) -> Ints:
        return self.remember(
            ("grounds", across_km), lambda: cut_into_grounds(self.coast, across_km)
        )

    def port_distances(self, ports: list[Port]) -> Floats:
        """Kilometres by water, as [port, segment]."""
        return self.remember(("ports", ports), lambda: port_distances(self.coast, ports))
