import numpy as np
import pytest

import spatialfish
from spatialfish.field_data.patterns.forecast import share_in_top
from tests import small
from tests.fleet.test_divers import quota

FISHERY = small.document(
    {"format": 2, "start_year": 2020, "years": 4, "replicates": 1},
    {"coast": {"straight_km": 200, "areas": {"length_km": 50}}},
    {"fleet": {"model": "divers", "vessels": 3, "habit": 0.8, "tips": 0.2}},
    {"strategy.1.units": {"count": 1}},
    small.PATCHY,
    quota(5000),
)


@pytest.fixture(scope="module")
def patterns(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fishery") / "run"
    spatialfish.run(FISHERY, changes={"seed": 7, "habitat.seed": 7}, out=folder, report=False)
    return lambda **options: spatialfish.harvest_patterns(
        folder / "logbook.gpkg", coast=folder / "segments.gpkg", **options
    )


def test_a_fleet_of_habit_goes_back_and_a_closure_moves_its_whole_catch(patterns, tmp_path):
    by_area = patterns()["areas"].groupby("area")["catch_kg"].sum()
    found = patterns(fleet=FISHERY, close=by_area.idxmax(), out=tmp_path / "out")
    segments, areas = found["next_season"], found["next_season_areas"].set_index("area")
    was_fished = segments["segment_id"].isin(found["fished"]["segment_id"])
    assert segments["chance"][was_fished].mean() > 5 * segments["chance"][~was_fished].mean()
    assert areas[["catch_kg", "catch_kg_if_closed"]].sum().tolist() == pytest.approx([5000, 5000])
    assert areas["catch_kg"].idxmax() == by_area.idxmax()
    assert areas.loc[by_area.idxmax(), ["chance_if_closed", "catch_kg_if_closed"]].sum() == 0
    assert found.answer[0].startswith("In 2024 the fleet is expected to land 5,000 kg")
    assert found.answer[1].startswith("Tested on 2023")
    assert (tmp_path / "out" / "figures" / "displaced.png").exists()


def test_the_top_fifth_takes_ties_pro_rata():
    km, fished = np.ones(10), np.array([1.0, 0, 1, 1, 0, 0, 0, 0, 0, 1])
    assert share_in_top(np.zeros(10), km, fished) == pytest.approx(0.2)
    assert share_in_top(np.array([2.0, 1, 1, 1, *[0] * 6]), km, fished) == pytest.approx(5 / 12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"close": "1"}, "--close needs a fleet"),
        ({"fleet": FISHERY, "min_vessels": 3}, "can't be published"),
        ({"fleet": FISHERY | {"start_year": 1}}, "Set its start_year"),
        ({"fleet": FISHERY | {"coast": {"straight_km": 100}}}, "has other segments"),
        ({"fleet": FISHERY, "close": "bay.gpkg"}, "is no file"),
    ],
)
def test_mistakes_are_named(patterns, options, message):
    with pytest.raises(spatialfish.InputError, match=message):
        patterns(**options)
