import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from shapely.ops import substring

from spatialfish.coast.layer import write_coast
from spatialfish.errors import InputWarning
from tests.coast.sketches import circle, coast_of, gaps, save, wavy_shore


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("coast")
    touching = [shapely.Polygon([(-9000, 0), (x, 400), (x, -400)]) for x in (-8000, -9900)]
    land = [wavy_shore(5000)[1], circle(1000, x=-4000), circle(20, x=-12_000), *touching]
    halves = [shapely.box(-20_000, y, 9000, y + 9000) for y in (-9000, 0)]
    return coast_of(
        land=save(folder / "land.gpkg", land, credit=["A mapmaker"] * 5),
        areas=save(folder / "areas.gpkg", halves, label=["007", "8"]),
        reserves=save(folder / "reserves.gpkg", [circle(2000, x=-4000)]),
    )


@pytest.fixture
def file(tmp_path, original):
    write_coast(original, tmp_path / "segments.gpkg")
    return tmp_path / "segments.gpkg"


def assert_same(again, coast):
    assert_geodataframe_equal(again.segments, coast.segments, check_like=True)
    arrays = ("size", "midpoints", "following", "preceding", "extent")
    for name in ("geometry_type", "size_units", *arrays):
        np.testing.assert_array_equal(getattr(again, name), getattr(coast, name))


def test_a_saved_shore_is_the_same_coast(file, original):
    again = coast_of(patches=file)
    assert_same(again, original)
    assert again.land.geom_equals_exact(original.land, 0).all()
    assert again.credit == "A mapmaker"


def test_segments_given_as_land_are_not_cut_again(file, original):
    with pytest.warns(InputWarning, match="cut already"):
        assert_same(coast_of(land=file), original)


@pytest.mark.parametrize("size", [{}, {"length_m": 70}, {"area_m2": 70}])
def test_saved_beds_keep_their_size_units(tmp_path, size):
    beds = save(tmp_path / "beds.gpkg", [circle(100), circle(200, x=900)], id=["a", "b"])
    coast = coast_of(patches={"file": beds, **size})
    write_coast(coast, tmp_path / "segments.gpkg")
    assert_same(coast_of(patches=tmp_path / "segments.gpkg"), coast)


def test_a_saved_straight_coast_is_still_straight(tmp_path):
    coast = coast_of(straight_km=3, areas={"length_km": 1})
    write_coast(coast, tmp_path / "segments.gpkg")
    assert_same(coast_of(patches=tmp_path / "segments.gpkg"), coast)


def test_edited_columns_win_and_a_deleted_segment_breaks_the_chain(file, original):
    layer = gpd.read_file(file, layer="segments")
    layer.loc[0, ["exposure", "area", "reserve"]] = ["protected", "9", True]
    layer.assign(density_per_m=3.0).drop(index=5).to_file(file, layer="segments")
    edited = coast_of(patches=file)
    first = edited.segments.loc[0, ["exposure", "area", "reserve", "density_per_m"]]
    assert list(first) == ["protected", "9", True, 3]
    assert list(edited.following[3:6]) == [4, -1, 6]
    assert list(edited.size) == list(np.delete(original.size, 5))


def test_a_split_segment_is_measured_numbered_and_linked(file, original):
    layer = gpd.read_file(file, layer="segments")
    layer, whole = pd.concat([layer, layer.loc[[5]]], ignore_index=True), layer.geometry[5]
    added = len(original)
    layer.loc[5, "geometry"] = substring(whole, 0, 100)
    layer.loc[added, "geometry"] = substring(whole, 100, whole.length).reverse()
    layer.to_file(file, layer="segments")
    with (
        pytest.warns(InputWarning, match=f"segment_id replaced by {added}"),
        pytest.warns(InputWarning, match=f"feature 6, {added + 1}, which was measured again"),
    ):
        edited = coast_of(patches=file)
    assert edited.size[[5, added]] == pytest.approx([100, original.size[5] - 100], rel=1e-4)
    assert list(edited.following[[4, 5, added]]) == [5, added, original.following[5]]
    assert gaps(edited).max() < 1e-6


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_an_exported_layer_keeps_its_neighbours_and_misses_its_land(file, original, suffix):
    exported = file.with_name(f"exported.{suffix}")
    gpd.read_file(file, layer="segments").to_crs(4326).to_file(exported)
    with pytest.warns(InputWarning, match="not all the land they were cut from"):
        again = coast_of(patches=exported)
    assert list(again.following) == list(original.following)
    assert again.size == pytest.approx(original.size)
    assert list(again.segments["area"]) == list(original.segments["area"])


def test_land_follows_segments_that_were_reprojected(file, original):
    gpd.read_file(file, layer="segments").to_crs(3857).to_file(file, layer="segments")
    again = coast_of(patches=file)
    assert again.segments.distance(again.land.boundary.union_all()).max() < 0.01
