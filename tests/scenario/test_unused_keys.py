import pytest

from spatialfish import InputError, InputWarning, check_scenario, design_rotation, sweep
from spatialfish.scenario.loader import load_run
from tests import small

QUOTA = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.05}}
DRAWN = {"strategy.fished.limit.harvest_rate": [0.1, 0.2], "species.steepness": [0.5, 0.7]}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"strategy.1.reserves": {"share": 0.2, "start_year": 2003}}, "2003, but the run ends"),
        ({"survey.first_year": 13}, "survey.first_year is 13, but the run ends in year 12"),
        ({"survey.first_year": 3, "start_year": 2030}, "Give a calendar year"),
        ({"fleet.indirect_ratio": 3}, "indirect_ratio has no effect"),
        ({"fleet.catch_bias": 1.2}, "act on a TAC"),
        ({"fleet.catch_cv": 0.2}, "act on a TAC"),
        ({"objective": [{"measure": "season_weeks", "at_least": 3}]}, "Only a traps fleet"),
    ],
)
def test_a_key_with_no_effect_is_warned_of(changes, said):
    with pytest.warns(InputWarning, match=said):
        check_scenario(small.document(changes))


@pytest.mark.parametrize(
    "key",
    ["strategy.1.limit.harvest_rate", "strategy.*.limit.harvest_rate", "species.msy_harvest_rate"],
)
def test_a_value_that_draws_replace_is_found_however_it_is_spelt(key):
    document = small.document(QUOTA, {"uncertainty.ranges": DRAWN})
    with pytest.warns(InputWarning, match="replace the value that was set"):
        load_run(document, {key: 0.1})
    with pytest.raises(InputError, match="would replace"):
        sweep(document, vary={key: [0.1, 0.2]})


def test_a_whole_table_or_another_key_may_be_set_beside_draws():
    document = small.document(QUOTA, {"uncertainty.ranges": DRAWN})
    loaded = load_run(document, QUOTA | {"species.growth_k": 0.2})
    assert loaded.settings.species.growth_k == 0.2


def test_a_design_leaves_draws_with_the_strategy_whose_position_they_name(tmp_path):
    (tmp_path / "draws.csv").write_text("draw,strategy.1.min_size_g\n1,200\n2,300\n")
    keys = {"strategy": [{"name": "a"}, {"name": "b"}], "replicates": 2}
    drawn, plain = (
        design_rotation(small.document(keys, more), units=2, period=2, strategy="b")["scores"]
        for more in ({"uncertainty.draws": tmp_path / "draws.csv"}, {})
    )
    assert drawn["catch_kg"].tolist() == pytest.approx(plain["catch_kg"].tolist())
