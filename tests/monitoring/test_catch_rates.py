import numpy as np
import pytest

from spatialfish import InputError
from spatialfish.monitoring.estimates import CATCH_RATES
from tests import small
from tests.rules.desk import ROCKFISH

TREE = {"strategy.1.limit": {"rule": "decision-tree", "first_limit_kg": 100}}


def indices(*changes, left=1.0, replicates=1):
    """Once the stock is thinned to the share ``left``, which broadcasts to [segment, age]."""
    fishery = small.fishery(ROCKFISH, TREE, *changes, replicates=range(1, replicates + 1))
    fishery.stock.numbers *= left
    wanted = np.ones((replicates, len(fishery.plan.zoning)), bool)
    return fishery.survey.observe(fishery.stock, 1, wanted).indices


@pytest.mark.parametrize("exponent", [0.5, 1, 1.5])
@pytest.mark.parametrize("classes", [{}, {"survey.class_ages": [6, 8, 13]}])
def test_each_class_is_indexed_by_its_own_depletion(exponent, classes):
    left = np.repeat([0.01, 0.8, 0.5, 0.2], [5, 2, 5, 8])
    keys = {"survey.index_exponent": exponent, "survey.unfished_indices": [30, 20, 10]}
    found = indices(keys, classes, left=left)
    expected = np.array([30, 20, 10, 20]) * np.array([0.8, 0.5, 0.2, 0.5]) ** exponent
    assert [found[name].item() for name in CATCH_RATES] == pytest.approx(expected)


def test_a_survey_bias_is_the_same_in_every_index_inside_reserves_and_out():
    biased, fair = (indices({"survey.bias": bias, "survey.index_exponent": 0.5}) for bias in (2, 1))
    for name in (*CATCH_RATES, "reserve_density"):
        np.testing.assert_allclose(biased[name], 2 * fair[name])


def test_errors_are_lognormal_with_a_mean_of_one_and_independent():
    found = indices({"survey.index_log_sd": 0.5}, replicates=3000)
    errors = np.array([found[name][:, 0] for name in CATCH_RATES])
    np.testing.assert_allclose(errors.mean(axis=1), 1, atol=0.03)
    np.testing.assert_allclose(np.cov(np.log(errors)), 0.25 * np.eye(4), atol=0.02)


def test_a_unit_weighs_reserves_by_the_shore_that_is_nearest_to_each():
    keys = {"coast.areas": {"length_km": 5}, "strategy.1.reserves": {"segments": [0, 13]}}
    left = np.ones((20, 1))
    left[[0, 13], 0] = 0.2, 0.8
    first, second = indices(keys, left=left)["reserve_prime_index"][0]
    assert first == pytest.approx((6 * 0.2 + 3 * 0.8) / 9)
    assert second == pytest.approx(0.8)


def test_a_rich_reserve_misleads_unless_the_habitat_is_matched():
    keys = {
        "coast.areas": {"length_km": 5},
        "habitat.areas": {"2": {"density_per_m": 24}},
        "strategy.1.reserves": {"areas": ["2"]},
    }
    for matched, ratio in ((False, 0.5), (True, 1)):
        found = indices(keys, {"survey.habitat_matched": matched})
        assert (found["prime_index"] / found["reserve_prime_index"])[0, 0] == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("classes", "said"),
    [([300, 340, 600], "no age in the old class"), ([340, 300, 415], "to rise")],
)
def test_classes_that_make_no_sense_are_refused(classes, said):
    with pytest.raises(InputError, match=said):
        indices({"survey.class_lengths_mm": classes})
