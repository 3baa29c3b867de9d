import numpy as np
import pandas as pd
import pytest

import spatialfish
from spatialfish.design.insurance import bootstrap_needs, last_cycles
from spatialfish.errors import InputError, InputWarning
from tests import small

SCENARIO = "humble-2005/insurance"
QUICK = {"replicates": 200, "years": 40}


@pytest.mark.parametrize("cycle", [3, 4, 5, 9])
def test_a_fixed_cycle_needs_a_spare_for_each_year_beyond_the_primary_units(cycle):
    needs = bootstrap_needs(np.array([cycle]), np.arange(1, 5), years=180, seed=1, trials=2)
    spares = max(cycle - 4, 0)
    assert needs.by_trial.tolist() == [spares] * 2
    assert needs.use()["year_fraction"] == pytest.approx(spares / cycle)


def test_the_share_of_years_that_need_a_spare_follows_renewal_theory():
    """A unit opens in one year of its mean cycle, whatever the others do."""
    needs = bootstrap_needs(np.array([1, 2, 6]), np.arange(1, 5), years=400, seed=1, trials=200)
    assert needs.use()["year_fraction"] == pytest.approx((1 - 1 / 3) ** 4, abs=0.005)


def test_a_unit_that_never_reopened_rests_for_the_whole_run():
    opened = np.array([[1, 1, 0, 0, 1, 0], [0, 1, 0, 0, 0, 0]]) > 0
    assert last_cycles(opened).tolist() == [3, 6]


def test_one_live_run_gives_the_risk_of_running_with_fewer_spares():
    curves = spatialfish.insurance(SCENARIO, strategy="when ready", **QUICK)["risk"]
    live = curves.query("method == 'live'").set_index("insurance_units")
    opening = {"rule": "when-ready", "min_density_per_m": 15, "min_mass_g": 260}
    one_spare = {"name": "one", "opening": opening | {"insurance_units": 1}}
    changes = {"coast.straight_km": 5, "strategy": [one_spare]}
    shut = spatialfish.run(SCENARIO, changes=changes, **QUICK).measures["years_nothing_open"]
    assert 0.05 < live.loc[1, "risk"] < 0.95
    assert live.loc[1, "risk"] == pytest.approx((shut > 0).mean().item())
    assert live.loc[1, "years_nothing_open_fraction"] == pytest.approx(shut.mean().item() / 40)


def test_shared_bad_years_need_more_spares_than_the_bootstrap_knows():
    shared = {"species.recruitment_correlation_km": np.inf, "species.recruitment_sigma": 1.0}
    with pytest.warns(InputWarning, match="with its 8 insurance units"):
        found = spatialfish.insurance(SCENARIO, strategy="when ready", changes=shared, **QUICK)
    live, bootstrap = found["insurance"].itertuples()
    assert live.risk_lower > 0.05
    assert bootstrap.insurance_units_needed <= 5


def test_too_few_spares_and_too_few_replicates_are_both_said():
    changes = {"coast.straight_km": 4, "strategy.*.opening.insurance_units": 0}
    with pytest.warns(InputWarning) as said:
        found = spatialfish.insurance(SCENARIO, changes=changes, replicates=10)
    assert "--replicates 80" in str(said[0].message)
    assert "raise opening.insurance_units" in str(said[1].message)
    answers = found["insurance"]
    assert (answers["insurance_units_needed"].isna() == (answers["method"] == "live")).all()


def test_the_command_gives_the_fewest_spares_that_keep_to_the_risk(cli, tmp_path):
    flags = ["--risk", 0.1, "--replicates", 100, "--years", 40, "--out", tmp_path / "out"]
    done = cli("insurance", SCENARIO, *flags)
    assert done.code == 0
    answers, risks = (
        pd.read_csv(tmp_path / f"out/{name}.csv", index_col=["strategy", "method"])
        for name in ("insurance", "risk")
    )
    fewest = risks.query("risk <= 0.1").groupby(["strategy", "method"])["insurance_units"].min()
    assert len(answers) == 4
    assert answers["insurance_units_needed"].to_dict() == fewest.to_dict()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"risk": 5}, "0.05 for 5%"),
        ({"strategy": "when-ready"}, "Did you mean 'when ready'"),
        ({"changes": {"strategy": [{"name": "annual"}]}}, "no strategy that rests"),
    ],
)
def test_bad_input_is_explained(keywords, words):
    with pytest.raises(InputError, match=words):
        spatialfish.insurance(SCENARIO, **keywords)


@pytest.mark.filterwarnings("ignore:With 2 replicates")
@pytest.mark.parametrize("other", ["1", "annual"])
def test_a_draw_for_another_strategy_leaves_the_answer_alone(other):
    opening = {"rule": "when-ready", "min_density_share": 0.6, "insurance_units": 1}
    strategies = [{"name": "annual"}, {"name": "ready", "units": {"count": 5}, "opening": opening}]
    scenario = small.document({"strategy": strategies})
    ranges = {"uncertainty.ranges": {f"strategy.{other}.fleet.local_harvest_rate": [0.98, 1]}}
    drawn = spatialfish.insurance(scenario, changes=ranges)["insurance"]
    pd.testing.assert_frame_equal(drawn, spatialfish.insurance(scenario)["insurance"])
