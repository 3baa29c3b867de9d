"""Every pair of the larger features works together, and each leaves its mark on the results."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spatialfish

pytestmark = pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")

ISLAND = {
    "format": 2,
    "start_year": 2020,
    "years": 4,
    "replicates": 4,
    "coast": {"land": str(Path(__file__).parent / "released/format-2/island.geojson")},
    "species": {"preset": "giant-red-sea-cucumber"},
    "habitat": {"density_per_m": 12, "log_sd": 0.5, "correlation_km": 2},
    "larvae": {"mean_distance_km": 3},
    "fleet": {"model": "divers", "vessels": 2},
    "objective": [{"measure": "lowest_spawning_fraction", "at_least": 0.3}],
    "strategy": [{"name": "plan", "limit": {"rule": "quota", "harvest_rate": 0.04}}],
}
PAST_CATCH_KG = 2000
FEATURES = {
    "growth": {"species.growth_cv": 0.1, "strategy.1.min_size_g": 200},
    "events": {
        "event": [{"name": "heatwave", "years": [2020], "mortality": 0.2}],
        "trend": [{"changes": "recruitment", "per_year": -0.01}],
    },
    "fleets": {
        "fleet": None,
        "fleets.commercial": ISLAND["fleet"],
        "fleets.village": {"model": "fixed-rate", "local_harvest_rate": 0.5},
        "strategy.1.allocation": {"commercial": 0.75, "village": 0.25},
    },
    "history": {
        "history": [
            {
                "years": 4,
                "local_harvest_rate": 0.5,
                "limit": {"rule": "fixed-catch", "catch_kg": PAST_CATCH_KG},
            }
        ],
        "observed": [{"name": "dives", "file": "dives.csv", "observes": "density", "cv": 0.1}],
        "uncertainty.ranges": {"habitat.density_per_m": [8, 24]},
    },
    "zones": {},
}


def check_growth(data):
    assert data["catch_at_length"].sum() > 0
    assert (1000 * data["catch_kg"] / data["animals_landed"]).min() > 200


def check_events(data):
    never_fished = data["unfished_spawning_fraction"].mean("replicate")
    assert never_fished.sel(year=2021) < 0.92 * never_fished.sel(year=2020)


def check_fleets(data):
    np.testing.assert_allclose(data["fleet_catch_kg"].sum("fleet"), data["catch_kg"])
    np.testing.assert_allclose(data["fleet_limit_kg"][..., 1], data["limit_kg"] / 4)


def check_history(data):
    np.testing.assert_allclose(data["history_catch_kg"], PAST_CATCH_KG, rtol=1e-6)
    assert data["density_per_m"].sel(year=2020).mean() == pytest.approx(15, rel=0.25)


def check_zones(data):
    assert data["segment_is_reserve"].any()
    assert not data["segment_catch_kg"].where(data["segment_is_reserve"] > 0).sum()
    assert (data["units_open"] == 1).all()


@pytest.mark.parametrize("pair", list(combinations(FEATURES, 2)), ids="-".join)
def test_a_pair_runs(pair, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"year": [2017, 2019], "value": [16, 15]}).to_csv("dives.csv", index=False)
    scenario = spatialfish.load_scenario(ISLAND, changes=FEATURES[pair[0]] | FEATURES[pair[1]])
    if "zones" in pair:  # which fits any history itself
        choices = {"share": 0.2, "period": 2, "units": 2}
        spatialfish.plan(scenario, **choices, replicates=10, out="made", report=False)
    elif "history" in pair:
        spatialfish.fit_history(scenario, members=50, out="made", report=False)
    made = Path("made/scenario.toml")
    data = spatialfish.run(made if made.exists() else scenario).dataset.sel(strategy="plan")
    assert (data["catch_kg"] > 0).all()
    for feature in pair:
        globals()[f"check_{feature}"](data)
