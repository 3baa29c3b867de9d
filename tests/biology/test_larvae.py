import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pydantic import ValidationError

from spatialfish.biology import sparse_solve
from spatialfish.biology.larvae import dispersal
from spatialfish.scenario.habitat import LarvaeSettings
from tests.coast.drawn_coasts import sites, straight, two_inlets

DRIFT = {"mean_distance_km": 2, "drift_km": 3, "drift_towards_deg": 60}
WAYS = [
    {},
    {"pool": True},
    {"pool": True, "local_retention": 0.3},
    {"mean_distance_km": 0.1},
    {"mean_distance_km": 5, "local_retention": 0.3},
    {"mean_distance_km": 5000},
    DRIFT,
    {"mean_distance_km": 0.01, "drift_km": 500, "drift_towards_deg": 200},
]
COASTS = {
    "straight": lambda: straight(20),
    "inlets": two_inlets,
    "sites": lambda: sites([(0, 0), (0, 0), (3, 1), (9, 2), (200, 40)]),
    "one site": lambda: sites([(0, 0)]),
}


@pytest.fixture(params=[(name, way) for name in COASTS for way in WAYS], ids=str)
def case(request):
    name, way = request.param
    coast = COASTS[name]()
    output = np.random.default_rng(1).lognormal(size=(19, len(coast)))
    return dispersal(coast, LarvaeSettings(**way)), output


def test_every_larva_settles_once(case):
    larvae, output = case
    shares = larvae.settle(np.eye(output.shape[1]))
    assert (shares >= 0).all()
    np.testing.assert_allclose(shares.sum(axis=1), 1, rtol=1e-12)
    np.testing.assert_allclose(larvae.settle(output), output @ shares, rtol=1e-12)


def test_the_transpose_is_that_of_the_same_matrix(case):
    larvae, output = case
    shares = larvae.settle(np.eye(output.shape[1]))
    np.testing.assert_allclose(larvae.transposed(output), output @ shares.T, rtol=1e-12)


def test_rows_are_the_same_to_the_bit_in_any_batch_thread_or_process(case):
    larvae, output = case
    before, whole = output.copy(), larvae.settle(output)
    copy = pickle.loads(pickle.dumps(larvae))
    with ThreadPoolExecutor(2) as threads:
        for size in (1, 3, 8, 9):
            batches = np.split(output, range(size, len(output), size))
            np.testing.assert_array_equal(np.vstack([*threads.map(copy.settle, batches)]), whole)
    np.testing.assert_array_equal(output, before)


def test_kernels_release_the_gil():
    for function in (sparse_solve.multiply, sparse_solve._pass_through):
        assert function.targetoptions["nogil"]


def test_without_settings_each_segment_keeps_its_own():
    output = np.array([[1.0, 2.0, 0.0, 4.0]])
    np.testing.assert_array_equal(dispersal(straight(2), LarvaeSettings()).settle(output), output)


def test_a_pool_settles_by_size_after_retention():
    coast = sites([(0, 0), (5, 0), (900, 0)])
    coast.size[:] = 1000, 3000, 4000
    larvae = dispersal(coast, LarvaeSettings(pool=True, local_retention=0.2))
    np.testing.assert_allclose(larvae.settle([[100, 0, 0]]), [[20 + 10, 30, 40]])


def test_retention_is_added_to_what_settles_at_home_anyway():
    coast, each = straight(10), np.eye(20)
    free = dispersal(coast, LarvaeSettings(mean_distance_km=2)).settle(each)
    kept = dispersal(coast, LarvaeSettings(mean_distance_km=2, local_retention=0.4)).settle(each)
    np.testing.assert_allclose(kept, 0.4 * each + 0.6 * free)


@pytest.mark.parametrize("way", [{}, DRIFT, {"pool": True}])
def test_output_of_the_wrong_shape_is_refused(way):
    with pytest.raises(ValueError, match="4 segments"):
        dispersal(straight(2), LarvaeSettings(**way)).settle(np.ones((2, 3)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mean_distance_km": 1, "pool": True}, "keep only one"),
        ({"drift_km": 1, "drift_towards_deg": 0}, "needs a mean_distance_km"),
        ({"mean_distance_km": 1, "drift_km": 1}, "needs drift_towards_deg"),
        ({"mean_distance_km": 1, "drift_towards_deg": 0}, "needs drift_km"),
    ],
)
def test_keys_that_do_not_go_together(keys, message):
    with pytest.raises(ValidationError, match=message):
        LarvaeSettings(**keys)
