import shutil
from pathlib import Path

import pytest

from spatialfish.coast import build
from spatialfish.coast.layer import build_coast
from spatialfish.errors import InputWarning
from tests.coast.sketches import circle, coast_of, save

MAPS = Path(__file__).parents[2] / "maps"


@pytest.fixture
def land(tmp_path):
    path = save(tmp_path / "land.gpkg", [circle(1000)])
    coast_of(land=path)  # loads the kernels before a test moves the cache
    return path


@pytest.fixture
def builds(land, tmp_path, monkeypatch):
    """An empty cache, and a list that grows by one whenever a coast is really built."""
    monkeypatch.setenv("SPATIALFISH_CACHE", str(tmp_path / "cache"))
    calls, really_build = [], build._build
    monkeypatch.setattr(build, "_build", lambda *given: calls.append(1) or really_build(*given))
    return calls


def test_the_cache_follows_content_and_not_names(tmp_path, land, builds):
    first = coast_of(land=land)
    assert coast_of(land=Path(shutil.copy(land, tmp_path / "copy.gpkg"))).key == first.key
    assert len(builds) == 1
    assert len(coast_of(land=land, segment_length_m=250)) == 25
    assert len(coast_of(land=save(land, [circle(2000)]))) == 25
    assert len(builds) == 3


def test_a_damaged_cache_is_rebuilt(tmp_path, land, builds):
    first = coast_of(land=land)
    (entry,) = (tmp_path / "cache" / "coasts").iterdir()
    entry.write_bytes(entry.read_bytes()[:-40])
    for _ in range(2):
        assert list(coast_of(land=land).size) == list(first.size)
    assert len(builds) == 2


def test_a_cached_coast_repeats_its_warnings(tmp_path, land, builds):
    far = save(tmp_path / "far.gpkg", [circle(100, x=9000)])
    for _ in range(2):
        with pytest.warns(InputWarning, match="touch no shore"):
            coast_of(land=land, reserves=far)
    assert len(builds) == 1


def test_a_coast_builds_where_nothing_can_be_written(land, monkeypatch):
    monkeypatch.setenv("SPATIALFISH_CACHE", str(land / "cache"))  # no folder can be inside a file
    monkeypatch.setattr("spatialfish.storage.cache._is_writable", lambda folder: False)
    assert len(coast_of(land=land)) == 13


def test_halving_the_segments_keeps_a_real_shore_and_its_classes():
    keys = {"land": MAPS / "channel-islands.gpkg", "bbox": [-120.55, 33.85, -119.3, 34.12]}
    coarse, fine = (coast_of(**keys, segment_length_m=metres) for metres in (500, 250))
    assert fine.size.sum() == pytest.approx(coarse.size.sum(), rel=0.005)
    km = [each.segments.groupby("exposure")["length_m"].sum() / 1000 for each in (coarse, fine)]
    assert km[0].sub(km[1], fill_value=0).abs().max() < 0.03 * km[0].sum()
    assert "OpenStreetMap" in coarse.credit


def test_a_cached_warning_names_the_file_that_was_given(tmp_path, land, builds):
    far = save(tmp_path / "far.gpkg", [circle(100, x=9000)])
    for file in (far, Path(shutil.copy(far, tmp_path / "copy.gpkg"))):
        with pytest.warns(InputWarning, match=f"{file.name} touch no shore"):
            coast_of(land=land, reserves=file)
    assert len(builds) == 1


def test_where_picks_land_areas_and_reserves(tmp_path):
    islands = [circle(1000, x=x) for x in (0, 9000, 18_000)]
    file = save(tmp_path / "a.gpkg", islands, name=[*"abc"])
    picks = {"land": ["a", "b"], "areas": ["b", "c"], "reserves": "b"}
    coast = coast_of(**{key: {"file": file, "where": {"name": picks[key]}} for key in picks})
    assert (len(coast), set(coast.segments["area"])) == (13, {"b"})
    segments = build_coast(file, reserves=file, reserves_where={"name": ["a", "c"]})
    assert segments["reserve"].sum() == 26
