import numpy as np
import pytest
import shapely

from spatialfish.errors import InputError, InputWarning
from tests.coast.sketches import (
    circle,
    coast_of,
    geodesic_circle,
    midpoints,
    save,
    split_at_180,
    wavy_shore,
)

CIRCUMFERENCE = 2 * np.pi * 5000
IN_FEET = "+proj=tmerc +lat_0=53 +lon_0=-129 +datum=WGS84 +units=us-ft"


@pytest.mark.parametrize("crs", [4326, 4269, 3857, 3005, 32609, IN_FEET])
def test_lengths_are_true_in_any_crs(tmp_path, crs):
    coast = coast_of(land=save(tmp_path / "a.gpkg", [circle(5000)], to=crs))
    assert coast.size.sum() == pytest.approx(CIRCUMFERENCE, rel=1e-4)
    assert coast.segments.length.sum() == pytest.approx(CIRCUMFERENCE, rel=1e-4)


@pytest.mark.parametrize("latitude", [0, -54, 80])
def test_lengths_are_true_at_any_latitude(tmp_path, latitude):
    land = save(tmp_path / "a.gpkg", [geodesic_circle(15, latitude)], crs=4326)
    assert coast_of(land=land).size.sum() == pytest.approx(CIRCUMFERENCE, rel=1e-4)


@pytest.mark.parametrize("bbox", [None, [179, -18, -179, -16], [179, -18, 181, -16]])
@pytest.mark.parametrize(
    ("split", "crs"), [(True, 4326), (True, 3857), (False, 4326), (False, 3460)]
)
def test_an_island_across_180_degrees_is_whole(tmp_path, split, crs, bbox):
    island = geodesic_circle(180, -17)
    parts = split_at_180(island) if split else [island]
    coast = coast_of(land=save(tmp_path / "a.gpkg", parts, crs=4326, to=crs), bbox=bbox)
    assert coast.size.sum() == pytest.approx(CIRCUMFERENCE, rel=1e-4)
    assert (coast.following >= 0).all()


@pytest.mark.parametrize("crs", [4326, 3857])
def test_a_map_of_the_world_needs_a_study_area_and_ignores_the_far_side(tmp_path, crs):
    islands = [geodesic_circle(-129, 53), geodesic_circle(51, -53, 9e5), geodesic_circle(170, 0)]
    land = save(tmp_path / "a.gpkg", islands, crs=4326, to=crs)
    coast = coast_of(land=land, bbox=[-130, 52, -128, 54])
    assert coast.size.sum() == pytest.approx(CIRCUMFERENCE, rel=1e-4)
    assert coast.land.area.sum() == pytest.approx(np.pi * 5000**2, rel=1e-3)
    with pytest.raises(InputError, match="too wide for one coast"):
        coast_of(land=land)


def test_lakes_and_their_islands_are_not_shore(tmp_path):
    land = save(tmp_path / "a.gpkg", [circle(5000) - circle(2000), circle(500)])
    assert coast_of(land=land).size.sum() == pytest.approx(CIRCUMFERENCE, rel=1e-4)


def test_tiles_and_overlaps_are_one_land(tmp_path):
    island = circle(5000)
    tiles = [island & shapely.box(x, -9000, x + 9000, 9000) for x in (-9000, 0)]
    land = save(tmp_path / "a.gpkg", [*tiles, circle(3000)])
    assert coast_of(land=land).size.sum() == pytest.approx(CIRCUMFERENCE, rel=1e-4)


@pytest.mark.parametrize("crs", [None, 4326, 3005, 3857])
def test_the_edges_of_a_clipping_box_are_not_shore(tmp_path, crs):
    shore, mainland = wavy_shore()
    land = shapely.MultiPolygon([mainland, circle(1000, x=-5000)])
    coast = coast_of(land=save(tmp_path / "a.gpkg", [land], to=crs))
    assert coast.size.sum() == pytest.approx(shore.length + 2 * np.pi * 1000, rel=1e-3)
    assert (coast.following < 0).sum() == 1


def test_a_box_in_degrees_is_found_after_projection(tmp_path):
    island = geodesic_circle(-129, 53)
    half = shapely.segmentize(island & shapely.box(-130, 53, -128, 54), 0.001)
    coast = coast_of(land=save(tmp_path / "a.gpkg", [half], crs=4326, to=3005))
    assert coast.size.sum() == pytest.approx(CIRCUMFERENCE / 2, rel=2e-3)


@pytest.mark.parametrize("crs", [None, 4326])
def test_sketched_rectangles_are_islands(tmp_path, crs):
    one = [shapely.box(0, 0, 4000, 2000)]
    assert coast_of(land=save(tmp_path / "a.gpkg", one, to=crs)).size.sum() == pytest.approx(12_000)
    two = save(tmp_path / "b.gpkg", [*one, shapely.box(0, 5000, 4000, 7000)], to=crs)
    assert coast_of(land=two).size.sum() == pytest.approx(24_000)


@pytest.mark.parametrize("radius", [300, 1000, 2000, 3000])
def test_a_smooth_shore_that_grazes_its_bounds_is_not_cut(tmp_path, radius):
    coast = coast_of(land=save(tmp_path / "a.gpkg", [circle(radius)], to=4326))
    assert coast.size.sum() == pytest.approx(2 * np.pi * radius, rel=1e-4)


def test_a_sketch_reports_the_sides_that_it_loses(tmp_path):
    notched = shapely.box(0, 0, 4000, 3000) - shapely.box(0, 1000, 1000, 2000)
    with pytest.warns(InputWarning) as caught:
        coast_of(land=save(tmp_path / "a.gpkg", [notched]))
    assert "13.0 km of straight outer edges" in str(caught[0].message)


def test_straight_outer_edges_can_be_kept(tmp_path):
    _, mainland = wavy_shore()
    coast = coast_of(land={"file": save(tmp_path / "a.gpkg", [mainland]), "clipped": False})
    assert coast.size.sum() == pytest.approx(mainland.length, rel=1e-4)


def test_a_bbox_keeps_the_shore_inside_and_the_land_outside(tmp_path):
    coast = coast_of(land=save(tmp_path / "a.gpkg", [circle(5000)]), bbox=[-130, 53, -128, 54])
    assert coast.size.sum() == pytest.approx(CIRCUMFERENCE / 2, abs=500)
    assert (midpoints(coast, 4326)[:, 1] >= 53).all()
    assert (coast.following < 0).sum() == 1
    assert coast.land.area.sum() == pytest.approx(np.pi * 5000**2, rel=1e-3)


@pytest.mark.parametrize("crs", [None, 4326])
@pytest.mark.parametrize("bbox", [[128, 52, 130, 54], [-128, 52, -127, 54], [50, -54, 52, -52]])
def test_a_bbox_that_misses_the_land_says_how_to_write_one(tmp_path, bbox, crs):
    with pytest.raises(InputError, match=r"a\.gpkg has no .* west, south, east, north"):
        coast_of(land=save(tmp_path / "a.gpkg", [circle(5000)], to=crs), bbox=bbox)
