"""Grounds, trips, costs, leasing and limits in days."""

import numpy as np
import pandas as pd
import pytest

import spatialfish
from spatialfish.coast.zones.grounds import cut_into_grounds
from spatialfish.engine.experiment import prepare
from spatialfish.fleet.base import Constraint
from spatialfish.fleet.divers.outlook import outlook_of
from spatialfish.rules.base import Regulations
from tests import small
from tests.fleet.divers_twin import Twin
from tests.fleet.test_divers import ANY_SIZE, FOUR_UNITS, one_season, quota

FLEET = {"format": 2, "fleet": {"model": "divers", "vessels": 4}, "coast.straight_km": 200}
TWO_PORTS = {"coast.straight_km": 1600, "coast.segment_length_m": 2000}
PRICED = {"economics": {"price_per_kg": 5, "cost_per_day": 2500, "cost_per_km": 12}}
LEASED = {"fleet.sharing": "leased"}
EVEN = ANY_SIZE | {"species.availability": [1.0], "fleet.density_preference": 0}


def run(*changes):
    return spatialfish.run(small.document(FLEET, {"years": 3}, *changes))


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({}, [9000, 0, 25_000, 400]),
        ({"fleet.days": 9.3, "fleet.trip_days": 0.7}, [np.inf, 3000, np.inf, 0]),
        ({"fleet.sharing": "race", "fleet.ground_km": 3}, [9000, 7000, 0, 400]),
        (PRICED, [9000, 30_000, 2e5, 400]),
        (PRICED | {"fleet.ground_km": 0, "fleet.days": 20}, [np.inf, 3000, np.inf, 0]),
        (TWO_PORTS | LEASED | {"fleet.days": 12}, [9000, 20_000, 6000, 4000]),
        (TWO_PORTS | LEASED | PRICED, [9000, 20_000, 6000, 4000]),
        (TWO_PORTS | LEASED | PRICED | {"in_days": True}, [9, 20, 0, 4.4]),
    ],
)
def test_kernels_match_their_twin(changes, limit):
    changes = dict(changes)
    in_days = changes.pop("in_days", False)
    sociable = {"fleet.habit": 0.4, "fleet.tips": 0.3, "fleet.scouting": 0.3}
    fishery = small.fishery(FLEET, FOUR_UNITS, small.PATCHY, sociable, changes)
    plan, (fleet,), stock = fishery.plan.fleet, fishery.sectors.fleets, fishery.stock
    twin, limits = Twin(plan, fishery.plan.seed, 1), np.array([limit], float)
    for year in (1, 2, 3):
        outlook = outlook_of(stock, plan.gear, plan.sites, plan.parameters, in_days=in_days)[0]
        outlook = outlook if plan.prices.has_price else None
        left, dives = twin.season(year, stock.fishable[0].copy(), limit, outlook, in_days=in_days)
        days = limits if in_days else None
        log = fleet.harvest(stock, Regulations(year, limits > 0, limits, limit_days=days)).rows
        assert len(dives) > 10
        logged = np.column_stack(
            [log["logbook"][name] for name in ("vessel", "segment", "catch_kg")]
        )
        np.testing.assert_allclose(logged, dives, rtol=1e-4)  # distances are single precision
        np.testing.assert_allclose(stock.fishable[0], left, rtol=1e-5)
        for ours, theirs in (("travel_km", "km"), ("lease_cost", "lease_cost")):
            expected = [getattr(vessel, theirs) for vessel in twin.vessels]
            np.testing.assert_allclose(fleet.state.vessels[0][ours], expected, rtol=1e-4)


def test_grounds_on_a_straight_coast_are_stretches_of_their_width():
    coast = prepare(small.scenario(FLEET)).geography.coast
    ground = cut_into_grounds(coast, 10)
    assert (np.diff(ground) >= 0).all()
    np.testing.assert_allclose(np.unique(ground, return_counts=True)[1], 20, atol=1)


def test_a_fleet_that_follows_fishes_few_grounds_and_scouts_fish_many():
    def grounds_fished(scouting):
        changes = {"fleet.vessels": 20, "fleet.scouting": scouting, "coast.straight_km": 1000}
        fishery = small.fishery(FLEET, small.PATCHY, changes)
        log = one_season(fishery, [8000]).rows["logbook"]
        return len(set(fishery.plan.fleet.sites.ground[log["segment"]]))

    assert 2 * grounds_fished(0) < grounds_fished(1)


def test_each_trip_to_one_ground_costs_the_way_there_and_back():
    one_ground = {
        "fleet.vessels": 1,
        "fleet.ground_km": 1000,
        "fleet.trip_days": 2,
        "fleet.days": 9,
    }
    short_runs = {"fleet.run_length_m": 1, "fleet.repeat_odds": 0, "fleet.dives_per_day": 4}
    fishery = small.fishery(FLEET, EVEN, one_ground, short_runs)
    landings = one_season(fishery, [1e9])
    tallies, log = landings.tallies, landings.rows["logbook"]
    assert tallies.days[0] + tallies.travel_days[0] == pytest.approx(9)
    assert tallies.travel_days[0] == pytest.approx(0.005 * tallies.travel_km[0])
    first_dives = log["segment"][::8]  # at 4 dives a day
    km = fishery.plan.fleet.sites.port_km[0, first_dives]
    assert tallies.travel_km[0] == pytest.approx(2 * km.sum())
    assert tallies.constraint[0, 0] == Constraint.DAYS


def test_a_unit_out_of_reach_is_left_for_want_of_days():
    slow = {"fleet.days": 3, "fleet.travel_days_per_100_km": 4}
    tallies = one_season(small.fishery(FLEET, FOUR_UNITS, slow), [50, 0, 0, 0]).tallies
    assert (tallies.unit_catch_kg.sum(), tallies.constraint[0, 0]) == (0, Constraint.DAYS)


