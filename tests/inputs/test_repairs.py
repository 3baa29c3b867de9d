import warnings

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from spatialfish.errors import InputError, InputWarning
from spatialfish.inputs.layers import read_layer
from tests.inputs.maps import beds, geojson, polygons, saved

SQUARE = shapely.box(0, 0, 2, 2)
BOW_TIE = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
FLAT = shapely.Polygon([(0, 0), (1, 1), (2, 2)])


def areas(frame):
    return list(shapely.area(frame.geometry.to_numpy()))


def test_each_repair_is_counted_and_fields_stay_with_their_shapes(tmp_path):
    labelled = shapely.GeometryCollection([shapely.box(5, 5, 6, 6), shapely.Point(5.5, 5.5)])
    shapes = [None, SQUARE, BOW_TIE, FLAT, SQUARE.reverse(), SQUARE.boundary, labelled, SQUARE]
    rows = [{"name": name, "OBJECTID": n} for n, name in enumerate("abcdbfgh")]
    with pytest.warns(InputWarning) as caught:
        frame = polygons(geojson(tmp_path / "a.json", shapes, rows))
    assert dict(zip(frame["name"], areas(frame), strict=True)) == {"b": 4, "c": 2, "g": 1, "h": 4}
    assert str(caught[0].message).partition("a.json: ")[2].split("; ") == [
        "left out 1 feature with empty or unreadable geometry (no. 1)",
        "left out the parts of other kinds in 1 feature of mixed geometry (no. 7)",
        "left out 1 feature drawn as lines (no. 6)",
        "repaired 1 feature with invalid geometry (no. 3)",
        "left out 1 feature with no length or area (no. 4)",
        "left out 1 feature that repeated another exactly (no. 5)",
        "kept 1 feature with the shape of another but other values (no. 8).",
    ]


def test_records_may_repeat(tmp_path):
    assert areas(polygons(geojson(tmp_path / "a.json", [SQUARE] * 2), keep_repeats=True)) == [4, 4]


def test_overlapping_parts_of_one_feature_are_joined_not_cancelled(tmp_path):
    parts = shapely.MultiPolygon([SQUARE, shapely.box(1, 1, 3, 3)])
    with pytest.warns(InputWarning, match="repaired 1"):
        assert areas(polygons(saved(beds([parts]), tmp_path / "a.gpkg"))) == [7]


def test_an_open_outline_is_closed(tmp_path):
    path = saved(beds([shapely.Polygon([(0, 0), (0, 2), (2, 2), (2, 0)])]), tmp_path / "a.shp")
    path.write_bytes(path.read_bytes()[:-16] + shapely.Point(1, 0).wkb[-16:])
    with pytest.warns(InputWarning, match="closed the open outlines of 1"):
        assert areas(polygons(path)) == [4]


def test_a_shape_across_180_degrees_goes_the_short_way_round(tmp_path):
    fiji, world = shapely.box(179, -17, -179, -16), shapely.box(-180, -90, 180, 90)
    split = shapely.MultiPolygon([shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1)])
    with pytest.warns(InputWarning, match="joined 1 feature across the 180th"):
        assert areas(polygons(geojson(tmp_path / "a.json", [fiji, world, split]))) == [2, 64800, 2]


def test_a_layer_with_nothing_left_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"nothing that can be used.*no length or area"):
        polygons(geojson(tmp_path / "a.json", [FLAT]))


positions = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), max_size=7)
scribbles = st.recursive(
    st.fixed_dictionaries({"type": st.just("LineString"), "coordinates": positions})
    | st.fixed_dictionaries(
        {
            "type": st.sampled_from(["Polygon", "MultiLineString", "MultiPoint"]),
            "coordinates": st.lists(positions, max_size=2),
        }
    ).filter(lambda shape: shape["type"] != "MultiPoint" or not shape["coordinates"]),
    lambda parts: st.fixed_dictionaries(
        {"type": st.just("GeometryCollection"), "geometries": st.lists(parts, max_size=3)}
    ),
    max_leaves=4,
)


@given(st.lists(scribbles, max_size=5))
def test_any_scribbles_become_valid_shapes_that_need_no_second_repair(tmp_path_factory, shapes):
    path = geojson(tmp_path_factory.mktemp("map") / "a.json", [*shapes, shapely.box(8, 8, 9, 9)])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        frame = read_layer(path, want=("polygons", "lines"))
    assert caught or len(frame) == len(shapes) + 1
    assert (frame.is_valid & ~frame.is_empty).all()
    again = read_layer(geojson(path, list(frame.geometry)), want=("polygons", "lines"))
    assert again.geom_equals(frame).all()
