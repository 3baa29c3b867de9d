"""The published values, within tolerance except where an independent program also disagrees."""

import numpy as np
import pandas as pd
import pytest

from spatialfish.engine.workers import open_workers
from spatialfish.running.evaluator import Evaluator
from spatialfish.studies.humble_2005 import figures, published, rows, trials
from spatialfish.studies.humble_2005.trials import cycle_mean


@pytest.fixture(scope="module")
def evaluator():
    with open_workers(1) as workers:
        yield Evaluator(workers, field_data=True)


@pytest.fixture(scope="module")
def runs(evaluator):
    return trials.stochastic(evaluator, rates=[0.5])


def misses(found, *, among):
    judged = [row for row in found if row.agrees is not None]
    assert len(judged) == among
    return [row for row in judged if not row.agrees]


def test_deterministic_yields_biomass_and_cycles(evaluator):
    table = trials.deterministic(evaluator, rates=[0.5])
    (miss,) = misses(rows.deterministic(table), among=60)
    assert "weak-compensation, 3-year" in miss.quantity
    assert miss.simulated == pytest.approx(miss.independent, rel=0.04)

    yields = table.set_index(["scenario", "rule"])["yield_kg"]
    assert round(yields["base", "annual"]) == 434
    assert round(yields["base", "then adjust"]) == 1373
    assert round(yields["weak-compensation", "when ready"]) == 562
    assert round(yields["strong-compensation", "annual"]) == 2399


def test_msy_rates_and_best_periods(evaluator):
    """The curves have one peak, so it is enough to look just past the tolerance on each side."""
    centres = [*published.MSY_RATE[:4], 0.56]
    curves = pd.concat(
        trials.yield_curves(evaluator, [name], np.round(centre + np.arange(-2, 3) / 50, 2))
        for name, centre in zip(published.DETERMINISTIC_SCENARIOS, centres, strict=True)
    )
    found = misses(rows.optima(curves), among=10)
    assert [(row.simulated, row.independent) for row in found] == [(6, 6), (0.56, 0.56)]
    assert len(figures.yield_curves(curves).axes) == 5


def test_stochastic_yields_masses_and_cycles(runs):
    assert misses(rows.stochastic(trials.summarised(runs)), among=54) == []
    assert len(figures.distributions(runs, "yield_kg", "Yield").axes) == 6


def test_the_thesis_yield_flatters_harvest_when_ready(runs):
    base = trials.summarised(runs).query("scenario == 'base'").set_index("rule")
    assert base.loc["when ready", "long_run_catch_kg"] == pytest.approx(1351, rel=0.01)
    assert base.loc["annual at MSY rate", "long_run_catch_kg"] == pytest.approx(1351, rel=0.01)
    assert base.loc["when ready", "yield_kg"] > 1.2 * 1351


def test_insurance_areas(runs):
    used, risks = trials.insurance(runs)
    found = misses(rows.insurance(used), among=36)
    assert len(found) == 2
    for row in found:
        assert "weak-compensation, then adjust" in row.quantity
        assert row.simulated == pytest.approx(row.independent, abs=row.tolerance)
    assert len(figures.insurance_risks(risks).axes) == 6


def test_the_last_cycle_runs_from_after_the_last_harvest_but_one():
    opened = np.array([1, 0, 1, 0, 0, 1, 0]) > 0
    assert cycle_mean(np.arange(7.0), opened) == 4
