import numpy as np
import pytest
import shapely

from spatialfish.errors import InputError, InputWarning
from tests.coast.sketches import circle, coast_of, midpoints, save

WEST, EAST = shapely.box(-9000, -9000, 0, 9000), shapely.box(0, -9000, 9000, 9000)


@pytest.fixture
def land(tmp_path):
    return save(tmp_path / "land.gpkg", [circle(5000)])


@pytest.fixture
def halves(tmp_path):
    return save(tmp_path / "areas.gpkg", [WEST, EAST], to=3857, label=["6-10", "007"])


def test_a_segment_belongs_to_the_area_that_holds_its_midpoint(land, halves):
    coast = coast_of(land=land, areas=halves)
    expected = np.where(midpoints(coast)[:, 0] < 0, "6-10", "007")
    assert list(coast.segments["area"]) == list(expected)


def test_keep_chooses_areas_by_pattern(land, halves):
    coast = coast_of(land=land, areas={"file": halves, "keep": ["6-*"]})
    assert (midpoints(coast)[:, 0] < 0).all()
    assert coast.size.sum() == pytest.approx(np.pi * 5000, abs=500)
    with pytest.raises(InputError, match="Did you mean '6-10'"):
        coast_of(land=land, areas={"file": halves, "keep": ["6-1"]})


def test_an_area_drawn_short_of_the_shore_reaches_it_within_the_tolerance(tmp_path, land):
    water = save(tmp_path / "water.gpkg", [circle(9000) - circle(5200)], name=["a"])
    assert len(coast_of(land=land, areas=water)) == 63
    with pytest.raises(InputError, match="no shore in the areas of"):
        coast_of(land=land, areas={"file": water, "tolerance_m": 100})


def test_shore_in_the_bbox_but_in_no_area_is_reported(tmp_path, land):
    water = circle(9000) - circle(5000) - circle(1500, x=5000)
    areas = save(tmp_path / "water.gpkg", [water], name=["a"])
    with pytest.warns(InputWarning, match=r"[4-6] of 63 segments .* left out"):
        coast_of(land=land, areas=areas, bbox=[-130, 52, -128, 54])


def test_the_smaller_of_two_overlapping_areas_wins(tmp_path, land):
    areas = save(tmp_path / "a.gpkg", [EAST, circle(20_000)], name=["part", "whole"])
    coast = coast_of(land=land, areas=areas)
    assert ((coast.segments["area"] == "part") == (midpoints(coast)[:, 0] > 0)).all()


def test_an_unclear_label_column_is_asked_for(tmp_path, land):
    areas = save(tmp_path / "a.gpkg", [EAST], code=["x"], zone=["y"])
    with pytest.raises(InputError, match=r"--area-field.*code, zone"):
        coast_of(land=land, areas=areas)


def test_reserves_close_the_shore_inside_them(tmp_path, land):
    coast = coast_of(land=land, reserves=save(tmp_path / "r.gpkg", [EAST], to=4326))
    assert (coast.segments["reserve"] == (midpoints(coast)[:, 0] > -50)).all()
    with pytest.warns(InputWarning, match="touch no shore"):
        coast_of(land=land, reserves=save(tmp_path / "far.gpkg", [circle(500, x=20_000)]))
