import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from spatialfish.fitting.regression import MODELS, compare_models, fit_lines


def seasons(*, shift=0.0, tilt=0.0):
    rng = np.random.default_rng(3)
    season = np.repeat(np.arange(4), [9, 6, 12, 8])
    x = rng.uniform(0, 5, len(season))
    return x, 2 + shift * season + (0.5 + tilt * season) * x + rng.normal(0, 0.2, len(x)), season


def reference(formula, x, y, season):
    return ols(formula, pd.DataFrame({"x": x, "y": y, "season": season})).fit()


def test_nested_models_agree_with_statsmodels():
    data = seasons(shift=0.1, tilt=0.02)
    fits = [reference(f"y ~ {terms}", *data) for terms in ("x", "C(season) + x", "C(season) * x")]
    _, table = compare_models(*data, None)
    assert table["residual_squares"].tolist() == pytest.approx([fit.ssr for fit in fits])
    assert table["residual_df"].tolist() == [fit.df_resid for fit in fits]
    for row in (1, 2):
        expected = anova_lm(fits[row - 1], fits[row]).loc[1, ["F", "Pr(>F)"]]
        assert table.loc[row, ["f", "p"]].tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize(
    ("model", "differences"), list(zip(MODELS, [{}, {"shift": 1}, {"tilt": 1}], strict=True))
)
def test_the_model_that_made_the_data_is_chosen(model, differences):
    _, table = compare_models(*seasons(**differences), None)
    assert table.query("chosen")["model"].item() == model


def test_flat_priors_give_the_classical_intervals():
    data = seasons(shift=1)
    drawn = fit_lines(*data, "common-slope").posterior(100_000, np.random.default_rng(0))
    expected = reference("y ~ 0 + C(season) + x", *data).conf_int(0.1).to_numpy()
    coefficients = np.column_stack([drawn[0], drawn[1][:, 0]])
    assert pytest.approx(expected, abs=0.003) == np.quantile(coefficients, [0.05, 0.95], axis=0).T


def test_a_season_of_one_week_has_no_slope_and_changes_no_other():
    x, y, season = seasons(tilt=1)
    before = fit_lines(x, y, season, "separate-slopes")
    after = fit_lines(np.r_[x, 0.1], np.r_[y, 9], np.r_[season, 4], "separate-slopes")
    np.testing.assert_allclose(after.slopes, [*before.slopes, np.nan])
    assert after.residual_df == before.residual_df
