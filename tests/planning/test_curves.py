import numpy as np
import pytest
import xarray as xr

from spatialfish.planning.curves import Aims, Curves, gain
from spatialfish.planning.information import informed_shifts
from spatialfish.scenario.schema import Objective

RATES = np.geomspace(0.01, 0.3, 14)
AIMS = Aims("catch", [Objective(measure="stock", at_least=0.5, probability=0.9)], 1)
GROWTH = np.linspace(0.1, 0.5, 199)


def schaefer(growth=GROWTH, scale=1.0, uncaught=lambda rate: 0.0):
    """The equilibrium stock is ``1 - rate / growth``."""

    def run(rate):
        stock, zeros = 1 - rate / growth, 0 * growth
        values = {"stock": stock, "catch": scale * rate * stock, "years_nothing_open": zeros}
        values["uncaught_fraction"] = zeros + uncaught(rate)
        return xr.Dataset({name: ("replicate", each) for name, each in values.items()})

    return Curves({rate: run(rate) for rate in RATES}, AIMS)


def test_the_tuned_rate_halves_the_stock_of_the_tenth_percentile():
    found = schaefer().tuned()
    rate = GROWTH[19] / 2
    assert (found.meets, found.is_at_end) == (True, 0)
    assert found.rate == pytest.approx(rate, rel=0.01)
    assert found.performance == pytest.approx(np.mean(rate * (1 - rate / GROWTH)), rel=0.01)


def test_a_quota_that_goes_uncaught_is_not_chosen():
    assert 0.025 < schaefer(uncaught=lambda rate: 0.5 * (rate > 0.03)).tuned().rate < 0.037


def test_a_plan_that_lands_a_tenth_more_at_every_rate_gains_a_tenth():
    assert gain(schaefer(scale=1.1), schaefer()).mean == pytest.approx(0.1)


def test_knowing_productivity_buys_nearly_each_stocks_msy_and_knowing_noise_buys_nothing():
    curves = schaefer()
    best_possible = GROWTH.mean() / 4 / curves.tuned().performance - 1
    informed = gain(curves, curves, informed_shifts(curves, [GROWTH])).mean
    assert 0.95 * best_possible < informed < 1.01 * best_possible
    noise = np.random.default_rng(1).random(len(GROWTH))
    assert not gain(curves, curves, informed_shifts(curves, [noise])).exceeds(0)
