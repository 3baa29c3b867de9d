import geopandas as gpd
import pandas as pd
import pytest

from spatialfish import InputWarning
from spatialfish.field_data.patterns.disclosure import Disclosure
from spatialfish.field_data.patterns.page import Stretches
from tests.field_data.patterns.island import dive, write

THREE = dive(10, 30, vessel="Ann"), dive(20, 50, vessel="Bo"), dive(25, 40, vessel="Cy")


def metres(layer):
    return pytest.approx(layer["length_m"].sum(), abs=2)


def test_only_shore_that_three_vessels_fished_is_shown(found):
    later = dive(28, 45, 2002, vessel="Di")
    result = found(*THREE, later, min_vessels=3)
    assert (metres(result["fished"]), set(result["fished"]["year"])) == (500, {2001})
    by_years = dict(list(result["years_fished"].groupby("years_fished")))
    assert (metres(by_years[1]), metres(by_years[2])) == (300, 1200)
    assert result["yearly"]["hidden"].tolist() == [False, True]
    assert result["yearly"].loc[1, ["dives", "catch_kg", "dissolved_km"]].isna().all()
    assert result["revisits"]["km"].sum() == pytest.approx(4, abs=0.01)


def test_a_blank_or_a_second_spelling_is_no_third_vessel(found):
    others = dive(10, 51, vessel=" ann"), dive(10, 52, vessel=""), dive(90, 95, vessel="Cy")
    with pytest.warns(InputWarning, match="row 5: the vessel is blank"):
        assert found(*THREE[:2], *others, min_vessels=3)["fished"].empty


def test_a_hidden_area_cannot_be_had_by_subtraction(found):
    assert not found(*THREE, min_vessels=3)["areas"]["hidden"].any()
    areas = found(*THREE, dive(200, 210, vessel="Di"), min_vessels=3)["areas"]
    assert areas["hidden"].all()
    assert areas[["catch_kg", "pdsh", "vessels"]].isna().all(axis=None)


def test_nothing_written_tells_where_a_lone_vessel_went(cli, coast, tmp_path, monkeypatch):
    drawn, cut = [], Stretches.of

    def spy(shown: Disclosure):
        drawn.append(cut(shown))
        return drawn[-1]

    monkeypatch.setattr(Stretches, "of", spy)
    for start in (101, 142):
        secret = dive(start, start + 7, vessel="Secretive"), dive(0, 0, vessel="Secretive")
        logbook, out = write(tmp_path, *THREE, *secret), tmp_path / str(start)
        assert (
            cli("patterns", logbook, "--coast", coast, "--out", out, "--min-vessels", 3).code == 0
        )
    first, second = tmp_path / "101", tmp_path / "142"
    assert drawn[0].low.tolist() == drawn[1].low.tolist()
    for name in ("figures/yearly.png", "figures/revisits.png"):
        assert (first / name).read_bytes() == (second / name).read_bytes()
    for name in ("fished.gpkg", "years_fished.gpkg"):
        pd.testing.assert_frame_equal(gpd.read_file(first / name), gpd.read_file(second / name))
    assert not any(b"Secretive" in path.read_bytes() for path in first.glob("*.*"))
