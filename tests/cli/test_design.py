import geopandas as gpd
import pytest
import tomli_w

from spatialfish.design.rotation import search
from tests.design.coasts import interrupting, shore


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "shore.toml"
    path.write_text(tomli_w.dumps(shore({"format": 1})))
    return path


def test_rotation_writes_every_segment_with_its_unit_and_year(cli, scenario, tmp_path):
    out = tmp_path / "design"
    flags = ["--units", "2,4", "--period", "2,3", "--out", out, "--no-report"]
    ran = cli("design", "rotation", scenario, *flags)
    assert ran.code == 0
    assert "Left out, with too few units for every year: '2 units, 3-year rotation'" in ran.err
    assert "the next of 3 rotations" in " ".join(ran.out.split())
    units = gpd.read_file(out / "units.gpkg")
    assert (len(units), *units.columns[:3]) == (120, "segment_id", "unit", "first_year")


def test_reserves_writes_the_closed_segments(cli, scenario, tmp_path):
    out = tmp_path / "design"
    flags = ["--share", 0.05, "--lock-in", 7, "--frontier", "none", "--effort", 0.05]
    ran = cli("design", "reserves", scenario, *flags, "--out", out, "--no-report")
    assert ran.code == 0
    reserves = gpd.read_file(out / "reserves.gpkg")
    assert (len(reserves), *reserves.columns[:2]) == (6, "segment_id", "reserve")
    assert 7 in reserves["segment_id"].tolist()


def test_an_interrupted_design_is_written_but_does_not_exit_0(cli, scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "anneal", interrupting(search.anneal, after=1))
    flags = ["--units", 2, "--period", 2, "--out", tmp_path / "design", "--no-report"]
    assert cli("design", "rotation", scenario, *flags).code == 130
    assert (tmp_path / "design" / "scenario.toml").exists()


def test_a_list_that_isnt_one_is_refused(cli, scenario, tmp_path):
    ran = cli("design", "rotation", scenario, "--units", "6-12", "--period", 3, "--out", tmp_path)
    assert (ran.code, "--units 6-12 should be a whole number" in ran.err) == (2, True)