def test_the_outlook_on_even_shore_is_a_days_catch_less_its_cost():
    fishery = small.fishery(
        FLEET, EVEN, PRICED, {"varied_start": False, "economics.cost_per_day": 900}
    )
    plan, stock = fishery.plan.fleet, fishery.stock
    kg_per_day = 5 * 0.097 * stock.census.biomass_kg.sum() / 400
    (outlook,) = outlook_of(stock, plan.gear, plan.sites, plan.parameters, in_days=False)[0]
    assert tuple(outlook) == pytest.approx((5 * kg_per_day - 900, kg_per_day))


def test_open_access_fishes_down_to_the_density_at_which_a_day_breaks_even():
    costs = {"economics": {"price_per_kg": 5, "cost_per_day": 1000}, "coast.straight_km": 10}
    free = {"fleet.travel_days_per_100_km": 0, "fleet.days": 366, "varied_start": False}
    fishery = small.fishery(FLEET, EVEN, costs, free)
    one_season(fishery, [np.inf])
    left_kg = fishery.stock.fishable[0] @ fishery.plan.fleet.gear.mass_kg[0]
    break_even_kg = 1000 / (5 * 5 * 0.097)  # on a plot: cost over price x dives x harvest rate
    assert break_even_kg * (1 - 0.097) < left_kg.min()
    assert np.median(left_kg) <= break_even_kg


def test_vessels_stay_in_port_when_no_trip_would_pay_and_the_answer_says_so():
    poor = {"economics.price_per_kg": 0.5}
    results = run(PRICED, poor, quota(5000))
    assert not results.dataset["travel_km"].any()
    assert (results.dataset["unit_constraint"] == Constraint.COST).all()
    assert "would not have paid" in " ".join(results.warnings)
    assert "stay in port for 100% of their days" in " ".join(run(PRICED, poor).warnings)
    heedless = run(PRICED, poor, quota(5000), {"fleet.weighs_costs": False})
    np.testing.assert_allclose(heedless.dataset["catch_kg"], 5000)


def test_dearer_travel_keeps_the_fleet_nearer_port():
    def km_per_tonne(cost_per_km):
        prices = {"economics": {"price_per_kg": 5, "cost_per_km": cost_per_km}, "years": 8}
        dataset = run(prices, quota(20_000)).dataset
        np.testing.assert_allclose(
            dataset["catch_kg"], 20_000, rtol=0.01
        )  # a remnant pays for no trip
        return float(dataset["travel_km"].mean())

    assert km_per_tonne(100) < 0.8 * km_per_tonne(0.01)


def test_leasing_lands_the_same_catch_with_less_travel_and_payments_balance():
    cheap = {"economics": {"price_per_kg": 5, "cost_per_km": 1}}
    own, leased = (run(TWO_PORTS, FOUR_UNITS, cheap, quota(40_000), each) for each in ({}, LEASED))
    np.testing.assert_allclose(leased.dataset["catch_kg"], 40_000)
    assert leased.dataset["travel_km"].mean() < 0.6 * own.dataset["travel_km"].mean()
    for name in ("port_lease_cost", "port_quota_leased"):
        np.testing.assert_allclose(leased.dataset[name].sum("port"), 0, atol=1e-6)
    assert not own.dataset["port_lease_cost"].any()
    assert (leased.tables["by_port"]["profit"] > own.tables["by_port"]["profit"]).all()


def test_ports_add_up_to_the_fleet_and_present_value_is_discounted_profit(tmp_path):
    prices = {"economics": {"price_per_kg": 5, "cost_per_day": 500, "discount_rate": 0.1}}
    results = spatialfish.run(
        small.document(FLEET, TWO_PORTS, prices, quota(9000), {"years": 3}), out=tmp_path / "out"
    )
    data, by_port = results.dataset, pd.read_csv(tmp_path / "out" / "by_port.csv")
    at_sea = data["days_fished"] + data["days_travelled"]
    profit = (5 * 9000 - 500 * at_sea).mean("replicate").to_numpy()[0]
    assert by_port["profit"].sum() == pytest.approx(profit.mean())
    present_value = profit @ [1, 1 / 1.1, 1 / 1.21]
    assert by_port["present_value"].sum() == pytest.approx(present_value)
    assert results.measures["present_value"].mean() == pytest.approx(present_value)
    assert "By port" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_limit_in_days_is_shared_by_shore_and_used_up():
    days = {"strategy.1.limit": {"rule": "fixed-days", "days": 40}}
    rotation = {"strategy.1.opening": {"rule": "rotation", "period": 2}}
    data = run(FOUR_UNITS, small.PATCHY, days, rotation).dataset
    np.testing.assert_allclose(data["days_fished"], 40)
    np.testing.assert_allclose(data["unit_limit_days"], 20 * data["unit_open"])
    assert not data["uncaught_kg"].any()
    assert "of its days unused" in " ".join(run(days, {"fleet.days": 5}).warnings)
    with pytest.raises(spatialfish.InputError, match="limit in days, which only divers count"):
        small.scenario(days)


def test_format_1_keeps_independent_sites_free_travel_and_heedless_divers():
    fleets = [small.scenario(FLEET, {"format": n}).settings.strategy[0].fleet for n in (1, 2)]
    keys = "ground_km", "travel_days_per_100_km", "weighs_costs", "repeat_odds"
    assert [getattr(fleets[0], key) for key in keys] == [0, 0, False, 1.15]
    assert all(getattr(fleets[0], key) != getattr(fleets[1], key) for key in keys)
