import pytest

from spatialfish.engine.workers import open_workers
from spatialfish.running.evaluator import Evaluator
from spatialfish.scenario.loader import load_scenario
from spatialfish.studies import wilson_2010

# Three or four standard errors of 256 replicates.
ROOM = {"catch change": 12, "mean SPR": 0.025, "SPR < 0.1": 1.5, "SPR < 0.2": 4, "B/B0": 2}


@pytest.fixture(scope="module")
def findings():
    with pytest.MonkeyPatch.context() as patch, open_workers(1) as workers:
        patch.setattr(wilson_2010, "_GRID", {"target": (0.3, 0.7), "cut": (0.1,)})
        patch.setattr(
            wilson_2010,
            "load_scenario",
            lambda name, changes=None: load_scenario(name, changes=changes or {"replicates": 256}),
        )
        return wilson_2010.rerun(Evaluator(workers, field_data=True))


def test_noise_free_values_are_the_independent_programs_within_half_a_percent(findings):
    rows = [row for row in findings.rows if row.quantity.startswith("noise-free")]
    assert len(rows) == 17
    for row in rows:
        assert row.simulated == pytest.approx(row.independent, rel=0.005), row.quantity


def test_the_eight_scenarios_and_their_conclusions_are_the_independent_programs(findings):
    rows = [row for row in findings.rows if not row.quantity.startswith("noise-free")]
    assert len(rows) == 49
    for row in rows:
        room = next((room for name, room in ROOM.items() if name in row.quantity), 0)
        assert row.simulated == pytest.approx(row.independent, abs=room), row.quantity
        assert row.agrees or row.note


def test_a_higher_target_trades_catch_for_spawners(findings):
    bold, careful = findings.tables["frontier"].itertuples()
    assert bold.catch_kg > careful.catch_kg
    assert bold.mean_spr < careful.mean_spr
    assert set(findings.figures) == {"frontier", "trajectories"}
