import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spatialfish.field_data.surveys.estimators import Sample, contrast

SKEWED = np.array([0, 0, 1, 2, 2, 3, 5, 8, 9, 14, 21, 40, 3, 6, 75.0])
CHANGES = np.array([-3, -1.5, 0.5, -2, 1, -4, -0.25, 2, -1, -2.5, 0.75, -1.25])


def equal_sizes(values):
    return Sample(np.asarray(values, dtype=float), np.full(len(values), 4.0))


def test_mean_and_error_worked_by_hand():
    # Totals 2, 12 and 10 on 12: the mean is 2, and s (d - mean) is -2, 4 and -2.
    sample = Sample(np.array([1, 3, 5 / 3]), np.array([2.0, 4.0, 6.0]))
    assert sample.mean == pytest.approx(2)
    assert sample.standard_error == pytest.approx(np.sqrt(24 / 6) / 4)


def test_error_is_the_sandwich_error_of_a_weighted_mean():
    sizes = np.random.default_rng(1).uniform(100, 400, len(CHANGES))
    fit = sm.WLS(CHANGES, np.ones(len(CHANGES)), weights=sizes).fit(cov_type="HC1")
    sample = Sample(CHANGES, sizes)
    assert (sample.mean, sample.standard_error) == pytest.approx((fit.params[0], fit.bse[0]))


def test_bounds_follow_efrons_formula():
    means = np.random.default_rng(5).choice(SKEWED, (200_000, len(SKEWED))).mean(axis=1)
    bias = stats.norm.ppf(np.mean(means < SKEWED.mean()))
    deviations = SKEWED - SKEWED.mean()
    acceleration = np.sum(deviations**3) / (6 * np.sum(deviations**2) ** 1.5)
    z = bias + stats.norm.ppf([0.05, 0.95])
    expected = np.quantile(means, stats.norm.cdf(bias + z / (1 - acceleration * z)))
    assert equal_sizes(SKEWED).bounds == pytest.approx(expected, rel=0.03)


def test_bounds_cover_the_mean_of_skewed_counts():
    rng = np.random.default_rng(2)
    surveys = rng.poisson(28 * rng.lognormal(-0.32, 0.8, (150, 40)))
    lower, upper = np.array([equal_sizes(counts).bounds for counts in surveys]).T
    assert np.mean((lower < 28) & (upper > 28)) == pytest.approx(0.9, abs=0.06)


def test_decline_agrees_with_the_paired_t_test():
    sample, expected = equal_sizes(CHANGES), stats.ttest_1samp(CHANGES, 0, alternative="less")
    assert sample.p_decline_t == pytest.approx(expected.pvalue)


def test_bootstrap_p_is_the_share_of_resamples_with_no_decline():
    # Of the 27 possible resamples, the 7 that hold the 1 twice or more have a positive mean.
    assert equal_sizes([-1, -1, 1]).p_decline_bootstrap == pytest.approx(7 / 27, abs=0.015)


def test_contrast_resamples_the_two_groups_independently():
    result = contrast(equal_sizes(CHANGES - 1), equal_sizes(CHANGES))
    error = np.sqrt(2 * CHANGES.var() / len(CHANGES))
    assert result.difference == pytest.approx(-1)
    assert result.p_greater_decline == pytest.approx(stats.norm.cdf(-1 / error), abs=0.015)
    assert result.upper - result.lower == pytest.approx(2 * 1.645 * error, rel=0.05)


def test_transects_needed_is_the_least_that_gives_the_precision():
    needed = equal_sizes(SKEWED).transects_needed(0.2)
    cv = SKEWED.std(ddof=1) / SKEWED.mean()
    enough, too_few = (stats.t.ppf(0.95, n - 1) * cv / np.sqrt(n) for n in (needed, needed - 1))
    assert enough <= 0.2 < too_few


@given(st.lists(st.tuples(st.integers(0, 500), st.integers(1, 900)), min_size=1, max_size=6))
def test_bounds_lie_within_the_data_whatever_the_order_of_rows(transects):
    counts, sizes = np.array(transects, dtype=float).T
    sample, reversed_ = Sample(counts / sizes, sizes), Sample((counts / sizes)[::-1], sizes[::-1])
    np.testing.assert_array_equal(sample.bounds, reversed_.bounds)
    if sample.varies:
        lower, upper = sample.bounds
        assert sample.values.min() - 1e-9 <= lower <= upper <= sample.values.max() + 1e-9
    else:
        assert np.isnan(sample.bounds).all()
