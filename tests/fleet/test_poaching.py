import numpy as np
import pytest

from spatialfish import InputWarning, run
from spatialfish.results.caveats import caveat_sentence
from spatialfish.results.results import details
from spatialfish.species.reference_points import rate_by_period_scenario
from tests import small
from tests.fleet.test_catch_error import FLEETS, outcome, tac

RESERVE = {"strategy.1.reserves": {"segments": ["1", "2", "3", "4", "5"]}}  # a quarter of the shore


@pytest.mark.parametrize("gear", [{}, small.VARIED_GROWTH | small.SLOT])
def test_poaching_as_hard_as_the_fleet_fishes_undoes_a_reserve(gear):
    poached, no_reserve = outcome(gear, RESERVE, {"fleet.poaching": 1}), outcome(gear)
    np.testing.assert_allclose(poached["spawning_kg"], no_reserve["spawning_kg"], rtol=1e-9)
    np.testing.assert_allclose(poached["poached_kg"], no_reserve["catch_kg"] / 4, rtol=1e-9)
    np.testing.assert_allclose(poached["catch_kg"], no_reserve["catch_kg"] * 3 / 4, rtol=1e-9)
    np.testing.assert_array_equal(no_reserve["poached_kg"], 0)


@pytest.mark.parametrize("fleet", FLEETS)
def test_on_an_even_shore_the_first_years_take_is_in_proportion_and_unreported(fleet):
    honest, poached = (
        outcome(FLEETS[fleet], RESERVE, tac(300), {"fleet.poaching": share}) for share in (0, 0.4)
    )
    np.testing.assert_allclose(poached["poached_kg"][..., 0], 0.4 * 300 / 3, rtol=1e-6)
    np.testing.assert_allclose(poached["catch_kg"], 300, rtol=1e-6)
    assert (poached["spawning_kg"][..., -1] < honest["spawning_kg"][..., -1]).all()


def test_poachers_carry_on_while_the_whole_coast_is_closed():
    pulse = {"strategy.1.opening": {"rule": "rotation", "period": 3}, "fleet.poaching": 1}
    data, annual = outcome(pulse), outcome()
    assert (data["catch_kg"][..., 1:3] == 0).all()
    np.testing.assert_allclose(data["catch_kg"] + data["poached_kg"], annual["catch_kg"], rtol=1e-9)


def test_a_moratorium_is_poached_at_the_historys_last_rate():
    past = {"history": [{"years": 2, "local_harvest_rate": rate} for rate in (0.1, 0.2)]}
    shut, fished = outcome(past, small.UNFISHED, {"fleet.poaching": 1}), outcome(past)
    np.testing.assert_allclose(shut["poached_kg"], fished["catch_kg"], rtol=1e-9)


def test_poachers_gear_injures_too():
    keys = {
        "fleet.indirect_mortality": "all-ages",
        "fleet.selectivity": [0.0] * 3 + [1.0],
        "years": 1,
    }
    fishery = small.stepped(keys, RESERVE, {"fleet.poaching": 0.5})
    rate = 0.5 * fishery.sectors.poachers[0].open_rate.item()
    yearlings = fishery.stock.fishable[0, 2, 1] / fishery.plan.population.unfished[0, 0, 2, 1]
    assert yearlings == pytest.approx(1 - rate)


def test_reference_points_are_those_of_no_poaching():
    patch = small.scenario({"fleet.poaching": 0.5})
    assert not rate_by_period_scenario(patch, [0.2], 3).settings.strategy[0].fleet.poaching


def test_replicates_that_differ_are_poached_as_they_are_alone():
    keys = RESERVE, {"fleet.poaching": 0.5, "uncertainty.ranges": {"species.growth_k": [0.1, 0.3]}}
    both, first = outcome(*keys), outcome(*keys, {"replicates": 1})
    np.testing.assert_allclose(both["poached_kg"][:, :1], first["poached_kg"], rtol=1e-9)
    assert both["poached_kg"][0, 0, 0] != both["poached_kg"][0, 1, 0]


def test_the_answer_says_what_is_poached_and_a_key_with_no_effect_is_named():
    results = run(small.scenario(RESERVE, {"fleet.poaching": 1}))
    assert "poachers" in caveat_sentence(details(results).caveats)[0]
    assert results.yearly["poached_kg"].min() > 0
    with pytest.warns(InputWarning, match="poaching acts on closed shore"):
        run(small.document({"fleet.poaching": 0.1}))
