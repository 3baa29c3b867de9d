import numpy as np
import pytest

import spatialfish
from spatialfish.errors import InputError
from tests import small

READY = {"rule": "when-ready", "min_density_per_m": 15, "min_mass_g": 260}
TEN_AREAS = {
    "coast.areas": {"length_km": 1},
    "habitat.density_per_m": 50,
    "fleet.local_harvest_rate": 0.75,
}


def run(opening, *changes):
    keys = {"strategy.1.opening": opening}
    return spatialfish.run(small.document(TEN_AREAS, keys, *changes)).dataset.isel(strategy=0)


def test_the_first_recovered_spare_opens_only_when_no_primary_unit_does():
    noisy = {"years": 60, "replicates": 20, "species.recruitment_sigma": 1, "survey.mass_cv": 0.05}
    data = run(READY | {"insurance_units": 6}, noisy)
    opened = data["unit_open"].to_numpy() > 0
    ready = ((data["observed_density_per_m"] > 15) & (data["observed_mean_mass_g"] > 260)).data
    spare, spare_ready = opened[..., 4:], ready[..., 4:]
    called = ~opened[..., :4].any(axis=-1) & spare_ready.any(axis=-1)

    assert (opened[:, 3:, :4] == ready[:, 3:, :4]).all()
    assert opened[..., :4].any(axis=0).argmax(axis=0).tolist() == [0, 1, 2, 3]
    assert spare[..., 2].any()
    assert (spare.sum(axis=-1) == called).all()
    assert (spare.argmax(axis=-1) == spare_ready.argmax(axis=-1))[called].all()
    assert (data["insurance_units_open"] == called).all()


def test_named_spares_fill_a_rotations_gaps_in_the_order_given():
    opening = {"rule": "rotation", "period": 10, "insurance_units": ["7", "2"]}
    opened = run(opening, {"years": 10})["unit_open"][0].to_numpy()
    assert (opened.sum(axis=1) == 1).all()
    assert (opened.argmax(axis=1) + 1).tolist() == [1, 3, 4, 5, 6, 8, 9, 10, 7, 2]


def test_a_spare_opens_when_the_quota_shuts_the_primary_units():
    changes = {
        "coast.areas": {"length_km": 2.5},
        "habitat.areas": {name: {"density_per_m": 2} for name in ("2", "3")},
        "strategy.1.limit": {"rule": "quota", "harvest_rate": 0.02, "min_density_per_m": 5},
        "years": 4,
    }
    data = run({"rule": "rotation", "period": 2, "insurance_units": 2}, changes)
    assert np.array_equal(data["unit_open"][0], [[1, 0, 0, 0], [0, 0, 0, 1]] * 2)


@pytest.mark.parametrize(
    ("spares", "words"),
    [(10, "only 10 to fish"), (14, "sets aside 14"), (["11"], "'11', which is not a unit")],
)
def test_spares_that_the_coast_lacks_are_refused(spares, words):
    with pytest.raises(InputError, match=words):
        run(READY | {"insurance_units": spares})
