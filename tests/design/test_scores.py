import numpy as np
import pytest

from spatialfish.design.scores import Score


def score(catch_kg, spawning):
    catch_kg, spawning = np.atleast_2d(catch_kg, spawning)
    return Score(catch_kg, spawning, 0 * catch_kg, 0 * catch_kg, np.array([True]))


def test_a_margin_s_interval_covers_the_truth_95_times_in_100():
    rng, covered = np.random.default_rng(1), []
    for _ in range(1000):
        years = rng.lognormal(0, 0.3, 16)  # common to both candidates
        own, rival = (score(*(gain * years * rng.lognormal(0, 0.05, (2, 16)))) for gain in (1.1, 1))
        margin = own.margin_over(rival, 0.5)
        covered.append(margin.lower < 0.1 < margin.upper)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


def test_a_gain_counts_the_same_in_a_poor_case_as_in_a_rich_one():
    own, rival = score([[2.0], [500.0]], [[1.0], [1.0]]), score([[1.0], [1000.0]], [[1.0], [1.0]])
    assert own.margin_over(rival, 0).change == pytest.approx(0)


def test_to_dominate_is_to_be_better_on_one_and_no_worse_on_the_other():
    plain = score([1.0], [0.5])
    assert score([2.0], [0.5]).dominates(plain)
    assert not score([2.0], [0.4]).dominates(plain)
    assert not plain.dominates(plain)
