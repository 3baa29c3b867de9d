"""Fishing grounds: small pieces of coast that a vessel can work from one anchorage."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from spatialfish.arrays import Ints
from spatialfish.coast.coast import Coast
from spatialfish.coast.water.network import water_network
from spatialfish.coast.zones.stretches import least_in_each


def cut_into_grounds(coast: Coast, across_km: float) -> Ints:
    """Each segment's ground, as the row of that ground's anchorage.

    There is an anchorage near the middle of each square of a grid. A segment belongs to the one
    that is nearest by water, so the two sides of a peninsula are different grounds.
    """
    in_squares = (coast.midpoints - coast.midpoints.min(axis=0)) / (1000 * across_km)
    corners, square = np.unique(np.floor(in_squares), axis=0, return_inverse=True)
    square = square.ravel()
    anchorages = least_in_each(square, np.hypot(*(in_squares - corners[square] - 0.5).T).round(6))
    *_, nearest = dijkstra(
        water_network(coast).routes, indices=anchorages, min_only=True, return_predecessors=True
    )
    nearest = nearest[: len(coast)].astype(np.int64)
    return np.where(nearest >= 0, nearest, anchorages[square])  # a lagoon reaches none
