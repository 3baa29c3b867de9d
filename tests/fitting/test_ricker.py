import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from spatialfish.errors import InputError, InputWarning
from spatialfish.fitting.ricker import fit_ricker
from tests.recovery import designs

PHI = designs.SPAWNERS_PER_RECRUIT


def series(sigma, years=11):
    return designs.stock_and_recruits(np.random.default_rng(1), sigma, years)


def medians(path, **options):
    fit = fit_ricker(path, spawners_per_recruit=PHI, **options)
    return fit["estimates"].set_index("parameter")["median"]


def test_a_series_without_noise_gives_its_parameters_back(saved):
    found = medians(saved(series(0)))
    assert found["steepness"] == pytest.approx(0.62)
    assert found["unfished_spawners"] == pytest.approx(498_240)


def test_steepness_is_that_of_mean_recruitment(saved):
    found = medians(saved(series(0.62, years=3000)))
    assert found["steepness"] == pytest.approx(0.62, rel=0.03)
    assert found["recruitment_sigma"] == pytest.approx(0.62, rel=0.03)
    assert found["steepness_of_median"] == pytest.approx(0.62 * np.exp(-(0.62**2) / 2.5), rel=0.03)


def test_the_regression_agrees_with_statsmodels(saved):
    data = series(0.15, years=30)
    expected = sm.OLS(np.log(data.recruits / data.spawners), sm.add_constant(data.spawners)).fit()
    fit = fit_ricker(saved(data), spawners_per_recruit=PHI)
    assert fit["models"].loc[1, ["f", "p"]].tolist() == pytest.approx(
        [expected.fvalue, expected.f_pvalue]
    )
    bounds = fit["estimates"].set_index("parameter").loc["a", ["q025", "q975"]]
    assert bounds.tolist() == pytest.approx(expected.conf_int().loc["const"].tolist(), abs=0.01)
    assert list(fit["draws"]) == ["species.steepness", "species.recruitment_sigma"]


def test_a_year_with_a_blank_is_left_out_aloud(saved):
    data = series(0)
    data.loc[10, "recruits"] = np.nan
    with pytest.warns(InputWarning, match="row 12 .*left out"):
        assert medians(saved(data))["steepness"] == pytest.approx(0.62)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (series(0.1).head(4), "at least 5"),
        (series(0.1).assign(spawners=5), "spawners that differ"),
        (series(0.1).assign(recruits=0), "above zero"),
        (series(0.1).eval("recruits = recruits / 1000"), "replaces itself"),
        (pd.concat([series(0.1)] * 2), "one stock at a time"),
    ],
)
def test_bad_series_are_explained(saved, data, message):
    with pytest.raises(InputError, match=message):
        medians(saved(data))
