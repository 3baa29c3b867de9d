import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialfish
from spatialfish.biology.stock import Stock
from spatialfish.fleet.base import Constraint
from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from tests import small
from tests.fleet.divers_twin import Twin

DIVERS = {"fleet": {"model": "divers", "vessels": 3}, "coast.straight_km": 60}
FOUR_UNITS = {"strategy.1.units": {"count": 4}}
ANY_SIZE = {"fleet.preferred_mass_g": 0}


def quota(kg):
    return {"strategy.1.limit": {"rule": "fixed-catch", "catch_kg": kg}}


def lived(*changes, replicates=(1,)):
    return small.stepped(DIVERS, *changes, replicates=replicates).recorder.record()


def one_season(fishery, limit_kg, year=1):
    limits = np.array([limit_kg], float)
    return fishery.sectors.fleets[0].harvest(fishery.stock, Regulations(year, limits > 0, limits))


@pytest.mark.parametrize(
    ("changes", "limit_kg"),
    [
        ({}, [900, 0, 2500, 400]),
        (small.VARIED_GROWTH | small.SLOT, [900, 0, 2500, 400]),
        ({"fleet.sharing": "race", "coast.segment_length_m": 1500}, [900, 700, 0, 400]),
        ({"fleet.days": 4.3, "strategy.1.reserves": {"share": 0.2}}, [np.inf, 300, np.inf, 0]),
        ({"fleet.give_up_density_per_m": 20, "coast.straight_km": 200}, [9e4, 4000, 4000, 900]),
    ],
)
def test_kernels_match_their_twin(changes, limit_kg):
    sociable = {"fleet.habit": 0.4, "fleet.tips": 0.3, "fleet.density_preference": 1.5}
    fishery = small.fishery(DIVERS, FOUR_UNITS, small.PATCHY, sociable, changes)
    twin = Twin(fishery.plan.fleet, fishery.plan.seed, 1)
    for year in (1, 2, 3, 4):
        left, dives = twin.season(year, fishery.stock.fishable[0].copy(), limit_kg)
        log = one_season(fishery, limit_kg, year).rows["logbook"]
        assert len(dives) > 10
        logged = np.column_stack([log["vessel"], log["segment"], log["catch_kg"]])
        np.testing.assert_allclose(logged, dives, rtol=1e-8)
        np.testing.assert_allclose(fishery.stock.fishable[0], left, rtol=1e-9)


@pytest.mark.parametrize("indirect", ["none", "prerecruits", "all-ages"])
def test_animals_balance_and_money_follows_mass(indirect):
    prices = {"economics.price_per_kg": 3.0, "fleet.indirect_mortality": indirect}
    fishery = small.fishery(DIVERS, small.PATCHY, prices, {"coast.segment_length_m": 2000})
    before = fishery.stock.fishable.copy()
    tallies = one_season(fishery, [20_000]).tallies
    lost = before - fishery.stock.fishable
    assert lost.sum() == pytest.approx(tallies.landed[0] + tallies.killed[0], rel=1e-10)
    assert (tallies.killed[0] > 0) == (indirect != "none")
    assert tallies.revenue[0] == pytest.approx(60_000)
    assert fishery.stock.fishable.min() >= 0
    if indirect == "none":
        lost_kg = lost[0] @ fishery.sectors.fleets[0].gear.mass_kg[0]
        np.testing.assert_allclose(lost_kg, tallies.catch_kg[0], atol=1e-8)


def test_each_vessel_stops_exactly_at_its_share_of_each_unit():
    fishery = small.fishery(DIVERS, FOUR_UNITS, small.PATCHY)
    landings = one_season(fishery, [3000, 0, 600, 30])
    log = pd.DataFrame(landings.rows["logbook"])
    unit = fishery.plan.zoning.units.of_segment[log["segment"]]
    by_vessel = log.groupby([log["vessel"], unit])["catch_kg"].sum().unstack()
    np.testing.assert_allclose(by_vessel, [[1000, 200, 10]] * 3, rtol=1e-12)
    assert list(by_vessel) == [0, 2, 3]
    assert not landings.tallies.constraint.any()


