import numpy as np
import pandas as pd
import pytest

from spatialfish import InputError, InputWarning, calibrate_fleet, load_scenario
from spatialfish.engine.workers import open_workers
from spatialfish.fitting.calibration import search
from spatialfish.fitting.calibration_targets import PARAMETERS, DiverSimulator
from spatialfish.running.evaluator import Evaluator
from tests import small

FISHERY = {
    "years": 5,
    "coast.straight_km": 600,
    "fleet": {"model": "divers", "vessels": 4},
    "strategy.1.limit": {"rule": "fixed-catch", "catch_kg": 40_000},
}


def calibrated(patterns, *changes, **options):
    scenario = small.scenario(FISHERY, *changes)
    return calibrate_fleet(scenario, patterns, replicates=1, threads=1, **options)


@pytest.mark.parametrize("start", [0, 0.3, 1])
def test_the_search_sees_through_noise_from_any_start(start):
    random = np.random.default_rng(1)

    def residuals(behaviours):
        odds, habit = np.array([[b["repeat_odds"], b["habit"]] for b in behaviours]).T
        exact = np.column_stack([odds * (1 + habit) - 4.8, habit - 0.6]) / [0.2, 0.02]
        return exact + random.normal(0, 0.2, exact.shape)

    parameters = {key: PARAMETERS[key] for key in ("repeat_odds", "habit")}
    best = search(residuals, parameters, dict.fromkeys(parameters, start))
    assert best == pytest.approx({"repeat_odds": 3, "habit": 0.6}, rel=0.05)


def test_the_search_does_not_stop_at_a_lucky_start():
    def residuals(behaviours):
        rates = np.array([[each["dive_harvest_rate"]] for each in behaviours])
        return np.where(np.isclose(rates, 0.1), 0, np.log(rates / 0.05))

    key = "dive_harvest_rate"
    assert search(residuals, {key: PARAMETERS[key]}, {key: 0.1})[key] == pytest.approx(
        0.05, rel=0.1
    )


def test_the_command_recovers_known_behaviour(cli, tmp_path):
    truth = {"dive_harvest_rate": 0.06, "repeat_odds": 2.5}
    scenario = small.scenario(FISHERY, small.PATCHY, {"replicates": 4})
    with open_workers(1) as workers:
        simulator = DiverSimulator(scenario, None, Evaluator(workers, field_data=True))
        ((patterns, _),) = simulator.simulate(
            [truth], simulator.scenario.with_changes({"seed": 99})
        )
    patterns.mean().rename("value").to_csv(tmp_path / "patterns.csv", index_label="pattern")
    (tmp_path / "s.toml").write_text(scenario.to_toml())
    fit = [word for key in truth for word in ("--fit", key)]
    options = *fit, "--out", tmp_path / "out", "--replicates", 1, "--threads", 1
    assert cli("calibrate", tmp_path / "s.toml", tmp_path, *options).code == 0
    settings = load_scenario(tmp_path / "out/scenario.toml").settings
    assert settings.replicates == 4
    assert settings.fleet.model_dump(include=set(truth)) == pytest.approx(truth, rel=0.2)
    roles = pd.read_csv(tmp_path / "out/comparison.csv").set_index("pattern")["role"]
    assert set(roles.index[roles == "fitted"]) == {"km_per_tonne", "overlap_ratio"}
    assert roles["shore_fished_fraction"] == "check"


def test_a_pattern_out_of_reach_is_reported_and_a_strategy_keeps_its_own_key(tmp_path):
    own = {"strategy.1.fleet.habit": 0.5}
    with pytest.warns(InputWarning, match="still misses fished_in_1_year"):
        found = calibrated({"fished_in_1_year": 0.99}, own, out=tmp_path)
    (strategy,) = load_scenario(tmp_path / "scenario.toml").settings.strategy
    assert strategy.fleet.habit == found["parameters"]["fitted"].item() < 0.1


@pytest.mark.parametrize(
    ("patterns", "changes", "options", "words"),
    [
        ({"overlap": 2}, {}, {}, "Did you mean 'overlap_ratio'"),
        ({"fished_in_1_year": 62}, {}, {}, "not a percentage"),
        ({"km_per_tonne": 0}, {}, {}, "over 0"),
        ({"overlap_ratio": 2, "years": 9}, {}, {}, "--set years=9"),
        ({"effort_protected": 0.5}, {}, {}, "None of the patterns can be fitted"),
        ({"overlap_ratio": 2}, {}, {"fit": ["habit"]}, "needs one of the patterns"),
        ({"overlap_ratio": 2}, {}, {"fit": ["days"]}, "can't be fitted"),
        ({"overlap_ratio": 2}, {}, {"strategy": "fishd"}, "Did you mean 'fished'"),
        ({"overlap_ratio": 2}, small.UNFISHED, {}, "no strategy in which divers fish"),
        ({"overlap_ratio": 2}, {"strategy.1.limit.catch_kg": 0}, {}, "make no dive"),
        ({"dense_never_fished": 0.4}, {}, {}, "log_sd"),
    ],
)
def test_what_cannot_be_fitted_is_refused(patterns, changes, options, words):
    with pytest.raises(InputError, match=words):
        calibrated(patterns, changes, **options)


def test_keeping_few_years_of_dives_does_not_change_a_fit():
    revisits = {"fished_in_1_year": 0.7, "fished_in_2_years": 0.2}
    whole, short = (calibrated(revisits, {"output.logbook_years": n}) for n in (None, 1))
    pd.testing.assert_frame_equal(short["comparison"], whole["comparison"])
