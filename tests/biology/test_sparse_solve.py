import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from spatialfish.biology.sparse_solve import Factors, Rows, multiply


@given(st.integers(1, 30), st.integers(1, 20), st.integers(0, 1000))
def test_products_and_solves_match_dense_algebra(nodes, replicates, seed):
    random = np.random.default_rng(seed)
    flows = random.random((nodes, nodes)) * (random.random((nodes, nodes)) < 0.2)
    matrix = np.diag(flows.sum(axis=0) + 0.01) - flows
    vectors = random.random((replicates, nodes))
    factors = Factors.of(csr_array(matrix))
    np.testing.assert_allclose(multiply(Rows.of(csr_array(flows)), vectors), vectors @ flows.T)
    for solver, dense in ((factors, matrix), (factors.transposed(), matrix.T)):
        np.testing.assert_allclose(solver.solve(vectors), np.linalg.solve(dense, vectors.T).T)
