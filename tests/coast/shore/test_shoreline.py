import numpy as np
import pytest
import shapely

from spatialfish.errors import InputWarning
from tests.coast.sketches import circle, coast_of, nearest, save, wavy_shore


def jumbled(*lines):
    """The lines in short pieces, in any order, every other one reversed and some overlapping."""
    xys = [shapely.get_coordinates(line) for line in lines]
    pieces = [xy[first : first + 8] for xy in xys for first in range(0, len(xy) - 1, 7)]
    order = np.random.default_rng(1).permutation(len(pieces))
    shuffled = [pieces[row][:: 1 if row % 2 else -1] for row in order]
    return [shapely.LineString(xy) for xy in [*shuffled, pieces[0][2:5]]]


@pytest.mark.parametrize("crs", [None, 4326, 3857])
@pytest.mark.parametrize("with_mainland", [False, True])
def test_unordered_lines_give_the_coast_that_the_polygons_do(tmp_path, with_mainland, crs):
    shore, mainland = wavy_shore()
    islands = [circle(3000, x=-6000), circle(500, x=-2000, y=6000)]
    lines = [island.boundary for island in islands] + [shore] * with_mainland
    drawn = coast_of(land=save(tmp_path / "lines.gpkg", jumbled(*lines), to=crs))
    filled = coast_of(land=save(tmp_path / "land.gpkg", islands + [mainland] * with_mainland))
    assert np.sort(drawn.size) == pytest.approx(np.sort(filled.size), rel=1e-4)
    assert (drawn.following < 0).sum() == with_mainland
    for spot in [(-9000, 0), (-3000, 0)]:
        assert nearest(drawn, *spot)["exposure"] == nearest(filled, *spot)["exposure"]


def test_ends_that_nearly_meet_are_joined(tmp_path):
    ring = shapely.get_coordinates(circle(1000))
    halves = [shapely.LineString(ring[:180]), shapely.LineString(ring[180:-1])]  # gaps of 17 m
    coast = coast_of(land=save(tmp_path / "a.gpkg", halves))
    assert coast.size.sum() == pytest.approx(2 * np.pi * 1000, rel=1e-4)
    assert (coast.following >= 0).all()


def test_a_wide_gap_closes_the_land_but_is_not_shore(tmp_path):
    arc = shapely.LineString(shapely.get_coordinates(circle(3000))[10:-3])
    lines = [arc, circle(300, x=9000).boundary]
    with pytest.warns(InputWarning, match="gaps in the shoreline were closed"):
        coast = coast_of(land=save(tmp_path / "a.gpkg", lines))
    assert coast.size.sum() == pytest.approx(shapely.length(lines).sum(), rel=1e-4)


def test_a_lone_line_says_which_side_it_took_for_land(tmp_path):
    shore, _ = wavy_shore()
    with pytest.warns(InputWarning, match="land was taken to lie left"):
        coast = coast_of(land=save(tmp_path / "a.gpkg", [shore]))
    assert coast.size.sum() == pytest.approx(shore.length, rel=1e-4)
    assert coast.land.union_all().centroid.x < coast.midpoints[:, 0].mean()


@pytest.mark.parametrize("end", [(10_000, 0), (0, 10_000), (6000, 8000)])
def test_one_straight_line_is_all_shore(tmp_path, end):
    with pytest.warns(InputWarning):
        coast = coast_of(land=save(tmp_path / "a.gpkg", [shapely.LineString([(0, 0), end])]))
    assert coast.size == pytest.approx(np.full(20, 500), rel=1e-4)


def test_a_lake_is_left_out_and_reported(tmp_path):
    rings = [circle(5000).boundary, circle(500).boundary]
    with pytest.warns(InputWarning, match=r"3\.1 km of lines are lakes"):
        coast = coast_of(land=save(tmp_path / "a.gpkg", rings))
    assert coast.size.sum() == pytest.approx(2 * np.pi * 5000, rel=1e-4)
