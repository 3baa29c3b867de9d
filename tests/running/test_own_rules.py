import numpy as np
import pytest

from spatialfish import InputError, LimitRule, OpeningRule, run
from tests.small import scenario


class DensestOnly(OpeningRule):
    def decide(self, observed):
        return observed.density == observed.density.max(axis=1, keepdims=True)


class Rising(LimitRule):
    def start(self, observed):
        self.kg = 0.0

    def decide(self, observed, is_open):
        self.kg += 10
        return self.kg


class Answering(LimitRule):
    def __init__(self, answer):
        self.answer = answer

    def decide(self, observed, is_open):
        return self.answer


def test_a_users_rules_decide_and_each_batch_has_its_own_state():
    keys = {"strategy.1.units": {"count": 4}, "habitat.log_sd": 1, "replicates": 300, "years": 3}
    dataset = run(scenario(keys), rules={"fished": [DensestOnly(), Rising()]}).dataset
    assert (dataset["units_open"] == 1).all()
    np.testing.assert_allclose(dataset["catch_kg"][0], np.tile([10, 20, 30], (300, 1)))


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ({"fisht": Rising()}, "Did you mean 'fished'"),
        ({"fished": Rising}, "is not a rule"),
        ({"fished": Answering(np.nan)}, "negative or NaN in year 1"),
        ({"fished": Answering(None)}, "should give a number"),
        ({"fished": Answering([1, 2, 3])}, r"shape \(2, 1\)"),
    ],
)
def test_a_rule_that_cant_be_used_says_why(rules, said):
    with pytest.raises(InputError, match=said):
        run(scenario(), rules=rules)
