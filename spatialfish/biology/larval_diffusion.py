"""Larval dispersal by advection and diffusion through the water, with a given mean distance.

With an exponential time adrift, the concentration ``c`` of larvae obeys

    div(grad c - u c) - c / L^2 + release = 0,

with no flow through the shore. Each source's larvae settle in proportion to ``c`` times each
segment's size. The mean distance is ``L`` in a channel, ``2 L / pi`` along an open coast and
``pi L / 2`` among scattered islands, so the decay length ``L`` is fitted to the coast.
"""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import coo_array, csr_array
from scipy.special import exprel

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.sparse_solve import DispersalOperator, Factors
from spatialfish.coast.coast import Coast, derived
from spatialfish.coast.water.mesh import WaterMesh, cell_near, typical_width_m, water_mesh
from spatialfish.coast.water.network import water_network
from spatialfish.errors import warn

_CELLS_PER_DISTANCE = 5
_SAMPLE_SOURCES = 192
_SOURCES_AT_ONCE = 8
_SAMPLE_REACH = 12  # in mean distances: too few larvae go farther to move the mean
_MOST_SCALING = 3.0
_LONGEST_DECAY = 1.1 * np.pi / 2  # in mean distances: a little more than an open coast needs
_UNREACHED = 1e-200


@dataclass(frozen=True, eq=False)
class _Water:
    """Finite volumes of water, and the segments that release into them."""

    area: Floats  # [node]
    centres: Floats  # [node, (x, y)]
    ends: Ints  # [2, link]
    conductance: Floats  # [link]: open width over length
    node: Ints  # [segment]
    size: Floats  # [segment]

    @classmethod
    def chain(cls, coast: Coast) -> Self:
        rows = np.arange(len(coast))
        ends, apart = np.array([rows[:-1], rows[1:]]), (coast.size[:-1] + coast.size[1:]) / 2
        return cls(coast.size, coast.midpoints, ends, 1 / apart, rows, coast.size)

    @classmethod
    def of(cls, mesh: WaterMesh, coast: Coast) -> Self:
        gates, ends = mesh.gates, mesh.gates.pieces.T
        legs = np.linalg.norm(mesh.centroids[ends] - gates.centres, axis=2).sum(axis=0).clip(1e-3)
        step = mesh.centroids[ends[1]] - mesh.centroids[ends[0]]
        # A channel that crosses a gate at a slant is narrower than the gate.
        slant = step[np.arange(len(step)), gates.axis] / np.hypot(*step.T).clip(1e-3)
        conductance = gates.width_m * slant.clip(0.1) / legs
        return cls(
            mesh.area_m2, mesh.centroids, ends, conductance, mesh.piece_of_segment, coast.size
        )

    def factorise(self, decay_m: Floats, drift: Floats | None = None) -> Factors:
        """``drift`` is ``u`` as [node, (x, y)]. Fluxes are those of Scharfetter and Gummel."""
        (a, b), nodes = self.ends, np.arange(len(self.area))
        peclet = np.zeros(len(a))
        if drift is not None:
            peclet = ((drift[a] + drift[b]) / 2 * (self.centres[b] - self.centres[a])).sum(axis=1)
        forth, back = self.conductance / exprel(-peclet), self.conductance / exprel(peclet)
        values = np.concatenate([self.area / decay_m**2, forth, -forth, back, -back])
        places = np.concatenate([nodes, a, b, b, a]), np.concatenate([nodes, a, a, b, b])
        return Factors.of(coo_array((values, places)))

    @property
    def habitat(self) -> Floats:
        """The size of the segments at each node."""
        return np.bincount(self.node, self.size, len(self.area)).astype(float)

    def operator(self, factors: Factors, travelling: float = 1.0) -> DispersalOperator:
        """From release to settlement, scaled so that all of every source's larvae settle."""
        reached = factors.transposed().solve(self.habitat[None])[0, self.node]
        staying = np.full(len(self.size), 1 - travelling, float)
        return DispersalOperator.through(
            factors, self.node, entering=travelling / reached, leaving=self.size, staying=staying
        )

    def local_mean(self, still: Factors, values: Floats) -> Floats:
        """At each node, the mean of ``values`` over the habitat that larvae from there reach.

        ``still`` is the factorisation for still water, with no drift.
        """
        total, weight = still.solve(np.array([values * self.habitat, self.habitat]))
        return np.divide(total, weight, out=values.copy(), where=weight > _UNREACHED)

    def moments(self, still: Factors) -> tuple[Floats, Floats]:
        """The mean [node, 2] and the covariance [node, 2, 2] of the displacement of settlers."""
        places = self.centres - self.centres.mean(axis=0)
        x, y = places.T
        mean = np.column_stack([self.local_mean(still, x), self.local_mean(still, y)])
        xx, xy, yy = (self.local_mean(still, product) for product in (x * x, x * y, y * y))
        squares = np.column_stack([xx, xy, xy, yy]).reshape(-1, 2, 2)
        return mean - places, squares - mean[:, :, None] * mean[:, None, :]


def diffusion(coast: Coast, distance_m: float, drift_m: Floats) -> DispersalOperator:
    """Dispersal over a mean ``distance_m`` by water, plus a mean ``drift_m`` of (east, north)."""
    if coast.geometry_type == "straight":
        return _along_chain(coast, distance_m, drift_m)
    return derived(
        coast,
        lambda: _over_water(coast, distance_m, drift_m),
        code=("biology/larval_diffusion.py", "biology/sparse_solve.py"),
        settings=(distance_m, drift_m.tolist()),
    )


