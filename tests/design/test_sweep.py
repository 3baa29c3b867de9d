import numpy as np
import pytest

from spatialfish import InputError, InputWarning, run, sweep
from spatialfish.design.assumptions import assumptions_of, parse_vary
from spatialfish.engine import workers
from tests.design.coasts import NOISY, interrupting, shore
from tests.small import document, scenario

RATE = "strategy.varied.fleet.local_harvest_rate"
# In one year, catch is the rate times the stock, so every answer can be worked out by hand.
ONE_YEAR = document(
    {
        "years": 1,
        "strategy": [
            {"name": "unfished", "opening": {"rule": "never"}},
            {"name": "steady"},
            {"name": "varied"},
        ],
    }
)


@pytest.fixture(scope="module")
def by_hand():
    vary = {RATE: [0.4, 0.1, 0.15, 0.25], "habitat.density_per_m": [10, 20]}
    return sweep(ONE_YEAR, vary=vary | {"larvae.mean_distance_km": [1, 2]})


def test_the_flip_is_where_one_rate_passes_the_other(by_hand):
    (flip,) = by_hand["flips"].to_dict("records")
    assert (flip["strategy"], flip["rival"], flip["key"]) == ("steady", "varied", RATE)
    assert (flip["up_to"], flip["from"], flip["cases_explained"]) == (0.15, 0.25, 16)
    assert "depends on the assumptions" in by_hand.answer[0]


def test_regret_and_the_worst_case(by_hand):
    steady, varied = by_hand["strategies"].to_dict("records")
    kg = steady["worst"] / 0.2  # the stock at the lower density
    assert varied["worst"] == pytest.approx(0.1 * kg)
    assert varied["worst_case_assumes"].startswith(f"{RATE} = 0.1, habitat.density_per_m = 10")
    assert steady["max_regret"] == pytest.approx((0.4 - 0.2) * 2 * kg)
    assert varied["max_regret"] == pytest.approx((0.2 - 0.1) * 2 * kg)
    assert varied["mean_regret"] == pytest.approx((0.1 + 0.05) / 4 * 1.5 * kg)
    assert steady["max_regret_fraction"] == pytest.approx(0.5)


def test_importance_is_the_first_order_share_of_the_variance(by_hand):
    gap = np.outer(np.array([0.1, 0.15, 0.25, 0.4]) - 0.2, [10, 20])
    explained = by_hand["importance"].set_index("key")["choice"]
    expected = [gap.mean(axis=1).var() / gap.var(), gap.mean(axis=0).var() / gap.var(), 0]
    assert explained.index.tolist() == [RATE, "habitat.density_per_m", "larvae.mean_distance_km"]
    np.testing.assert_allclose(explained, expected, atol=1e-6)


def test_a_strategy_that_misses_an_objective_ranks_last_whatever_it_catches():
    goal = {"years": 10, "objective": [{"measure": "final_spawning_fraction", "at_least": 0.3}]}
    cases = sweep(ONE_YEAR, vary={RATE: [0.21, 0.6]}, changes=goal)["sweep"]
    varied, steady = (cases[cases["strategy"] == name] for name in ("varied", "steady"))
    assert (varied["mean_catch_kg"].to_numpy() > steady["mean_catch_kg"].to_numpy()).all()
    assert varied["rank"].tolist() == [1, 2]


def test_a_measure_where_less_is_better():
    found = sweep(ONE_YEAR, vary={RATE: [0.1, 0.6]}, years=10, measure="catch_cv")
    assert found["sweep"].query("rank == 1")["strategy"].tolist() == ["varied", "steady"]


def test_each_case_is_the_run_that_it_stands_for_on_the_same_seed():
    cases = sweep(shore(NOISY), vary="migration", years=4)["sweep"]
    assert len(cases) == 27
    keys = ["larvae.mean_distance_km", "migration.mean_distance_m", "migration.deep_share"]
    for _, case in cases.iloc[[0, 14, 26]].iterrows():
        alone = run(shore(NOISY), years=4, changes=case[keys].to_dict()).measures
        assert case["mean_catch_kg"] == pytest.approx(
            alone["mean_catch_kg"].mean().item(), rel=1e-12
        )


def test_a_sample_has_one_case_in_each_slice_of_each_range():
    vary = {"species.growth_k": "0.1..0.3", "larvae.mean_distance_km": "1..100:log"}
    cases = assumptions_of(scenario(), vary | {"years": "1..8"}, 8).table()
    assert sorted((cases["species.growth_k"] - 0.1) // 0.025) == list(range(8))
    assert sorted(np.log10(cases["larvae.mean_distance_km"]) // 0.25) == list(range(8))
    assert sorted(cases["years"]) == list(range(1, 9))


def test_flags_give_numbers_words_tables_ranges_and_files(tmp_path):
    (tmp_path / "mine.toml").write_text("[migration]\ndeep_share = [0, 0.5]")
    flags = ["a=1,2.5", "b=ricker, constant", "c={share=0.1},{share=0.2}", "d=1..5"]
    assert parse_vary([*flags, str(tmp_path / "mine.toml")]) == {
        "a": [1, 2.5],
        "b": ["ricker", "constant"],
        "c": [{"share": 0.1}, {"share": 0.2}],
        "d": "1..5",
        "migration.deep_share": [0, 0.5],
    }


def test_an_interrupt_keeps_the_finished_cases(monkeypatch, tmp_path):
    monkeypatch.setattr(workers, "run_batch", interrupting(workers.run_batch, after=9))
    with pytest.warns(InputWarning, match="only the first [23] of its 5 cases"):
        found = sweep(
            ONE_YEAR, vary={RATE: [0.1, 0.3, 0.4, 0.5, 0.6]}, threads=1, out=tmp_path / "sweep"
        )
    assert found.interrupted
    assert found["flips"]["up_to"].tolist() == [0.1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": {}}, "Say what to vary"),
        ({"vary": "migraton"}, "Did you mean 'migration'"),
        ({"vary": {"larvae.mean_distance": [1, 2]}}, "Did you mean 'mean_distance_km'"),
        ({"vary": {"migration.deep_share": [0, 1.5]}}, "With migration.deep_share = 1.5"),
        ({"vary": {"seed": [1]}}, "two or more values"),
        ({"vary": {"seed": "5..1"}}, "from low to high"),
        ({"vary": parse_vary(["migration.deep_share=0,1,0,2"])}, "decimals with a point"),
        ({"vary": {"seed": list(range(6000))}}, "the most is 5,000"),
        ({"vary": {"strategy.steady.name": ["a", "b"]}}, "the same strategies"),
        ({"changes": {"uncertainty.ranges": {"migration.deep_share": [0, 0.5]}}}, "would replace"),
        ({"measure": "mean_catch"}, "Did you mean 'mean_catch_kg'"),
        ({"measure": "season_weeks"}, "Only a traps fleet"),
    ],
)
def test_bad_sweeps_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        sweep(ONE_YEAR, **{"vary": "migration"} | options)
