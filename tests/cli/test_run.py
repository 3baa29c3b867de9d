import subprocess
import sys

import geopandas as gpd
import pandas as pd
import pytest
import tomli_w

from spatialfish import (
    InputError,
    check_scenario,
    design_rotation,
    harvest_patterns,
    insurance,
    load_results,
    load_scenario,
    run,
)
from tests.small import document


@pytest.fixture
def mine(tmp_path):
    (path := tmp_path / "mine.toml").write_text(tomli_w.dumps(document({"format": 1})))
    return path


def test_run_takes_its_flags_and_prints_a_comparison(cli, mine, tmp_path):
    flags = ["--years", 3, "--replicates", 4, "--seed", 9, "--set", "habitat.density_per_m=20"]
    ran = cli("run", mine, "--out", tmp_path / "out", "--no-report", *flags)
    assert ran.code == 0
    assert "Catch, kg a year" in ran.out or "Catch, t a year" in ran.out
    yearly = pd.read_csv(tmp_path / "out" / "yearly.csv")
    assert (len(yearly), yearly["density_per_m"][0]) == (12, pytest.approx(20))
    assert load_results(tmp_path / "out").dataset.attrs["seed"] == 9
    assert not (tmp_path / "out" / "report.html").exists()


def test_results_are_never_replaced_unasked(cli, mine, tmp_path):
    command = ["run", mine, "--out", tmp_path / "out", "--no-report"]
    assert cli(*command).code == 0
    (notes := tmp_path / "out" / "notes.txt").write_text("mine")
    refused = cli(*command, "--years", 2)
    assert (refused.code, "--overwrite" in refused.err) == (2, True)
    assert load_results(tmp_path / "out").dataset.sizes["year"] == 12
    assert cli(*command, "--years", 2, "--overwrite").code == 0
    assert (load_results(tmp_path / "out").dataset.sizes["year"], notes.read_text()) == (2, "mine")


def test_uncaught_quota_is_reported_with_what_bound_it(cli, mine, tmp_path):
    limit = 'strategy.1.limit={rule="fixed-catch", catch_kg=1e6}'
    ran = cli("run", mine, "--out", tmp_path / "out", "--no-report", "--set", limit)
    assert "of its limit uncaught, mostly because the fleet's harvest rate gives less" in ran.out


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--set", "species.growht_k=1"], "Did you mean 'growth_k'"),
        (["--set", "years"], "Write KEY=VALUE"),
        (["--replicates", 0], "replicates is 0"),
        (["--set", 'objective=[{measure="catch", at_least=1}]'], "objective.measure can't be"),
        (
            ["--replicates", 100_000, "--years", 2000, "--set", "coast.straight_km=99"],
            "GB of memory",
        ),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(cli, mine, tmp_path, flags, said, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: pd.Series({"total": 16e9}))
    ran = cli("run", mine, "--out", tmp_path / "out", *flags)
    assert (ran.code, said in ran.err, "Traceback" in ran.err) == (2, True, False)
    assert list(tmp_path.iterdir()) == [mine]


def test_check_shows_the_coast_units_memory_and_time(cli, mine):
    shown = cli("check", mine, "--set", "strategy.1.units={count=4}")
    assert shown.code == 0
    assert " ".join(shown.out.split()).count("fished always none fixed-rate 4 2.5 2.5 0") == 1
    assert "37 t of available animals" in shown.out  # 10 km x 12 a metre x 311 g
    assert "GB of memory" in shown.out


def test_init_lists_and_copies_a_scenario_with_its_files(cli, tmp_path):
    assert "north-coast" in cli("init").out
    assert cli("init", "north-coast", tmp_path).code == 0
    copy = load_scenario(tmp_path / "north-coast.toml")
    assert copy.settings.coast.land.file == tmp_path / "north-coast.gpkg"
    assert "# how patchy" in (tmp_path / "north-coast.toml").read_text()
    again = cli("init", "north-coast", tmp_path)
    assert (again.code, "already exists" in again.err) == (2, True)


def test_init_starts_a_scenario_from_a_box_and_a_species(cli, tmp_path):
    box = ["--bbox", "147,-43.6,148,-42.9"]
    assert cli("init", 'Tas "east"', tmp_path, *box, "--species", "grass-rockfish").code == 0
    settings = load_scenario(tmp_path / "Tas_east.toml").settings
    assert (settings.name, settings.coast.bbox) == ('Tas "east"', [147, -43.6, 148, -42.9])
    assumed = cli("init", "c", tmp_path, *box)
    assert (assumed.code, "giant-red-sea-cucumber, of the" in assumed.err) == (0, True)
    assert "Choose from" in cli("init", "b", tmp_path, *box, "--species", "kraken").err


def test_help_loads_no_heavy_library_and_a_run_loads_no_mesa(mine):
    program = f"""
import sys, spatialfish
from spatialfish.cli.app import _build_app
_build_app()
print(*sorted({{"numpy", "pandas", "pydantic"}} & sys.modules.keys()), end="|")
spatialfish.run({str(mine)!r})
print(*sorted({{"mesa", "matplotlib", "plotly"}} & sys.modules.keys()), end="|")
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "||"


def test_check_measures_polygons_by_their_area_and_not_their_outline():
    beds = check_scenario("scallop-rotation").exposure.iloc[-1]
    polygons = gpd.read_file(load_scenario("scallop-rotation").settings.coast.patches.file)
    assert beds["km2"] == pytest.approx(polygons.to_crs("EPSG:6933").area.sum() / 1e6, rel=1e-3)


def test_overwriting_never_removes_the_earlier_results_that_are_being_read(mine, tmp_path):
    out = tmp_path / "design"
    design_rotation(mine, units=2, period=2, out=out, report=False)
    for command in (run, insurance):
        with pytest.raises(InputError, match="is read by this command"):
            command(out / "scenario.toml", out=out, overwrite=True)
    with pytest.raises(InputError, match="is read by this command"):
        harvest_patterns("logbook.csv", coast=out / "segments.gpkg", out=out, overwrite=True)
    run(mine, out=tmp_path, overwrite=True, report=False)  # the user's own file is no result
    assert mine.exists()
    assert (out / "units.gpkg").exists()
