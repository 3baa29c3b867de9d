"""Larval dispersal: the linear map from release to settlement."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.sparse import eye_array, sparray

from spatialfish.arrays import Floats
from spatialfish.biology.connectivity import read_matrix
from spatialfish.biology.larval_diffusion import diffusion
from spatialfish.biology.sparse_solve import Rows, multiply
from spatialfish.coast.coast import Coast
from spatialfish.scenario.habitat import LarvaeSettings


class _LinearMap(Protocol):
    def apply(self, values: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Dispersal:
    """``settlers = M output``, where ``M[destination, source]`` is a share and never negative.

    It can be pickled and called from several threads. Arrays are [replicate, segment].
    """

    segments: int
    _forward: _LinearMap
    _backward: _LinearMap

    def settle(self, output: Floats) -> Floats:
        """Settlers on each segment, from each segment's larval output."""
        return self._forward.apply(self._batch(output))

    def transposed(self, values: Floats) -> Floats:
        """Apply ``M`` transposed: from the value of a settler to the value of a released larva."""
        return self._backward.apply(self._batch(values))

    def _batch(self, values: Floats) -> Floats:
        batch = np.ascontiguousarray(values, dtype=np.float64)
        if batch.shape[1:] != (self.segments,):  # the kernels don't check their bounds
            raise ValueError(f"{batch.shape} is not replicates by {self.segments} segments")
        return batch


def dispersal(coast: Coast, settings: LarvaeSettings) -> Dispersal:
    """``M = r I + (1 - r) T``, for local retention ``r`` and the dispersal ``T`` of the rest."""
    kept = settings.local_retention
    if settings.matrix is not None:
        shares = read_matrix(settings.matrix, coast)
        shares = kept * eye_array(len(coast)) + (1 - kept) * shares
        return Dispersal(len(coast), _Matrix.of(shares), _Matrix.of(shares.T))
    if settings.pool:
        ones, share = np.ones(len(coast)), (1 - kept) * coast.size / coast.size.sum()
        return Dispersal(len(coast), _Pool(ones, share, kept), _Pool(share, ones, kept))
    if not settings.mean_distance_km or len(coast) == 1:
        return Dispersal(len(coast), _Identity(), _Identity())
    travel = diffusion(coast, 1000 * settings.mean_distance_km, _drift_m(settings))
    travel = replace(
        travel, entering=(1 - kept) * travel.entering, staying=kept + (1 - kept) * travel.staying
    )
    return Dispersal(len(coast), travel, travel.transposed())


def _drift_m(settings: LarvaeSettings) -> Floats:
    bearing = np.radians(settings.drift_towards_deg or 0)
    return 1000 * settings.drift_km * np.array([np.sin(bearing), np.cos(bearing)])


class _Identity:
    def apply(self, values: Floats) -> Floats:
        return values.copy()


@dataclass(frozen=True, eq=False)
class _Pool:
    entering: Floats
    leaving: Floats
    staying: float

    def apply(self, values: Floats) -> Floats:
        pooled = (values * self.entering).sum(axis=1, keepdims=True)
        return self.staying * values + pooled * self.leaving


@dataclass(frozen=True, eq=False)
class _Matrix:
    rows: Rows

    @classmethod
    def of(cls, matrix: sparray) -> "_Matrix":
        return cls(Rows.of(matrix))

    def apply(self, values: Floats) -> Floats:
        return multiply(self.rows, values)
