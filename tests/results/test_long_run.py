"""The answer ranks on what can be sustained, over whole cycles, and at equal stock."""

import numpy as np
import pytest

from spatialfish import InputWarning, design_rotation, insurance, load_results, run, sweep
from spatialfish.results.answer import answer, comparison_table
from spatialfish.results.results import details
from tests import small

ONE_SITE = {"coast.straight_km": 0.5, "replicates": 1, "fleet.local_harvest_rate": 0.9}
STEADY = {"rule": "quota", "harvest_rate": 0.03, "biomass": "unfished"}
SLOW = {
    "species.recruitment_multiplier": 1.8,
    "years": 24,
    "strategy": [{"name": str(h), "fleet": {"local_harvest_rate": h}} for h in (0.11, 0.16, 0.21)],
}


@pytest.mark.parametrize("years", [9, 10, 11, 13])
def test_quota_that_is_paid_in_advance_is_no_gain(years):
    openings = [
        {"rule": "always"},
        {"rule": "rotation", "period": 3},
        {"rule": "rotation", "period": 4, "first_years": {"all": 3}},
        {"rule": "then-adjust", "min_density_share": 0.1},
    ]
    strategies = [{"name": str(n), "opening": o, "limit": STEADY} for n, o in enumerate(openings)]
    measures = run(small.document(ONE_SITE, {"years": years, "strategy": strategies})).measures
    np.testing.assert_allclose(measures["long_run_catch_kg"], measures["mean_catch_kg"][0, 0])


def test_the_rate_that_sustains_most_is_named_and_not_the_windfall(tmp_path):
    results = run(small.document(ONE_SITE, SLOW), out=tmp_path / "out", report=False)
    settled = run(small.document(ONE_SITE, SLOW, {"years": 600})).dataset["catch_kg"][:, 0, -1]
    assert (
        settled.argmax("strategy")
        == 0
        != results.measures["long_run_catch_kg"][:, 0].argmax("strategy")
    )
    assert "“0.11” lands the most" in answer(details(results))[0]
    assert details(results).long_run.mean_catch_kg("0.11") == pytest.approx(
        settled[0].item(), rel=0.002
    )
    assert answer(details(load_results(tmp_path / "out"))) == answer(details(results))


def test_a_sweep_ranks_on_what_is_sustained_too():
    found = sweep(small.document(ONE_SITE, SLOW), vary={"habitat.density_per_m": [10, 12]})
    assert "“0.11” lands the most in all 2 cases" in found.answer[0]


def test_a_run_that_cant_be_carried_on_says_that_it_has_not_settled():
    results = run(small.document(ONE_SITE, SLOW, {"fleet.creep_per_year": 0.01}))
    assert "may not be sustained" in answer(details(results))[-1]


@pytest.fixture(scope="module")
def harder():
    quota = {"units": {"count": 4}, "limit": {"rule": "quota", "harvest_rate": 0.06}}
    rotation = {"name": "rotation", "opening": {"rule": "rotation", "period": 4}} | quota
    keys = {
        "years": 200,
        "coast.straight_km": 2,
        "strategy": [{"name": "annual"} | quota, rotation],
    }
    return small.document(ONE_SITE, keys)


def test_harder_fishing_is_not_called_better(harder):
    results = run(harder)
    words = answer(details(results))
    assert words[0].startswith("“rotation” lands")
    assert words[0].endswith("lower, so it is not shown to be better.")
    assert words[1].startswith("That is only harder fishing")
    assert "spatialfish tune" in words[1]
    assert comparison_table(details(results))["Change, points"][1].startswith("-1.")


def test_no_gain_at_equal_stock_is_estimated_while_the_stock_is_changing(harder):
    results = run(harder, years=5)
    assert np.isnan(details(results).long_run.change_at_equal_stock("rotation", "annual"))


def test_the_gain_at_equal_stock_is_that_over_an_annual_quota_with_the_same_stock(harder):
    rates = np.linspace(0.06, 0.07, 5)
    annual = [{"name": str(h), "limit": {"rule": "quota", "harvest_rate": h}} for h in rates]
    line = run(harder, changes={"strategy": annual}).measures.isel(
        replicate=0, strategy=slice(None, None, -1)
    )
    results = run(harder)
    own = results.measures.sel(strategy="rotation", replicate=1)
    level = np.interp(
        *(each["long_run_spawning_fraction"] for each in (own, line)), line["long_run_catch_kg"]
    )
    estimate = details(results).long_run.change_at_equal_stock("rotation", "annual")
    assert estimate == pytest.approx(own["long_run_catch_kg"].item() / level - 1, abs=0.001)


def test_a_sweep_does_not_call_harder_fishing_better(harder):
    found = sweep(harder, vary={"species.growth_k": [0.2, 0.25]})
    assert "In all 2 cases the most catch comes with less spawning biomass" in found.answer[1]


def test_a_sweep_calls_a_tie_a_tie():
    twins = {"strategy": [{"name": "a"}, {"name": "b"}], "years": 4}
    found = sweep(small.document(twins), vary={"species.growth_k": [0.2, 0.25]})
    assert "“a” and “b” tie in all 2 cases" in found.answer[0]


