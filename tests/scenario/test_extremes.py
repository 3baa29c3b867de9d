import numpy as np
import pytest

from spatialfish import InputError, run
from tests.small import scenario

ROTATION = {"strategy.1.opening": {"rule": "rotation", "period": 2}, "years": 3}


@pytest.mark.parametrize(
    ("key", "furthest", "absurd"),
    [
        ("strategy.1.opening.period", 10**6, 10**12),
        ("migration.mean_distance_m", 1e8, 1e15),
        ("species.natural_mortality", 1e-15, 1e-300),
        ("species.growth_k", 1e-15, 1e-300),
        ("species.growth_t0", -1e18, -1e300),
        ("species.mass_exponent", 10, 1e15),
        ("species.fecundity_exponent", 10, 1e15),
        ("species.recruitment_multiplier", 1e15, 1e18),
        ("larvae.mean_distance_km", 1e-300, 5e-324),
        ("habitat.density_per_m", 1e18, 1e300),
        ("habitat.exposure_factor", {"semi_protected": 1e18}, {"semi_protected": 1e300}),
        ("fleet.creep_at_age", [1e18], [1e300]),
        ("survey.first_year", 10**18, 10**30),
        ("seed", 2**63 - 1, 10**30),
    ],
)
@pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")
def test_a_number_runs_up_to_its_bound_and_is_refused_by_name_beyond(key, furthest, absurd):
    yearly = run(scenario(ROTATION, {key: furthest})).yearly
    assert np.isfinite(yearly.select_dtypes("number")).all(axis=None)
    with pytest.raises(InputError, match=key.rpartition(".")[2]):
        scenario(ROTATION, {key: absurd})
