import numpy as np
import pytest
from scipy import stats

from spatialfish import InputError, run
from spatialfish.monitoring.survey_plan import Transects
from spatialfish.scenario.survey import SurveySettings
from tests import small

QUOTA = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.04}}


def first_survey(survey, *changes):
    """Of 4,000 replicates, as [replicate, unit]."""
    fishery = small.fishery({"survey": survey}, *changes, replicates=range(1, 4001))
    wanted = np.ones((4000, len(fishery.plan.zoning)), bool)
    return fishery.survey.observe(fishery.stock, 1, wanted)


def laid_out(units, segments_each, spacing_km):
    unit = np.repeat(np.arange(units), segments_each)
    settings = SurveySettings(transect_spacing_km=spacing_km)
    return Transects.laid_out(unit, units, np.full(len(unit), 500.0), "m", settings)


def test_a_survey_without_error_finds_the_truth():
    found = first_survey({}, {"species.unfished_mean_mass_g": 250})
    np.testing.assert_allclose([found.density, found.density_lower], 12)
    np.testing.assert_allclose(found.mean_mass_g, 250)


def test_errors_are_unbiased_and_independent_and_the_bound_covers():
    found = first_survey({"density_cv": 0.2, "mass_cv": 0.1}, {"species.unfished_mean_mass_g": 250})
    density, mass_g = found.density[:, 0] / 12, found.mean_mass_g[:, 0] / 250
    assert [density.mean(), mass_g.mean()] == pytest.approx([1, 1], abs=0.01)
    assert [density.std(), mass_g.std()] == pytest.approx([0.2, 0.1], rel=0.04)
    assert abs(np.corrcoef(density, mass_g)[0, 1]) < 0.05
    assert (found.density_lower < 12).mean() == pytest.approx(0.95, abs=0.012)


def test_transects_are_unbiased_with_the_variance_of_patchy_counts():
    found = first_survey({"transect_spacing_km": 0.25, "transect_log_sd": 0.5})
    variance = (12 / 4 + 12**2 * np.expm1(0.5**2)) / 40
    assert found.density.mean() == pytest.approx(12, abs=0.06)
    assert found.density.var() == pytest.approx(variance, rel=0.08)
    assert (found.density_lower < 12).mean() == pytest.approx(0.95, abs=0.02)


def test_a_bias_multiplies_density_and_its_bound_but_not_mass():
    errors = {"density_cv": 0.2, "mass_cv": 0.1}
    biased, fair = first_survey(errors | {"bias": 1.3}), first_survey(errors)
    np.testing.assert_allclose(biased.density, 1.3 * fair.density)
    np.testing.assert_allclose(biased.density_lower, 1.3 * fair.density_lower)
    np.testing.assert_array_equal(biased.mean_mass_g, fair.mean_mass_g)


def test_a_bias_is_in_the_counts_of_transects():
    found = first_survey({"transect_spacing_km": 0.25, "bias": 0.5})
    assert found.transects.animals.mean() == pytest.approx(0.5 * 12 * 4, rel=0.005)
    assert found.density.mean() == pytest.approx(0.5 * 12, rel=0.005)


def test_the_closed_form_bound_is_scipys_bca():
    counts = np.random.default_rng(1).negative_binomial(0.8, 0.02, (3, 40))
    _, lower = laid_out(1, 40, 0.5).mean_and_lower_bound(counts, 0.9)
    for ours, sample in zip(lower[:, 0], counts / 4, strict=True):
        theirs = stats.bootstrap((sample,), np.mean, confidence_level=0.9, rng=1)
        assert ours == pytest.approx(theirs.confidence_interval.low, rel=0.02)


def test_equal_counts_and_empty_ones_have_no_spread():
    mean, lower = laid_out(2, 1, 2).mean_and_lower_bound(np.array([[8, 8, 8, 0, 0, 0]]), 0.9)
    assert mean.tolist() == lower.tolist() == [[2, 0]]


def test_transects_are_evenly_spaced_and_at_least_three_to_a_unit():
    assert laid_out(1, 20, 2).segment.tolist() == [1, 5, 9, 13, 17]
    assert laid_out(2, 2, 2).unit.tolist() == [0, 0, 0, 1, 1, 1]


def test_surveys_keep_their_schedule_and_cost_by_the_unit_and_the_kilometre():
    survey = {"first_year": 3, "interval_years": 4, "cost_per_unit": 100, "cost_per_km": 2}
    data = run(small.scenario(QUOTA, {"survey": survey, "strategy.1.units": {"count": 2}})).dataset
    assert data["survey_cost"][0, 0].to_numpy().tolist() == [0, 0, 220, 0] * 3


def test_a_unit_that_is_sure_to_stay_shut_is_not_surveyed():
    keys = {
        "strategy.1.units": {"count": 3},
        "strategy.1.opening": {"rule": "rotation", "period": 3},
    }
    data = run(small.scenario(QUOTA, keys)).dataset
    assert (data["observed_density_per_m"].notnull() == data["unit_open"]).all()


def test_two_kinds_of_error_are_refused():
    with pytest.raises(InputError, match="transects make their own error"):
        small.scenario({"survey": {"density_cv": 0.2, "transect_spacing_km": 2}})
