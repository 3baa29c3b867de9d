"""Several fleets on one stock."""

import numpy as np
import pandas as pd
import pytest

import spatialfish
from spatialfish.fleet.base import Constraint
from tests import small
from tests.fleet.test_divers import ANY_SIZE, quota

HALF = {"model": "fixed-rate", "local_harvest_rate": 0.5}
DIVERS = {"model": "divers", "vessels": 2}
TRAPS = {"model": "traps", "catchability": 1e-5, "effort_intercept": 8}
COAST = {"format": 2, "years": 4, "coast": {"straight_km": 60, "areas": {"length_km": 20}}}
SHARES = {"strategy.1.allocation": {"village": 0.3, "commercial": 0.7}}


def document(fleets, *changes):
    return small.document(COAST, {"fleet": None, "fleets": fleets}, *changes)


def run(fleets, *changes, **options):
    return spatialfish.run(document(fleets, *changes), **options)


@pytest.mark.parametrize("village", [DIVERS, HALF, TRAPS])
def test_each_fleet_lands_its_share_in_whatever_order_they_are_listed(village):
    fleets = {"village": village, "commercial": DIVERS | {"vessels": 3}}
    one, other = (
        run(each, small.PATCHY, SHARES, quota(9000))
        for each in (fleets, dict(reversed(fleets.items())))
    )
    by_fleet = one.tables["by_fleet"].set_index("fleet")["catch_kg"].to_dict()
    assert by_fleet == pytest.approx({"village": 2700, "commercial": 6300})
    np.testing.assert_allclose(one.dataset["segment_catch_kg"].sum("segment"), 9000, rtol=1e-6)
    assert one.dataset.equals(other.dataset)
    assert one.logbook.groupby("vessel")["fleet"].nunique().max() == 1


@pytest.mark.parametrize("names", ["ab", "abc"])
def test_like_fleets_catch_alike_and_together_leave_the_product_of_their_survivals(names):
    alone = {"fleet": HALF | {"local_harvest_rate": 1 - 0.5 ** len(names)}}
    whole = {"species.availability": [1.0], "varied_start": False}
    several = run(dict.fromkeys(names, HALF), ANY_SIZE, whole, {"replicates": 6})
    one = spatialfish.run(small.document(COAST, alone, ANY_SIZE, whole, {"replicates": 6}))
    np.testing.assert_allclose(several.dataset["catch_kg"], one.dataset["catch_kg"])
    by_year = several.dataset["fleet_catch_kg"].mean("replicate")
    np.testing.assert_allclose(by_year.std("fleet"), 0, atol=1e-6)


def test_the_fleet_whose_season_opens_first_fishes_first():
    late = HALF | {"season_start": 1e-9}
    data = run({"a": late, "b": HALF}, ANY_SIZE, {"species.availability": [1.0]}).dataset
    np.testing.assert_allclose(2 * data["fleet_catch_kg"][..., 0], data["fleet_catch_kg"][..., 1])


def test_a_replicate_is_the_same_in_any_batch():
    fleets = {
        "fleet": None,
        "fleets": {"village": DIVERS, "commercial": DIVERS | {"poaching": 0.2}},
    }
    changes = (
        COAST,
        fleets,
        small.PATCHY,
        SHARES,
        quota(9000),
        {"strategy.1.reserves": {"share": 0.2}},
    )
    together, alone = (
        small.stepped(*changes, replicates=each).recorder.record().series
        for each in ((1, 2, 3), (2,))
    )
    assert alone["fleet_poached_kg"][0, :, 0].all()
    for name, series in alone.items():
        np.testing.assert_array_equal(series[0], together[name][1], err_msg=name)


def test_a_fleet_keeps_to_its_access_and_shares_only_the_units_that_it_reaches():
    fleets = {"village": DIVERS | {"access": {"areas": ["1"]}}, "commercial": DIVERS}
    results = run(fleets, SHARES, quota(9000))
    area = results.segments.set_index("segment_id")["area"]
    village = results.logbook.query("fleet == 'village'")
    assert set(area[village["segment_id"]]) == {"1"}
    assert results.tables["by_fleet"]["catch_kg"].tolist() == pytest.approx([8100, 900])
    assert "gives “village” 10% of the limit and not 30%" in " ".join(results.warnings)


def test_a_large_share_on_little_shore_is_warned_of():
    fleets = {"village": DIVERS | {"access": {"areas": ["1"]}}, "commercial": DIVERS}
    shares = {"strategy.1.allocation": {"village": 0.8, "commercial": 0.2}}
    results = run(fleets, shares, quota(900), {"strategy.1.units": {"count": 1}})
    assert "take 80% of the limit from 33% of the open shore" in " ".join(results.warnings)


