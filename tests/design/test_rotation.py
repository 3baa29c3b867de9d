from itertools import combinations, permutations

import geopandas as gpd
import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from spatialfish import InputError, InputWarning, design_rotation, run
from spatialfish.coast.water.network import water_network
from spatialfish.coast.zones.stretches import links_within
from spatialfish.design.rotation import constraints, search
from spatialfish.design.rotation.pieces import FishableCoast, Pieces
from spatialfish.design.rotation.search import Pattern, RotationSearch
from tests.coast import drawn_coasts
from tests.design.coasts import NOISY, QUOTA, interrupting, row_of_sites, runs, shore


def animals(design):
    """By segment, from the map and not from the design's own sums."""
    return design["segments"].eval("length_m * unfished_density_per_m")


def from_even(stock, by):
    totals = stock.groupby(by).sum()
    return (totals / totals.mean() - 1).to_numpy()


def drawn(coast, pattern, stock_kg):
    port_km = np.hypot(*coast.midpoints.T)[None] / 1000
    fishable = FishableCoast(coast, stock_kg > 0, stock_kg[None], ["port"], port_km)
    pieces = Pieces.of(fishable, pattern.units, keep_areas=False)
    annealing = RotationSearch(fishable, pieces, pattern, None)
    annealing.run(1, lambda done: None)
    return annealing.best


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    out = tmp_path_factory.mktemp("rotation") / "design"
    return design_rotation(shore(NOISY, QUOTA), units=6, period=3, out=out, report=False), out


