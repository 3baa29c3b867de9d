import numpy as np
import pytest

from spatialfish import InputError, design_rotation, run
from tests import small

UNITS = {"years": 2, "start_year": 2020, "coast.areas": {"length_km": 5}}


def limits(limit, *changes):
    """As [year, unit]."""
    keys = {"strategy.1.limit": {"rule": "fixed-catch", **limit}}
    data = run(small.scenario(UNITS, keys, *changes)).dataset
    np.testing.assert_allclose(data["unit_catch_kg"], data["unit_limit_kg"])
    return data["unit_limit_kg"][0, 0].to_numpy().tolist()


def table(folder, text):
    (folder / "catches.csv").write_text(text)
    return {"file": folder / "catches.csv"}


def test_a_total_is_shared_by_the_open_shore():
    reserves = {"strategy.1.reserves": {"segments": [1, 2, 3, 4, 5]}}
    assert limits({"catch_kg": 300}, reserves) == [[100, 200]] * 2
    rotation = {"strategy.1.opening": {"rule": "rotation", "period": 2}}
    assert limits({"catch_kg": 300}, rotation) == [[300, 0], [0, 300]]


def test_a_table_of_years_may_hold_others_too(tmp_path):
    catches = table(tmp_path, "year,catch_kg\n2021,0\n2019,7\n2020,100\n")
    assert limits(catches) == [[50, 50], [0, 0]]


@pytest.mark.parametrize("column", ["unit", "Area"])
def test_a_table_by_unit_closes_those_that_it_leaves_out(tmp_path, column):
    catches = table(tmp_path, f"year,{column},catch_kg\n2020,2,100\n2021,1,30\n")
    assert limits(catches) == [[0, 100], [30, 0]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("year,catch_kg\n2020,1\n", "no catch for year 2021"),
        ("year,catch_kg\n2020,1\n2021,1\n2021,2\n", "row 4.*repeats"),
        ("year,catch_kg\n2020,1\n2021,\n", "row 3"),
        ("year,catch_kg\n2020,1\n2021,-1\n", "row 3"),
        ("year,area,catch_kg\n2020,1,1\n2021,3,1\n", "row 3.*no such area"),
        ("year,catch_tons\n2020,1\n2021,1\n", "can't be converted to kg"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        limits(table(tmp_path, text))


def test_what_the_fleet_cant_take_is_reported():
    keys = {"years": 1, "strategy.1.limit": {"rule": "fixed-catch", "catch_kg": 1e6}}
    data = run(small.scenario(keys)).dataset
    assert 0 < data["catch_kg"].max() < 1e5
    np.testing.assert_allclose(data["catch_kg"] + data["uncaught_kg"], 1e6)


def history(folder, column):
    limit = {"rule": "fixed-catch", **table(folder, f"year,{column},catch_kg\n2019,1,900\n")}
    return {"history": [{"years": 1, "local_harvest_rate": 0.9, "limit": limit}]}


def test_an_area_is_not_taken_for_a_unit_of_the_same_name(tmp_path):
    quarters = {"strategy.1.units": {"count": 4}}
    with pytest.raises(InputError, match="other shore than the coast's areas"):
        limits(table(tmp_path, "year,area,catch_kg\n2020,2,100\n2021,1,30\n"), quarters)
    same = {"share_of_history": 1}
    assert (
        limits(same, quarters, history(tmp_path, "area")) == [pytest.approx([450, 450, 0, 0])] * 2
    )
    assert limits(same, quarters, history(tmp_path, "unit")) == [pytest.approx([900, 0, 0, 0])] * 2


def test_strategies_must_share_the_units_of_their_history(tmp_path):
    strategies = {"strategy": [{"name": "areas"}, {"name": "quarters", "units": {"count": 4}}]}
    with pytest.raises(InputError, match="would not share a history"):
        run(small.scenario(UNITS, strategies, history(tmp_path, "unit")))
    with pytest.raises(InputError, match="the design replaces those"):
        design_rotation(small.scenario(UNITS, history(tmp_path, "unit")), units=4, period=2)
