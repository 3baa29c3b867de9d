import html
import re
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialfish
from spatialfish.planning.search import Search
from spatialfish.scenario.shipped import MAPS, SCENARIOS

pytestmark = pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")

DIVES = SCENARIOS / "simulated-dives.csv"
COARSE = {"coast.segment_length_m": 2000}
BOX = {
    "bbox": [-129.6, 52.95, -128.95, 53.5],
    "species": "giant-red-sea-cucumber-field",
    "surveys": DIVES,
    "changes": COARSE | {"coast.land": MAPS / "north-coast.gpkg"},
    "replicates": 10,
    "years": 6,
}


@pytest.fixture(scope="module")
def zoned(tmp_path_factory):
    """A plan with reserves and a rotation, in a folder that has been moved."""
    home = tmp_path_factory.mktemp("plan")
    found = spatialfish.plan(
        **BOX | {"replicates": 16}, share=0.2, period=2, units=2, out=home / "made"
    )
    return found, shutil.move(home / "made", home / "moved")


def test_the_moved_scenario_simulates_exactly_the_zones_and_the_claim(zoned):
    found, folder = zoned
    results = spatialfish.run(folder / "scenario.toml")
    shore = results.map("plan")
    middles = shore.geometry.interpolate(0.5, normalized=True).to_crs(4326)
    zones = gpd.read_file(folder / "zones.gpkg", layer="zones")
    assert (middles.within(zones.query("kind == 'reserve'").union_all()) == shore["reserve"]).all()
    for unit in zones.query("kind == 'unit'").itertuples():
        assert (middles.within(unit.geometry) == (shore["unit"] == unit.zone)).all()
    closed = np.average(shore["reserve"], weights=results.segments["length_m"])
    assert closed == pytest.approx(0.2, abs=0.015)
    claimed = found["finalists"].set_index("plan")
    for name in ("plan", "annual quota"):
        catch_kg = results.measures["long_run_catch_kg"].sel(strategy=name).mean()
        assert catch_kg == pytest.approx(claimed.loc[name, "long_run_catch_kg"])


def test_the_page_has_every_zone_and_no_keys(zoned):
    found, folder = zoned
    page = (folder / "report.html").read_text(encoding="utf-8").partition("<body")[2]
    text = html.unescape(re.sub("<[^>]*>", " ", page))
    assert all(position in text for position in found["boundaries"]["position"])
    assert not re.search(r"[a-z]_[a-z]|protected", text)
    assert text.index("The map") < text.index("The calendar") < text.index("Quotas for")
    closed = found["zones"].query("kind == 'reserve'").union_all()
    transects = found["transects"]
    assert len(transects) == 20
    assert not shapely.contains_xy(closed, transects["lon"], transects["lat"]).any()


def test_advice_needs_no_edits_and_says_when_counts_are_out_of_range(zoned, tmp_path):
    found, folder = zoned
    first = found["quotas"].dropna(subset="limit_kg").set_index("zone")["limit_kg"]
    advice = spatialfish.advise(folder / "scenario.toml", DIVES, year=found["quotas"]["year"].min())
    assert advice[advice["open"]].set_index("area")["limit_kg"].to_dict() == first.to_dict()

    dives, year = pd.read_csv(DIVES), found["quotas"]["year"].max()
    dives.assign(year=year, mean_mass_g=0.3).to_csv(tmp_path / "dives.csv", index=False)
    with pytest.warns(spatialfish.InputWarning, match="outside what the plan was tested on"):
        later = spatialfish.advise(folder / "scenario.toml", tmp_path / "dives.csv")
    assert (later["open"] != advice["open"]).all()
    assert (later["reason"].str.contains("mean mass of 0.3 g is outside") == later["open"]).all()


def test_an_edit_of_the_zones_is_read_or_named(zoned, tmp_path):
    folder = shutil.copytree(zoned[1], tmp_path / "edited")
    zones = gpd.read_file(folder / "zones.gpkg")

    def check_with(column, value):
        edited = zones.assign(**{column: zones[column].mask(zones["zone"] == "R1", value)})
        edited.to_file(folder / "zones.gpkg", layer="zones")
        return spatialfish.check_scenario(folder / "scenario.toml")

    check_with("kind", "Reserve")
    with pytest.warns(spatialfish.InputWarning, match="first_year is 2999, but all reserves"):
        check_with("first_year", 2999)
    with pytest.raises(spatialfish.InputError, match="feature 3: kind must be unit or reserve"):
        check_with("kind", None)


