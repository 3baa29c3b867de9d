"""The fixed-rate fleet under a limit, and beside reserves."""

import numpy as np
import pytest

from spatialfish import run
from tests import small

QUOTA = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.04}, "replicates": 1}
RESERVE = {"strategy.1.reserves": {"share": 0.2, "count": 1}, "fleet.preferred_mass_g": 0}


def stock(*changes):
    return small.stepped(*changes).stock.numbers


@pytest.mark.parametrize(
    ("key", "caps", "gear"),
    [
        ("local_harvest_rate", (0.1, 0.5, 1.0), {"fleet.indirect_mortality": "all-ages"}),
        ("local_harvest_rate", (0.1, 0.9), {"fleet.indirect_mortality": "prerecruits"}),
        ("local_harvest_rate", (0.1, 0.9), {"fleet.creep_at_age": [1, 1, 1, 1, 1, 3]}),
        ("fishing_mortality", (0.1, 1, 8), {}),
    ],
)
def test_a_cap_that_never_binds_changes_nothing(key, caps, gear):
    first, *others = (stock(QUOTA, gear, {f"fleet.{key}": cap}) for cap in caps)
    for other in others:
        np.testing.assert_allclose(other, first, rtol=1e-7)


def test_a_limit_is_landed_at_the_rate_that_would_land_it_unasked():
    gear = {"fleet.indirect_mortality": "all-ages", "years": 1}
    free = small.stepped(gear, {"fleet.local_harvest_rate": 0.13})
    limit = {"rule": "fixed-catch", "catch_kg": free.recorder.years[0]["catch_kg"].item()}
    held = small.stepped(gear, {"fleet.local_harvest_rate": 1.0, "strategy.1.limit": limit})
    np.testing.assert_allclose(held.stock.numbers, free.stock.numbers, rtol=1e-8)
    assert held.recorder.years[0]["uncaught_kg"] == 0


@pytest.mark.parametrize(
    ("keys", "rate"),
    [
        ({"format": 1}, 0.2),
        ({"format": 2}, 1 - 0.8 ** (1 / 0.8)),
        ({"format": 1, "fleet.displaced_share": 0.5}, 1 - 0.8 ** (1 + 0.5 * 0.25)),
        ({"format": 2, "fleet.displaced_share": 0}, 0.2),
    ],
)
def test_effort_moves_out_of_reserves_in_format_2(keys, rate):
    data = run(small.document(RESERVE, keys)).dataset
    assert data["animals_landed"][0, 0, 0] == pytest.approx(rate * 8000 * 12)


def test_effort_moves_only_once_the_reserves_close():
    late = {"format": 2, "strategy.1.reserves.start_year": 2}
    data = run(small.document(RESERVE, late)).dataset
    assert data["animals_landed"][0, 0, 0] == pytest.approx(0.2 * 10_000 * 12)
