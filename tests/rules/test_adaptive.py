"""The adaptive rules, on scripted surveys and in the engine."""

import numpy as np
import pytest

import spatialfish
from spatialfish.engine.experiment import prepare
from spatialfish.monitoring.estimates import Estimates
from spatialfish.rules.manager import Manager
from tests import small

READY = {"rule": "when-ready", "min_density_per_m": 15, "min_mass_g": 260}
ADJUST = READY | {"rule": "then-adjust", "shorten_density_per_m": 30, "shorten_mass_g": 280}
PLENTY, ENOUGH, THIN, LIGHT = (40, 300), (20, 270), (14, 300), (40, 250)
DENSE = {"habitat.density_per_m": 50}


def seasons(opening, surveys, *changes):
    """The years opened and the years surveyed, of one unit where surveys would find these."""
    plan = prepare(small.scenario(DENSE, {"strategy.1.opening": opening}, *changes)).plans[0]
    size = np.array([10_000.0])
    manager, opened, surveyed = Manager(plan.policy, 1, 1, size), [], []
    for year, (density, mass_g) in enumerate(surveys, start=1):
        wanted = manager.begin_year(size)
        found = (np.where(wanted, each, np.nan) for each in (density, density, mass_g))
        decided = manager.decide(Estimates(*found))
        manager.end_year(decided, np.zeros((1, 1)))
        opened += [year] * bool(decided.is_open.item())
        surveyed += [year] * bool(wanted.item())
    return opened, surveyed


def test_when_ready_needs_both_thresholds_passed():
    surveys = [PLENTY, THIN, LIGHT, (15, 300), (40, 260), ENOUGH, ENOUGH]
    assert seasons(READY, surveys) == ([1, 6, 7], [1, 2, 3, 4, 5, 6, 7])


def test_when_ready_never_opens_twice_on_one_survey():
    assert seasons(READY, [PLENTY] * 8, {"survey.interval_years": 3}) == ([1, 4, 7], [1, 4, 7])


def test_a_share_is_of_the_first_survey():
    opening = {"rule": "when-ready", "min_density_share": 0.5, "min_mass_share": 0.9}
    surveys = [(8, 100), (3.9, 100), (4.1, 89), (4.1, 91), (100, 200), (4.1, 91)]
    assert seasons(opening, surveys)[0] == [1, 4, 5, 6]


def test_a_threshold_that_is_not_set_needs_no_observation():
    opening = {"rule": "when-ready", "min_density_per_m": 15}
    assert seasons(opening, [(20, np.nan), (10, np.nan)])[0] == [1]


@pytest.mark.parametrize(
    ("survey", "years"),
    [
        (ENOUGH, [1, 5, 9, 13]),
        ((40, 270), [1, 5, 9, 13]),
        (THIN, [1, 6, 12]),
        (LIGHT, [1, 6, 12]),
        (PLENTY, [1, 4, 6, 7, 8, 9, 10, 11, 12, 13]),
    ],
)
def test_then_adjust_opens_when_due_and_surveys_only_then(survey, years):
    assert seasons(ADJUST, [survey] * 13) == (years, years)


@pytest.mark.parametrize(
    ("survey", "added"),
    [((14.9, 300), 1), ((12, 300), 2), ((10.5, 300), 3), ((14, 190), 3), ((0, 0), 5)],
)
def test_larger_steps_add_a_year_for_each_tenth_of_the_worse_shortfall(survey, added):
    opened, _ = seasons(ADJUST | {"max_step_years": 5}, [survey] * 12)
    assert opened[:2] == [1, 1 + 4 + added]


def test_then_adjust_learns_nothing_from_a_survey_older_than_its_last_opening():
    opened, surveyed = seasons(ADJUST, [THIN] * 17, {"survey.interval_years": 8})
    assert (opened, surveyed) == ([1, 6, 11, 17], [1, 11])


def test_surveys_are_paid_for_where_and_when_they_are_made():
    calm = {"min_density_share": 0.01, "first_period": 4, "rule": "then-adjust"}
    strategies = [
        {"name": "ready", "opening": READY, "units": {"count": 2}},
        {"name": "adjust", "opening": calm, "units": {"count": 2}},
        {"name": "fixed", "opening": {"rule": "rotation", "period": 4}},
    ]
    costs = {"survey": {"cost_per_unit": 100, "cost_per_km": 10}, "strategy": strategies}
    results = spatialfish.run(small.document(DENSE, costs))
    assert results.measures["survey_cost"][:, 0].to_numpy() == pytest.approx([300, 300 / 4, 0])


@pytest.mark.parametrize("opening", [READY, ADJUST], ids=["when-ready", "then-adjust"])
def test_each_unit_rests_as_long_as_its_own_stock_needs(opening):
    areas = {"1": {"growth_k": 0.26, "natural_mortality": 0.73}, "2": {"natural_mortality": 0.2}}
    changes = {
        "years": 60,
        "coast.areas": {"length_km": 5},
        "habitat.areas": areas,
        "fleet.local_harvest_rate": 0.5,
        "strategy.1.opening": opening,
    }
    opened = spatialfish.run(small.document(DENSE, changes)).dataset["unit_open"]
    fast, slow = opened[0, 0, 30:].sum("year").to_numpy()
    assert fast == 30
    assert 6 <= slow <= 15


@pytest.mark.parametrize("opening", [READY, ADJUST], ids=["when-ready", "then-adjust"])
@pytest.mark.parametrize(
    "fleet", [{"model": "fixed-rate", "local_harvest_rate": 0.5}, {"model": "divers", "vessels": 2}]
)
def test_with_a_quota_and_reserves_only_open_ground_is_fished(opening, fleet):
    strategy = {
        "name": "all at once",
        "units": {"count": 3},
        "opening": opening | {"stagger_years": 3},
        "limit": {"rule": "quota", "harvest_rate": 0.05},
        "reserves": {"share": 0.2},
    }
    results = spatialfish.run(small.document(DENSE, {"fleet": fleet, "strategy": [strategy]}))
    opened, catch_kg, limit_kg = (
        results.dataset[name].to_numpy() for name in ("unit_open", "unit_catch_kg", "unit_limit_kg")
    )
    assert (opened[0, 0].argmax(axis=0) == [0, 1, 2]).all()
    assert ((catch_kg > 0) == (opened > 0)).all()
    assert (catch_kg <= limit_kg * (1 + 1e-9)).all()
    assert results.map("all at once").query("reserve")["catch_kg"].sum() == 0