def test_units_are_single_stretches_with_even_stock(written):
    design, _ = written
    units = design["units"]
    assert len(runs(units["unit"])) == 6
    assert len(runs(units["first_year"])) == 6  # so no two neighbours open together
    by_unit, by_year = (from_even(animals(design), units[by]) for by in ("unit", "first_year"))
    assert np.abs(by_unit).max() < 0.15
    assert np.abs(by_year).max() < 0.05
    np.testing.assert_allclose(design["by_unit"]["from_even"], by_unit, atol=1e-9)
    np.testing.assert_allclose(design["by_year"]["from_even"], by_year, atol=1e-9)
    assert np.abs(from_even(animals(design), np.arange(120) // 20)).max() > 0.2  # equal lengths


def test_the_scenario_runs_the_design_and_gives_its_scores(written):
    design, out = written
    results = run(out / "scenario.toml")
    own = results.dataset.sel(strategy="designed rotation")
    opened = own["unit_open"].to_numpy()[0]
    assert (opened.argmax(axis=0) + 1).tolist() == design["by_unit"]["first_year"].tolist()
    assert (opened.sum(axis=0) == 4).all()
    scored = design["scores"].iloc[0]
    assert own["catch_kg"][:, 6:].mean() == pytest.approx(scored["catch_kg"], rel=1e-6)


def test_an_edited_design_is_what_runs(written, tmp_path):
    _, out = written
    edited = gpd.read_file(out / "units.gpkg")
    edited.loc[edited["unit"] == 6, ["unit", "first_year"]] = 5, 2
    edited.to_file(tmp_path / "units.gpkg", layer="units")
    (tmp_path / "scenario.toml").write_bytes((out / "scenario.toml").read_bytes())
    own = run(tmp_path / "scenario.toml").dataset.sel(strategy="designed rotation")
    assert own["segment_unit"].to_numpy().tolist() == edited["unit"].tolist()


@pytest.mark.parametrize("coast", [drawn_coasts.two_inlets, drawn_coasts.channel])
def test_units_are_connected_by_water(coast):
    coast = coast()
    stock_kg = coast.size * np.random.default_rng(1).lognormal(0, 0.9, len(coast))
    found = drawn(coast, Pattern(6, 3, 0), stock_kg)
    assert (
        connected_components(links_within(water_network(coast).segment_graph, found.unit))[0] == 6
    )
    assert list(constraints.unmet(found, keep_areas=False, max_port_km=None)) == []


def test_a_unit_takes_both_sides_of_a_channel_rather_than_sprawl_along_one():
    coast = drawn_coasts.channel()
    unit = drawn(coast, Pattern(4, 2, 0), coast.size).unit
    assert max(np.ptp(coast.midpoints[unit == each, 0]) for each in range(4)) < 1.1 * 140_000 / 4


def test_a_unit_that_must_span_separate_seas_is_named():
    coast = drawn_coasts.two_seas()
    (sentence,) = constraints.unmet(
        drawn(coast, Pattern(1, 1, 0), coast.size), keep_areas=False, max_port_km=None
    )
    assert sentence.startswith("Unit 1 is not all connected by water")


def test_whole_areas_are_grouped_in_the_one_way_that_is_even(tmp_path):
    stock = np.array([8, 2, 4, 3, 3, 10, 2, 8])
    even = [
        cuts
        for cuts in combinations(range(1, 8), 3)
        if np.abs(np.add.reduceat(stock, [0, *cuts]) / 10 - 1).max() <= 0.15
    ]
    assert even == [(2, 5, 6)]
    areas = np.repeat(list("abcdefgh"), 2)
    scenario = row_of_sites(tmp_path, 16, density_per_m=stock.repeat(2), area=areas)
    design = design_rotation(scenario, units=4, period=2, keep_areas=True)
    assert sorted(design["by_unit"]["areas"]) == ["a, b", "c, d, e", "f", "g, h"]


def test_uneven_areas_are_named_and_get_the_evenest_years(tmp_path):
    stock = np.array([2, 7, 3, 11, 5, 8])
    scenario = row_of_sites(tmp_path, 6, density_per_m=stock, area=list("abcdef"))
    with pytest.warns(InputWarning, match=r"\(\+83%\).* more than 15% from even.*--keep-areas"):
        design = design_rotation(scenario, units=6, period=2, keep_areas=True)
    least = min(abs(sum(order[:3]) / 18 - 1) for order in permutations(stock))
    assert design["by_year"]["from_even"].abs().max() == pytest.approx(least)


def test_reserves_are_not_fishable_stock():
    closed = {"strategy.1.reserves": {"segments": list(range(1, 41))}, "habitat.log_sd": 0}
    design = design_rotation(shore(closed), units=2, period=2)
    assert [length for _, length in runs(design["units"]["unit"])] == [80, 40]


def test_years_are_even_when_they_have_unequal_numbers_of_units():
    design = design_rotation(shore({"habitat.log_sd": 0}), units=3, period=2)
    assert design["by_unit"]["segments"].tolist() == [30, 60, 30]
    assert design["by_unit"]["first_year"].tolist() == [1, 2, 1]


def test_each_unit_keeps_within_reach_of_one_port(tmp_path):
    ports = [{"name": n, "lon": -129 + 0.015 * x, "lat": 53} for n, x in (("W", 9), ("E", 29))]
    fleet = {"fleet": {"model": "divers", "vessels": 2, "ports": ports}}
    scenario = row_of_sites(tmp_path, 40, fleet, QUOTA, density_per_m=[11.0] * 20 + [10.0] * 20)
    free = design_rotation(scenario, units=2, period=1)["by_unit"]
    held = design_rotation(scenario, units=2, period=1, max_port_km=10.2)["by_unit"]
    assert held["port"].tolist() == ["W", "E"]
    assert held["farthest_km"].max() < 10.2
    assert free["from_even"].abs().max() <= held["from_even"].abs().max()
    with pytest.warns(
        InputWarning, match="No one port is within --max-port-km 12 of all of unit 1"
    ):
        design_rotation(scenario, units=1, period=1, max_port_km=12)
    with pytest.raises(
        InputError, match=r"further than --max-port-km 5 from every port.* 10\.1 km"
    ):
        design_rotation(scenario, units=2, period=1, max_port_km=5)


def test_periods_are_compared_at_equal_spawning_biomass(tmp_path):
    """At one rate the longest rest lands most, but only by fishing hardest."""
    quota = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.06}}
    scenario = shore(quota, {"fleet.local_harvest_rate": 0.9, "years": 96})
    design = design_rotation(scenario, units=6, period=[1, 6], out=tmp_path / "a", report=False)
    scores = design["scores"].dropna(subset="period").set_index("period")
    assert scores["spawning_fraction"][6] == pytest.approx(
        scores["spawning_fraction"][1], rel=0.005
    )
    assert scores["value"][6] < 0.055 < scores["value"][1]
    assert scores["catch_kg"][6] == pytest.approx(scores["catch_kg"][1], rel=0.02)
    written = run(tmp_path / "a/scenario.toml").measures.sel(strategy="designed rotation")
    assert written["long_run_catch_kg"].mean() == pytest.approx(scores["catch_kg"].iloc[0])


