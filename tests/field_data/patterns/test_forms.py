"""Logbooks as GPX, GPS fixes, single positions and polygons."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from spatialfish import InputError, InputWarning, harvest_patterns
from spatialfish.field_data.patterns.logbook import read_logbook
from tests.coast.sketches import save
from tests.field_data.patterns.island import at, dive, lonlat, make_patches, write

START = pd.Timestamp("2021-10-04 09:00")


def spot(degrees, names=("lon", "lat"), **more):
    place = dict(zip(names, lonlat(at(degrees)), strict=True))
    return {"date": "2021-10-04", "vessel": "A", "catch_kg": 100, **place, **more}


def track(first, last, start=START, count=7, **more):
    times = pd.date_range(start, periods=count, freq="min")
    degrees = np.linspace(first, last, count)
    return [spot(each, date=time, **more) for each, time in zip(degrees, times, strict=True)]


def totals(result):
    return result["yearly"][["dives", "undissolved_km", "catch_kg"]].iloc[0].tolist()


def near(*expected):
    return pytest.approx(expected, rel=3e-3)


def read(path):
    return read_logbook(path, columns={}, where={}, date_order=None, layer=None, crs=None)


def test_a_gpx_track_is_one_dive(coast, tmp_path):
    fixes = "".join(
        f'<trkpt lat="{fix["lat"]}" lon="{fix["lon"]}"><time>2021-10-04T17:00:00Z</time></trkpt>'
        for fix in track(0, 3.6)
    )
    text = f'<gpx><wpt lat="53" lon="-129"/><trk><trkseg>{fixes}</trkseg></trk></gpx>'
    (tmp_path / "a.gpx").write_text(text)
    with pytest.warns(InputWarning, match="no column 'catch_kg'|read as one dive"):
        result = harvest_patterns(tmp_path / "a.gpx", coast=coast)
    assert totals(result)[:2] == near(1, 0.36)


@pytest.mark.parametrize("name", ["dive", "Dive No.", "DiveID"])
def test_fixes_are_grouped_by_dive_vessel_and_day_in_any_order(found, name):
    rows = [
        *track(0, 3.6, **{name: 1}),
        *track(20, 23.6, vessel="B", **{name: 1}),
        *track(40, 43.6, "2021-10-05 23:57", **{name: 1}),  # past midnight
    ]
    with pytest.warns(InputWarning, match="21 rows as the GPS fixes of 3 dives"):
        result = found(*np.random.default_rng(1).permutation(rows))
    assert totals(result) == near(3, 1.08, 300)


@pytest.mark.parametrize("clock", ["%H:%M:%S", "%I:%M %p", "%H%M"])
def test_fixes_with_no_dive_are_split_at_gaps(found, clock):
    rows = track(0, 3.6, "2021-10-04 12:57") + track(20, 23.6, "2021-10-04 15:00", catch_kg=50)
    rows = [row | {"date": row["date"].date(), "time": row["date"].strftime(clock)} for row in rows]
    with pytest.warns(InputWarning, match="2 dives, split wherever over 10 minutes"):
        assert totals(found(*rows)) == near(2, 0.72, 150)


def test_a_days_catch_is_not_multiplied_by_the_split(found):
    with pytest.warns(InputWarning, match="split wherever|counts once"):
        result = found(*track(0, 3.6), *track(20, 23.6, "2021-10-04 15:00"))
    assert totals(result) == near(2, 0.72, 100)


@pytest.mark.parametrize("name", ["fixes.gpkg", "fixes.xlsx"])
def test_fixes_in_a_layer_or_a_workbook(coast, tmp_path, name):
    rows, path = pd.DataFrame(track(0, 3.6)).rename(columns={"date": "timestamp"}), tmp_path / name
    if path.suffix == ".xlsx":
        rows.to_excel(path, index=False)
    else:
        save(path, shapely.points(rows.pop("lon"), rows.pop("lat")), crs=4326, **rows)
    with pytest.warns(InputWarning, match="fixes of 1 dive,"):
        assert totals(harvest_patterns(path, coast=coast)) == near(1, 0.36, 100)


def test_jitter_and_a_spike_do_not_lengthen_a_dive(found):
    xy = np.transpose(at(np.linspace(0, 3.6, 600))) + np.random.default_rng(1).normal(
        0, 8, (600, 2)
    )
    xy[300] = at(9)
    rows = [spot(0, dive=1) | dict(zip(("lon", "lat"), lonlat(p), strict=True)) for p in xy]
    with pytest.warns(InputWarning, match="GPS fixes"):
        assert totals(found(*rows))[1] == pytest.approx(0.36, rel=0.05)


def test_a_real_turn_in_a_sparse_track_is_kept(found):
    with pytest.warns(InputWarning, match="GPS fixes of 1 dive"):
        result = found(*(spot(degrees, dive=1) for degrees in (0, 1, 2, 3, 2, 1, 0)))
    assert totals(result) == near(1, 0.3, 100)


@pytest.mark.filterwarnings("ignore:.*as the GPS fixes")
@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([spot(n, dive=1, catch_kg=10 * n) for n in (1, 2, 3)], "total on one fix or on all"),
        (track(0, 3, hull="A") + track(90, 93, hull="B"), "too far apart"),
        ([{"year": 2021, "place": "Reef"}], "has no positions"),
        ([spot(0, end_lon=-129)], "no column 'end_lat'"),
    ],
)
def test_what_cannot_be_understood_is_refused(found, rows, words):
    with pytest.raises(InputError, match=words):
        found(*rows)


@pytest.mark.parametrize(
    "names",
    [("set_lon", "set_lat"), ("start_lon", "start_lat"), ("Longitude", "Latitude")],
)
def test_one_position_is_a_dive_of_a_stated_length(found, names):
    rows = spot(0, names, time="09:00"), spot(1, names, time="09:05", catch_kg=50)
    result = found(*rows, dive_length_m=200)
    assert totals(result) == near(2, 0.4, 150)
    assert [result["yearly"]["dissolved_km"].item()] == near(0.3)


def test_a_column_of_lengths_comes_first_and_an_assumed_one_is_in_the_answer(found):
    rows = spot(0, length_m=120), spot(90, length_m=None)
    assert totals(found(*rows, dive_length_m=200)) == near(2, 0.32, 200)
    with pytest.warns(InputWarning, match="row 3: .*ASSUMED to be 500 m"):
        result = found(*rows)
    assert totals(result) == near(2, 0.62, 200)
    assert "ASSUMED to be 500 m" in " ".join(result.answer)


def test_a_stated_length_wraps_round_an_islet_and_slides_from_a_shores_end(found, tmp_path):
    assert totals(found(spot(0), dive_length_m=50_000))[1:2] == near(36)
    shore = make_patches(tmp_path, [shapely.LineString([at(0), at(10)])])
    assert totals(found(spot(0), coast=shore, dive_length_m=300))[1:2] == near(0.3)


def test_set_and_haul_are_a_dives_ends(found):
    row = {key.replace("start", "set").replace("end", "haul"): v for key, v in dive(0, 9).items()}
    assert totals(found(row)) == near(1, 0.9, 100)


def test_a_layer_of_points_lines_and_polygons(coast, tmp_path):
    patch = shapely.Polygon([at(40, 10), at(43, 10), at(43, 90), at(40, 90)])
    shapes = [shapely.MultiPoint([at(0)]), shapely.LineString([at(20), at(22)]), patch]
    path = save(tmp_path / "a.geojson", shapes, to=4326, year=[2021] * 3, catch_kg=[1, 2, 3])
    assert totals(harvest_patterns(path, coast=coast, dive_length_m=100)) == near(3, 0.6, 6)


def test_lines_are_still_found_among_other_layers(tmp_path):
    path = save(tmp_path / "a.gpkg", [shapely.LineString([at(20), at(22)])], year=[2021])
    alone = read(path)
    gpd.GeoSeries([shapely.Point(-129, 53)], crs=4326).to_file(path, layer="ports")
    with pytest.warns(InputWarning, match="not 'ports'"):
        assert read(path).lines[0] == alone.lines[0]


def test_reading_needs_no_catch_and_no_length(tmp_path):
    logbook = read(write(tmp_path, spot(0, catch_kg="lots", length_m="short")))
    assert (logbook.dives["year"].item(), logbook.lines[0].geom_type) == (2021, "Point")
