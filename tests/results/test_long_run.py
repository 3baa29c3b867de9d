"""The answer ranks on what can be sustained, over whole cycles, and at equal stock."""

import numpy as np
import pytest

from spatialfish import insurance, load_results, run, sweep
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
    assert "“0.11” lands the most" in answer(results)[0]
    assert details(results).long_run.mean_catch_kg("0.11") == pytest.approx(
        settled[0].item(), rel=0.002
    )
    assert answer(load_results(tmp_path / "out")) == answer(results)


def test_a_sweep_ranks_on_what_is_sustained_too():
    found = sweep(small.document(ONE_SITE, SLOW), vary={"habitat.density_per_m": [10, 12]})
    assert "“0.11” lands the most in all 2 cases" in found.answer[0]


def test_a_run_that_cant_be_carried_on_says_that_it_has_not_settled():
    results = run(small.document(ONE_SITE, SLOW, {"fleet.creep_per_year": 0.01}))
    assert "may not be sustained" in answer(results)[-1]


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
    words = answer(results)
    assert words[0].startswith("“rotation” lands")
    assert words[0].endswith("lower, so it is not shown to be better.")
    assert words[1].startswith("That is only harder fishing")
    assert "spatialfish tune" in words[1]
    assert comparison_table(results)["Change, points"][1].startswith("-1.")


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
        (answer(results), results.warnings),
        *((f.answer, f.warnings) for f in found),
    ]:
        assert words in said[-1]
        assert any(words in each for each in warnings)
        assert len(said) <= 4


@pytest.mark.parametrize(("version", "fate"), [(1, "vanish"), (2, "move to the open shore")])
def test_the_answer_says_what_becomes_of_displaced_effort(version, fate):
    results = run(small.document({"format": version, "strategy.1.reserves": {"share": 0.2}}))
    assert f"displaced from reserves is assumed to {fate}" in answer(results)[-1]
    assert not results.warnings
