"""Harvest patterns, and calibration, on coasts of polygons and points."""

import pandas as pd
import pytest
import shapely

import spatialfish
from spatialfish import InputError, InputWarning, calibrate_fleet, harvest_patterns
from tests.coast.sketches import save
from tests.field_data.patterns.island import between, lonlat, make_patches

# Beds of 10, 20, 30 and 40 ha, 3 km apart.
BEDS = [shapely.box(3000 * n, 0, 3000 * n + 1000, 100 * (n + 1)) for n in range(4)]


def spot(x, y=50, **more):
    lon, lat = lonlat((x, y))
    return {"year": 2001, "vessel": "A", "catch_kg": 100, "lon": lon, "lat": lat} | more


@pytest.fixture(scope="module")
def beds(tmp_path_factory):
    return make_patches(tmp_path_factory.mktemp("beds"), BEDS, density_per_m2=[0.9, 2.1, 3.2, 4.3])


def test_polygons_are_measured_by_their_area(found, beds, tmp_path):
    rows = spot(100), spot(900, catch_kg=40), spot(6500), spot(500, year=2002)
    result = found(*rows, coast=beds, out=tmp_path / "out")
    yearly = result["yearly"]
    assert yearly["patches_fished"].tolist() == [2, 1]
    assert yearly["fished_ha"].tolist() == pytest.approx([40, 10], rel=1e-3)
    assert result["revisits"]["ha"].tolist() == pytest.approx([30, 10], rel=1e-3)
    assert result["patches"]["catch_kg"].tolist() == [140, 100, 100]
    patterns = result["patterns"].set_index("pattern")["value"]
    names = ["patch_fished_fraction", "kg_per_dive", "dives_per_patch", "dense_never_fished"]
    assert patterns[names].tolist() == pytest.approx([0.25, 85, 4 / 3, 1], rel=1e-3)
    assert "25.0% of 100 ha of open patch area" in result.answer[0]
    columns = {name for table in result.tables.values() for name in table}
    assert not [name for name in columns if "km" in name or "pdsh" in name or "length" in name]
    assert "Open shore" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("size", "fished"), [("area_m2", "fished_ha"), ("length_m", "fished_km")])
def test_points_are_measured_by_their_stated_size(found, tmp_path, size, fished):
    coast = make_patches(tmp_path, shapely.points([0, 9000], [0, 0]), **{size: [3000.0, 1000]})
    yearly = found(spot(0, 60), coast=coast)["yearly"]
    assert yearly[fished].item() == pytest.approx(0.3 if size == "area_m2" else 3)
    assert yearly["share_total_open"].item() == pytest.approx(0.75)


def test_a_line_goes_to_the_patch_that_holds_most_of_it(found, beds):
    result = found(between((900, 50), (3900, 50)), coast=beds)
    assert result["patches"]["segment_id"].tolist() == [1]


def test_dives_outside_patches_are_reported(found, beds):
    flipped = spot(100) | {"lon": -spot(100)["lon"]}
    with pytest.warns(InputWarning):
        result = found(spot(100), spot(1200), spot(2000), flipped, coast=beds)
    assert result["doubtful"]["reason"].tolist() == ["outside its patch"]
    assert result["unplaced"]["reason"].tolist() == ["far from any patch", "wrong sign"]


def test_a_patch_of_one_vessel_is_hidden(found, beds):
    result = found(spot(100), spot(200, vessel="B"), spot(3500), coast=beds, min_vessels=2)
    assert result["fished"]["segment_id"].tolist() == [0]
    assert "patches" not in result


@pytest.fixture
def scenario(tmp_path):
    """A stock with no chance in it, so that one logbook settles the catch of a dive."""
    return {
        "format": 2,
        "years": 2,
        "replicates": 1,
        "coast": {"patches": str(save(tmp_path / "beds.gpkg", BEDS))},
        "habitat": {"density_per_m2": 2.0, "log_sd": 0.0},
        "species": {"preset": "giant-red-sea-cucumber", "recruitment_sigma": 0.0},
        "fleet": {"model": "divers", "vessels": 2},
        "strategy": [{"name": "TAC", "limit": {"rule": "fixed-catch", "catch_kg": 40_000}}],
    }


@pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")
def test_a_simulated_logbook_on_patches_gives_back_its_harvest_rate(scenario, tmp_path):
    changes = {"fleet.dive_harvest_rate": 0.04}
    results = spatialfish.run(scenario, changes=changes, out=tmp_path / "run", report=False)
    logbook, coast = tmp_path / "run/logbook.gpkg", tmp_path / "run/segments.gpkg"
    result = harvest_patterns(logbook, coast=coast)
    assert result.warnings == []
    truth = results.logbook.groupby(["year", "segment_id"])["catch_kg"].sum()
    assert result["patches"]["catch_kg"].tolist() == pytest.approx(truth.tolist())
    observed = pd.Series(*result["patterns"][["value", "pattern"]].to_numpy().T).to_dict()
    fit = calibrate_fleet(scenario, observed, fit=["dive_harvest_rate"], replicates=2)
    assert fit["parameters"]["fitted"].item() == pytest.approx(0.04, rel=0.1)
    assert any("fleet.dive_area_m2 = 10,000" in warning for warning in fit.warnings)


@pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")
@pytest.mark.parametrize(
    ("observed", "fit", "words"),
    [
        ({"km_per_tonne": 1}, None, "measured on a shore, but the scenario's coast is patches"),
        ({"kg_per_dive": 100}, ["repeat_odds"], "which patches don't show"),
    ],
)
def test_shore_patterns_are_not_fitted_on_patches(scenario, observed, fit, words):
    with pytest.raises(InputError, match=words):
        calibrate_fleet(scenario, observed, fit=fit)