GREEDY = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.3, "biomass": "unfished"}}
CAVEATS = {
    "uncaught, mostly because the shore that they found was too thin to pay": GREEDY
    | {"fleet": {"model": "divers", "vessels": 10, "give_up_density_per_m": 6}},
    "size limit of 270 g that falls between ages, so any from 257 to 314 g": {
        "strategy.1.min_size_g": 270
    },
    "avoids 75% of the open stock, on exposed shore": {
        "fleet": {"model": "divers", "vessels": 1, "days": 2},
        "habitat.exposure_factor": {"exposed": 1},
    },
}


@pytest.mark.parametrize("words", CAVEATS)
def test_a_caveat_is_in_the_answer_and_the_warnings_of_every_command(words, tmp_path):
    exposure = ["protected", *["exposed" if "avoids" in words else "protected"] * 3]
    scenario = small.document(small.sites(tmp_path, 4, exposure=exposure), CAVEATS[words])
    results = run(scenario)
    found = [
        sweep(scenario, vary={"seed": [1, 2]}),
        insurance(scenario, strategy="fished", risk=0.9),
    ]
    for said, warnings in [
        (answer(details(results)), results.warnings),
        *((f.answer, f.warnings) for f in found),
    ]:
        assert words in said[-1]
        assert any(words in each for each in warnings)
        assert len(said) <= 4


@pytest.mark.parametrize(("version", "fate"), [(1, "vanish"), (2, "move to the open shore")])
def test_the_answer_says_what_becomes_of_displaced_effort(version, fate):
    results = run(small.document({"format": version, "strategy.1.reserves": {"share": 0.2}}))
    assert f"displaced from reserves is assumed to {fate}" in answer(details(results))[-1]
    assert not results.warnings


COLLAPSING = {
    "species.recruitment_sigma": 0.3,
    "replicates": 12,
    "years": 10,
    "strategy": [
        {"name": "quota", "limit": {"rule": "quota", "harvest_rate": 0.12}},
        {"name": "fixed", "limit": {"rule": "fixed-catch", "catch_kg": 220}},
    ],
}


def test_a_stock_that_dies_out_later_ties_with_nothing():
    words = answer(details(run(small.document(ONE_SITE, COLLAPSING))))
    assert "“quota” lands the most" in words[0]
    assert "“fixed” later falls under the limit reference point, in 12 of 12" in words[-1]


def test_a_wide_interval_is_not_called_a_tie():
    risky = {"replicates": 2, "species.recruitment_sigma": 0.9, "strategy.2.limit.catch_kg": 130}
    words = answer(details(run(small.document(ONE_SITE, COLLAPSING, risky))))
    assert "too few to tell it from" in words[0]


@pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")
def test_a_design_names_a_catch_that_it_cannot_sustain():
    keys = {"coast.straight_km": 1.5, "strategy.2.limit.catch_kg": 660, "replicates": 2}
    scenario = small.document(ONE_SITE, COLLAPSING, keys)
    found = design_rotation(scenario, units=3, period=3, strategy="fixed")
    assert "would sustain only" in found.answer[-1]


def test_a_sweep_that_cannot_run_longer_does_not_call_its_catch_sustained():
    scenario = small.document(ONE_SITE, COLLAPSING, {"fleet.creep_per_year": 0.001})
    found = sweep(scenario, vary={"species.growth_k": [0.2, 0.24]})
    assert "Yearly catch in later years (kg)" in found.overview


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {
                "history": [{"years": 6, "local_harvest_rate": 0}],
                "strategy.1.limit": {"rule": "catch-rate"},
            },
            "never opens, as its limit is a share of a history",
        ),
        (
            {
                "strategy.1.limit": {
                    "rule": "catch-rate",
                    "first_limit_kg": 50,
                    "reference_catch_rate": 300,
                }
            },
            "reference_catch_rate of 300, but its simulated CPUE starts at 3",
        ),
        (
            {
                "start_spawning_fraction": 0.3,
                "objective": [{"measure": "lowest_spawning_fraction", "at_least": 0.4}],
            },
            "start under the objective's 40%",
        ),
    ],
)
def test_a_rule_or_an_objective_that_cannot_work_is_named(keys, words):
    results = run(small.document(ONE_SITE, {"years": 3}, keys))
    assert words in answer(details(results))[-1]


def test_catches_from_before_the_history_are_not_dropped_in_silence(tmp_path):
    (tmp_path / "catches.csv").write_text("year,catch_kg\n2017,90\n2018,10\n2019,5\n")
    limit = {"rule": "fixed-catch", "file": tmp_path / "catches.csv"}
    keys = {"start_year": 2020, "history": [{"years": 1, "local_harvest_rate": 1, "limit": limit}]}
    with pytest.warns(InputWarning, match="100 kg of catch in 2017-2018, before the history"):
        run(small.document(ONE_SITE, keys))
