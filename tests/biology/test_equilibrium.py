"""The equilibrium calculation, against the simulator run until nothing changes."""

import numpy as np
import pytest

from spatialfish import InputWarning, run
from spatialfish.engine.experiment import prepare
from tests.small import scenario

ONE_SITE = {"coast.straight_km": 0.5, "fleet.preferred_mass_g": 0, "years": 400, "replicates": 1}
CASES = {
    "beverton-holt": {},
    "ricker": {"species.recruitment": "ricker"},
    "allee": {"species.allee_density_per_m": 1.5},
    "deep refuge": {"migration.deep_share": 0.25, "migration.deep_mixing_rate": 0.2},
    "outside larvae": {"larvae.outside_share": 0.1},
    "all at once": {
        "species.spawning": "after-season",
        "species.allee_density_per_m": 1,
        "migration.deep_share": 0.2,
        "larvae.outside_share": 0.05,
    },
}


def population(*changes):
    return prepare(scenario(ONE_SITE, *changes)).plans[0].population


def at_rates(rates, *changes):
    fleets = [{"name": str(rate), "fleet": {"local_harvest_rate": rate}} for rate in rates]
    return run(scenario(ONE_SITE, {"strategy": fleets}, *changes)).dataset.isel(replicate=0)


@pytest.mark.parametrize("case", CASES)
def test_a_stated_msy_rate_is_what_the_simulator_sustains(case):
    keys = CASES[case] | {"species.msy_harvest_rate": 0.06}
    pooled, rates = population(keys).equilibrium, np.linspace(0, 1, 101)
    best = rates[pooled.yield_curve(rates, pooled.life.availability)[0].argmax()]
    data = at_rates(best * np.array([0.8, 1, 1.2]), keys)
    unfished_kg = 500 * 12 * data["mean_mass_g"][0, 0] / 1000
    assert data["catch_kg"][:, -1].argmax("strategy") == 1
    assert data["catch_kg"][1, -1] / unfished_kg == pytest.approx(0.06, rel=0.005)


@pytest.mark.parametrize("case", CASES)
def test_the_yield_curve_is_where_the_simulator_settles(case):
    keys = CASES[case] | {"species.steepness": 0.7}
    stock, rates = population(keys), np.array([0.05, 0.12])
    yield_g, spawning = stock.equilibrium.yield_curve(rates, stock.life.availability)
    settled = at_rates(rates, keys).isel(year=-1)
    catch_kg = yield_g * stock.unfished_recruits.sum() / 1000
    np.testing.assert_allclose(settled["catch_kg"], catch_kg, rtol=1e-6)
    np.testing.assert_allclose(settled["spawning_fraction"], spawning, rtol=1e-6)


def test_an_msy_rate_that_no_curve_gives_is_reported():
    with pytest.warns(InputWarning, match="no recruitment curve sustains more than 0.2"):
        assert population({"species.msy_harvest_rate": 0.5}).curve.steepness == 1
    with pytest.warns(InputWarning, match="outside larvae or the deep refuge alone sustain"):
        population({"species.msy_harvest_rate": 0.01, "larvae.outside_share": 0.8})
