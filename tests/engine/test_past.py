"""One past for every strategy, and the stock that a run starts from."""

import numpy as np
import pandas as pd
import pytest

from spatialfish import InputError, InputWarning, load_results, run
from spatialfish.engine import past
from tests import small

QUOTA = {"rule": "quota", "harvest_rate": 0.05}
UNEVEN = {
    "coast.areas": {"length_km": 5},
    "habitat": {"areas": {"1": {"density_per_m": 2}, "2": {"density_per_m": 22}}},
}
NOISY = {"species.recruitment_sigma": 0.5}


def era(catch_kg=3000, **keys):
    limit = {"rule": "fixed-catch", "catch_kg": catch_kg}
    return {"history": [{"years": 10, "local_harvest_rate": 0.9, "limit": limit} | keys]}


def first_year(results, name="spawning_fraction"):
    return results.dataset[name].to_numpy()[:, :, 0]


@pytest.mark.filterwarnings("ignore:.*share one past")
def test_no_setting_of_a_strategy_reaches_the_past(tmp_path):
    (tmp_path / "half.csv").write_text("segment_id,unit\n1,a\n2,a\n")
    others = {
        "units": {"units": {"count": 5}},
        "exposed": {"limit": QUOTA | {"leave_out_exposed": True}},
        "reserves": {"reserves": {"areas": ["b"], "start_year": -5, "recruit_spillover": 0.5}},
        "gear": {"fleet": {"selectivity": [0, 0, 0, 0, 0, 1]}, "min_size_g": 300},
        "survey": {"survey": {"transect_spacing_km": 1}, "limit": QUOTA},
        "part of the coast": {"units": {"file": str(tmp_path / "half.csv")}},
    }
    columns = {"area": list("aaabbb"), "exposure": ["protected", "exposed"] * 3}
    coast = small.sites(tmp_path, 6, **columns)
    strategies = [{"name": "plain"}, *({"name": name} | own for name, own in others.items())]
    with pytest.warns(InputWarning, match="in no unit"):
        results = run(
            small.document(coast, NOISY, era(1000, surveyed=True), {"strategy": strategies})
        )
    alone = run(small.document(coast, NOISY, era(1000)))
    assert (first_year(results) == first_year(alone)).all()
    np.testing.assert_allclose(results.dataset["history_catch_kg"], 1000)


def test_the_past_is_lived_once_for_all_strategies(monkeypatch):
    years, step = [], past.step_stock

    def counted(stock, fleet, regulations, *more, **options):
        years.append(regulations.year)
        step(stock, fleet, regulations, *more, **options)

    monkeypatch.setattr(past, "step_stock", counted)
    run(small.document(era(), {"strategy": [{"name": name} for name in "abc"]}))
    assert years == list(range(-9, 1))


def test_a_coast_wide_catch_is_landed_in_full_from_where_the_stock_is():
    results = run(small.document(UNEVEN, era()))
    past_kg = results.tables["observations"].query("year < 1").groupby("area")["catch_kg"].sum()
    assert past_kg.tolist() == pytest.approx([30_000 * 2 / 24, 30_000 * 22 / 24])
    assert "history_shortfalls" not in results.tables


def test_catches_by_area_serve_strategies_with_any_units(tmp_path):
    rows = [(year, area, kg) for year in range(1, 11) for area, kg in (("1", 100), ("2", 900))]
    pd.DataFrame(rows, columns=["year", "area", "catch_kg"]).to_csv(tmp_path / "c.csv", index=False)
    keys = era(limit={"rule": "fixed-catch", "file": str(tmp_path / "c.csv")})
    same = {"rule": "fixed-catch", "share_of_history": 1}
    strategy = {"name": "four", "units": {"count": 4}, "limit": same}
    results = run(small.document(UNEVEN, keys, {"strategy": [strategy], "start_year": 11}))
    np.testing.assert_allclose(results.dataset["unit_limit_kg"][0, 0, 0], [50, 50, 450, 450])


def test_a_catch_that_the_stock_cannot_give_is_named_by_year_and_area(tmp_path):
    rows = [(year, area, 900) for year in range(2000, 2010) for area in "12"]
    pd.DataFrame(rows, columns=["year", "area", "catch_kg"]).to_csv(tmp_path / "c.csv", index=False)
    keys = era(limit={"rule": "fixed-catch", "file": str(tmp_path / "c.csv")})
    scenario = small.document(UNEVEN, keys, {"start_year": 2010, "replicates": 1})
    run(scenario, out=tmp_path / "out", report=False)
    results = load_results(tmp_path / "out")
    short, stored = results.tables["history_shortfalls"], pd.read_csv(tmp_path / "out/history.csv")
    missing_kg = (short["recorded_kg"] - short["catch_kg"]).sum()
    assert set(short["area"]) == {"1"}
    assert stored["catch_kg"].sum() == pytest.approx(18_000 - missing_kg)
    (warning,) = (each for each in results.warnings if "recorded catch" in each)
    assert f"area 1 in {short['year'].min()}-2009" in warning
    assert f"{missing_kg:,.0f} kg" in warning