def test_with_nothing_to_gain_the_simple_plan_is_the_plan():
    """A fleet that takes the same share everywhere, exact surveys and no bad years."""
    even = {"fleet": {"model": "fixed-rate", "local_harvest_rate": 1}, "survey.density_cv": 0}
    even |= {"species.recruitment_sigma": 0, "objective.1.at_least": 0.8}
    found = spatialfish.plan("first-plan", units=1, changes=COARSE | even, replicates=10, years=12)
    assert found["zones"]["kind"].tolist() == ["unit"]
    assert found.answer[1].startswith("This simplest plan is as good as any")
    assert len(found["screened"]) > 5


def test_catches_are_fitted_and_lower_the_stock(tmp_path):
    years = range(2019, 2027)
    pd.DataFrame({"year": years, "catch_kg": 600_000}).to_csv(tmp_path / "catches.csv", index=False)
    changes = BOX["changes"] | {"objective.1.at_least": 0.2}
    options = {"share": 0, "units": 1, "changes": changes, "report": False, "out": tmp_path / "out"}
    found = spatialfish.plan(**BOX | options, catches=tmp_path / "catches.csv")
    status = pd.read_csv(tmp_path / "out" / "history" / "status.csv").iloc[-1]
    assert (status["year"], 0.4 < status["median"] < 0.85) == (2027, True)
    assert "unfished today" not in found.answer[-1]
    past = spatialfish.run(tmp_path / "out" / "scenario.toml", replicates=2).dataset
    np.testing.assert_allclose(past["history_catch_kg"], 600_000, rtol=1e-6)


def test_an_interrupted_search_keeps_its_best_plan(monkeypatch, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Search, "_other_shares", interrupt)
    pd.read_csv(DIVES).assign(mean_mass_g=900).to_csv(heavy := tmp_path / "dives.csv", index=False)
    options = BOX | {"surveys": heavy, "out": tmp_path / "out", "report": False}
    found = spatialfish.plan(**options, period=2, units=2)
    assert found.interrupted
    assert "the animals in the dives weigh 900 g" in found.answer[-2]
    assert "may not have settled" in found.answer[-2]
    assert found["zones"]["kind"].tolist() == ["unit", "unit"]
    assert (
        spatialfish.load_scenario(tmp_path / "out" / "scenario.toml").settings.strategy[0].name
        == "plan"
    )


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            lambda dives: dives.head(5),
            "has dives at 5 places on this coast. A plan needs at least 8",
        ),
        (
            lambda dives: dives.assign(lon=dives["lon"] + 3 * (dives.index > 3)),
            "20 rows lie outside",
        ),
        (lambda dives: dives.assign(lon=-dives["lon"]), "Check that west and south are negative"),
    ],
)
def test_too_few_dives_are_refused(tmp_path, edit, message):
    edit(pd.read_csv(DIVES)).to_csv(tmp_path / "dives.csv", index=False)
    with pytest.raises(spatialfish.InputError, match=message):
        spatialfish.plan(**BOX | {"surveys": tmp_path / "dives.csv"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"changes": BOX["changes"] | {"objective.1.at_least": 1.5}},
            "Even with no fishing, lowest spawning",
        ),
        ({"units": 2, "period": 3}, "Give at least as many units as years"),
        ({"units": 40, "period": 1}, "too many for 24 dives a year"),
        ({"share": 20}, "For 20%, write 0.2"),
        ({"species": None}, "This lacks --species"),
        ({"scenario": "first-plan"}, "but not both"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(spatialfish.InputError, match=message):
        spatialfish.plan(**BOX | options)


def test_a_tested_range_of_an_unknown_area_is_not_passed_over_in_silence(zoned, tmp_path):
    found, folder = zoned
    found["tested"].replace({"area": {"1": "north"}}).to_csv(
        file := tmp_path / "t.csv", index=False
    )
    with pytest.warns(spatialfish.InputWarning, match="has the area 'north'"):
        spatialfish.advise(folder / "scenario.toml", DIVES, changes={"strategy.1.tested": file})