def test_days_that_no_fleet_can_use_are_reported_with_the_reason():
    fleets = dict.fromkeys(["village", "commercial"], DIVERS | {"access": {"areas": ["1"]}})
    results = run(fleets, SHARES, {"strategy.1.limit": {"rule": "fixed-days", "days": 30}})
    assert results.tables["by_fleet"]["limit_days"].tolist() == pytest.approx([7, 3])
    assert "67% of its days unused, mostly because no fleet has access" in " ".join(
        results.warnings
    )
    assert not results.dataset["uncaught_kg"].any()


def test_a_limit_that_no_fleet_reaches_is_reported_as_uncaught():
    fleet = {"fleet": HALF | {"access": {"areas": ["1", "2"]}}}
    data = spatialfish.run(small.document(COAST, fleet, quota(900))).dataset
    np.testing.assert_allclose(data["uncaught_kg"], 300)
    assert (data["unit_constraint"][..., 2] == Constraint.NO_ACCESS).all()


def test_keys_pass_from_fleet_to_fleets_to_the_strategy():
    fleets = {"a": {"vessels": 3}, "b": {"days": 20}, "c": HALF}
    shared = {"fleet": DIVERS | {"days": 50, "catch_bias": 1.1}, "format": 1}
    own = {"strategy.1.fleets": {"b": {"vessels": 7}}, "strategy.1.fleet": {"poaching": 0.1}}
    a, b, c = (
        spatialfish.load_scenario(document(fleets, shared, own))
        .settings.strategy[0]
        .fleets.values()
    )
    assert [(each.vessels, each.days, each.ground_km) for each in (a, b)] == [
        (3, 50, 0),
        (7, 20, 0),
    ]
    assert (c.catch_bias, c.poaching, c.displaced_share) == (1.1, 0.1, 0)


def test_results_by_fleet_are_written_and_read_again(tmp_path):
    fleets = {"=village": DIVERS, "commercial": DIVERS | {"cost_per_day": 900}}
    strategies = [
        {"name": "both", "allocation": {"=village": 0.25, "commercial": 0.75}},
        {"name": "one", "allocation": {"=village": 1, "commercial": 0}},
        {"name": "plain", "fleet": HALF},
    ]
    limit = {"strategy.*.limit": {"rule": "fixed-catch", "catch_kg": 8000}}
    prices = {"economics": {"price_per_kg": 5, "cost_per_day": 100}}
    results = run(fleets, {"strategy": strategies}, limit, prices, out=tmp_path / "out")
    table = spatialfish.load_results(tmp_path / "out").tables["by_fleet"]
    pd.testing.assert_frame_equal(table, results.tables["by_fleet"], check_dtype=False)
    assert table["catch_kg"].tolist() == pytest.approx([6000, 2000, 8000])
    assert table["fleet"].tolist() == ["commercial", "=village", "=village"]
    assert (table["fishing_cost"] / table["days_fished"] > [900, 100, 100]).all()
    assert "'=village" in (tmp_path / "out" / "by_fleet.csv").read_text(encoding="utf-8")


def test_each_fleets_vessels_are_agents():
    scenario = document(
        {"village": DIVERS, "commercial": DIVERS}, small.PATCHY, SHARES, quota(9000)
    )
    model = spatialfish.FisheryModel(scenario, replicate=2)
    model.step()
    found = [(each.vessel, each.fleet, round(each.catch_kg)) for each in model.agents]
    assert found == [
        (1, "commercial", 3150),
        (2, "commercial", 3150),
        (3, "village", 1350),
        (4, "village", 1350),
    ]
    stepped = model.last_year["travel_km"]
    assert stepped == spatialfish.run(scenario).dataset["travel_km"][0, 1, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strategy.1.allocation.village": 0.4}, "allocation that sums to 1.1"),
        ({"strategy.1.allocation": None}, "has no allocation for village"),
        ({"strategy.1.allocation.vilage": 0}, "no such fleet. Did you mean 'village'"),
        ({"strategy.1.fleets.town.days": 5}, r"there is no \[fleets.town\]"),
        (
            {"fleets.commercial.vesels": 5},
            "^[^.]*: fleets.commercial.vesels is not a known key[^:]*$",
        ),
        ({"fleet": DIVERS}, r"\[fleet\] only holds keys"),
        ({"fleets.village.access": {"areas": ["9"]}}, "access names the area '9'"),
        ({"fleets.village.access": {"port_km": 5}}, "has access.port_km, but no ports"),
        (
            {"fleets.village.access": {"areas": ["1"]}, "strategy.1.reserves": {"areas": ["1"]}},
            "The fleet 'village' has nowhere to fish under strategy 'fished'",
        ),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(spatialfish.InputError, match=message):
        run({"village": DIVERS, "commercial": DIVERS}, SHARES, quota(900), changes)
