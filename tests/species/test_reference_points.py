import math

import numpy as np
import pandas as pd
import pytest

import spatialfish
from spatialfish.errors import InputError

SPECIES = """
format = 1
[species]
max_age = 2
natural_mortality = 0.3
mass_at_age_g = [10, 10]
maturity = [1]
recruitment_multiplier = 2
"""


def test_the_msy_rate_matches_a_closed_form(cli, tmp_path):
    """Born grown, a recruit lives 1 / (1 - S (1 - h)) years, and Beverton-Holt does the rest."""
    (tmp_path / "mine.toml").write_text(SPECIES)
    done = cli("reference-points", tmp_path / "mine.toml", "--out", tmp_path / "out")
    assert done.code == 0
    rates, survival = np.linspace(0, 1, 10_001), math.exp(-0.3)
    per_recruit = (1 - survival) / (1 - survival * (1 - rates))
    yields = rates * (2 * per_recruit - 1)
    msy, rotation = pd.read_csv(tmp_path / "out/reference_points.csv").itertuples()
    assert msy.harvest_rate == pytest.approx(rates[yields.argmax()], abs=0.005)
    assert msy.yield_fraction == pytest.approx(yields.max(), rel=0.002)
    assert f"the MSY rate is {msy.harvest_rate:.2g}" in done.out

    def cycle_yield(period):
        stock, catches = 1.0, []
        for year in range(100 * period):
            catch = 0.5 * stock * (year % period == 0)
            catches.append(catch)
            stock = survival * (stock - catch) + (1 - survival) * 2 * stock / (1 + stock)
        return np.mean(catches[-period:])

    assert rotation.period == max(range(1, 16), key=cycle_yield)
    assert rotation.yield_fraction == pytest.approx(cycle_yield(rotation.period))


def test_a_rate_that_is_not_a_share_is_refused():
    with pytest.raises(InputError, match=r"0\.5 is half"):
        spatialfish.reference_points("sea-scallop", harvest_rate=50)


def test_a_picking_density_needs_a_density_to_compare_with():
    with pytest.raises(InputError, match="Add density_per_m"):
        spatialfish.reference_points({"species": {"preset": "giant-red-sea-cucumber"}})