def test_a_race_catches_the_limit_in_unequal_shares():
    log = lived(small.PATCHY, quota(9000), {"fleet.sharing": "race", "years": 1}).tables["logbook"]
    assert log["catch_kg"].sum() == pytest.approx(9000, rel=1e-12)
    assert np.ptp(log.groupby("vessel")["catch_kg"].sum()) > 100


def test_repeated_dives_deplete_one_plot_geometrically():
    one_plot = {"coast": {"straight_km": 0.5}, "fleet.vessels": 1, "fleet.dive_harvest_rate": 0.2}
    fishery = small.fishery(DIVERS, one_plot, ANY_SIZE, {"species.availability": [1.0]})
    biomass_kg = fishery.stock.census.biomass_kg.sum()
    landings = one_season(fishery, [1e9])
    dives = 9  # 0.8 ** 9 is the first power under the give-up density, 0.15 of unfished
    expected = 0.2 * biomass_kg * 0.8 ** np.arange(dives)
    np.testing.assert_allclose(landings.rows["logbook"]["catch_kg"], expected)
    assert landings.tallies.fished_size.sum() == pytest.approx(500)
    assert landings.tallies.constraint[0, 0] == Constraint.DENSITY


def test_a_small_quota_is_taken_from_a_short_stretch_dived_just_as_hard():
    keen = {"fleet.vessels": 1, "fleet.repeat_odds": 1e9, "fleet.dive_harvest_rate": 0.1}
    fishery = small.fishery(DIVERS, keen, ANY_SIZE, {"species.availability": [1.0]})
    kg_per_m = fishery.stock.census.biomass_kg.sum() / 60_000
    landings = one_season(fishery, [10])
    metres = 10 / (kg_per_m * (1 - 0.9**10))  # ten dives are the most in a visit
    log = landings.rows["logbook"]
    np.testing.assert_allclose(500 * (log["end"] - log["start"]), [metres] * 10)
    assert landings.tallies.fished_size.sum() == pytest.approx(metres)


def test_days_bind_and_bound_travel():
    short_runs = {"fleet.density_preference": 0, "fleet.run_length_m": 1}
    fishery = small.fishery(DIVERS, short_runs, {"fleet.days": 2.5, "fleet.trip_days": 2})
    landings = one_season(fishery, [1e9])
    log, tallies = landings.rows["logbook"], landings.tallies
    assert (tallies.days[0], tallies.constraint[0, 0]) == (7.5, Constraint.DAYS)
    days = (log["end"] - log["start"]) / 5
    assert days.sum() == pytest.approx(7.5)
    km = fishery.plan.fleet.sites.port_km[0, log["segment"]]
    assert tallies.travel_km[0] == pytest.approx((2 * km * days / 2).sum())


def test_reserves_close_in_their_year_and_their_effort_goes_elsewhere():
    reserves = {"strategy.1.reserves": {"share": 0.5, "count": 3, "start_year": 4}, "years": 8}
    fishery = small.stepped(DIVERS, quota(12_000), reserves)
    record = fishery.recorder.record()
    log = record.tables["logbook"]
    inside = log["year"][fishery.plan.zoning.reserve[log["segment"]]]
    assert set(inside) == {1, 2, 3}
    np.testing.assert_allclose(record.series["catch_kg"], 12_000)


def test_a_replicate_is_the_same_in_any_batch_and_whether_logged_or_not():
    changes = (FOUR_UNITS, small.PATCHY, quota(9000), {"replicates": 4})
    together = lived(*changes, {"output.logbook_replicates": 3}, replicates=(4, 1, 3))
    alone = lived(*changes, {"output.logbook_replicates": 0}, replicates=(3,))
    for name, series in alone.series.items():
        np.testing.assert_array_equal(series[0], together.series[name][2], err_msg=name)
    assert set(together.tables["logbook"]["replicate"]) == {1, 3}
    assert "logbook" not in alone.tables


