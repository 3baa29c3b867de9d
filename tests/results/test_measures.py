"""Measures against a history that is short enough to work by hand."""

import numpy as np
import pytest
import xarray as xr

import spatialfish
from spatialfish.errors import InputError
from spatialfish.results.measures import MEASURES, measure
from spatialfish.scenario.schema import MeasureSettings
from tests import small

NAN = np.nan
BY_YEAR = {
    "catch_kg": [30, 0, 10, 20, 0, 0],
    "animals_landed": [100, 0, 50, 150, 0, 0],
    "uncaught_kg": [0, 0, 20, 0, 0, 0],
    "units_open": [2, 0, 1, 1, 0, 1],
    "insurance_units_open": [0, 0, 1, 0, 0, 0],
    "mean_mass_g": [300, 200, 0, 250, 250, 250],  # the coast is empty in year 3
    "large_fraction": [0.5, 0, 0, 0.3, 0.3, 0.4],
    "egg_fraction": [1, 0.4, 0.1, 0.1, 0.1, 0.1],
    "spawning_fraction": [1, 0.5, 0.1, 0.3, 0.2, 0.3],
    "shore_fished_fraction": [0.6, 0, 0.2, 0.2, 0, 0.2],
    "revenue": [300, 0, 100, 200, 0, 0],
    "fishing_cost": [30, 0, 10, 20, 0, 0],
    "survey_cost": [5] * 6,
    "travel_km": [90, 0, 0, 30, 0, 0],
    "discounted_profit": [265, -4, 60, 100, -2, -1],
}
# Two primary units, a spare one, and the gap that a strategy with fewer units leaves.
BY_UNIT = {
    "unit_open": [[1, 0, 0, 1, 0, 1], [1, 0, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0], [0] * 6],
    "unit_spawning_fraction": [[1, 0.1, 0.05, 0.3, 0.1, 0.5], [0.3] * 6, [1] * 6, [NAN] * 6],
}
WORKED = {
    "mean_catch_kg": 10,
    "long_run_catch_kg": (10 + 0) / 2,  # years 4 to 6 hold two cycles of 2 years
    "catch_cv": np.sqrt(800 / 6) / 10,
    "uncaught_fraction": 0.25,
    "years_nothing_open": 2,
    "mean_cycle_years": 2.5,
    "insurance_units_used": 1,
    "insurance_year_fraction": 1 / 6,
    "mean_mass_g": 250,
    "landed_mass_g": 200,
    "large_fraction": 0.3,
    "mean_spawning_fraction": 0.4,
    "long_run_spawning_fraction": 0.25,
    "mean_egg_fraction": 0.3,
    "lowest_spawning_fraction": 0.1,
    "final_spawning_fraction": 0.3,
    "ever_below_limit": 1,
    "risk_below_limit": 1 / 6,
    "risk_below_upper": 4 / 6,
    "worst_unit_spawning_fraction": 0.05,
    "worst_unit_risk_below_limit": 0.5,
    "worst_unit_risk_below_upper": 1,
    "shore_fished_fraction": 0.2,
    "revenue": 100,
    "fishing_cost": 10,
    "survey_cost": 5,
    "profit": 85,
    "travel_km": 20,
    "present_value": 418,
}


def measured(**settings):
    history = xr.Dataset(
        {name: ("year", values) for name, values in BY_YEAR.items()}
        | {name: (("year", "unit"), np.transpose(values)) for name, values in BY_UNIT.items()}
    ).expand_dims(strategy=["only"], replicate=[1])
    history["unit_is_insurance"] = ("strategy", "unit"), [[0, 0, 1, 0]]
    found = measure(history, MeasureSettings(**settings))
    return {name: each.item() for name, each in found.items()}


def test_every_measure_matches_the_worked_value():
    assert measured() == pytest.approx(WORKED)


def test_last_years_leaves_out_the_earlier_ones():
    found = measured(last_years=3)
    assert found["mean_catch_kg"] == pytest.approx(20 / 3)
    assert found["mean_cycle_years"] == 2
    assert found["ever_below_limit"] == found["insurance_units_used"] == 0
    assert measured(last_years=500) == measured()


def test_an_unfished_coast_for_one_year_has_gaps_and_no_infinities():
    found = spatialfish.run(small.document(small.UNFISHED, {"years": 1})).measures
    gaps = {name for name, each in found.items() if not np.isfinite(each).all()}
    assert gaps == {"catch_cv", "uncaught_fraction", "mean_cycle_years", "landed_mass_g"}
    assert not any(np.isinf(each).any() for each in found.values())


def test_years_after_the_last_animal_is_gone_leave_mean_mass_alone():
    fished_out = {
        "species.availability": [1],
        "species.spawning": "after-season",
        "fleet": {"model": "fixed-rate", "local_harvest_rate": 1, "preferred_mass_g": 0},
    }
    results = spatialfish.run(small.document(fished_out))
    for name in ("mean_mass_g", "large_fraction"):
        first, *_, last = results.dataset[name][0, 0].to_numpy()
        assert first > last == 0
        assert results.measures[name][0, 0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ({"measure": "mean_catch", "at_least": 1}, "Did you mean 'mean_catch_kg'"),
        ({"measure": "lowest_spawning_fraction", "at_least": 40}, "write 0.4"),
    ],
)
def test_objectives_that_make_no_sense_are_refused(objective, words):
    with pytest.raises(InputError, match=words):
        spatialfish.run(small.document({"objective": [objective]}))


def test_the_manual_lists_every_measure(request):
    manual = (request.config.rootpath / "docs" / "measures.md").read_text(encoding="utf-8")
    assert [name for name in MEASURES if f"`{name}`" not in manual] == []
