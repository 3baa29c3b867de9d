"""Sparse products and solves for a batch of replicates, in kernels that threads can share.

Every replicate meets the same operations in the same order, so its result does not depend, even
in the last bit, on the batch that it is in.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, diags_array, sparray, tril, triu
from scipy.sparse.linalg import splu

from spatialfish.arrays import Floats, Ints
from spatialfish.kernels.decorators import inlined, kernel

# Replicates are solved this many at a time, side by side. A constant lets the compiler unroll.
_LANES = 8

Indices = NDArray[np.uint32]  # unsigned, so that numba needn't check for negative ones


class Rows(NamedTuple):
    """A sparse matrix in CSR form, as plain arrays that kernels can take."""

    starts: Indices
    columns: Indices
    values: Floats

    @classmethod
    def of(cls, matrix: sparray) -> Self:
        rows = csr_array(matrix)
        return cls(rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data)


_Segments = tuple[Indices, Floats, Floats, Floats]  # position, entering, leaving, staying
_Triangles = tuple[Rows, Floats, Rows]  # lower, scale, upper


@kernel
def multiply(matrix: Rows, vectors: Floats) -> Floats:
    """The product of a square matrix with each of ``vectors``, as [replicate, row]."""
    products = np.empty_like(vectors)
    for replicate in range(len(vectors)):
        for row in range(vectors.shape[1]):
            total = 0.0
            for entry in range(matrix.starts[row], matrix.starts[row + 1]):
                total += matrix.values[entry] * vectors[replicate, matrix.columns[entry]]
            products[replicate, row] = total
    return products


@dataclass(frozen=True, eq=False)
class Factors:
    """``A = (I + lower) diag(1 / scale) (I + upper)``, with nodes reordered to limit fill-in."""

    position: Indices  # [node]: its row in the reordered matrix
    lower: Rows
    scale: Floats
    upper: Rows

    @classmethod
    def of(cls, matrix: sparray) -> Self:
        """Factorise a matrix with a dominant diagonal and no positive entry off it.

        That needs no pivoting, and the solve then only adds: nothing cancels or turns negative.
        """
        lu = splu(
            csc_array(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        scale = 1 / lu.U.diagonal()
        upper = diags_array(scale) @ triu(lu.U, 1)
        return cls(lu.perm_c.astype(np.uint32), Rows.of(tril(lu.L, -1)), scale, Rows.of(upper))

    def transposed(self) -> Self:
        def flipped(rows: Rows) -> Rows:
            return Rows.of(csr_array(rows[::-1], shape=(len(self.scale),) * 2).T)

        return type(self)(self.position, flipped(self.upper), self.scale, flipped(self.lower))

    def solve(self, sources: Floats) -> Floats:
        """``x`` such that ``A x = sources``, both as [replicate, node]."""
        ones = np.ones(len(self.scale))
        return DispersalOperator(self, self.position, ones, ones, 0 * ones).apply(sources)


@dataclass(frozen=True, eq=False)
class DispersalOperator:
    """``y = staying * x + leaving * solve(entering * x)``, where each segment has a node."""

    factors: Factors
    position: Indices  # [segment]
    entering: Floats
    leaving: Floats
    staying: Floats

    @classmethod
    def through(
        cls, factors: Factors, nodes: Ints, *, entering: Floats, leaving: Floats, staying: Floats
    ) -> Self:
        return cls(factors, factors.position[nodes], entering, leaving, staying)

    def transposed(self) -> Self:
        factors = self.factors.transposed()
        return type(self)(factors, self.position, self.leaving, self.entering, self.staying)

    def apply(self, values: Floats) -> Floats:
        lu = self.factors
        return _pass_through(
            np.ascontiguousarray(values, dtype=np.float64),
            (self.position, self.entering, self.leaving, self.staying),
            (lu.lower, lu.scale, lu.upper),
        )


@kernel
def _pass_through(values: Floats, segments: _Segments, factors: _Triangles) -> Floats:
    result = np.empty_like(values)
    for first in range(0, len(values), _LANES):
        some = slice(first, first + _LANES)
        if len(values) - first == 1:
            _side_by_side(values[some], result[some], segments, factors, 1)
        else:
            _side_by_side(values[some], result[some], segments, factors, _LANES)
    return result


@inlined
def _side_by_side(
    values: Floats, result: Floats, segments: _Segments, factors: _Triangles, lanes: int
) -> None:
    position, entering, leaving, staying = segments
    lower, scale, upper = factors
    work = np.zeros((len(scale), lanes))
    for segment in range(len(position)):
        node, share = position[segment], entering[segment]
        for lane in range(len(values)):
            work[node, lane] += share * values[lane, segment]
    for row in range(len(scale)):
        _eliminate(work, lower, row, 1.0, lanes)
    for row in range(len(scale) - 1, -1, -1):
        _eliminate(work, upper, row, scale[row], lanes)
    for lane in range(len(values)):
        for segment in range(len(position)):
            arriving = leaving[segment] * work[position[segment], lane]
            result[lane, segment] = staying[segment] * values[lane, segment] + arriving


@inlined
def _eliminate(work: Floats, matrix: Rows, row: int, scale: float, lanes: int) -> None:
    for lane in range(lanes):
        work[row, lane] *= scale
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        column, value = matrix.columns[entry], matrix.values[entry]
        for lane in range(lanes):
            work[row, lane] -= value * work[column, lane]
