import numpy as np
import pytest

from spatialfish.engine.workers import open_workers
from spatialfish.running.evaluator import Evaluator
from spatialfish.scenario.loader import load_scenario
from spatialfish.studies import smith_2013
from spatialfish.studies.smith_2013 import cases, comparison

SOUND = "spawning after the season"


@pytest.fixture(scope="module")
def evaluator():
    with open_workers(1) as workers:
        yield Evaluator(workers, field_data=True)


def test_reference_points_are_the_independent_programs_within_half_a_percent():
    rows = list(comparison.reference_rows())
    assert len(rows) == 7
    for row in rows:
        assert row.simulated == pytest.approx(row.independent, rel=0.005), row.quantity
    assert [row.quantity for row in rows if row.agrees is False] == [
        "steepness 0.96: MSY, thousand lb"
    ]


@pytest.mark.parametrize("number", [1, 3])
def test_msy_with_spawning_after_the_season_is_the_closed_forms(number):
    stock, ages = cases.SCENARIOS[number], np.arange(1, 5)
    pounds = 4.1e-6 * (60 - 50 * np.exp(-0.3 * (ages - 1))) ** 2.77
    fishing = np.linspace(0, 2, 2001)[:, None] / (1 + np.exp(-np.log(19) * (ages - 2.9) / 0.7))
    total = 0.88 + fishing
    alive, escape = np.exp(total - total.cumsum(axis=1)), np.exp(-fishing.sum(axis=1))
    spawners = stock.unfished_spawners * (1 + np.log(escape) / (1.25 * np.log(5 * stock.steepness)))
    per_recruit = (alive * fishing / total * (1 - np.exp(-total))) @ pounds
    msy = (spawners / (escape * np.exp(-3 * 0.88)) * per_recruit).max() / 1000
    assert cases.msy_thousand_lb(cases.scenario_of(SOUND, number)) == pytest.approx(msy, rel=1e-4)


def test_two_of_the_scenarios_are_the_independent_programs(evaluator):
    table = cases.outcomes(evaluator, [("base", 2), ("base", 7)])
    rows = list(comparison.table_rows(table))
    assert len(rows) == 16
    for row in rows:
        room = {"rel": 0.1} if row.quantity.endswith("catch") else {"abs": 0.02}
        assert row.simulated == pytest.approx(row.independent, **room), row.quantity
    by_threshold = table.query("term == 'long' and scenario == 7").iloc[[0, 2, 3]]
    assert by_threshold["catch_thousand_lb"].is_monotonic_increasing
    assert by_threshold["depletion"].is_monotonic_decreasing


def test_late_spawners_are_counted_after_the_traps(evaluator):
    """Without noise, those that escape must be the ones that give next year's recruits."""
    quiet = {"species.recruitment_sigma": 0, "replicates": 1}
    scenario = cases.scenario_of(SOUND, 3).with_changes(quiet | {"years": 6})
    (results,) = evaluator.results([scenario])
    data = results.dataset.sel(replicate=1, strategy="threshold 0.1")
    escaped, left = data["egg_fraction"] / data["spawning_fraction"], data["egg_fraction"][0].item()
    recruits = left * np.exp(1.25 * np.log(5 * 0.96) * (1 - left))
    caught_young = escaped[1:4].to_numpy() ** (np.array([0.0003, 0.0222, 0.6036]) / 0.9903)
    assert data["spawning_fraction"][4] == pytest.approx(recruits * caught_young.prod(), rel=1e-3)


def test_a_quick_form_of_the_whole_study_finds_its_firm_conclusions(evaluator, monkeypatch):
    quick = {"replicates": 32, "history.1.years": 12}
    monkeypatch.setattr(smith_2013, "SCENARIOS", (1, 2))
    monkeypatch.setattr(
        cases, "load_scenario", lambda name, changes: load_scenario(name, changes=changes | quick)
    )
    findings = smith_2013.rerun(evaluator)
    agrees = {row.quantity.split(" (")[0]: row.agrees for row in findings.rows}
    assert agrees["the main procedures usually close early"]
    assert agrees["lower thresholds raise catch, lower depletion"]
    assert agrees["doubled q raises catch, lowers depletion"]
    assert agrees["over 40 weeks, catch stays under 60% of MSY"] is False
    assert len(findings.tables["outcomes"]) == 4 * 2 * 6 * 2
    assert set(findings.figures) == {"trade-off", "in-season"}
