import numpy as np
import pandas as pd
import pytest

from spatialfish import load_scenario, reproduce
from spatialfish.engine.workers import open_workers
from spatialfish.field_data.patterns.axis import ShoreAxis
from spatialfish.field_data.patterns.dives import REVISITS, Dives
from spatialfish.running.evaluator import Evaluator
from spatialfish.studies.hand_2009 import patterns
from spatialfish.studies.hand_2009.area_7 import near_a_dive
from spatialfish.studies.hand_2009.logbooks import run_logged
from tests.coast.sketches import coast_of

OBSERVED = pd.Series([1484, 559, 224, 93, 37 + 7 + 2], REVISITS) / 2406


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    out = tmp_path_factory.mktemp("hand") / "out"
    found = reproduce("hand-2009", out=out, threads=1)
    assert len(list(out.glob("figures/hand-2009-*.png"))) == 3
    return found.set_index("quantity")


def test_only_the_known_disagreements_remain(rows):
    assert set(rows.index[~rows["agrees"].fillna(True)]) == {
        "Shore fished in 2000 (%)",
        "Density on fished shore, over the rest",
        "Subareas fished in all nine years (%)",
        "Area 7: change in mean mass (%)",
        "Biomass of one site after nine years at 16% (% of unfished)",
        "Biomass of one site after 75 years at 4.2% (% of unfished)",
        "Whether one site sustains 14% (1 is yes)",
        "Whether one site sustains 16% (1 is yes)",
    }


def test_divers_keep_to_shelter_and_return_more_than_chance_would(rows):
    simulated = rows["simulated"]
    assert simulated["Effort on protected and semi-protected shore (%)"] > 90
    divers, no_likings, random = simulated.filter(like="Distance")
    assert divers < 0.05 < no_likings < random == pytest.approx(0.18, abs=0.04)


@pytest.mark.parametrize(
    "changes",
    [
        {"coast.segment_length_m": 250, "seed": 2},
        {"coast.segment_length_m": 1000, "habitat.seed": 2},
    ],
)
def test_the_patterns_hold_on_other_segments_seeds_and_maps(changes):
    few = {"replicates": 4, "output.logbook_replicates": 4}
    with open_workers(1) as workers:
        scenario = load_scenario("hand-2009/patterns", changes=changes | few)
        _, logbooks = run_logged(Evaluator(workers, field_data=True), scenario, "")
    found = patterns.mean_patterns(logbooks)
    in_2005 = np.mean([each.yearly["pdsh_total_open"][7] for each in logbooks])
    assert in_2005 == pytest.approx(0.077, abs=0.015)
    assert patterns.revisit_distance(OBSERVED, found) < 0.05
    assert 1.7 < found["overlap_ratio"] < 2.3
    assert 0.3 < found["dense_never_fished"] < 0.6


def test_a_dive_reaches_400_m_beyond_each_end():
    axis = ShoreAxis.of(coast_of(straight_km=10.0))
    dive = pd.DataFrame({"year": [2005], "low": [3_000_000], "high": [3_700_000]})
    near = near_a_dive(Dives(axis, dive, None, None), [2004, 2005])
    assert near.mean(axis=1) == pytest.approx([0, 0.15], abs=0.001)
