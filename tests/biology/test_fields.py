import numpy as np
import pytest

from spatialfish.biology.geography import Geography
from spatialfish.biology.random_fields import Field
from spatialfish.randomness import Streams
from tests.coast.sketches import circle, coast_of, save

MANY = Streams(1, range(20_000))


def test_correlation_falls_exponentially_along_the_shore():
    geography = Geography(coast_of(straight_km=5, segment_length_m=500))
    km = abs(np.subtract.outer(np.arange(10), np.arange(10))) / 2
    found = np.cov(Field.along(geography, 2).draw(MANY, 1, "test").T)
    np.testing.assert_allclose(found, np.exp(-km / 2), atol=0.035)


@pytest.mark.parametrize("scale_km", [0, 1.5])
def test_kriging_on_the_tree_is_the_textbook_formula(scale_km, tmp_path):
    land = save(tmp_path / "land.gpkg", [circle(700), circle(300, 1500), circle(300, -1500)])
    geography = Geography(coast_of(land=land))
    tree, count = geography.tree, len(geography.coast)
    prior = np.eye(count)
    for position, child in enumerate(tree.order[1:], start=1) if scale_km else ():
        earlier, kept = tree.order[:position], np.exp(-tree.distance_m[child] / 1000 / scale_km)
        prior[child, earlier] = prior[earlier, child] = kept * prior[tree.parent[child], earlier]
    where, seen, error = np.array([1, 6, 12]), np.array([1.0, -2, 0.5]), np.array([0.1, 0.5, 0.01])
    weights = prior[:, where] @ np.linalg.inv(prior[np.ix_(where, where)] + np.diag(error))
    covariance = prior - weights @ prior[where]

    known = Field.along(geography, scale_km).given(where, seen, error)
    np.testing.assert_allclose(known.mean, weights @ seen, atol=1e-12)
    np.testing.assert_allclose(known.variance, np.diag(covariance), atol=1e-12)
    draws = np.array([known.draw(Streams(1, [each]), "test") for each in range(4000)])
    np.testing.assert_allclose(np.cov(draws.T), covariance, atol=0.08)
