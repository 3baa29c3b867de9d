"""The interface that every fleet implements, and the landings that it reports."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from spatialfish.arrays import Bools, Floats
from spatialfish.biology.stock import Stock
from spatialfish.fleet.gear import Gear
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations


class Constraint(IntEnum):
    """Why a unit's limit (TAC) was not caught."""

    NONE = 0
    HARVEST_RATE = 1  # a fixed-rate fleet's rate catches less than the limit
    DAYS = 2  # vessels ran out of days
    DENSITY = 3  # the sites that vessels found were under the give-up density
    SEASON = 4  # a trap season came to its end
    CLOSURE = 5  # an in-season closure ended it early
    COST = 6  # fishing there would not have paid
    WENT_HOME = 7  # a user's own agent chose to stop
    NO_ACCESS = 8  # no fleet may fish there


class Tallies(NamedTuple):
    """The arrays that kernels add to, with replicates first."""

    catch_kg: Floats  # [replicate, segment]
    fished_size: Floats  # [replicate, segment]: shore or area fished, with overlaps counted once
    unit_catch_kg: Floats  # [replicate, unit]
    unit_effort: Floats  # [replicate, unit]: vessel days, traps, or fishing rate x size
    constraint: NDArray[np.int8]  # [replicate, unit]
    landed_by_class: Floats  # [replicate, life history, class]; empty unless lengths are kept
    landed: Floats  # animals
    killed: Floats  # animals, by incidental mortality
    revenue: Floats
    travel_km: Floats
    days: Floats  # of diving
    travel_days: Floats
    cost: Floats

    def uncaught_kg(self, limit_kg: Floats) -> Floats:
        """[replicate, unit]. Unused days have a constraint too, but leave no TAC uncaught."""
        is_short = (self.constraint > 0) & np.isfinite(limit_kg)
        return np.where(is_short, limit_kg - self.unit_catch_kg, 0)

    @classmethod
    def empty(cls, stock: Stock, units: int) -> Self:
        replicates, segments, classes = stock.fishable.shape
        by_segment, by_unit = np.zeros((2, replicates, segments)), np.zeros((2, replicates, units))
        life, constraint = stock.population.life, np.zeros((replicates, units), np.int8)
        by_class = np.zeros((replicates if life.areas else 0, life.rows_each, classes))
        return cls(*by_segment, *by_unit, constraint, by_class, *np.zeros((7, replicates)))  # type: ignore[call-arg]


Columns = dict[str, NDArray[np.generic]]


@dataclass(frozen=True, eq=False)
class Landings:
    """A season's outcome.

    ``rows`` holds the season's rows of any tables, each with a ``replicate`` column. The
    ``logbook`` also has ``vessel``, ``segment``, ``catch_kg``, and the ``start`` and ``end`` of
    the dive as shares of its segment.
    """

    tallies: Tallies
    rows: dict[str, Columns] = field(default_factory=dict)
    weeks: Floats | None = None  # [replicate, unit], from a fleet that fishes by the week
    poached_kg: Floats | float = 0.0  # [replicate], which is in no tally
    by_port: dict[str, Floats] = field(default_factory=dict)  # [replicate, port]
    by_fleet: dict[str, Floats] = field(default_factory=dict)  # [replicate, fleet], with several


class Fleet(Protocol):
    gear: Gear  # replaced each year if there is effort creep

    def harvest(
        self, stock: Stock, regulations: Regulations, rows: Bools | None = None
    ) -> Landings:
        """Fish for a season, in all replicates or in ``rows``. The catch leaves ``stock``."""


class FleetPlan(Protocol):
    """The part of a fleet that is fixed for a run. Threads share it, and a cluster gets a copy."""

    @property
    def gear(self) -> Gear: ...

    def launch(self, streams: Streams) -> Fleet: ...
