import numpy as np
import pytest
import xarray as xr
from scipy import stats

from spatialfish.errors import InputError
from spatialfish.results.comparison import differences, judge, summarise, wilson_interval
from spatialfish.scenario.schema import Objective


def measures(**strategies):
    values = np.array(list(strategies.values()), dtype=float)
    return xr.Dataset({"x": (("strategy", "replicate"), values)}, {"strategy": list(strategies)})


def test_differences_match_a_paired_t_test():
    shared, own = np.random.default_rng(1).normal(size=(2, 15))
    base, other = 100 * shared, 100 * shared + own + 1
    (row,) = differences(measures(base=base, other=other), "base").itertuples()
    assert (row.lower, row.upper) == pytest.approx(
        stats.ttest_rel(other, base).confidence_interval()
    )
    assert row.share_higher == (other > base).mean()


def test_only_replicates_with_both_values_are_paired():
    found = measures(base=[1, 3, 100, np.nan], other=[2, 5, np.nan, 7])
    (row,) = differences(found, "base").itertuples()
    assert (row.difference, row.baseline_mean) == (1.5, 2)


def test_one_replicate_gives_no_interval():
    (row,) = differences(measures(base=[1], other=[3]), "base").itertuples()
    assert row.difference == 2
    assert np.isnan([row.lower, row.upper]).all()
    assert summarise(measures(base=[1])).filter(like="_se").isna().all(axis=None)


def test_an_unknown_baseline_is_refused():
    with pytest.raises(InputError, match="Did you mean 'base'"):
        differences(measures(base=[1]), "bass")


def test_standard_errors_match_those_of_a_normal_sample():
    count = 4000
    (row,) = summarise(measures(only=stats.norm.ppf((np.arange(count) + 0.5) / count))).itertuples()
    assert row.mean_se == pytest.approx(count**-0.5, rel=0.01)
    for error, level in ((row.q05_se, 0.05), (row.median_se, 0.5), (row.q95_se, 0.95)):
        expected = np.sqrt(level * (1 - level) / count) / stats.norm.pdf(stats.norm.ppf(level))
        assert error == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("kept", [0, 3, 20])
def test_wilson_intervals_match_scipys(kept):
    expected = stats.binomtest(kept, 20).proportion_ci(method="wilson")
    assert wilson_interval(kept / 20, 20) == pytest.approx(tuple(expected))


def test_objectives_include_their_bounds_and_a_gap_fails():
    goals = [
        Objective(measure="x", at_least=2, probability=0.5),
        Objective(measure="x", at_most=3, probability=0.9),
    ]
    judged = judge(measures(only=[1, 2, 3, np.nan]), goals)
    assert judged["achieved"].tolist() == [0.5, 0.75]
    assert judged["meets"].tolist() == [True, False]
