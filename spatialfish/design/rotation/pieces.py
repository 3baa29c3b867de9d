"""Inputs to the rotation search: the fishable stock, the ports, and the pieces of coast."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.water.network import symmetric
from spatialfish.coast.zones.partition import partition
from spatialfish.coast.zones.stretches import bridged, shore_links
from spatialfish.design.setup import Setup
from spatialfish.engine.plan import Plan
from spatialfish.errors import InputError
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.limits import QuotaSettings

MOST_UNITS = 600
_WIDEST_GAP_M = 5000.0  # so that a unit can take both sides of a fjord
_PIECES_TO_A_UNIT = 40  # so that moving one changes a unit's stock by a few per cent
_PIECES = (240, 4 * MOST_UNITS)


@dataclass(frozen=True, eq=False)
class FishableCoast:
    coast: Coast
    has_stock: Bools  # [segment]
    stock_kg: Floats  # [case, segment]: unfished, less reserves and shore that the TAC leaves out
    ports: list[str]
    port_km: Floats  # [port, segment]

    @classmethod
    def of(cls, setup: Setup) -> Self:
        strategy, coast = setup.strategy, setup.coast
        plans = [each.plans[0] for each in setup.experiments(dict)]
        counted = np.ones(len(coast), dtype=bool)
        if isinstance(strategy.limit, QuotaSettings) and strategy.limit.leave_out_exposed:
            counted = coast.exposure < EXPOSURES.index("exposed")
        stock_kg = np.array([_stock_kg(plan) * counted for plan in plans])
        if not stock_kg.any(axis=1).all():
            raise InputError(f"The strategy '{strategy.name}' leaves no stock to be fished.")
        ports = strategy.ports
        port_km = setup.geography.port_distances(ports)
        names = [port.name for port in ports] or [f"port {n + 1}" for n in range(len(port_km))]
        return cls(coast, stock_kg.sum(axis=0) > 0, stock_kg, names, port_km)

    def farthest_km(self, part: Ints) -> Floats:
        """[part, port]: the longest trip from the port to the part's fishable shore."""
        return pd.DataFrame((self.port_km * self.has_stock).T).groupby(part).max().to_numpy()

    def shares(self, part: Ints) -> Floats:
        """[part, case]: each part's share of the fishable stock."""
        return np.array([np.bincount(part, each) / each.sum() for each in self.stock_kg]).T


@dataclass(frozen=True, eq=False)
class Pieces:
    """Short stretches, or the coast's areas, of which units are made. Arrays are [piece]."""

    of_segment: Ints  # [segment]: its piece
    links: csr_array  # kilometres between the centres of pieces that adjoin by water
    size: Floats  # a share of the coast
    shares: Floats  # [piece, case]: its share of the stock, without duplicate cases
    farthest_km: Floats  # [piece, port]

    @classmethod
    def of(cls, fishable: FishableCoast, units: int, *, keep_areas: bool) -> Self:
        coast = fishable.coast
        graph = bridged(coast, units)
        if keep_areas:
            piece = pd.factorize(coast.segments["area"].astype(str))[0].astype(np.int64)
        else:
            graph = shore_links(coast, graph, _WIDEST_GAP_M)
            stock = fishable.stock_kg.mean(axis=0)
            count = min(len(coast), int(np.clip(_PIECES_TO_A_UNIT * units, *_PIECES)))
            piece = partition(graph, stock / stock.sum() + coast.size / coast.size.sum(), count)
        size = np.bincount(piece, coast.size)
        centres = np.array([np.bincount(piece, coast.size * xs) / size for xs in coast.midpoints.T])
        a, b = (piece[ends] for ends in graph.tocoo().coords)
        return cls(
            of_segment=piece,
            links=symmetric(len(size), (a, b, np.hypot(*(centres[:, a] - centres[:, b])) / 1000)),
            size=size / size.sum(),
            shares=np.unique(fishable.shares(piece).round(12), axis=1),
            farthest_km=fishable.farthest_km(piece),
        )

    def __len__(self) -> int:
        return len(self.size)

    def apart_km(self) -> Floats:
        """[piece, piece]: distance by water. Unconnected pairs get twice the longest distance."""
        km = dijkstra(self.links)
        return np.nan_to_num(km, posinf=2 * km[np.isfinite(km)].max())


def _stock_kg(plan: Plan) -> Floats:
    return plan.population.unfished_census.biomass_kg[0] * ~plan.zoning.reserve
