"""The same seed gives the same numbers, to the last bit, however the work is divided."""

import pytest
import xarray as xr

from spatialfish import run
from spatialfish.engine.experiment import prepare
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.engine.workers import open_workers
from spatialfish.running.runner import results_of
from tests.small import PATCHY, scenario

QUOTA = {"rule": "quota", "harvest_rate": 0.08}
BUSY = {
    **PATCHY,
    "replicates": 11,
    "years": 6,
    "coast.straight_km": 40,
    "species.recruitment_sigma": 0.5,
    "species.recruitment_correlation_km": 5,
    "larvae.mean_distance_km": 3,
    "migration": {"mean_distance_m": 200, "deep_share": 0.2},
    "survey": {"density_cv": 0.2, "mass_cv": 0.05},
    "output.logbook_replicates": 2,
    "strategy": [
        {"name": "fixed", "units": {"count": 3}, "limit": QUOTA},
        {
            "name": "divers",
            "units": {"count": 4},
            "opening": {"rule": "rotation", "period": 2},
            "limit": QUOTA,
            "fleet": {"model": "divers", "vessels": 3},
            "survey": {"transect_spacing_km": 1},
        },
    ],
}


def in_batches(size, threads):
    with open_workers(threads) as workers:
        (outcome,) = complete([Outcome(prepare(scenario(BUSY)), size)], workers)
    return results_of(outcome)


@pytest.fixture(scope="module")
def usual():
    return run(scenario(BUSY), threads=1)


@pytest.mark.parametrize(("size", "threads"), [(1, 2), (3, 1), (11, 2)])
def test_batch_size_and_threads_change_nothing(usual, size, threads):
    results = in_batches(size, threads)
    xr.testing.assert_identical(results.dataset, usual.dataset)
    for name, table in usual.tables.items():
        assert results.tables[name].equals(table)


def test_other_strategies_change_nothing(usual):
    alone = run(scenario(BUSY, {"strategy": BUSY["strategy"][1:]}))
    xr.testing.assert_equal(
        alone.dataset.sel(strategy="divers"), usual.dataset.sel(strategy="divers")
    )


def test_more_replicates_and_years_leave_the_first_ones_alone(usual):
    fewer = run(scenario(BUSY), replicates=2, years=3).dataset["catch_kg"]
    xr.testing.assert_equal(fewer, usual.dataset["catch_kg"][:, :2, :3])


def test_another_seed_gives_other_years_on_the_same_map(usual):
    other = run(scenario(BUSY), seed=2, replicates=1).dataset
    assert (other["catch_kg"][:, 0] != usual.dataset["catch_kg"][:, 0]).all()
    name = "segment_unfished_density_per_m"
    xr.testing.assert_equal(other[name], usual.dataset[name])
