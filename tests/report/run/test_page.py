import subprocess
import sys

import geopandas as gpd
import numpy as np
import pytest
import shapely
import tomli_w

import spatialfish
from spatialfish.report.run import maps
from spatialfish.report.run.assumptions import assumptions
from spatialfish.report.run.trajectories import Trajectory, calendar_chart
from spatialfish.report.scene import Scene
from tests import small
from tests.report.reading import HOSTILE

FIGURES = {"exposure", "density", "catch", "depletion", "trajectories", "trade-off"}
ROTATION = {"units": {"count": 3}, "opening": {"rule": "rotation", "period": 3}}
NOISY = {"species.recruitment_sigma": 0.5, "replicates": 5}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Twelve strategies on a straight coast, some with hostile names."""
    strategies = [{"name": name, **ROTATION} for name in HOSTILE]
    strategies += [{"name": f"{n}0%", "reserves": {"share": n / 10}} for n in range(1, 8)]
    strategies += [{"name": "unfished", "opening": {"rule": "never"}}]
    changes = {"strategy": strategies, "name": HOSTILE[0], "credits": [HOSTILE[1]]}
    out = tmp_path_factory.mktemp("run") / "results"
    spatialfish.run(small.document(NOISY, changes, {"coast.straight_km": 10.5}), out=out)
    return out


def test_a_run_writes_its_figures(folder):
    assert {path.stem for path in (folder / "figures").iterdir()} == FIGURES


def test_the_page_shows_the_stored_numbers_and_names_on_a_phone_too(read, folder):
    reader, results = read(folder / "report.html", width=380), spatialfish.load_results(folder)
    page = reader.page
    assert page.title() == HOSTILE[0]
    assert page.locator("[name=option] option").all_text_contents() == results.strategies
    assert page.locator("img, .plot a[*|href]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 380

    reader.choose("option", HOSTILE[2])
    page.locator("[name=frame]").fill("6")
    shown = reader.point_at()
    stored = results.dataset.sel(strategy=HOSTILE[2], frame=7).isel(segment=10)
    assert shown["Segment"] == str(stored["segment"].item())
    spawning = 100 * stored["segment_spawning_fraction"].item()
    assert float(shown["Spawning biomass (% of unfished)"]) == pytest.approx(spawning, abs=0.5)

    over_time = page.locator("figure.chart").nth(2)
    over_time.locator("select").select_option(label="Units open")
    over_time.locator(".ytitle", has_text="Units open").wait_for()
    drawn = over_time.locator(".plot").evaluate("plot => plot.data.slice(-2).map(each => each.y)")
    assert drawn == [[1] * 12, [0] * 12]


def test_the_report_is_made_again_alike_and_nothing_else_is_lost(cli, tmp_path):
    out = tmp_path / "results"
    spatialfish.run(small.document({"years": 1, "replicates": 1}), out=out)
    (out / "figures" / "mine.txt").write_text("notes")
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    (out / "figures" / "catch.png").unlink()
    (out / "report.html").write_text("edited")

    done = cli("report", out)
    assert (done.code, done.out) == (0, f"Open {out / 'report.html'}\n")
    assert {path: path.read_bytes() for path in before} == before
    assert (out / "report.yours.html").read_text() == "edited"


def test_bad_places_are_refused(cli, folder, tmp_path):
    assert "Name the whole folder that a run wrote" in cli("report", tmp_path).err
    (tmp_path / "report.html").write_text("mine")
    assert "already exists" in cli("report", folder, "--out", tmp_path).err
    with pytest.raises(spatialfish.InputError, match="Say where to put the report"):
        spatialfish.write_report(spatialfish.load_results(folder))


def test_no_report_loads_no_plotting_library(tmp_path):
    (tmp_path / "s.toml").write_text(tomli_w.dumps({"format": 1, **small.STRAIGHT}))
    code = (
        "import sys, spatialfish; spatialfish.run(sys.argv[1], out=sys.argv[2], report=False);"
        "print(sorted({'matplotlib', 'plotly'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", code, tmp_path / "s.toml", tmp_path / "out"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"
    assert not list((tmp_path / "out").rglob("*.html"))


def test_unfished_beds_are_reported_per_square_metre_without_their_folder(tmp_path):
    beds = [shapely.box(x, 42, x + 0.1, 42.1) for x in (-67, -66.8)]
    gpd.GeoDataFrame(geometry=beds, crs=4326).to_file(tmp_path / "beds.gpkg")
    changes = {"coast": {"patches": str(tmp_path / "beds.gpkg")}, "habitat": {"density_per_m2": 1}}
    results = spatialfish.run(small.document(changes, small.UNFISHED))
    page = spatialfish.write_report(results, out=tmp_path / "report").read_text(encoding="utf-8")
    assert "Unfished density (animals per m²)" in page
    assert "Management strategy evaluation" in page
    assert "beds.gpkg" in page
    assert tmp_path.name not in page


def test_a_large_map_merges_years_and_keeps_the_catch(monkeypatch):
    results = spatialfish.run(small.document({"years": 11}))
    monkeypatch.setattr(maps, "MOST_VALUES", 3 * 4 * 20)
    shown = maps.interactive_map(results, Scene.of_results(results))
    assert shown.frames == ["1-3", "4-7", "8-11"]
    per_m = shown.layers[shown.labels.index("Catch a year (kg per m)")].colouring.values
    total_kg = results.dataset["catch_kg"].mean("replicate").sum()
    assert 500 * per_m.sum(axis=1) @ [3, 4, 4] == pytest.approx(total_kg.item(), rel=1e-5)


def test_bands_are_the_quantiles_of_the_replicates(folder):
    results = spatialfish.load_results(folder)
    line = Trajectory.of(results, "spawning_fraction")
    by_year = results.yearly.query("strategy == 'unfished'").groupby("year")["spawning_fraction"]
    expected = [by_year.quantile(0.05), by_year.mean(), by_year.quantile(0.95)]
    np.testing.assert_allclose(
        [line.low[-1], line.mean[-1], line.high[-1]], 100 * np.array(expected)
    )


def test_the_calendar_shows_each_unit_open_every_third_year(folder):
    chart = calendar_chart(spatialfish.load_results(folder))
    opened = chart.figure[HOSTILE[0]]["data"][0]["z"]
    assert opened.sum(axis=0).tolist() == [100] * 12
    assert (opened[:, 3:] == opened[:, :-3]).all()


def test_assumptions_say_what_was_left_out(folder):
    points = assumptions(spatialfish.load_results(folder))[1].items
    assert "Adults stay on their own segment." in points
