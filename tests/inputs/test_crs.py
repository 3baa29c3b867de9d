import pytest
import shapely

from spatialfish.errors import InputError, InputWarning
from tests.inputs.maps import BOXES, assert_is_beds, beds, geojson, polygons, saved

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")

UNNAMED_ALBERS = "+proj=aea +lat_0=44 +lon_0=-125 +lat_1=49 +lat_2=57 +datum=WGS84"
ALBERS = beds().to_crs(3005).geometry.to_numpy()


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:2285"], ids=["web mercator", "feet"])
def test_a_projected_map_lies_where_it_should(tmp_path, crs, suffix):
    assert_is_beds(polygons(saved(beds().to_crs(crs), tmp_path / f"a.{suffix}")))


@pytest.mark.parametrize("crs", [UNNAMED_ALBERS, "EPSG:32610+5703"])
def test_a_crs_may_have_no_name_or_a_height(tmp_path, crs):
    assert_is_beds(polygons(saved(beds().to_crs(crs), tmp_path / "a.gpkg")))


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_with_no_crs_only_degrees_are_assumed(tmp_path, suffix):
    with pytest.warns(InputWarning, match="read as longitude and latitude"):
        assert_is_beds(polygons(saved(beds(crs=None), tmp_path / f"a.{suffix}")))
    path = saved(beds(ALBERS, crs=None), tmp_path / f"b.{suffix}")
    with pytest.raises(InputError, match="--crs"):
        polygons(path)
    assert_is_beds(polygons(path, crs="3005"))


def test_a_damaged_prj_counts_as_none(tmp_path):
    path = saved(beds(ALBERS, crs=3005), tmp_path / "a.shp")
    path.with_suffix(".prj").write_text('PROJCS["NAD_1983_BC_Env')
    with pytest.raises(InputError, match="--crs"):
        polygons(path)
    assert_is_beds(polygons(path, crs=3005))


@pytest.mark.parametrize(
    ("shapes", "stated", "message", "true_crs"),
    [(ALBERS, 4326, "are not degrees", 3005), (BOXES, 3005, "look like longitude", 4326)],
)
def test_a_crs_that_the_coordinates_belie_is_refused(tmp_path, shapes, stated, message, true_crs):
    path = saved(beds(shapes, crs=stated), tmp_path / "a.gpkg")
    with pytest.raises(InputError, match=f"{message}.*--crs"):
        polygons(path)
    assert_is_beds(polygons(path, crs=true_crs))


def test_latitude_first_is_named(tmp_path):
    with pytest.raises(InputError, match="latitude first"):
        polygons(geojson(tmp_path / "a.json", shapely.transform(BOXES, lambda xy: xy[:, ::-1])))


def test_overruling_a_plausible_crs_warns_and_a_made_up_one_is_refused(tmp_path):
    path = saved(beds(ALBERS, crs=3005), tmp_path / "a.gpkg")
    with pytest.warns(InputWarning, match="does not convert"):
        assert polygons(path, crs="EPSG:3857").crs == "EPSG:3857"
    with pytest.raises(InputError, match="'Albers please' is not the CRS"):
        polygons(path, crs="Albers please")
