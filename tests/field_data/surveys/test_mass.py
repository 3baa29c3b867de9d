import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.oneway import anova_oneway
from statsmodels.stats.weightstats import ttest_ind

from spatialfish.field_data.surveys.mass import compare

BELL = stats.norm.ppf(np.linspace(0.03, 0.97, 20))


def test_normal_samples_get_anova_and_corrected_t_tests():
    groups = {2001: 300 + 30 * BELL, 2002: 290 + 35 * BELL, 2003: 270 + 25 * BELL}
    overall, *pairs = compare(groups)
    assert overall["test"] == "ANOVA"
    assert overall["p"] == pytest.approx(anova_oneway(groups.values(), use_var="equal").pvalue)
    raw = [ttest_ind(groups[pair["first"]], groups[pair["second"]])[1] for pair in pairs]
    corrected = multipletests(raw, method="bonferroni")[1]
    assert [pair["p_bonferroni"] for pair in pairs] == pytest.approx(corrected)
    assert [pair["difference_g"] for pair in pairs] == pytest.approx([-10, -30, -20])


def test_one_skewed_sample_makes_all_the_tests_use_ranks():
    tests = compare({"a": 300 + BELL, "b": 100 * np.exp(1.5 * BELL), "c": 200 + BELL})
    assert [test["test"] for test in tests] == ["Kruskal-Wallis"] + ["Mann-Whitney"] * 3


def test_ranks_worked_by_hand():
    (test,) = compare({"a": np.array([1, 1.01, 1.02, 9]), "b": np.array([10.0, 11, 12, 13])})
    assert test["p"] == pytest.approx(2 / 70)  # the two most extreme of 8-choose-4 orders


def test_samples_too_small_or_all_alike_are_not_tested():
    assert not list(compare({"a": np.ones(5), "b": np.ones(5)}))
    assert not list(compare({"a": 300 + BELL, "b": np.array([1.0, 2.0])}))


def test_mean_mass_is_that_of_an_animal_not_of_a_transect(survey):
    found = survey(
        "transect,year,count,mean_mass_g A,2001,30,200 B,2001,10,400 C,2001,0,", length_m=9
    )
    assert found["mass"][["samples", "mean_mass_g"]].values.tolist() == [[2, 250]]


def test_single_animals_come_from_a_file_that_may_use_the_users_names(survey, file):
    masses = file("site,year,grams x,2001,200 x,2001,300 elsewhere,2001,900", "masses.csv")
    columns = {"area": "site", "mass_g": "grams"}
    found = survey(
        "site,transect,year,count x,A,2001,3", length_m=9, masses=masses, columns=columns
    )
    assert found["mass"].values.tolist() == [["x", 2001, 2, 250, 50]]
