import numpy as np
import pytest

from spatialfish import run, sweep
from spatialfish.fleet.base import Constraint
from spatialfish.results.caveats import caveat_sentence
from spatialfish.results.results import details
from tests import small
from tests.rules.desk import PRAWN

FLEETS = {
    "fixed-rate": {},
    "divers": {"fleet": {"model": "divers", "vessels": 2}},
    "traps": PRAWN,
}


def tac(catch_kg):
    return {"strategy.1.limit": {"rule": "fixed-catch", "catch_kg": catch_kg}}


def outcome(*changes):
    return run(small.scenario(*changes)).dataset


@pytest.mark.parametrize("fleet", FLEETS)
@pytest.mark.parametrize("bias", [0.5, 1.25])
def test_a_biased_fleet_fishes_as_if_the_tac_were_that_multiple(fleet, bias):
    missed = outcome(FLEETS[fleet], tac(400), {"fleet.catch_bias": bias})
    kept = outcome(FLEETS[fleet], tac(400 * bias))
    np.testing.assert_allclose(missed["catch_kg"], 400 * bias, rtol=1e-6)
    np.testing.assert_array_equal(missed["spawning_kg"], kept["spawning_kg"])
    np.testing.assert_array_equal(missed["limit_kg"], 400)
    np.testing.assert_array_equal(missed["uncaught_kg"], 0)


def test_errors_have_the_mean_and_cv_given_and_are_independent_by_unit_and_year():
    keys = {"fleet.catch_bias": 1.1, "fleet.catch_cv": 0.5, "coast.areas": {"length_km": 5}}
    data = outcome(tac(100), keys, {"years": 2, "replicates": 3000})
    multiples = (data["unit_catch_kg"] / data["unit_limit_kg"]).to_numpy().reshape(3000, 4)
    assert multiples.mean() == pytest.approx(1.1, rel=0.015)
    assert multiples.std() / multiples.mean() == pytest.approx(0.5, rel=0.03)
    np.testing.assert_allclose(np.corrcoef(multiples.T), np.eye(4), atol=0.06)


def test_strategies_meet_the_same_errors():
    strategies = [{"name": str(kg), "limit": tac(kg)["strategy.1.limit"]} for kg in (100, 200)]
    catch_kg = outcome({"strategy": strategies, "fleet.catch_cv": 0.3})["catch_kg"].to_numpy()
    assert catch_kg[0].std() > 10
    np.testing.assert_allclose(catch_kg[1], 2 * catch_kg[0], rtol=1e-6)


@pytest.mark.parametrize(
    ("tac_over_possible", "uncaught", "reason"),
    [(0.8, 0, Constraint.NONE), (1.02, 0.02, Constraint.HARVEST_RATE)],
)
def test_only_the_tac_itself_can_go_uncaught(tac_over_possible, uncaught, reason):
    one_year = {"years": 1, "replicates": 1}
    possible_kg = outcome(one_year)["catch_kg"].item()
    data = outcome(one_year, tac(tac_over_possible * possible_kg), {"fleet.catch_bias": 2})
    assert data["catch_kg"].item() == pytest.approx(possible_kg)
    assert data["uncaught_kg"].item() == pytest.approx(uncaught * possible_kg)
    assert data["unit_constraint"].item() == reason


def test_the_answer_names_each_bias():
    quota = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.02}}
    results = run(small.scenario(quota, {"fleet.catch_bias": 1.5, "survey.bias": 0.8}))
    answer = " ".join(caveat_sentence(details(results).caveats))
    assert "fish to 1.5 times its limit" in answer
    assert "find 0.8 times the true density" in answer


def test_the_history_is_left_as_it_was():
    history = {"history": [{"years": 3, "local_harvest_rate": 0.1, "surveyed": True}]}
    errors = {"fleet.catch_bias": 1.5, "fleet.catch_cv": 0.3, "survey.bias": 2}
    wrong, right = outcome(history, tac(100), errors), outcome(history, tac(100))
    np.testing.assert_array_equal(wrong["history_catch_kg"], right["history_catch_kg"])


@pytest.mark.parametrize("key", ["fleet.catch_bias", "survey.bias"])
def test_a_bias_can_be_drawn_and_swept(key):
    quota = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.04}, "years": 1}
    unbiased_kg = outcome(quota)["catch_kg"].mean().item()
    drawn = run(small.scenario(quota, {"uncertainty.ranges": {key: [0.5, 1.5]}, "replicates": 4}))
    biases = drawn.dataset["drawn"].to_numpy().ravel()
    assert len(set(biases)) == 4
    np.testing.assert_allclose(drawn.dataset["catch_kg"].squeeze(), biases * unbiased_kg, rtol=1e-6)
    found = sweep(small.scenario(quota), vary={key: [0.5, 1.5]}, measure="mean_catch_kg")
    swept = found.tables["sweep"]
    np.testing.assert_allclose(swept["mean_catch_kg"], swept[key] * unbiased_kg, rtol=1e-6)