def test_reserves_of_the_history_are_closed_for_every_strategy():
    closed = era(1000, reserves={"areas": ["2"], "start_year": -4})
    seen = run(small.document(UNEVEN, closed)).tables["observations"].query("area == '2'")
    assert seen.loc[seen["catch_kg"] == 0, "year"].tolist() == list(range(-4, 1))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"migration.deep_share": 0.2, "larvae.outside_share": 0.1},
        {"species.spawning": "after-season", "species.allee_density_per_m": 0.3},
    ],
)
def test_a_stated_depletion_is_the_stock_that_steady_fishing_leaves(keys):
    plain = {"fleet.preferred_mass_g": 0, "replicates": 1, "years": 400}
    settled = run(small.document(plain, keys)).dataset.isel(strategy=0, replicate=0, year=-1)
    start = {"start_spawning_fraction": settled["spawning_fraction"].item(), "years": 5}
    data = run(small.document(plain, keys, start)).dataset
    for name in ("spawning_fraction", "mean_mass_g", "catch_kg"):
        np.testing.assert_allclose(data[name], settled[name], rtol=1e-5)


def test_a_depletion_that_no_fishing_reaches_is_met_with_a_warning():
    keys = {"start_spawning_fraction": 0.1, "migration.deep_share": 0.8}
    with pytest.warns(InputWarning, match="no steady fishing holds this stock under"):
        np.testing.assert_allclose(first_year(run(small.document(keys))), 0.1)


def test_a_history_and_a_stated_depletion_are_not_both_taken():
    with pytest.raises(InputError, match="Keep only one"):
        small.scenario(era(), {"start_spawning_fraction": 0.5})


def surveyed(folder, depletion):
    dives = {"lon": -129 + 0.05 * np.arange(4), "lat": 53.0, "density_per_m": 3.0, "se": 0.001}
    pd.DataFrame(dives).to_csv(folder / "dives.csv", index=False)
    surveys = {"file": folder / "dives.csv", "depletion": depletion}
    habitat = {"surveys": surveys, "log_sd": 0, "new_map_each_replicate": False}
    return small.sites(folder, 4) | {"habitat": habitat}


def test_a_surveyed_stock_starts_at_the_density_that_was_surveyed(tmp_path):
    results = run(small.document(surveyed(tmp_path, 0.1)))
    np.testing.assert_allclose(first_year(results, "density_per_m"), 3, rtol=1e-6)
    np.testing.assert_allclose(results.dataset["segment_unfished_density_per_m"], 30)


def test_a_history_that_ends_away_from_the_surveys_is_named(tmp_path):
    results = run(small.document(surveyed(tmp_path, 0.1), era(100)))
    assert any(
        "surveys are taken to show 10% of the unfished density" in each for each in results.warnings
    )


@pytest.mark.parametrize("depletion", [{}, {"start_spawning_fraction": 0.4}])
def test_varied_year_classes_have_the_spread_of_recruitment_and_the_same_mean(depletion):
    keys = NOISY | depletion | {"coast.straight_km": 0.5}
    even = small.fishery(keys).stock.fishable[0, 0]
    varied = small.fishery(keys, {"format": 2}, replicates=range(1, 4001)).stock.fishable[:, 0]
    np.testing.assert_allclose(varied.mean(axis=0), even, rtol=0.03)
    np.testing.assert_allclose(np.log(varied[:, :-1]).std(axis=0), 0.5, rtol=0.05)


@pytest.mark.parametrize(
    "when",
    [
        {"history": [{"years": 1, "local_harvest_rate": 0, "surveyed": True}]},
        {
            "strategy.1.reserves.start_year": 2,
            "strategy.1.opening": {"rule": "rotation", "period": 2, "first_years": {"1": 1}},
        },
    ],
    ids=["history", "late reserve"],
)
def test_a_first_survey_counts_only_the_ground_that_reserves_leave(when):
    limit = {"rule": "quota", "harvest_rate": 1e-9, "biomass": "unfished"}
    strategy = {"name": "a", "units": {"count": 1}, "limit": limit, "reserves": {"areas": ["2"]}}
    data = run(small.document(UNEVEN, {"strategy": [strategy]}, when)).dataset
    stock_kg = 5000 * 2 * data["mean_mass_g"][0, 0, 0].item() / 1000
    np.testing.assert_allclose(data["limit_kg"][0, 0, 2:].mean(), 1e-9 * stock_kg, rtol=1e-6)
