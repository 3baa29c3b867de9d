import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS

from spatialfish.coast.shore.cutting import cut_shore
from spatialfish.errors import InputError
from tests.coast.sketches import PLANE, circle, coast_of, gaps, save


@pytest.mark.parametrize("asked_m", [250, 500, 1000])
def test_a_round_island_is_a_ring_of_equal_segments(tmp_path, asked_m):
    coast = coast_of(land=save(tmp_path / "a.gpkg", [circle(5000)]), segment_length_m=asked_m)
    count = round(2 * np.pi * 5000 / asked_m)
    assert coast.size == pytest.approx(np.full(count, 2 * np.pi * 5000 / count), rel=1e-4)
    assert list(coast.following) == [*range(1, count), 0]
    assert list(coast.preceding) == [count - 1, *range(count - 1)]
    assert not gaps(coast).any()


def test_land_lies_on_the_left_however_it_was_drawn(tmp_path):
    islands = [circle(2000), circle(2000, x=9000).reverse()]
    coast = coast_of(land=save(tmp_path / "a.gpkg", islands))
    left = coast.segments.offset_curve(20).interpolate(0.5, normalized=True)
    assert left.within(coast.land.union_all()).all()


def test_an_islet_is_one_short_segment_unless_it_is_too_small(tmp_path):
    land = save(tmp_path / "a.gpkg", [circle(1000), circle(20, x=3000)])
    coast = coast_of(land=land)
    islet = coast.size.argmin()
    assert coast.size[islet] == pytest.approx(2 * np.pi * 20, rel=1e-4)
    assert coast.following[islet] == coast.preceding[islet] == -1
    without = coast_of(land=land, min_islet_m=200)
    assert len(without) == len(coast) - 1
    assert len(without.land) == 2  # it still stands in the way


def test_a_straight_coast_is_a_chain_with_equal_areas():
    coast = coast_of(straight_km=12, segment_length_m=500, areas={"length_km": 4})
    assert list(coast.size) == [500] * 24
    assert list(coast.following) == [*range(1, 24), -1]
    assert list(coast.segments["area"]) == ["1"] * 8 + ["2"] * 8 + ["3"] * 8
    assert coast.exposure_assumed


def test_too_many_segments_are_refused_with_the_estimate(tmp_path, monkeypatch):
    monkeypatch.delattr("spatialfish.coast.shore.land._outline")  # the slow part must not begin
    with pytest.raises(InputError, match=r"about 5,000,000 segments.*limit is 1,000,000"):
        coast_of(straight_km=5000, segment_length_m=1)
    with pytest.raises(InputError, match=r"31 km of shore.*about 3,14\d,\d+ segments"):
        coast_of(land=save(tmp_path / "a.gpkg", [circle(5000)]), segment_length_m=0.01)


corners = st.tuples(st.integers(-3000, 3000), st.integers(-3000, 3000))


@given(st.lists(st.lists(corners, min_size=2, max_size=6, unique=True), min_size=1, max_size=3))
def test_pieces_keep_the_length_that_they_state(paths):
    shore = np.array([shapely.LineString(path) for path in paths])
    lines, length_m, _ = cut_shore(shore, CRS(PLANE), 500)
    assert length_m.sum() == pytest.approx(shapely.length(shore).sum(), rel=1e-6)
    assert shapely.length(lines) == pytest.approx(length_m, rel=1e-5)
    assert length_m.max() <= 750.001