def _along_chain(coast: Coast, distance_m: float, drift_m: Floats) -> DispersalOperator:
    """On segments ``h`` long the mean is ``h / sinh k``, where ``2 cosh k = 2 + (h / L)^2``."""
    along = np.ptp(coast.midpoints, axis=0)
    if drift_m.any() and abs(drift_m @ along) < 1e-6 * np.hypot(*drift_m) * np.hypot(*along):
        warn(
            "The larvae's drift is at right angles to the straight coast, so it has no effect. "
            "The coast runs from west to east: set drift_towards_deg to 90 or 270."
        )
    squared = distance_m * (np.hypot(distance_m, coast.size) + distance_m) / 2
    water = _Water.chain(coast)
    return water.operator(water.factorise(np.sqrt(squared), drift_m / squared[:, None]))


def _over_water(coast: Coast, distance_m: float, drift_m: Floats) -> DispersalOperator:
    # A distance too short for the segments to resolve is made by a few larvae that go further.
    width_m = typical_width_m(coast)
    reach_m = max(distance_m, width_m)
    travelling = min(1, np.linalg.norm([distance_m, *drift_m]).item() / reach_m)
    cell_m = cell_near(max(reach_m / _CELLS_PER_DISTANCE, width_m))
    water = _Water.of(water_mesh(coast, cell_m), coast)
    decay_m = _fitted_decay_m(coast, water, _local_decay_m(water, reach_m), reach_m)
    factors = water.factorise(decay_m)
    if drift_m.any():
        factors = water.factorise(decay_m, _current(water, factors, decay_m, drift_m / travelling))
    return water.operator(factors, travelling)


def _local_decay_m(water: _Water, reach_m: float) -> Floats:
    """The decay length at each node, allowing for the shape of the coast around it.

    The mean square displacement, which a few solves give for every source at once, is 1, 2 and 4
    times ``L^2`` on an open coast, in a channel and among islands. So the mean distance is ``L``
    times ``(square / 2 L^2) ^ log2(pi / 2)`` in all three, and that is used between them.
    """
    still = water.factorise(np.full(len(water.area), reach_m))
    mean, covariance = water.moments(still)
    square = (mean**2).sum(axis=1) + np.trace(covariance, axis1=1, axis2=2)
    ratio = (square / (2 * reach_m**2)).clip(0.5, 2) ** np.log2(np.pi / 2)
    return reach_m / water.local_mean(still, ratio)


def _fitted_decay_m(coast: Coast, water: _Water, decay_m: Floats, reach_m: float) -> Floats:
    """Scale the decay lengths until larvae from a sample of the shore go ``reach_m`` by water.

    The scaling is bounded, because a small or sparse coast may never give that distance.
    """
    spaced = (np.arange(_SAMPLE_SOURCES) + 0.5) / _SAMPLE_SOURCES * coast.size.sum()
    sources, weights = np.unique(np.searchsorted(coast.size.cumsum(), spaced), return_counts=True)
    network, limit_m = water_network(coast), _SAMPLE_REACH * reach_m
    routes = (network.distance_from(row, limit_m=limit_m) for row in sources)
    metres = [csr_array(np.nan_to_num(route, posinf=0)[None]) for route in routes]

    def scaled(factor: float) -> Floats:
        return (factor * decay_m).clip(max=_LONGEST_DECAY * reach_m)

    @functools.cache
    def excess(factor: float) -> float:
        operator, travelled_m = water.operator(water.factorise(scaled(factor))), []
        for first in range(0, len(sources), _SOURCES_AT_ONCE):
            some = slice(first, first + _SOURCES_AT_ONCE)
            settled = operator.apply(sources[some, None] == np.arange(len(coast)))
            travelled_m += [
                (row @ ends)[0] for row, ends in zip(metres[some], settled, strict=True)
            ]
        return np.average(travelled_m, weights=weights) / reach_m - 1

    bound = _MOST_SCALING if excess(1.0) < 0 else 1 / _MOST_SCALING
    if excess(1.0) * excess(bound) >= 0:
        return scaled(bound)
    return scaled(brentq(excess, 1.0, bound, rtol=0.01))


def _current(water: _Water, still: Factors, decay_m: Floats, drift_m: Floats) -> Floats:
    """The ``u`` at each node that moves settlers by the part of ``drift_m`` along the habitat.

    Along an axis on which settlers in still water have variance ``V``, they move by ``V u / 2``.
    Drift across the lie of the habitat would only press larvae ashore or sweep them out to sea,
    and so change how far the rest carries them. So it is scaled by the ratio of the spread across
    to the spread along, which is 0 on a straight shore and 1 among scattered islands.
    """
    variances, axes = np.linalg.eigh(water.moments(still)[1])
    kept = np.sqrt(variances.clip(1e-6) / variances[:, 1:].clip(1e-6))
    steered = np.einsum("nij,nj->ni", axes, kept * (drift_m @ axes))
    # Less variance than an open coast gives means that the habitat ends, and no current helps.
    return 2 * steered / water.local_mean(still, np.maximum(variances[:, 1], decay_m**2))[:, None]
