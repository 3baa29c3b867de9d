"""The limit that follows the fleet's own CPUE, and the sharing of a coast-wide TAC."""

import numpy as np
import pandas as pd
import pytest

from spatialfish import InputError, advise, run
from tests import small

RULE = {"rule": "catch-rate", "first_limit_kg": 1000}
UNEVEN = {
    "coast.areas": {"length_km": 5},
    "habitat": {"areas": {"1": {"density_per_m": 4}, "2": {"density_per_m": 12}}},
}
FLEETS = [
    {"model": "fixed-rate", "local_harvest_rate": 0.9},
    {"model": "divers", "vessels": 2, "days": 200},
    {"model": "traps", "catchability": 1e-5, "effort_intercept": 8.5},
]


def advised(folder, rates, **keys):
    """The next limit, after seasons of 1,000 kg with these catch rates."""
    table = {"year": np.arange(len(rates)) + 1, "limit_kg": 1000, "catch_rate": rates}
    pd.DataFrame(table).to_csv(folder / "cpue.csv", index=False)
    return advise(small.document({"strategy.1.limit": RULE | keys}), folder / "cpue.csv").iloc[0]


def test_the_limit_follows_the_level_and_the_trend(tmp_path):
    rates = 50 * np.exp(-0.04 * np.arange(6))
    advice = advised(tmp_path, rates, reference_catch_rate=60, target=0.9)
    assert advice["limit_kg"] == pytest.approx(1000 * (rates[-1] / 54) ** 0.25 * np.exp(-0.06))
    assert "against a target of 54, and changing by -3.9% a year" in advice["reason"]


def test_the_reference_is_the_mean_of_the_first_seasons(tmp_path):
    advice = advised(tmp_path, [30, 40, 50, 45, 45, 45, 45])
    assert advice["limit_kg"] == pytest.approx(1000 * (45 / 40) ** 0.25)


def test_no_catch_cuts_hard_and_no_record_cuts_a_little(tmp_path):
    assert advised(tmp_path, [40, 40, 0])["limit_kg"] == pytest.approx(500)
    assert advised(tmp_path, [40, 40, np.nan])["limit_kg"] == pytest.approx(900)


@pytest.mark.parametrize("fleet", FLEETS, ids=lambda fleet: fleet["model"])
def test_any_fleet_settles_at_the_target_catch_rate(fleet):
    limit = RULE | {"target": 0.7, "reference_seasons": 1}
    keys = {"strategy.1.limit": limit, "fleet": fleet, "years": 150, "replicates": 4}
    rate = run(small.document(keys)).dataset["observed_catch_rate"][0, :, :, 0]
    assert (rate[:, -50:].mean("year") / rate[:, 0]).mean() == pytest.approx(0.7, rel=0.02)


def test_the_fixed_rate_fleets_catch_rate_is_the_biomass_on_a_metre():
    keys = {"strategy.1.limit": RULE, "fleet.preferred_mass_g": 0}
    data = run(small.document(keys)).dataset.isel(unit=0)
    kg_per_m = data["density_per_m"] * data["mean_mass_g"] / 1000
    np.testing.assert_allclose(data["observed_catch_rate"], kg_per_m)


def test_advice_replays_a_simulated_run(tmp_path):
    noisy = {"survey.index_log_sd": 0.2, "strategy.1.opening": {"rule": "rotation", "period": 2}}
    scenario = small.document(UNEVEN, noisy, {"strategy.1.limit": RULE, "fleet": FLEETS[1]})
    run(scenario, out=tmp_path / "out", report=False)
    replayed = advise(scenario, tmp_path / "out" / "observations.csv", replay=True).iloc[:-2]
    np.testing.assert_allclose(replayed["limit_kg"], replayed["recorded_limit_kg"])


@pytest.mark.parametrize(
    "limit", [RULE, {"rule": "fixed-catch", "catch_kg": 1000}], ids=lambda limit: limit["rule"]
)
@pytest.mark.parametrize(("basis", "first"), [("shore", 500), ("stock", 250), ("past-catch", 900)])
def test_a_coast_wide_total_is_shared_as_asked(tmp_path, limit, basis, first):
    (tmp_path / "past.csv").write_text("year,area,catch_kg\n0,1,0.009\n0,2,0.001\n")
    past = {"rule": "fixed-catch", "file": tmp_path / "past.csv"}
    keys = {
        "history": [{"years": 1, "local_harvest_rate": 0.5, "limit": past}],
        "strategy.1.limit": limit | {"share_by": basis},
    }
    limit_kg = run(small.document(UNEVEN, keys)).dataset["unit_limit_kg"][0, 0, 0]
    np.testing.assert_allclose(limit_kg, [first, 1000 - first], rtol=1e-5)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        (RULE | {"share_by": "past-catch"}, r"no \[\[history"),
        ({"rule": "catch-rate", "first_harvest_rate": 0.1, "share_by": "stock"}, "no coast-wide"),
        ({"rule": "catch-rate"}, "first_limit_kg or first_harvest_rate"),
    ],
)
def test_a_limit_with_nothing_to_go_by_is_refused(limit, words):
    with pytest.raises(InputError, match=words):
        small.scenario({"strategy.1.limit": limit})
