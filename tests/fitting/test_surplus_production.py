import numpy as np
import pytest
from scipy.integrate import solve_ivp

from spatialfish.fitting.productivity import projections
from spatialfish.fitting.surplus_production import ProductionCurve, project
from tests.recovery import designs

NO_TRUNCATION = np.zeros(1)


def test_schaefers_model_settles_at_its_closed_form():
    path = project(ProductionCurve(0.1, 1, 1), NO_TRUNCATION, np.full(200, 0.064))
    assert path[-1, 0] == pytest.approx((1 + np.sqrt(1 - 0.064 / 0.1)) / 2, abs=1e-4)


@pytest.mark.parametrize(
    "shape", [(0.1, 0.5, 0.5), (0.14, 0.9, 0.2), (0.06, 0.2, 0.9), (0.3, 1, 1)]
)
@pytest.mark.parametrize("catch", [0.02, 0.08, 0.13])
def test_steps_agree_with_an_adaptive_solver(shape, catch):
    def change(_, x):
        return designs.productivity(np.clip(x, 0, 1), *shape) - catch

    solved = solve_ivp(change, (0, 8), [1.0], "LSODA", np.arange(9), rtol=1e-7, atol=1e-9)
    path = project(ProductionCurve(*shape), NO_TRUNCATION, np.full(8, catch))
    assert path[:, 0] == pytest.approx(solved.y[0], abs=0.004)


def test_the_sustainable_rate_is_the_peak_of_the_truncated_curve():
    rates = ProductionCurve(0.1, 1, 1).sustainable_rate(
        np.array([0.2, 0.5, 0.8]), heaviest_catch=0.16
    )
    assert rates == pytest.approx([0.1, 0.1, 0.4 * 0.8 * 0.2])


def test_a_stock_that_hardly_fell_has_shown_only_the_catch_that_it_bore():
    steep = ProductionCurve(0.4, 0.5, 0.05)
    x_truncate = project(steep, NO_TRUNCATION, np.full(8, 0.14)).min()
    assert steep.sustainable_rate(x_truncate, heaviest_catch=0.14) == pytest.approx(0.14)
    assert steep.sustainable_rate(1.0, heaviest_catch=1e-7) > 0


def test_a_stock_recovers_with_rest_unless_it_fell_below_what_was_observed():
    table = projections(ProductionCurve(0.1, 0.5, 0.5), np.array([0.3]), [0.06, 0.11])
    end = table.query("year in (75, 100)")
    assert end["median"].tolist() == pytest.approx([0.9, 1, 0, 0], abs=0.002)
    assert end["p_collapse"].tolist() == [0, 0, 1, 1]
