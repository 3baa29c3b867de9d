import numpy as np
import pytest
import shapely

from spatialfish.coast.saved import segments_layer
from spatialfish.coast.shore.own_columns import writable_columns
from spatialfish.errors import InputError, InputWarning
from tests.coast.sketches import circle, coast_of, gaps, save
from tests.inputs.maps import geojson


def line(start, end):
    return shapely.LineString([(start, 0), (end, 0)])


def test_lines_keep_their_order_and_find_their_neighbours(tmp_path):
    lines = [line(1000, 1500), line(5000, 5200), line(1000, 0), line(1502, 3000)]
    coast = coast_of(patches=save(tmp_path / "a.gpkg", lines, to=3857, id=["b", "far", "a", "c"]))
    assert list(coast.segments["segment_id"]) == ["b", "far", "a", "c"]
    assert coast.size == pytest.approx([500, 200, 1000, 1498], rel=1e-5)
    assert list(coast.following) == [3, -1, 0, -1]
    assert gaps(coast) == pytest.approx([2, 0], abs=0.01)


def test_polygons_are_measured_in_true_square_metres(tmp_path):
    beds = [shapely.box(0, 0, 1000, 2000), circle(1000, x=9000)]
    coast = coast_of(patches=save(tmp_path / "a.gpkg", beds, to=3857, density_per_m2=[1, 0.5]))
    assert (coast.geometry_type, coast.size_units) == ("polygons", "m2")
    assert coast.size == pytest.approx([2e6, np.pi * 1e6], rel=1e-4)
    assert list(coast.segments["density_per_m2"]) == [1, 0.5]


@pytest.mark.parametrize(
    "text",
    [
        "site,lon,lat,shore,exposure\n007,-129,53,1500.5,SP\n8,-129.1,53,200,\n",
        "\ufeffSite;Longitude;Latitude;Shore;Exposure\r\n007;-129;53;1500,5;sp\r\n8;-129,1;53;200;\r\n",
    ],
)
def test_a_table_of_sites_gives_points(tmp_path, text):
    path = tmp_path / "sites.csv"
    path.write_bytes(text.encode())
    coast = coast_of(patches={"file": path, "id": "site", "length_m": "shore"})
    assert list(coast.segments["segment_id"]) == ["007", "8"]
    assert list(coast.size) == [1500.5, 200]
    assert np.hypot(*np.diff(coast.midpoints, axis=0)[0]) == pytest.approx(6714, abs=1)
    assert coast.exposure_assumed


def test_columns_can_be_named_and_rows_chosen(tmp_path):
    lines = [line(0, 100), line(100, 200), line(200, 300)]
    file = save(tmp_path / "a.gpkg", lines, EXP=["VP", "E", "P"], form=["rock", "rock", "mud"])
    patches = {"file": file, "columns": {"exposure": "EXP"}, "where": {"form": "rock"}}
    assert list(coast_of(patches=patches).segments["exposure"]) == ["very_protected", "exposed"]


def test_ids_that_repeat_are_not_passed_over_in_silence(tmp_path):
    file = save(tmp_path / "a.gpkg", [line(0, 100), line(100, 200), line(200, 900)], id=[1, 2, 2])
    with pytest.warns(InputWarning, match="feature 3 .* gives no ids"):
        assert list(coast_of(patches=file).segments["segment_id"]) == [0, 1, 2]


def test_overlapping_polygons_are_reported(tmp_path):
    beds = [shapely.box(0, 0, 1000, 1000), shapely.box(500, 0, 1500, 1000)]
    with pytest.warns(InputWarning, match="25% of their area is counted more than once"):
        coast_of(patches=save(tmp_path / "a.gpkg", beds))


def test_a_column_of_surfaces_is_not_taken_for_management_areas(tmp_path):
    file = save(tmp_path / "a.gpkg", [circle(100), circle(200, x=900)], AREA=[3.14, 12.57])
    assert set(coast_of(patches=file).segments["area"]) == {"all"}


def test_a_stale_column_of_lengths_is_reported_and_can_be_chosen(tmp_path):
    file = save(tmp_path / "a.gpkg", [line(0, 1000)], length_m=[1660.0])
    with pytest.warns(InputWarning, match="adds up to 1,660, but the shapes measure 1,000"):
        assert coast_of(patches=file).size == pytest.approx([1000])
    assert list(coast_of(patches={"file": file, "length_m": "length_m"}).size) == [1660]


