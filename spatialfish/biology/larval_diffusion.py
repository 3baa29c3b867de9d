"""Larvae that diffuse through the water, and settle after the mean distance asked for.

With an exponential time adrift, the concentration ``c`` of larvae obeys

    div(grad c - u c) - c / L^2 + release = 0,

with no flow through the shore. Each source's larvae settle in proportion to ``c`` times each
segment's size. The mean distance is ``L`` in a channel, ``2 L / pi`` along an open coast and
``pi L / 2`` among scattered islands, so the decay length ``L`` is fitted to the coast, as is ``u``.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import coo_array
from scipy.special import exprel

from spatialfish.arrays import Floats, Ints
from spatialfish.biology.sparse_solve import Factors, Passage
from spatialfish.coast.model import Coast
from spatialfish.coast.water import water_network
from spatialfish.coast.water_cache import derived
from spatialfish.coast.water_mesh import WaterMesh, cell_near, typical_width_m, water_mesh
from spatialfish.errors import warn

_CELLS_PER_DISTANCE = 5
_TRIAL_SOURCES = 96
_TRIAL_REACH = 20  # in mean distances: too few larvae go farther to move the mean
_FITTING_ROUNDS = 3
_OPEN_COAST = 2 / np.pi  # the mean distance there, in decay lengths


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
        return np.bincount(self.node, self.size, len(self.area))

    def passage(self, factors: Factors, travelling: float = 1.0) -> Passage:
        """From release to settlement, scaled so that all of every source's larvae settle."""
        reached = factors.transposed().solve(self.habitat[None])[0, self.node]
        staying = np.full(len(self.size), 1 - travelling)
        return Passage.through(
            factors, self.node, entering=travelling / reached, leaving=self.size, staying=staying
        )

    def spread(self, still: Factors, values: Floats) -> Floats:
        """At each node, the mean of ``values`` over the habitat that larvae from there reach."""
        total, weight = still.solve(np.array([values * self.habitat, self.habitat]))
        return np.divide(total, weight, out=np.ones_like(total), where=weight > 1e-200)


def diffusion(coast: Coast, distance_m: float, drift_m: Floats) -> Passage:
    """Settlement at a mean of ``distance_m`` by water, before a mean drift of (east, north)."""
    if coast.kind == "straight":
        return _along_chain(coast, distance_m, drift_m)
    return derived(
        coast,
        lambda: _over_water(coast, distance_m, drift_m),
        code=("biology/larval_diffusion.py", "biology/sparse_solve.py"),
        settings=(distance_m, drift_m.tolist()),
    )


def _along_chain(coast: Coast, distance_m: float, drift_m: Floats) -> Passage:
    """On segments ``h`` long the mean is ``h / sinh k``, where ``2 cosh k = 2 + (h / L)^2``."""
    along = np.ptp(coast.midpoints, axis=0)
    if drift_m.any() and abs(drift_m @ along) < 1e-6 * np.hypot(*drift_m) * np.hypot(*along):
        warn(
            "The larvae's drift is at right angles to the straight coast, so it has no effect. "
            "The coast runs from west to east: set drift_towards_deg to 90 or 270."
        )
    squared = distance_m * (np.hypot(distance_m, coast.size) + distance_m) / 2
    water = _Water.chain(coast)
    return water.passage(water.factorise(np.sqrt(squared), drift_m / squared[:, None]))


def _over_water(coast: Coast, distance_m: float, drift_m: Floats) -> Passage:
    # A distance too short for the segments to resolve is made by a few larvae that go further.
    width_m = typical_width_m(coast)
    reach_m = max(distance_m, width_m)
    travelling = distance_m / reach_m
    cell_m = cell_near(max(reach_m / _CELLS_PER_DISTANCE, width_m / 2))
    water = _Water.of(water_mesh(coast, cell_m), coast)
    decay_m = _fitted(coast, water, _shaped(water, reach_m), reach_m)
    factors = water.factorise(decay_m)
    if drift_m.any():
        speed = 1 / (travelling * decay_m**2 * _age_at_settling(water, factors, decay_m))
        factors = water.factorise(decay_m, speed[:, None] * drift_m)
    return water.passage(factors, travelling)


def _shaped(water: _Water, reach_m: float) -> Floats:
    """The decay length at each node, allowing for the shape of the coast around it.

    The mean square displacement, which three solves give for every source at once, is 1, 2 and 4
    times ``L^2`` on an open coast, in a channel and among islands. So the mean distance is ``L``
    times ``(square / 2 L^2) ^ log2(pi / 2)`` in all three, and that is used between them.
    """
    still = water.factorise(np.full(len(water.area), reach_m))
    x, y = (water.centres - water.centres.mean(axis=0)).T
    mean_x, mean_y, mean_square = (water.spread(still, v) for v in (x, y, x**2 + y**2))
    square = mean_square - 2 * (x * mean_x + y * mean_y) + x**2 + y**2
    ratio = (square / (2 * reach_m**2)).clip(0.5, 2) ** np.log2(np.pi / 2)
    return reach_m / water.spread(still, ratio)


def _fitted(coast: Coast, water: _Water, decay_m: Floats, reach_m: float) -> Floats:
    """Scale the decay lengths until larvae from a sample of the shore go ``reach_m`` by water.

    A coast too small or too sparse to hold that distance doesn't stretch them without limit.
    """
    spaced = (np.arange(_TRIAL_SOURCES) + 0.5) / _TRIAL_SOURCES * coast.size.sum()
    sources, weights = np.unique(np.searchsorted(coast.size.cumsum(), spaced), return_counts=True)
    network, limit_m = water_network(coast), _TRIAL_REACH * reach_m
    metres = np.array([network.distance_from(row, limit_m=limit_m) for row in sources])
    metres[np.isinf(metres)] = 0
    released = np.zeros_like(metres)
    released[np.arange(len(sources)), sources] = 1
    for _ in range(_FITTING_ROUNDS):
        settled = water.passage(water.factorise(decay_m)).apply(released)
        travelled_m = np.average(np.einsum("ij,ij->i", settled, metres), weights=weights)
        decay_m = decay_m * reach_m / max(travelled_m, reach_m / 2)
        decay_m = decay_m.clip(max=1.1 * reach_m / _OPEN_COAST)
    return decay_m


def _age_at_settling(water: _Water, still: Factors, decay_m: Floats) -> Floats:
    """Settlers' mean time adrift, over that of all larvae: the old ones are lost to open sea."""
    reached = still.solve(water.habitat[None])
    aged = still.solve(reached * water.area / decay_m**2)
    return water.spread(still, (aged[0] / reached[0].clip(1e-200)).clip(0.5, 1))
