"""Format 1 keeps its meaning, through a migration that writes out its defaults."""

import pytest
import xarray as xr

from spatialfish import InputWarning, load_scenario, run
from spatialfish.scenario.formats import migrated
from tests import small

FIXED = {"model": "fixed-rate", "local_harvest_rate": 0.3}
RESERVES = {"share": 0.3, "count": 1, "start_year": -2}
OLD = small.document(
    {"format": 1, "species.recruitment_sigma": 0.5, "strategy.1.reserves": RESERVES},
    {"history": [{"years": 6, "local_harvest_rate": 0.1}]},
)


def test_the_migrated_scenario_gives_the_same_numbers():
    new = migrated(OLD)
    assert (new["format"], new["varied_start"], new["fleet"]["displaced_share"]) == (2, False, 0)
    assert new["history"][0]["reserves"] == RESERVES
    xr.testing.assert_equal(run(new).dataset, run(OLD).dataset)


def test_a_dict_with_no_format_is_format_1():
    assert not load_scenario(small.STRAIGHT).settings.varied_start
    assert load_scenario(small.STRAIGHT | {"format": 2}).settings.varied_start


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "changes",
    [
        {"fleet": FIXED},
        {"fleet": {"model": "divers"}, "strategy.1.fleet": FIXED},
        {"fleet": {"preferred_mass_g": 0}, "strategy.1.fleet": FIXED},
    ],
)
def test_a_later_change_keeps_the_defaults_of_the_files_format(version, changes):
    changed = small.scenario({"format": version}).with_changes(changes)
    assert changed.settings.strategy[0].fleet.displaced_share == version - 1


def test_early_reserves_that_strategies_do_not_share_are_kept_out_of_the_past():
    two = OLD | {"strategy": [*OLD["strategy"], {"name": "open"}]}
    with pytest.warns(InputWarning, match="all strategies share one past, so they close in 1"):
        start = run(two).dataset["spawning_fraction"][:, :, 0]
    assert (start[0] == start[1]).all()
