"""Each level of the tree, on scripted surveys. Expected values are worked from the equations."""

from pathlib import Path

import pytest

from spatialfish import InputError, InputWarning
from spatialfish.engine.experiment import prepare
from spatialfish.rules import branches
from tests import small
from tests.rules.desk import ROCKFISH, limits, rates, seasons

TREE = {"rule": "decision-tree", "first_limit_kg": 100, "smoothing_years": 1, "phase_in_years": 0}
CUTS_ONLY = TREE | {"responsiveness": 0}
SHIPPED = Path(branches.__file__).with_suffix(".csv").read_text()

# prime, old index, old share, the recruit test, and the multiplier if it is met and if it is not
BRANCHES = [
    ("rising", "above", "above", None, 1.0, 1.0),
    ("rising", "above", "below", "high", 1.0, 0.9),
    ("rising", "below", "above", None, 1.0, 1.0),
    ("rising", "below", "below", "high", 1.0, 0.9),
    ("stable", "above", "above", None, 1.0, 1.0),
    ("stable", "above", "below", "high", 1.0, 0.9),
    ("stable", "below", "above", "declining", 0.9, 1.0),
    ("stable", "below", "below", "declining", 0.8, 0.9),
    ("falling", "above", "above", "declining", 0.8, 0.9),
    ("falling", "above", "below", None, 1.0, 1.0),
    ("falling", "below", "above", None, 0.8, 0.8),
    ("falling", "below", "below", "declining", 0.7, 0.8),
]


def last_review(limit, *surveys, changes=None):
    """The season that follows the surveys, and the change that it brought."""
    *_, before, after = seasons(limit, [*surveys, {}], ROCKFISH, changes or {})
    return after, after.limit_kg / before.limit_kg


@pytest.mark.parametrize("high", [True, False], ids=["high", "low"])
@pytest.mark.parametrize("declining", [True, False], ids=["declining", "steady"])
@pytest.mark.parametrize(("trend", "index", "share", "test", "if_yes", "if_no"), BRANCHES)
def test_every_branch(trend, index, share, test, if_yes, if_no, high, declining):
    recruit, old = (0.9 if high else 0.5), {"above": 0.06, "below": 0.04}[index]
    prime = {"above": 0.1, "below": 0.9}[share]
    prime_before = prime * {"rising": 0.9, "stable": 1, "falling": 1.1}[trend]
    before = rates(recruit * (1.2 if declining else 1), prime_before, old)
    season, change = last_review(CUTS_ONLY, before, rates(recruit, prime, old))

    yes = high if test == "high" else declining
    assert change == pytest.approx(if_yes if yes else if_no)
    answer = f"_recruits-{'yes' if yes else 'no'}" if test else ""
    assert season.branch == f"{trend}_old-{index}_share-{share}{answer}"
    assert f"It was {trend}" in season.reason
    assert (f"Recruits were {'' if yes else 'not '}{test}." in season.reason) == bool(test)


@pytest.mark.parametrize(
    ("keys", "prime", "expected"),
    [
        ({}, 0.4, 1),
        ({}, 0.6, 1 + 0.9 * 0.5),
        ({}, 0.2, 1 - 0.9 * 0.5),
        ({"gain": 1}, 0.6, 1 + 0.09 * 0.5),
        ({"response_years": 20, "responsiveness": 0.5}, 0.6, 1 + 0.25 * 0.5),
        ({"target": 0.6}, 0.3, 1 - 0.9 * 0.5),
        ({"max_increase": 0.25}, 0.6, 1.25),
        ({"max_decrease": 0.1}, 0.2, 0.9),
    ],
)
def test_level_one_follows_the_gap_to_the_target(keys, prime, expected):
    assert last_review(TREE | keys, rates(prime=prime))[1] == pytest.approx(expected)


def test_the_target_falls_to_its_value_in_ten_years_from_when_the_reserves_close():
    tree = TREE | {"phase_in_years": 10, "cut": 0}
    targets = [max(0.4, 1 - 0.06 * year) for year in range(14)]
    assert limits(tree, [rates(prime=each) for each in targets], ROCKFISH) == pytest.approx(
        [100] * 14
    )
    older = {"start_year": 2010, "strategy.1.reserves.start_year": 2005}
    surveys = [rates(prime=each) for each in targets[5:]]
    assert limits(tree, surveys, ROCKFISH, older, first_year=2010) == pytest.approx([100] * 9)


