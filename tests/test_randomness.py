import numpy as np
import pytest
from scipy import stats

from spatialfish.kernels.decorators import kernel
from spatialfish.randomness import STEP, Streams, bits


def test_the_generator_is_splitmix64():
    state = np.uint64((1234567 + int(STEP)) % 2**64)
    assert (
        kernel(lambda state: bits(state))(state) == 6457827717110365317
    )  # the reference sequence's first value for this seed


def test_normals_are_normal_into_the_tails():
    draws = Streams(1, range(4)).normals(1, "test", 1_000_000).ravel()
    edges = [-np.inf, -4, -3.654, *np.linspace(-3.4, 3.4, 69), 3.654, 4, np.inf]
    expected = len(draws) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > 0.01


def test_neighbouring_seeds_replicates_years_and_purposes_are_unrelated():
    def first(seed=1, shift=0, year=1, purpose="a"):
        return Streams(seed, range(shift, shift + 40_000)).uniforms(year, purpose, 2).T

    usual, following = first()
    others = [first(seed=2), first(shift=1), first(year=2), first(purpose="b")]
    for other in [following, *(each[0] for each in others)]:
        assert abs(np.corrcoef(usual, other)[0, 1]) < 0.02
    assert stats.kstest(usual, "uniform").pvalue > 0.01


@pytest.mark.parametrize("mean", [0.3, 12, 480, 2000])
def test_counts_are_poisson(mean):
    counts = Streams(1, [1]).poissons(1, "test", np.full((1, 40_000), float(mean)))[0]
    values = np.unique(counts)
    below = np.searchsorted(np.sort(counts), values, "right") / len(counts)
    assert abs(below - stats.poisson.cdf(values, mean)).max() < 1.63 / np.sqrt(len(counts))