def test_uncaught_quota_is_named_in_the_answer():
    greedy = {"strategy.1.limit": {"rule": "quota", "harvest_rate": 0.2}}
    scenario = shore(greedy, {"fleet.local_harvest_rate": 0.05})
    assert "uncaught" in design_rotation(scenario, units=4, period=2).answer[-1]


def test_an_adaptive_rule_keeps_the_designed_turns_and_its_spare_units(tmp_path):
    opening = {"strategy.1.opening": {"rule": "when-ready", "min_density_share": 0.99}}
    scenario = shore(opening, {"fleet.local_harvest_rate": 0.8})
    out = tmp_path / "design"
    design = design_rotation(scenario, units=6, period=2, insurance_units=2, out=out, report=False)
    assert design["by_unit"]["is_insurance"].tolist() == [False] * 4 + [True] * 2
    opened = run(out / "scenario.toml").dataset["unit_open"].sel(strategy="designed rotation")
    assert (opened.to_numpy()[0].argmax(axis=0) + 1).tolist() == [1, 2, 1, 2, 3, 4]


@pytest.mark.filterwarnings("ignore:The stock of")
def test_one_design_serves_several_maps():
    def worst(unit):
        maps = (run(shore({"habitat.seed": seed, "years": 1})).segments for seed in (1, 2))
        return max(np.abs(from_even(m["unfished_density_per_m"], unit)).max() for m in maps)

    alone = design_rotation(shore(), units=6, period=2)
    across = design_rotation(shore(), units=6, period=2, vary={"habitat.seed": [1, 2]})
    missed = worst(across["units"]["first_year"])
    assert missed == pytest.approx(across["by_year"]["from_even"].abs().max())
    assert missed < 0.05 < worst(alone["units"]["first_year"])
    assert across["cases"]["habitat.seed"].unique().tolist() == [1, 2]


def test_uncertain_keys_follow_their_own_strategy_into_the_design(tmp_path):
    quota = {"limit": {"rule": "quota", "harvest_rate": 0.05}}
    ranges = {
        "strategy.a.limit.harvest_rate": [0.1, 0.2],
        "strategy.b.limit.harvest_rate": [0.01, 0.01001],
    }
    keys = {"strategy": [{"name": n} | quota for n in "ab"], "uncertainty.ranges": ranges}
    out = tmp_path / "design"
    design = design_rotation(shore(keys), units=2, period=2, strategy="b", out=out, report=False)
    _, own, designed = run(out / "scenario.toml").dataset["catch_kg"][:, :, 6:].mean(axis=(1, 2))
    scored = design["scores"]["catch_kg"].iloc[[0, -1]]
    np.testing.assert_allclose(scored, [designed, own], rtol=0.01)


@pytest.mark.filterwarnings("ignore:The stock of")
def test_an_interrupted_search_writes_its_best_so_far(monkeypatch, tmp_path):
    monkeypatch.setattr(search, "anneal", interrupting(search.anneal, after=10))
    with pytest.warns(InputWarning, match="interrupted"):
        design = design_rotation(shore(), units=4, period=2, out=tmp_path / "design")
    assert design.interrupted
    assert "not been proved" in design.answer[-1]
    assert len(runs(gpd.read_file(tmp_path / "design" / "units.gpkg")["unit"])) == 4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"units": 2}, "nothing open. Raise --units to 3"),
        ({"insurance_units": 4}, "Raise --units to 7"),
        ({"units": 121}, "only 120 segments"),
        ({"units": 2.5}, "--units is 2.5, but it should be a whole number"),
        ({"period": [3, 0]}, "--period is 3, 0"),
        ({"keep_areas": True}, "has 1 for 6 units"),
        ({"strategy": "fishd"}, "Did you mean 'fished'"),
        ({"vary": {"coast.segment_length_m": [250, 500]}}, "can't vary coast"),
        ({"changes": {"survey.units": ["all"]}}, "names its present units"),
    ],
)
def test_what_cant_be_done_is_named(options, words):
    with pytest.raises(InputError, match=words):
        design_rotation(shore(), **{"units": 6, "period": 3} | options)
