import pytest

import spatialfish
from spatialfish.engine.experiment import prepare
from spatialfish.errors import InputError, InputWarning
from tests import small


def prepared(opening, *changes):
    return prepare(small.scenario({"strategy.1.opening": opening}, *changes))


@pytest.mark.parametrize("rule", ["when-ready", "then-adjust"])
@pytest.mark.parametrize(
    ("threshold", "words"),
    [
        ({"min_density_per_m": 15}, "min_density_per_m = 15 can never be met.*best unit has 12"),
        ({"min_mass_g": 400}, "min_mass_g = 400 can never be met.*best unit has 311"),
        ({"min_density_share": 60}, "never be met.*0.6 for 60%"),
        ({"min_mass_share": 1}, "never be met"),
    ],
)
def test_a_threshold_above_the_unfished_stock_is_refused(rule, threshold, words):
    with pytest.raises(InputError, match=f"strategy 'fished'.*{words}"):
        prepared({"rule": rule, **threshold})


def test_a_unit_too_poor_for_the_threshold_is_named():
    areas = {"coast.areas": {"length_km": 5}, "habitat.areas": {"2": {"density_per_m": 3}}}
    with pytest.warns(InputWarning, match="unit 2 is under opening.min_density_per_m = 5"):
        prepared({"rule": "when-ready", "min_density_per_m": 5}, areas)


def test_a_rest_that_could_never_shrink_is_warned_of():
    with pytest.warns(InputWarning, match="shorten_mass_g = 350 can never be met"):
        prepared({"rule": "then-adjust", "min_mass_g": 260, "shorten_mass_g": 350})


def test_thresholds_must_be_given_and_in_order():
    with pytest.raises(InputError, match="needs a threshold"):
        prepared({"rule": "when-ready"})
    with pytest.raises(InputError, match="min_mass_g to be no higher than shorten_mass_g"):
        prepared({"rule": "then-adjust", "min_mass_g": 280, "shorten_mass_g": 260})


def test_a_depleted_stock_may_be_asked_to_rebuild_past_its_first_survey():
    opening = {"rule": "when-ready", "min_density_share": 1.5}
    history = {"history": [{"years": 10, "local_harvest_rate": 0.4}], "years": 20}
    results = spatialfish.run(small.document({"strategy.1.opening": opening}, history))
    assert 0 < results.measures["years_nothing_open"][0, 0] < 20
