import geopandas as gpd
import pandas as pd
import pytest
import shapely

from spatialfish import InputError, InputWarning, build_coast, harvest_patterns
from tests.coast.sketches import PLANE
from tests.field_data.patterns.island import at, between, dive, write

GOOD = dive(0, 10)
FLIPPED = {"start_lon": -GOOD["start_lon"], "end_lon": -GOOD["end_lon"]}
SWAPPED = {
    f"{end}_{ours}": GOOD[f"{end}_{theirs}"]
    for end in ("start", "end")
    for ours, theirs in (("lon", "lat"), ("lat", "lon"))
}


@pytest.mark.parametrize(
    ("bad", "reason", "words"),
    [
        (GOOD | {"end_lat": None}, "no position", "blank"),
        (GOOD | FLIPPED, "wrong sign", "West and south are negative"),
        (between(at(0), at(5, -2000)), "on land", "on land"),
        (between(at(0), at(5, 2000)), "far from shore", "--snap-m"),
        (dive(0, 170), "ends not joined by shore", "--longest-m"),
        (dive(20, 20), "no length", "same point"),
    ],
)
def test_a_dive_that_cannot_be_placed_is_named_and_listed(found, bad, reason, words):
    with pytest.warns(InputWarning, match=f"logbook.csv, row 3: .*{words}"):
        result = found(GOOD, bad)
    assert result["unplaced"][["row", "reason"]].to_numpy().tolist() == [[3, reason]]
    assert "Of 2 dives, 1 could not be placed and are left out." in result.answer
    with pytest.raises(InputError, match=f"No dive could be placed.*row 2: .*{words}"):
        found(bad)


@pytest.mark.parametrize(
    ("odd", "reason", "km"),
    [(GOOD, "repeated", 2), (between(at(20), at(25, -200)), "on land", 1.5)],
)
def test_a_doubtful_dive_is_named_and_counted(found, odd, reason, km):
    with pytest.warns(InputWarning, match="row 3: .*doubtful.csv"):
        result = found(GOOD, odd)
    assert result["doubtful"][["row", "reason"]].to_numpy().tolist() == [[3, reason]]
    assert result["yearly"]["undissolved_km"].item() == pytest.approx(km, abs=0.01)


def test_another_column_tells_like_dives_apart(found):
    assert found(GOOD | {"diver": "Ann"}, GOOD | {"diver": "Bo"})["doubtful"].empty


def test_swapped_positions_and_ambiguous_dates_name_their_rows(found):
    with pytest.raises(InputError, match=r"row 3 .*longitude and latitude swapped"):
        found(GOOD, GOOD | SWAPPED)
    dated = GOOD | {"date": "03/04/2005"}
    with pytest.raises(InputError, match=r"row 2 \('03/04/2005'\).*--date-order"):
        found(dated)
    assert found(dated, date_order="dmy")["yearly"]["year"].item() == 2005


def test_a_swap_that_stays_on_the_globe_is_recognised(tmp_path):
    land = gpd.GeoSeries([shapely.Point(10, 55).buffer(0.05)], crs=4326)
    land.to_file(tmp_path / "land.gpkg")
    build_coast(tmp_path / "land.gpkg", out=tmp_path / "c.gpkg")
    good = GOOD | {"start_lon": 10.05, "start_lat": 55, "end_lon": 10, "end_lat": 55.05}
    swapped = GOOD | {"start_lon": 55, "start_lat": 10.05, "end_lon": 55.05, "end_lat": 10}
    with pytest.warns(InputWarning, match="row 3: longitude and latitude seem to be swapped"):
        result = harvest_patterns(write(tmp_path, good, swapped), coast=tmp_path / "c.gpkg")
    assert result["unplaced"]["reason"].item() == "longitude and latitude swapped"


@pytest.mark.parametrize("name", ["dives.gpkg", "dives.geojson"])
def test_a_layer_keeps_its_feature_numbers_and_its_own_names(coast, tmp_path, name):
    long_way = shapely.LineString([at(degrees) for degrees in (0, 90, 180, 270)])
    lines = [None, long_way, shapely.LineString([at(0), at(0, 4000)])]
    fields = {"Day": pd.to_datetime(["2005-10-03"] * 3), "Boat": [7, 8, 9], "KG": [1, 1.234, 2]}
    gpd.GeoDataFrame(fields, geometry=lines, crs=PLANE).to_crs(4326).to_file(tmp_path / name)
    columns = {"date": "Day", "vessel": "Boat", "catch_kg": "KG"}
    with pytest.warns(InputWarning) as said:
        result = harvest_patterns(tmp_path / name, coast=coast, columns=columns)
    assert any("feature 3: a position is over 500 m" in str(each.message) for each in said)
    assert result["unplaced"][["row", "vessel"]].to_numpy().tolist() == [[1, "7"], [3, "9"]]
    row = result["yearly"][["year", "catch_kg", "dissolved_km"]].iloc[0]
    assert row.tolist() == pytest.approx([2005, 1.234, 27], rel=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"columns": {"boat": "vessel"}}, "a logbook has no column 'boat'"),
        ({"snap_m": 0}, "--snap-m is 0"),
        ({"crs": "EPSG:3005"}, "leave out --crs"),
        ({"closures_layer": "a"}, "Give that file too"),
        ({"min_vessels": 3}, "would hide everything"),
    ],
)
def test_bad_options_are_refused(found, options, words):
    with pytest.raises(InputError, match=words):
        found(GOOD, **options)


def test_land_is_not_taken_for_a_coast(found, coast):
    with pytest.raises(InputError, match=r"spatialfish coast .*land\.gpkg --out"):
        found(GOOD, coast=coast.with_name("land.gpkg"))
