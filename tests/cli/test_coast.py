import geopandas as gpd
import numpy as np
import pytest
import shapely

from tests.coast.sketches import circle, save


@pytest.fixture
def land(tmp_path):
    return save(tmp_path / "land.gpkg", [circle(5000)], to=3857)


def test_land_becomes_a_layer_of_segments(cli, tmp_path, land):
    areas = save(tmp_path / "areas.gpkg", [shapely.box(-9e3, -9e3, 9e3, 9e3)], zone=["6-10"])
    out = tmp_path / "new" / "segments.gpkg"
    done = cli("coast", land, "--out", out, "--segment-length", 1000, "--areas", areas)
    assert (done.code, done.err) == (0, "")
    assert "31.4" in done.out
    layer = gpd.read_file(out, layer="segments")
    assert list(layer["segment_id"]) == list(range(31))
    assert list(layer["following_id"]) == [*range(1, 31), 0]
    assert layer["length_m"].sum() == pytest.approx(2 * np.pi * 5000, rel=1e-4)
    assert set(zip(layer["area"], layer["exposure"], strict=True)) == {("6-10", "very_exposed")}
    assert list(out.parent.iterdir()) == [out]


def test_a_bbox_may_start_with_a_minus_sign(cli, tmp_path, land):
    done = cli("coast", land, "--bbox", "-130,53,-128,54", "--out", tmp_path / "s.gpkg")
    assert done.code == 0
    assert len(gpd.read_file(tmp_path / "s.gpkg", layer="segments")) in (31, 32)


def test_nothing_is_replaced_unasked_and_an_input_never(cli, tmp_path, land):
    out = tmp_path / "s.gpkg"
    out.write_text("mine")
    assert "--overwrite" in cli("coast", land, "--out", out).err
    assert out.read_text() == "mine"
    assert cli("coast", land, "--out", out, "--overwrite").code == 0
    assert "one of the input files" in cli("coast", land, "--out", land, "--overwrite").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give a file"),
        (["absent.gpkg"], "absent.gpkg"),
        (["--bbox", "1,2,3"], "four numbers"),
        (["--bbox", "129W,53N,128W,54N"], "decimal degrees"),
        (["--bbox", "53,-129,54,-128"], "west, south, east, north"),
        (["--bbox", "-128,53,-129,54"], "runs east from -128 to -129"),
        (["--bbox", "-129,54,-128,53"], "swap them"),
        (["--bbox", "1,2,3,4", "--segment-length", "0"], "greater than 0"),
        (["--bbox", "1,2,3,4", "--crs", "3005"], "describes the land file"),
    ],
)
def test_bad_arguments_get_one_paragraph_and_leave_nothing(cli, tmp_path, arguments, message):
    done = cli("coast", *arguments, "--out", tmp_path / "s.gpkg")
    assert done.code == 2
    assert message in done.err
    assert done.err.count("\n") == 1
    assert not list(tmp_path.iterdir())
