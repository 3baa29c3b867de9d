import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
import xarray as xr
from shapely.ops import substring

from spatialfish import InputError, load_results, run
from spatialfish.coast.geometry import parts_of_lines
from spatialfish.results.quantities import Quantity
from tests.coast.sketches import circle, save
from tests.small import PATCHY, scenario

HOSTILE = "=1+1 ../<b>é"
STRATEGIES = [
    {"name": "segments", "opening": {"rule": "never"}},
    {
        "name": HOSTILE,
        "units": {"count": 3},
        "limit": {"rule": "quota", "harvest_rate": 0.05},
        "fleet": {"model": "divers", "vessels": 2},
        "survey": {"transect_spacing_km": 1},
        "reserves": {"share": 0.2, "count": 1},
    },
]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    land = save(folder / "land.gpkg", [circle(3000), circle(500, 5000)])
    keys = {"coast": {"land": land}, "strategy": STRATEGIES, "years": 4, "start_year": 2001}
    noisy = {"species.recruitment_sigma": 0.5, "replicates": 3}
    return run(scenario(PATCHY, keys, noisy), out=folder / "out", report=False), folder / "out"


def test_results_come_back_whole(stored):
    made, folder = stored
    loaded = load_results(folder)
    xr.testing.assert_identical(loaded.dataset, made.dataset)
    pd.testing.assert_frame_equal(loaded.summary, made.summary)
    assert loaded.map(HOSTILE).to_wkt().to_dict() == made.map(HOSTILE).to_wkt().to_dict()
    assert loaded.tables.keys() == made.tables.keys()
    for name, table in made.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_dtype=False)


def test_the_files_have_the_columns_that_other_programs_read(stored):
    _, folder = stored
    yearly = pd.read_csv(folder / "yearly.csv")
    assert " ".join(yearly.columns[:10]) == (
        "strategy replicate year catch_kg spawning_fraction density_per_m mean_mass_g "
        "shore_fished_fraction units_open insurance_units_open"
    )
    assert len(yearly) == 2 * 3 * 4
    assert set(yearly["strategy"]) == {"segments", f"'{HOSTILE}"}
    summary = pd.read_csv(folder / "summary.csv")
    assert " ".join(summary.columns[:7]) == "strategy measure mean q05 median q95 mean_se"
    segments = gpd.read_file(folder / "segments.gpkg", layer="segments")
    assert {"segment_id", "length_m", "area", "exposure", "unfished_density_per_m"} < {*segments}
    assert len(pyogrio.list_layers(folder / "segments.gpkg")) == 4


def test_the_dataset_has_cf_units_and_money_is_still_labelled(stored):
    dataset = load_results(stored[1]).dataset
    assert dataset.attrs["Conventions"].startswith("CF-")
    units = {each.attrs["units"] for each in dataset.values()}
    assert units <= {"1", "kg", "g", "m", "m-1", "km", "day", "week"}
    assert all(each.attrs["long_name"] for each in dataset.variables.values())
    assert "currency" in dataset["revenue"].attrs["long_name"]
    as_released = dataset["revenue"].assign_attrs(units="currency", long_name="Value of the catch")
    assert Quantity.of(dataset["revenue"]) == Quantity.of(as_released)


def test_every_account_of_the_catch_agrees(stored):
    results, _ = stored
    catch_kg = results.dataset["catch_kg"].sel(strategy=HOSTILE)
    by_segment = results.map(HOSTILE)
    assert by_segment["catch_kg"].sum() == pytest.approx(catch_kg.mean().item(), rel=1e-6)
    assert by_segment.query("reserve")["catch_kg"].sum() == 0
    assert results.logbook.groupby("year")["catch_kg"].sum().tolist() == pytest.approx(
        catch_kg[0].values
    )
    assert results.tables["catches"]["catch_kg"].sum() == pytest.approx(catch_kg[0].sum().item())


def test_the_logbooks_lines_cover_the_shore_that_was_fished(stored):
    results, _ = stored
    fished = results.dataset["shore_fished_fraction"].sel(strategy=HOSTILE, replicate=1, year=2002)
    dived_m = results.logbook.query("year == 2002").union_all().length
    assert dived_m / results.segments.length.sum() == pytest.approx(fished.item(), rel=0.02)


def test_the_stored_scenario_runs_again_to_the_same_numbers(stored, tmp_path):
    results, _ = stored
    (tmp_path / "again.toml").write_text(results.dataset.attrs["scenario"])
    xr.testing.assert_equal(run(tmp_path / "again.toml").dataset, results.dataset)


def test_a_runs_segments_serve_as_the_coast_of_another(stored):
    results, folder = stored
    keys = {"coast": {"patches": folder / "segments.gpkg"}, "habitat": {}, "years": 1}
    again = run(scenario(keys, {"larvae.mean_distance_km": 2})).segments
    for column in ("length_m", "unfished_density_per_m", "following_id"):
        assert again[column].tolist() == pytest.approx(results.segments[column].tolist())


def test_a_folder_that_cant_be_read_says_why(stored, tmp_path):
    with pytest.raises(InputError, match=r"There is no .*results.nc"):
        load_results(tmp_path)
    (tmp_path / "results.nc").write_bytes((stored[1] / "results.nc").read_bytes()[:999])
    with pytest.raises(InputError, match="is damaged"):
        load_results(tmp_path)
    newer = stored[0].dataset.assign_attrs(format_version=2)
    newer.to_netcdf(tmp_path / "results.nc", engine="h5netcdf")
    with pytest.raises(InputError, match=r"has format 2.*Upgrade"):
        load_results(tmp_path)


def test_parts_of_lines_are_shapelys_substrings():
    random = np.random.default_rng(1)
    lines = np.array([shapely.LineString(random.uniform(0, 99, (n, 2))) for n in (2, 9, 4)])
    which = random.integers(0, 3, 60)
    start, end = np.sort(random.choice([0, 0.13, 0.5, 0.77, 1], (2, 60)), axis=0)
    for part, *asked in zip(
        parts_of_lines(lines, which, start, end), lines[which], start, end, strict=True
    ):
        assert part.hausdorff_distance(substring(*asked, normalized=True)) < 1e-9
