import numpy as np
import pytest
import shapely

from spatialfish.coast.shore.exposure import Fetch, cast_rays, classify, index_edges
from spatialfish.errors import InputWarning
from tests.coast.sketches import circle, coast_of, midpoints, nearest, save, wavy_shore


def lagoon(radius):
    """A round bay whose mouth, to the east, is too narrow for rays to find."""
    mouth = shapely.LineString([(0, 0), (1.2 * radius, 0), (1.2 * radius, 2 * radius)])
    return circle(1.5 * radius) - circle(radius) - mouth.buffer(radius / 500)


@pytest.mark.parametrize(
    ("max_km", "effective_km", "expected"),
    [
        (0.9, 0.5, "very_protected"),
        (1.1, 0.5, "protected"),
        (9.9, 9, "protected"),
        (10.1, 0.5, "semi_protected"),
        (49, 49, "semi_protected"),
        (51, 5, "semi_exposed"),
        (499, 400, "semi_exposed"),
        (600, 49, "semi_exposed"),
        (600, 51, "exposed"),
        (1000, 20, "semi_exposed"),
        (1000, 51, "very_exposed"),
    ],
)
def test_classes_follow_the_shorezone_table(max_km, effective_km, expected):
    assert classify(Fetch(np.array([max_km]), np.array([effective_km]))) == [expected]


@pytest.mark.parametrize(
    ("radius_km", "expected"),
    [(0.4, "very_protected"), (3, "protected"), (15, "semi_protected"), (40, "semi_exposed")],
)
def test_fetch_in_a_round_bay_is_its_chords(tmp_path, radius_km, expected):
    land = save(tmp_path / "a.gpkg", [lagoon(1000 * radius_km)])
    inner = nearest(coast_of(land=land, segment_length_m=200 * radius_km), 0, 1000 * radius_km)
    # The chord at an angle a from the normal is 2 R cos a.
    assert inner["max_fetch_km"] == pytest.approx(2 * radius_km, rel=0.005)
    effective_km = 2 * radius_km * (1 + 2 * 0.5) / (1 + np.sqrt(2))
    assert inner["effective_fetch_km"] == pytest.approx(effective_km, rel=0.005)
    assert inner["exposure"] == expected


def test_a_lone_island_faces_the_ocean_all_round(tmp_path):
    coast = coast_of(land=save(tmp_path / "a.gpkg", [circle(5000)]))
    assert set(coast.segments["exposure"]) == {"very_exposed"}
    assert not coast.exposure_assumed


def test_land_outside_the_study_area_still_shelters(tmp_path):
    land = save(tmp_path / "a.gpkg", [lagoon(15_000), circle(500)])
    coast = coast_of(land=land, bbox=[-129.05, 52.97, -128.95, 53.03])
    assert np.hypot(*midpoints(coast).T).max() < 501
    assert set(coast.segments["exposure"]) == {"semi_protected"}


def test_a_ray_that_leaves_the_map_is_ocean_only_on_the_seaward_side(tmp_path):
    shore, mainland = wavy_shore()
    channel = shapely.transform(shore, lambda xy: xy + np.array([15_000, 0])).buffer(500)
    with pytest.warns(InputWarning, match="fetch runs off the edge of the map"):
        coast = coast_of(land=save(tmp_path / "a.gpkg", [mainland - channel]))
    inland = midpoints(coast)[:, 0] > 5000
    assert coast.segments["max_fetch_km"][inland].max() < 41
    assert set(coast.segments["exposure"][~inland]) == {"very_exposed"}


def test_patches_take_their_exposure_from_land_unless_they_have_one(tmp_path):
    spots = shapely.points([(0, 0), (0, 3020), (900, 0)])
    patches = save(tmp_path / "p.gpkg", spots, exposure=[None, None, "Semi-exposed"])
    land = save(tmp_path / "a.gpkg", [lagoon(3000)])
    table = coast_of(patches={"file": patches, "length_m": 100}, land=land).segments
    assert list(table["exposure"]) == ["protected", "protected", "semi_exposed"]
    assert table["max_fetch_km"][1] == pytest.approx(6, rel=0.005)


def test_rays_stop_where_shapely_says_they_first_cross():
    rng = np.random.default_rng(1)
    start = rng.uniform(0, 9000, (200, 2))
    end, origins = start + rng.normal(0, 400, (200, 2)), rng.uniform(0, 9000, (20, 2))
    angles = np.tile(np.arange(8) * np.pi / 4, (20, 1))
    metres, _ = cast_rays(index_edges(start, end, origins), origins, angles)
    edges = shapely.multilinestrings(np.stack([start, end], axis=1))
    for (row, ray), angle in np.ndenumerate(angles):
        far = origins[row] + 1e5 * np.array([np.cos(angle), np.sin(angle)])
        hits = edges & shapely.LineString([origins[row], far])
        expected = np.inf if hits.is_empty else hits.distance(shapely.Point(origins[row]))
        assert metres[row, ray] == pytest.approx(expected)
