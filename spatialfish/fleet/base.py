"""What every kind of fleet does, and what it reports."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from spatialfish.arrays import Floats
from spatialfish.biology.stock import Stock
from spatialfish.fleet.gear import Gear
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations


class Constraint(IntEnum):
    """Why a unit's limit was not caught."""

    NONE = 0
    HARVEST_RATE = 1  # a fixed-rate fleet's rate gives less
    DAYS = 2  # vessels ran out of days
    DENSITY = 3  # what they could find was too thin to pay
    SEASON = 4  # a trap season came to its end
    CLOSURE = 5  # it was closed early


class Tallies(NamedTuple):
    """The arrays that kernels add to, with replicates first."""

    catch_kg: Floats  # [replicate, segment]
    fished_size: Floats  # [replicate, segment]: shore or area fished, with overlaps counted once
    unit_catch_kg: Floats  # [replicate, unit]
    unit_effort: Floats  # [replicate, unit]: vessel days, traps, or fishing rate x size
    constraint: NDArray[np.int8]  # [replicate, unit]
    landed: Floats  # animals
    killed: Floats  # animals, left dead on the bottom
    revenue: Floats
    travel_km: Floats
    days: Floats

    @classmethod
    def empty(cls, stock: Stock, units: int) -> Self:
        replicates, segments, _ = stock.fishable.shape
        by_segment, by_unit = np.zeros((2, replicates, segments)), np.zeros((2, replicates, units))
        totals = np.zeros((5, replicates))
        return cls(*by_segment, *by_unit, np.zeros((replicates, units), np.int8), *totals)  # type: ignore[call-arg]


Columns = dict[str, NDArray[np.generic]]


@dataclass(frozen=True, eq=False)
class Landings:
    """A season's outcome.

    ``rows`` holds the season's rows of any tables, each with a ``replicate`` column. Those of the
    ``logbook`` also have ``vessel``, ``segment``, ``catch_kg``, and the ``start`` and ``end`` of
    the dive as shares of its segment.
    """

    tallies: Tallies
    rows: dict[str, Columns] = field(default_factory=dict)
    weeks: Floats | None = None  # [replicate, unit], from a fleet that fishes by the week


class Fleet(Protocol):
    gear: Gear  # which creep replaces from year to year

    def harvest(self, stock: Stock, regulations: Regulations) -> Landings:
        """Fish for a season, taking the catch out of ``stock``."""


class FleetPlan(Protocol):
    """All that is fixed about a fleet. It is shared between threads, and pickled for a cluster."""

    @property
    def gear(self) -> Gear: ...

    def launch(self, streams: Streams) -> Fleet: ...
