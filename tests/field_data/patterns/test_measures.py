import pandas as pd
import pytest
import shapely

from spatialfish import InputWarning, build_coast, harvest_patterns, run
from spatialfish.engine.experiment import prepare
from spatialfish.engine.outcome import Outcome, complete
from spatialfish.engine.workers import open_workers
from spatialfish.field_data.patterns.axis import ShoreAxis
from spatialfish.field_data.patterns.dives import simulated_dives
from tests import small
from tests.coast.sketches import save
from tests.field_data.patterns.island import at, between, dive, lonlat


def near(expected):
    return pytest.approx(expected, rel=2e-3, abs=1e-4)


@pytest.mark.parametrize(("start", "end"), [(10, 100), (100, 10), (-45, 45), (135, 225)])
def test_a_dive_follows_the_shore_the_short_way_round(found, start, end):
    result = found(dive(start, end))
    assert result["yearly"]["dissolved_km"].item() == near(9)  # the chord is 8.1
    assert result["fished"].length.sum() == near(9000)
    assert result["dives"]["catch_kg"].sum() == pytest.approx(100)


def test_a_worked_logbook(found):
    result = found(
        *(dive(10, 30), dive(20, 50, vessel="B", catch_kg=300), dive(25, 28)),
        *(dive(40, 60, 2002), dive(170, 220, 2002, catch_kg=900)),
        dive(45, 55, 2003),
    )
    yearly = result["yearly"].to_dict("list")
    assert (yearly["dives"], yearly["vessels"]) == ([3, 2, 1], [2, 1, 1])
    assert yearly["undissolved_km"] == near([5.3, 7, 1])
    assert yearly["dissolved_km"] == near([4, 7, 1])
    assert yearly["km_per_tonne"] == near([8, 7, 10])
    areas = result["areas"].query("year == 2002").set_index("area")
    assert areas["dissolved_km"].to_dict() == near({"north": 3, "south": 4})
    assert areas["catch_kg"].to_dict() == near({"north": 100 + 180, "south": 720})
    assert result["revisits"]["km"].tolist() == near([8.5, 1, 0.5])
    never = (32 / 36) * (29 / 36) * (35 / 36)
    thrice = (4 * 7 * 1) / 36**3
    assert result["revisits"]["share_if_random"].iloc[2] == near(thrice / (1 - never))
    patterns = result["patterns"].set_index("pattern")["value"]
    assert patterns[["overlap_ratio", "km_per_tonne"]].tolist() == near([13.3 / 12, 12 / 1.6])
    assert patterns["shore_fished_fraction"] == near(4 / 36)
    assert result["exposure"]["undissolved_km"].sum() == near(13.3)


def test_the_four_proportions_and_dives_in_closures(found, tmp_path):
    closure = save(tmp_path / "closed.gpkg", [shapely.box(-9000, -9000, 0, 0)])  # 180 to 270
    dives = dive(0, 36), dive(0, 18, 2002), dive(252, 306, 2002, catch_kg=300)
    result = found(*dives, closures=closure)
    yearly = result["yearly"].to_dict("list")
    assert yearly["pdsh_total_open"] == near([3.6 / 27, 5.4 / 27])
    assert yearly["pdsh_total_fished"] == near([3.6 / 18, 5.4 / 27])
    assert yearly["pdsh_mean_open"] == near([0.1, (0.1 + 0.4) / 2])
    assert yearly["pdsh_mean_fished"] == near([0.2, (0.1 + 0.4) / 2])
    assert result["in_closures"][["row", "km", "catch_kg"]].iloc[0].tolist() == near([4, 1.8, 100])
    assert "Dives on closed shore: 1." in result.answer


@pytest.mark.filterwarnings("ignore:.*rows 3, 4. the catch is blank")
def test_a_blank_catch_is_not_zero(found):
    yearly = found(dive(0, 10), dive(20, 30, catch_kg=None), dive(0, 9, 2002, catch_kg=None))[
        "yearly"
    ]
    assert yearly["km_per_tonne"][0] == near(10)
    assert yearly.loc[1, ["catch_kg", "km_per_tonne"]].isna().all()


def test_dense_places_come_from_transects(found, tmp_path):
    rows = [(*lonlat(at(10 * n + 2.5)), n) for n in range(20)] + [(0, 0, 99)]
    pd.DataFrame(rows, columns=["lon", "lat", "count"]).to_csv(tmp_path / "t.csv", index=False)
    with pytest.warns(InputWarning, match="over 1 km from the coast.*row 22"):
        result = found(dive(177, 187), transects=tmp_path / "t.csv")
    assert result["dense_unfished"]["density"].tolist() == [19]
    patterns = result["patterns"].set_index("pattern")["value"]
    assert patterns["dense_never_fished"] == near(0.5)
    assert patterns["density_fished_over_rest"] == near(18 / ((190 - 18) / 19))


def test_a_dive_in_a_narrow_channel_keeps_to_one_side(found, tmp_path):
    banks = [shapely.box(0, 0, 5000, 2000), shapely.box(0, 2100, 5000, 4000)]
    build_coast(save(tmp_path / "land.gpkg", banks), clipped=False, out=tmp_path / "c.gpkg")
    result = found(between((1000, 2010), (2200, 2060)), coast=tmp_path / "c.gpkg")
    assert result["yearly"]["dissolved_km"].item() == near(1.2)


def test_a_simulated_logbook_gives_what_the_engine_knows(coast, tmp_path):
    fleet = {"model": "divers", "vessels": 3, "days": 2, "exposure_preference": {}}
    changes = {"coast": {"patches": coast}, "fleet": fleet, "years": 4}
    scenario = small.scenario(changes, small.PATCHY, {"output.logbook_replicates": 2})
    results = run(scenario, out=tmp_path / "run", report=False, threads=1)
    result = harvest_patterns(tmp_path / "run/logbook.gpkg", coast=tmp_path / "run/segments.gpkg")
    assert result["yearly"]["replicate"].tolist() == ["1"] * 4 + ["2"] * 4
    for ours, theirs in (("pdsh_total_open", "shore_fished_fraction"), ("catch_kg", "catch_kg")):
        assert result["yearly"][ours].tolist() == near(results.yearly[theirs].tolist())
    with open_workers(1) as workers:
        (outcome,) = complete([Outcome(prepare(scenario))], workers)
    logbooks = simulated_dives(outcome, ShoreAxis.of(outcome.experiment.geography.coast))
    direct = pd.DataFrame([dives.patterns() for dives in logbooks]).mean()
    assert result["patterns"].set_index("pattern")["value"].to_dict() == near(direct.to_dict())