def test_indices_are_smoothed_over_five_years_by_halving_weights():
    primes = [9, 0.8, 0.4, 0.4, 0.4, 0.2]
    smoothed = (0.2 + 0.4 / 2 + 0.4 / 4 + 0.4 / 8 + 0.8 / 16) / (2 - 1 / 16)
    tree = TREE | {"smoothing_years": 5, "cut": 0, "max_multiple": 1e9}
    _, change = last_review(tree, *(rates(prime=each) for each in primes))
    assert change == pytest.approx(1 + 0.9 * (smoothed / 0.4 - 1))


@pytest.mark.parametrize(("base", "trend"), [("latest", "stable"), ("earlier", "rising")])
def test_a_trend_is_a_share_of_either_index(base, trend):
    season, _ = last_review(TREE | {"trend_base": base}, rates(prime=1), rates(prime=1.052))
    assert season.branch.startswith(trend)


def test_an_index_on_its_threshold_passes():
    tree = CUTS_ONLY | {"target_old_index": 0.25, "target_old_share": 0.9}
    season, change = last_review(tree, rates(recruit=0.8, old=0.25))
    assert (season.branch, change) == ("stable_old-above_share-below_recruits-yes", 1)


def test_cuts_add_unless_they_compound():
    worst = rates(1, 1, 0.01), rates(0.5, 0.5, 0.01)
    assert last_review(CUTS_ONLY | {"cut": 0.2}, *worst)[1] == pytest.approx(0.4)
    compounding = CUTS_ONLY | {"cut": 0.2, "compound_cuts": True}
    assert last_review(compounding, *worst)[1] == pytest.approx(0.8**3)


def test_triennial_reviews_hold_the_limit_between_and_spread_the_trend_over_three_years():
    surveys = [rates(prime=0.6), {}, {}, rates(prime=0.54), {}, {}, {}]
    found = seasons(TREE | {"interval_years": 3}, surveys, ROCKFISH, {"survey.interval_years": 3})
    assert [each.limit_kg for each in found] == pytest.approx([100, *[145] * 3, *[145 * 1.315] * 3])
    stable = "stable_old-above_share-above"
    assert [each.branch for each in found] == ["first-limit", *[stable, "held", "held"] * 2]


def test_catch_rates_may_be_in_any_units():
    surveys = [(1, 1, 0.04, 2), (0.5, 0.5, 0.04, 2), (0.9, 0.6, 0.2, 1), (1, 1, 1, 1)]
    scaled = [rates(30 * r, 12 * p, 5 * o, 12 * b) for r, p, o, b in surveys]
    found = limits(TREE, scaled, ROCKFISH, {"survey.unfished_indices": [30, 12, 5]})
    assert found == pytest.approx(limits(TREE, [rates(*each) for each in surveys], ROCKFISH))


def test_a_users_table_replaces_the_branches_in_any_order_and_case(tmp_path):
    header, *rows = SHIPPED.replace("above,above,none,0,0,high", "above,above,none,4,4,").split()
    (tmp_path / "mine.csv").write_text("\n".join([header, *reversed(rows)]).upper())
    mine = TREE | {"branches": {"file": tmp_path / "mine.csv"}}
    assert last_review(mine, rates())[1] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("stable,above,above,none,0,0,high\n", "", "no row for stable / above / above"),
        ("stable,above,above", "stable,above,below", "row 7.*an earlier row has the same"),
        ("stable,above,above", "stabel,above,above", "row 6.*Did you mean 'stable'"),
        ("none,2,2", "none,2,1", "row 12.*the same cuts"),
        ("none,2,2", "none,-2,-2", "row 12"),
    ],
)
def test_a_faulty_table_of_branches_is_refused(tmp_path, old, new, said):
    (tmp_path / "mine.csv").write_text(SHIPPED.replace(old, new))
    with pytest.raises(InputError, match=said):
        seasons(TREE | {"branches": {"file": tmp_path / "mine.csv"}}, [], ROCKFISH)


def test_a_target_that_the_gear_cant_reach_is_warned_of():
    keys = {"strategy.1.limit": TREE, "strategy.1.min_size_mm": 450}
    with pytest.warns(InputWarning, match="sets no useful target"):
        prepare(small.scenario(ROCKFISH, keys))


def test_the_tree_needs_size_classes():
    with pytest.raises(InputError, match=r"survey\.class_ages"):
        small.scenario({"strategy.1.limit": TREE})