@pytest.mark.parametrize("limit", [quota(60_000), {"fleet.days": 25}])
def test_segment_length_hardly_matters(limit):
    coast = {"coast.straight_km": 300, "years": 20, "larvae.mean_distance_km": 5}

    def outcome(length_m):
        changes = coast, limit, {"coast.segment_length_m": length_m}
        series = lived(*changes, replicates=range(1, 9)).series
        return [
            series[n][:, 10:].mean() for n in ("catch_kg", "spawning_kg", "shore_fished_fraction")
        ]

    usual = outcome(500)
    for length_m in (250, 1000):
        assert (np.abs(np.divide(outcome(length_m), usual) - 1) < [0.05, 0.05, 0.2]).all()


def first_dives(fishery, seasons=300):
    """Where runs of one dive go, on a stock that is renewed each year."""
    found = []
    for year in range(1, seasons):
        fishery.stock = Stock(fishery.plan.population, Streams(1, [1]))
        found.append(one_season(fishery, [np.inf], year).rows["logbook"]["segment"])
    return np.concatenate(found)


def test_new_places_are_drawn_by_size_exposure_and_nearness(tmp_path):
    classes = ["protected", "exposed", "protected", "very_exposed", "semi_protected"]
    sizes = np.array([500, 2000, 1500, 3000, 1000])
    coast = small.sites(tmp_path, 5, exposure=classes, shore=sizes)
    fleet = {"habit": 0, "tips": 0, "repeat_odds": 0, "run_length_m": 1, "travel_scale_km": 8}
    fleet |= {"density_preference": 0}
    fleet |= {"days": 2, "exposure_preference": {"exposed": 0.5, "very_exposed": 0}}
    fleet = {f"fleet.{key}": value for key, value in fleet.items()}
    fishery = small.fishery(DIVERS, coast, {"coast.patches.length_m": "shore"}, fleet)
    km = fishery.plan.fleet.sites.port_km[0]
    weights = sizes * [1, 0.5, 1, 0, 1] / (1 + (km / 8) ** 2)
    dives = first_dives(fishery)
    shares = np.bincount(dives, minlength=5) / len(dives)
    np.testing.assert_allclose(shares, weights / weights.sum(), atol=0.015)


@pytest.mark.parametrize("habit", [0, 0.6])
def test_a_liking_for_density_takes_vessels_to_denser_shore(habit):
    def density_dived(preference):
        keen = {"fleet.density_preference": preference, "fleet.habit": habit, "fleet.days": 2}
        fishery = small.fishery(DIVERS, small.PATCHY, keen, {"coast.straight_km": 300})
        return fishery.plan.population.unfished_density[first_dives(fishery, 60)].mean()

    assert density_dived(3) > 1.3 * density_dived(0)


@pytest.mark.parametrize("density", [1e-4, 500.0])
def test_polygons_are_fished_alike_at_any_scale_of_density(tmp_path, density):
    beds = [shapely.box(5e5 + 2000 * n, 59e5, 5e5 + 2000 * n + 1000, 59e5 + 600) for n in range(3)]
    gpd.GeoDataFrame(geometry=beds, crs=32609).to_file(tmp_path / "beds.gpkg")

    def depletion(density):
        coast = {
            "coast": {"patches": tmp_path / "beds.gpkg"},
            "habitat": {"density_per_m2": density},
        }
        return lived(coast, ANY_SIZE, {"fleet.days": 3}).series["spawning_fraction"][0]

    np.testing.assert_allclose(depletion(density), depletion(1.0), rtol=1e-9)
    assert 0.3 < depletion(density)[-1] < 0.95


def test_keeping_the_last_years_of_the_logbook_changes_nothing_else():
    divers = {"fleet": {"model": "divers", "vessels": 2, "days": 3}}
    whole, short = (
        spatialfish.run(small.scenario(divers, {"output.logbook_years": years}))
        for years in (None, 2)
    )
    assert short.yearly.equals(whole.yearly)
    assert len(short.logbook)
    assert short.logbook.equals(whole.logbook.query("year > 10").reset_index(drop=True))
