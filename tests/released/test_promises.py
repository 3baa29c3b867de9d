"""What a release promised to keep: its names, its scenario files and its stored results."""

import inspect
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import typer

import spatialfish
from spatialfish.cli.app import _build_app

HERE = Path(__file__).parent
FORMATS = sorted(HERE.glob("format-*"))


def surface():
    """A line for each public name, argument, member, command and flag."""
    for name in spatialfish.__all__:
        yield name
        thing = getattr(spatialfish, name)
        if name == "Scenario":  # its other members are for the engine
            yield from (f"{name}.{each.__name__}" for each in (thing.with_changes, thing.to_toml))
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            yield from (f"{name}.{member}" for member in members(thing))
        if inspect.isfunction(thing) or name == "FisheryModel":
            for place, each in enumerate(inspect.signature(thing).parameters.values()):
                position = f" at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
                yield f"{name}({each.name}{position})"
    yield from commands("spatialfish", typer.main.get_command(_build_app()))


def members(kind):
    own = [each for each in kind.__mro__ if each.__module__.startswith("spatialfish")]
    names = {name for each in own for name in [*vars(each), *inspect.get_annotations(each)]}
    names.discard("observables")  # Mesa 3.5 puts it on every model's class
    return sorted(name for name in names if not name.startswith("_"))


def commands(words, command):
    yield words
    for each in command.params:
        yield from (f"{words} {flag}" for flag in each.opts + each.secondary_opts if flag[0] == "-")
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(f"{words} {name}", each)


def test_the_public_surface_is_the_one_that_is_listed():
    listed, found = set((HERE / "surface.txt").read_text().splitlines()), set(surface())
    assert not listed - found, "These were released, and must stay."
    assert not found - listed, "List these in surface.txt, if they are to be kept for good."


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_results_open_whole(folder, tmp_path):
    stored = shutil.copytree(folder / "results", tmp_path / "results")
    results = spatialfish.load_results(stored)
    yearly = pd.read_csv(stored / "yearly.csv")
    pd.testing.assert_frame_equal(results.yearly[yearly.columns], yearly, check_dtype=False)
    summary = pd.read_csv(stored / "summary.csv").set_index(["strategy", "measure"])["mean"]
    again = results.summary.set_index(["strategy", "measure"])["mean"]
    pd.testing.assert_series_equal(again[summary.index], summary)

    assert len(results.logbook) == len(gpd.read_file(stored / "logbook.gpkg"))
    if len(results.logbook):  # only divers keep one
        first = results.dataset.sel(replicate=1)
        dived_kg = (
            first["fleet_catch_kg"].sel(fleet=1) if "fleet" in first.dims else first["catch_kg"]
        )
        assert results.logbook["catch_kg"].sum() == pytest.approx(dived_kg.sum().item())
    for name, own in yearly.groupby("strategy"):
        assert results.map(name)["catch_kg"].sum() == pytest.approx(own["catch_kg"].mean())
    assert len(results.tables["surveys"]) == len(pd.read_csv(stored / "surveys.csv"))
    assert results.strategies[0] in spatialfish.write_report(stored).read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")
def test_a_stored_plan_advises_as_it_did():
    folder = HERE / "format-2-plan"
    advice = spatialfish.advise(folder / "scenario.toml", folder / "dives.csv")
    stored = pd.read_csv(folder / "advice.csv")
    assert advice["open"].tolist() == stored["open"].tolist()
    assert advice["limit_kg"].tolist() == pytest.approx(stored["limit_kg"].tolist(), nan_ok=True)


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_scenario_gives_what_it_gave(folder):
    """If a correction moves these numbers, say so in its commit and compare those that stand."""
    stored = spatialfish.load_results(folder / "results").yearly
    again = spatialfish.run(folder / "scenario.toml").yearly
    pd.testing.assert_frame_equal(again[stored.columns], stored, rtol=1e-6)
