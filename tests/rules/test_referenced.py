"""The density-ratio rule, and the fallbacks and bounds that it shares with the tree."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatialfish import InputError, InputWarning, run
from tests import small
from tests.rules.desk import ROCKFISH, limits, rates, seasons

RATIO = {"rule": "density-ratio", "first_limit_kg": 100}
TREE = {"rule": "decision-tree", "first_limit_kg": 100, "phase_in_years": 0}
HISTORY = {"start_year": 11, "history": [{"years": 10, "local_harvest_rate": 0.1}]}


def ratio(outside, inside=10.0):
    return {"density": float(outside), "reserve_density": float(inside)}


def test_the_density_ratio_steps_up_steps_down_and_drops_to_a_tenth():
    found = seasons(RATIO, [ratio(each) for each in (7, 6, 2.1, 2, 0, 7, 7)], ROCKFISH)
    assert [each.limit_kg for each in found] == pytest.approx([100, 110, 99, 89.1, 10, 10, 11])
    bands = ["above-target", *["below-target"] * 2, *["below-floor"] * 2, "above-target"]
    assert [each.branch for each in found] == ["first-limit", *(f"ratio-{b}" for b in bands)]
    assert "density was 20% of that in the reserves, at or under the floor" in found[4].reason


def test_the_floor_never_raises_a_limit():
    surveys = [ratio(each) for each in (1, 3, 1, 1)]
    assert limits(RATIO, surveys, ROCKFISH) == pytest.approx([100, 10, 9, 9])


@pytest.mark.parametrize(
    ("limit", "good", "bad"),
    [
        (RATIO, ratio(7), {}),
        (RATIO, ratio(7), ratio(7, 0)),
        (RATIO, ratio(7), ratio(0, 0)),
        (RATIO, ratio(7), ratio(7, np.nan)),
        (RATIO, ratio(7), ratio(np.nan)),
        (TREE, rates(), {}),
        (TREE, rates(), rates(reserve=0)),
        (TREE, rates(), rates(0, 0, 0, 0)),
        (TREE, rates(), rates(old=np.nan)),
    ],
)
def test_a_missing_index_or_an_empty_reserve_brings_the_cautious_cut(limit, good, bad):
    _, before, cut, again, resumed = seasons(limit, [good, bad, bad, good, {}], ROCKFISH)
    assert [cut.limit_kg, again.limit_kg] == pytest.approx(before.limit_kg * np.array([0.9, 0.81]))
    assert cut.branch == again.branch == "no-index" != resumed.branch
    assert "cautious fallback" in cut.reason


def test_nothing_on_the_fished_ground_is_the_worst_branch():
    _, season = seasons(TREE, [rates(0, 0, 0), {}], ROCKFISH)
    assert season.branch == "falling_old-below_share-below_recruits-yes"
    assert season.limit_kg == pytest.approx(100 * 0.1 * 0.7)


def test_a_survey_from_long_before_management_informs_no_review():
    surveys = [rates(prime=0.8), *[{}] * 11]
    assert limits(TREE, surveys, ROCKFISH, HISTORY) == pytest.approx([100, 90])


def test_a_review_waits_for_a_survey_that_is_not_due_yet():
    surveys = [ratio(7), {}, {}, {}, {}]
    found = seasons(RATIO, surveys, ROCKFISH, {"survey.interval_years": 3})
    assert [each.branch for each in found[2:]] == ["held", "held", "no-index"]


def test_the_limit_stays_between_multiples_of_the_first():
    found = seasons(TREE, [rates(prime=1, reserve=1e-9)] * 3, ROCKFISH)
    assert [each.limit_kg for each in found] == [100, 1000, 1000]
    assert "bounds hold it" in found[1].reason
    assert limits(TREE, [rates(prime=0)] * 4, ROCKFISH)[-1] == pytest.approx(1)


INDEX = st.sampled_from([0, np.nan, 1e-12, 0.3, 1, 1e12])


@given(st.lists(st.tuples(INDEX, INDEX, INDEX, INDEX), min_size=6, max_size=6))
def test_no_run_of_indices_gives_a_limit_that_is_not_a_bounded_number(found):
    surveys = [rates(*each) | ratio(each[1], each[3]) for each in found]
    for limit in (TREE, RATIO):
        for season in seasons(limit, surveys, ROCKFISH):
            assert 1 <= season.limit_kg <= 1000
            assert "nan" not in season.reason


def test_the_first_limit_may_come_from_a_survey_and_waits_for_one():
    limit = {"rule": "density-ratio", "first_harvest_rate": 0.1}
    found = seasons(limit, [{}, ratio(2, 2) | {"mean_mass_g": 500.0}, {}], ROCKFISH)
    assert [each.limit_kg for each in found] == pytest.approx([0, 1000, 1100])
    assert "needs a survey" in found[0].reason
    assert "stays shut" in found[0].reason


def test_a_rotation_takes_its_years_together_and_is_reviewed_after_each_opening():
    rotation = {"strategy.1.opening": {"rule": "rotation", "period": 2}}
    found = limits(RATIO, [ratio(7), {}] * 3, ROCKFISH, rotation)
    assert found == pytest.approx([200, 0, 220, 0, 242, 0])


@pytest.mark.parametrize("limit", [RATIO, TREE])
@pytest.mark.parametrize(
    ("reserves", "said"), [(None, "this strategy has none"), ({"share": 1}, "close all of it")]
)
@pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")
def test_a_rule_with_nothing_to_compare_is_refused(limit, reserves, said):
    with pytest.raises(InputError, match=said):
        seasons(limit, [], ROCKFISH, {"strategy.1.reserves": reserves})


def test_a_rule_with_no_first_limit_and_no_history_is_refused():
    with pytest.raises(InputError, match="first_limit_kg or first_harvest_rate"):
        small.scenario(ROCKFISH, {"strategy.1.limit": {"rule": "density-ratio"}})


def test_a_unit_that_is_never_surveyed_is_cut_at_every_review():
    keys = {"strategy.1.limit": RATIO, "strategy.1.units": {"count": 2}, "survey.units": ["1"]}
    with pytest.warns(InputWarning, match="cut at every review"):
        limit_kg = run(small.scenario(ROCKFISH, keys)).dataset["unit_limit_kg"][0, 0].to_numpy()
    np.testing.assert_allclose(limit_kg[1:] / limit_kg[:-1], [[1.1, 0.9]] * 11)


def test_a_reserve_that_leaks_adults_hides_the_decline_outside():
    def settled(distance_m):
        keys = {
            "years": 60,
            "replicates": 1,
            "strategy.1.limit": TREE | {"first_limit_kg": 2000, "gain": 2},
            "fleet.local_harvest_rate": 0.9,
            "migration.mean_distance_m": distance_m,
        }
        data = run(small.scenario(ROCKFISH, keys)).dataset.isel(year=slice(-20, None))
        return data["observed_prime_index"].mean(), data["observed_reserve_prime_index"].mean()

    (outside, inside), (leaky_outside, leaky_inside) = settled(0.01), settled(1500)
    assert outside / inside == pytest.approx(0.4, abs=0.1)
    assert leaky_inside < 0.6 * inside
    assert leaky_outside < 0.7 * outside
