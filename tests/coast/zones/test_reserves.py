from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from shapely import LineString, box

from spatialfish.coast.water.network import water_network
from spatialfish.coast.zones.reserves import select_reserves
from spatialfish.errors import InputError, InputWarning
from spatialfish.scenario.coast import ReservesSettings
from tests.coast.drawn_coasts import archipelago, straight, two_inlets

COAST = straight(3)


def closed(coast=COAST, **keys):
    return np.flatnonzero(select_reserves(coast, ReservesSettings(**keys))).tolist()


@pytest.fixture
def saved(tmp_path):
    def path(layer):
        layer.to_file(tmp_path / "reserves.gpkg")
        return tmp_path / "reserves.gpkg"

    return path


def drawn(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=COAST.segments.crs).to_crs(4326)


def test_the_coasts_own_reserves_are_closed_in_every_strategy():
    coast = replace(COAST, segments=COAST.segments.assign(reserve=np.arange(6) == 5))
    assert select_reserves(coast, None).tolist() == [False] * 5 + [True]
    assert closed(coast, segments=[0, "2"]) == [0, 2, 5]
    assert coast.segments["reserve"].sum() == 1


def test_areas_by_name_or_pattern():
    coast = replace(COAST, segments=COAST.segments.assign(area=["6-1", "6-2", "7-1"] * 2))
    assert closed(coast, areas=["6-*"]) == [0, 1, 3, 4]
    with pytest.raises(InputError, match="area '7-2'"):
        closed(coast, areas=["7-2"])


def test_an_unknown_segment_is_refused():
    with pytest.raises(InputError, match="segments 6, x, which"):
        closed(segments=[1, 6, "x"])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"share": 0}, []),
        ({"share": 1}, list(range(30))),
        ({"share": 0.2, "count": 2}, [6, 7, 8, 21, 22, 23]),
        ({"share": 0.2, "length_km": 1.5}, [6, 7, 8, 21, 22, 23]),
    ],
)
def test_a_share_of_a_straight_coast_is_evenly_spaced(keys, expected):
    assert closed(straight(15), **keys) == expected


@pytest.mark.parametrize("shape", [two_inlets, archipelago])
def test_a_share_is_met_to_half_a_segment_by_connected_reserves(shape):
    coast = shape()
    rows = closed(coast, share=0.2, count=3)
    assert abs(coast.size[rows].sum() - 0.2 * coast.size.sum()) <= coast.size.max() / 2
    assert connected_components(water_network(coast).segment_graph[rows][:, rows])[0] <= 3


def test_a_share_that_whole_segments_cannot_make_is_reported():
    with pytest.warns(InputWarning, match="0.2 became 0.17"):
        assert len(closed(share=0.2)) == 1


def test_polygons_close_the_segments_whose_middles_they_hold(saved):
    inner, outer = box(600, -99, 900, 99), box(100, -500, 1100, 500)
    short_of_the_shore = box(2600, 30, 2900, 500)
    assert closed(file=saved(drawn(inner, outer, short_of_the_shore))) == [0, 1, 5]


def test_a_polygon_off_the_shore_is_a_warning_and_a_whole_file_an_error(saved):
    offshore = box(0, 900, 3000, 2000)
    with pytest.warns(InputWarning, match="feature 2: 1 of 2 reserves close nothing"):
        assert closed(file=saved(drawn(box(0, -99, 500, 99), offshore))) == [0]
    with pytest.raises(InputError, match=r"reserves\.gpkg touches no shore"):
        closed(file=saved(drawn(offshore)))


def test_polygons_on_the_far_side_of_the_world_touch_no_shore(saved):
    antipodes = gpd.GeoDataFrame(geometry=[box(50, -54, 52, -52)], crs=4326)
    with pytest.raises(InputError, match="touches no shore"):
        closed(two_inlets(), file=saved(antipodes))


def test_a_boundary_line_among_polygons_closes_nothing(saved):
    layer = drawn(LineString([(1000, 0), (3000, 0)]), box(0, -99, 500, 99))
    with pytest.warns(InputWarning, match="feature 1: lines and points"):
        assert closed(file=saved(layer)) == [0]


def test_where_picks_the_polygons(saved):
    shapes = [box(west, -99, west + 400, 99) for west in (0, 1000, 2000)]
    file = saved(drawn(*shapes, Type=["SMR", "SMCA", "FMR"], year=[2003, 2003, 2007]))
    assert closed(file=file, where={"type": ["smr", "FMR"]}) == [0, 4]
    assert closed(file=file, where={"type": ["SMR", "FMR"], "year": 2007}) == [4]
    with pytest.raises(InputError, match=r"'SMRR'.*SMR, SMCA, FMR"):
        closed(file=file, where={"type": "SMRR"})
    with pytest.raises(InputError, match="no row"):
        closed(file=file, where={"type": "SMR", "year": 2007})


@pytest.mark.parametrize("names", [[0, 0, 1], ["a", None, "b"], [True] * 3])
def test_a_design_closes_every_segment_that_it_lists(saved, names):
    assert closed(file=saved(COAST.segments.iloc[[4, 0, 1]].assign(reserve=names))) == [0, 1, 4]


@pytest.mark.parametrize("merged", [False, True])
def test_a_design_does_not_spill_across_a_narrow_neck(saved, merged):
    coast = two_inlets(0.02)
    rows = np.flatnonzero(np.isclose(coast.midpoints[:, 0], -10)).tolist()
    layer = coast.segments.iloc[rows].assign(reserve=1).to_crs(4326)
    assert closed(coast, file=saved(layer.dissolve() if merged else layer)) == rows


@pytest.mark.parametrize(
    "marks", [[False, True] * 3, [0, 1] * 3, [None, "Gil"] * 3, ["No", "yes"] * 3]
)
def test_a_layer_of_all_segments_closes_those_that_it_marks(saved, marks):
    assert closed(file=saved(COAST.segments.assign(reserve=marks))) == [1, 3, 5]


def test_a_layer_that_marks_nothing_is_refused(saved):
    with pytest.raises(InputError, match="marks every segment as open"):
        closed(file=saved(COAST.segments))


def test_ids_match_however_their_accents_are_encoded():
    coast = replace(COAST, segments=COAST.segments.assign(segment_id=["\u00cele", *"abcde"]))
    assert closed(coast, segments=["I\u0302le"]) == [0]