@pytest.mark.parametrize(
    ("shapes", "columns", "message"),
    [
        ([shapely.Point(900, 0)], {}, "need a size"),
        ([line(0, 900), circle(500)], {}, "lines and polygons"),
        ([line(0, 900)], {"exposure": ["calm"]}, r"feature 1 \('calm'\): is not an exposure class"),
        ([line(0, 900)], {"growth_k": [-1]}, "0 or more"),
        ([line(0, 9), line(20, 900)], {"segment_id": [4, 4]}, "feature 2 .* blank or repeated"),
    ],
)
def test_bad_patches_are_named(tmp_path, shapes, columns, message):
    with pytest.raises(InputError, match=message):
        coast_of(patches=save(tmp_path / "a.gpkg", shapes, **columns))


def sites(tmp_path, name, values, **keys):
    rows = (f"{value},{-126 + row / 10},50" for row, value in enumerate(values))
    (tmp_path / "a.csv").write_text("\n".join([f"{name},lon,lat", *rows]))
    return coast_of(patches={"file": tmp_path / "a.csv", "length_m": 100, **keys}).segments


@pytest.mark.parametrize("name", ["PUID", "pu_id", "planning_unit"])
def test_planning_units_keep_their_ids(tmp_path, name):
    assert list(sites(tmp_path, name, [1, 2, 3])["segment_id"]) == [1, 2, 3]


@pytest.mark.parametrize("name", ["site", "OBJECTID", "fid", "reef_no", ""])
def test_a_column_that_looks_like_ids_is_named(tmp_path, name):
    with pytest.warns(InputWarning, match=f"'{name or 'row_name'}'"):
        assert sites(tmp_path, name, [1, 2, 3])["segment_id"][0] == 0


def test_whole_numbers_that_may_be_areas_are_reported_and_can_be_chosen(tmp_path):
    with pytest.warns(InputWarning, match="not read as management areas"):
        assert set(sites(tmp_path, "area", [12, 13, 13])["area"]) == {"all"}
    chosen = sites(tmp_path, "area", [12, 13, "13.0"], columns={"area": "area"})
    assert list(chosen["area"]) == ["12", "13", "13"]


def test_where_takes_a_list_of_classes(tmp_path):
    file = save(tmp_path / "a.gpkg", [circle(100), line(0, 9), circle(100, x=900)], kind=[*"abc"])
    assert len(coast_of(patches={"file": file, "where": {"kind": ["A", "c"]}})) == 2


@pytest.mark.filterwarnings("ignore::spatialfish.errors.InputWarning")
@pytest.mark.parametrize(
    "properties",
    [
        {"geom": "01", "FID": "x", "Name": "a", "name": "b", "NAME": "c", "": 1, "geometry": 2},
        {"area": "a\0b", "Area": 1, "AREA": 2, "x\0y": "\x1b[31m", "x\0z": 1, 'q"': "\ud800"},
        {"Unfished_Density_per_m": 1, "MAX_FETCH_KM": 2, "list": [1, {"a": 2}], "big": 2**63},
        {"huge": 10**30, "none": None, "\udc00": 1},
    ],
)
def test_any_columns_can_be_written_beside_ours(tmp_path, properties):
    shape = shapely.LineString([(-128, 52), (-127.99, 52)])
    coast = coast_of(patches=geojson(tmp_path / "a.geojson", [shape], [properties]))
    layer = segments_layer(coast).assign(unfished_density_per_m=1.0, max_fetch_km=1.0)
    layer.to_file(tmp_path / "out.gpkg")
    assert layer["area"][0] in ("all", "a b")


def test_a_renamed_column_is_reported(tmp_path):
    with pytest.warns(InputWarning, match="'geom' as 'geom_in_file'"):
        assert list(sites(tmp_path, "geom", "ab")["geom_in_file"]) == ["a", "b"]


def test_columns_past_the_limit_of_a_geopackage_are_left_out(tmp_path):
    columns = dict.fromkeys(map(str, range(2010)), np.zeros(1))
    with pytest.warns(InputWarning, match="too many columns"):
        assert len(writable_columns(columns, [], tmp_path)) == 1900
