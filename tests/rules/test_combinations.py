"""Every opening with every limit, closure and fleet: run or refused, and advised as simulated."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from spatialfish import InputError, advise, run
from spatialfish.storage.spreadsheets import write_csv
from tests import small
from tests.rules.desk import ROCKFISH

OPENINGS = {
    "always": {},
    "never": {},
    "rotation": {"period": 2},
    "when-ready": {"min_density_share": 0.9},
    "then-adjust": {"min_density_share": 0.9, "shorten_density_share": 1.05, "first_period": 2},
}
LIMITS = {
    None: None,
    "quota": {"harvest_rate": 0.05, "max_change": 0.2, "upper_reference": 0.7},
    "fixed-catch": {"share_of_history": 0.8},
    "decision-tree": {},
    "density-ratio": {"target": 0.9},
}
FLEETS = {
    "fixed-rate": {"local_harvest_rate": 0.3},
    "divers": {"vessels": 2, "days": 5},
    "traps": {"catchability": 1e-5, "effort_intercept": 9, "weeks": 3},
}
CLOSURE = {"rule": "escapement", "threshold": 0.2}
WORLD = {
    "years": 7,
    "start_year": 2020,
    "coast.areas": {"length_km": 2.5},
    "species.recruitment_sigma": 0.6,
    "survey": {"density_cv": 0.2, "mass_cv": 0.1, "index_log_sd": 0.3},
    "history": [{"years": 3, "local_harvest_rate": 0.15, "surveyed": True}],
}


def scenario(opening, limit, fleet, closure=None, spare=0):
    parts = {
        "strategy.1.opening": {"rule": opening, "insurance_units": spare, **OPENINGS[opening]},
        "strategy.1.limit": limit and {"rule": limit, **LIMITS[limit]},
        "fleet": {"model": fleet, **FLEETS[fleet]},
        "strategy.1.closure": closure,
    }
    return small.scenario(ROCKFISH, WORLD, {key: part for key, part in parts.items() if part})


@pytest.mark.parametrize(("opening", "limit"), list(product(OPENINGS, LIMITS)))
@pytest.mark.parametrize("fleet", FLEETS)
@pytest.mark.parametrize("closure", [None, CLOSURE], ids=["whole season", "escapement"])
def test_it_runs_within_its_regulations_or_is_refused(opening, limit, fleet, closure):
    if closure and fleet != "traps":
        with pytest.raises(InputError, match=r"Set fleet\.model = 'traps', or remove the closure"):
            scenario(opening, limit, fleet, closure)
        return
    data = run(scenario(opening, limit, fleet, closure)).dataset
    catch_kg, limit_kg = data["unit_catch_kg"], data["unit_limit_kg"]
    assert ((catch_kg >= 0) & (catch_kg <= limit_kg * (1 + 1e-9))).all()
    assert ((limit_kg > 0) == data["unit_open"]).all()
    assert limit is None or np.isfinite(limit_kg).all()
    assert (catch_kg.sum() > 0) == (opening != "never")
    assert (data["spawning_fraction"] > 0).all()
    assert not data["segment_catch_kg"].where(data["segment_is_reserve"] > 0, 0).any()


@pytest.mark.parametrize(("opening", "limit"), list(product(OPENINGS, LIMITS)))
@pytest.mark.parametrize("spare", [0, 1], ids=["plain", "insured"])
@pytest.mark.filterwarnings("ignore:.*insurance:spatialfish.InputWarning")
def test_advice_on_a_runs_observations_is_what_the_run_decided(tmp_path, opening, limit, spare):
    loaded, path = scenario(opening, limit, "fixed-rate", spare=spare), tmp_path / "seen.csv"
    seen = run(loaded).tables["observations"]
    managed, last = seen[seen["year"] >= 2020], seen["year"] == 2026
    decisions = seen.columns.intersection(["open", "limit_kg", "catch_kg", "branch"])
    hidden = seen.astype(dict.fromkeys(decisions, object))
    hidden.loc[last, decisions] = None
    write_csv(hidden, path)

    advice = advise(loaded, path, replay=True)
    assert advice[["year", "area"]].to_numpy().tolist() == (
        managed[["year", "area"]].to_numpy().tolist()
    )
    assert advice["open"].tolist() == (managed["open"] == "yes").tolist()
    np.testing.assert_allclose(advice["limit_kg"], managed["limit_kg"], rtol=1e-9)
    if "branch" in managed:
        assert advice["branch"].tolist() == managed["branch"].tolist()
    assert not advice["reason"].str.contains(r"\b(?:nan|inf)\b|is due, and").any()
    latest = advice[advice["year"] == 2026].reset_index(drop=True)
    pd.testing.assert_frame_equal(advise(loaded, path), latest.filter(regex="^(?!recorded)"))
