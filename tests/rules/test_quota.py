"""Each element of the quota. 10 km at 10 a metre and 250 g is 25 t, and 4% of that is 1 t."""

import numpy as np
import pytest

from spatialfish import InputError, InputWarning, run
from tests import small
from tests.rules.desk import limits, seasons

QUOTA = {"rule": "quota", "harvest_rate": 0.04}
RAMP = QUOTA | {"limit_reference": 0.5, "upper_reference": 0.8}


def surveys(*densities, mass_g=250.0):
    return [
        {"density": 1.0 * each, "density_lower": 0.8 * each, "mean_mass_g": mass_g} if each else {}
        for each in densities
    ]


@pytest.mark.parametrize(
    ("limit", "densities", "expected"),
    [
        (QUOTA, (10, 5, None, 20), (1000, 500, 500, 2000)),
        (QUOTA | {"estimate": "lower-bound"}, (10, 5), (800, 400)),
        (QUOTA | {"biomass": "unfished"}, (10, 5, 20), (1000, 1000, 1000)),
        (QUOTA | {"biomass": "unfished", "estimate": "lower-bound"}, (10, 5), (800, 800)),
        (QUOTA, (None, 10), (0, 1000)),
        (QUOTA | {"baseline_density_per_m": 5.08, "baseline_mass_g": 250}, (None, 10), (508, 1000)),
        (QUOTA | {"min_density_per_m": 2.5}, (2.5, 2.4, 3), (250, 0, 300)),
        (QUOTA | {"min_density_per_m": 2.5, "estimate": "lower-bound"}, (3, 4), (0, 320)),
        (QUOTA | {"min_density_per_m": 2.5, "biomass": "unfished"}, (10, 2), (1000, 0)),
        (RAMP, (10, 8, 6.5, 5, 4, 12), (1000, 800, 325, 0, 0, 1200)),
        (RAMP | {"biomass": "unfished"}, (10, 8, 6.5, 5), (1000, 1000, 500, 0)),
        (QUOTA | {"limit_reference": 0.5}, (10, 5.1, 5), (1000, 510, 0)),
        (QUOTA | {"upper_reference": 0.8}, (10, 4), (1000, 200)),
        (QUOTA | {"max_change": 0.1}, (10, 20, 20, 5, 11), (1000, 1100, 1210, 1089, 1100)),
        # The cap neither delays a safeguard nor holds the quota down after one.
        (RAMP | {"max_change": 0.1}, (10, 6.5, 10, 4, 10), (1000, 325, 1000, 0, 1000)),
        (QUOTA | {"max_change": 0.1, "min_density_per_m": 3}, (10, 2, 5), (1000, 0, 500)),
    ],
)
def test_the_quota(limit, densities, expected):
    assert limits(limit, surveys(*densities)) == pytest.approx(expected)


def test_the_ramp_follows_biomass_and_not_numbers():
    assert limits(RAMP, surveys(10) + surveys(10, mass_g=162.5)) == pytest.approx([1000, 325])


def test_a_survey_that_finds_nothing_closes_the_unit_despite_a_baseline_and_a_cap():
    empty = dict.fromkeys(("density", "density_lower", "mean_mass_g"), 0.0)
    limit = RAMP | {"baseline_density_per_m": 5, "max_change": 0.1}
    assert limits(limit, [*surveys(10), empty]) == [1000, 0]
    assert limits(limit, [empty, empty, *surveys(10)]) == [0, 0, 1000]


def test_an_opening_takes_the_years_since_the_last_up_to_a_limit():
    rotation = {"strategy.1.opening": {"rule": "rotation", "period": 3}}
    capped = QUOTA | {"max_change": 0.1, "max_carry_years": 1}
    assert limits(capped, surveys(10, 10, 10, 20), rotation) == pytest.approx([3000, 0, 0, 3300])
    ready = {"strategy.1.opening": {"rule": "when-ready", "min_density_per_m": 9}}
    found = limits(QUOTA, surveys(10, 1, 10, *[1] * 7, 10), ready)
    assert [each for each in found if each] == pytest.approx([1000, 2000, 5000])


def test_the_reasons_give_the_sum_and_each_safeguard():
    limit = RAMP | {"estimate": "lower-bound", "max_change": 0.1, "min_density_per_m": 3}
    none, plain, capped, ramped, thin = seasons(limit, surveys(None, 10, 20, 6.5, 2))
    assert "no survey, and the quota has no baseline" in none.reason
    assert plain.reason.endswith(
        "4% of 10,000 m at a density of 8 (the lower bound of the survey of year 2) and a mean "
        "mass of 250 g is 800 kg a year."
    )
    assert "The cap on change holds it to 880 kg" in capped.reason
    assert "65% of the first survey's, so the reference points allow 50%" in ramped.reason
    assert "1.6 is under the minimum of 3" in thin.reason


def first_year(*changes):
    keys = {"years": 1, "strategy.1.limit": QUOTA, "species.unfished_mean_mass_g": 250}
    return run(small.scenario(keys, *changes)).dataset.isel(strategy=0, replicate=0, year=0)


def test_the_fleet_lands_the_quota_of_the_shore_outside_reserves():
    year = first_year({"strategy.1.reserves": {"share": 0.2}})
    assert year["catch_kg"] == pytest.approx(0.04 * 8000 * 12 * 0.25)


def test_exposed_shore_can_be_left_out_of_the_biomass(tmp_path):
    coast = small.sites(tmp_path, 4, exposure=["protected", "semi_exposed", "exposed", "exposed"])
    whole_kg = 0.04 * 4000 * 12 * 0.25
    assert first_year(coast)["limit_kg"] == pytest.approx(whole_kg)
    sheltered = first_year(coast, {"strategy.1.limit.leave_out_exposed": True})
    assert sheltered["limit_kg"] == pytest.approx(whole_kg * 2 / 2.5)


def test_units_without_a_survey_get_the_baseline_at_the_usual_mass_or_a_warning():
    keys = {"strategy.1.units": {"count": 2}, "survey.units": ["1"]}
    year = first_year(keys, {"strategy.1.limit.baseline_density_per_m": 5})
    np.testing.assert_allclose(year["unit_limit_kg"], [600, 250])
    with pytest.warns(InputWarning, match="will take nothing"):
        np.testing.assert_allclose(first_year(keys)["unit_limit_kg"], [600, 0])


def test_a_quota_from_transects_changes_only_when_they_are_counted_again():
    keys = {
        "survey": {"transect_spacing_km": 0.5, "interval_years": 4},
        "strategy.1.limit": QUOTA | {"estimate": "lower-bound"},
    }
    data = run(small.scenario(keys)).dataset.isel(strategy=0, replicate=0, unit=0)
    lower = data["observed_density_lower_per_m"].dropna("year")
    assert lower["year"].to_numpy().tolist() == [1, 5, 9]
    assert (lower < data["observed_density_per_m"]).all()
    expected = 0.04 * 10 * lower * data["observed_mean_mass_g"]
    np.testing.assert_allclose(data["unit_limit_kg"], np.repeat(expected.to_numpy(), 4))


def test_reference_points_out_of_order_are_refused():
    with pytest.raises(InputError, match="upper_reference to be above"):
        small.scenario({"strategy.1.limit": RAMP | {"upper_reference": 0.4}})
