"""The editor's schema accepts what the loader does, and catches a mistake."""

import json
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from spatialfish import init_scenario
from spatialfish.scenario.json_schema import json_schema
from spatialfish.scenario.shipped import shipped_scenarios
from tests import small

FILES = [*shipped_scenarios().values(), *Path(__file__).parents[1].glob("released/*/scenario.toml")]


def errors(document):
    return [error.message for error in Draft7Validator(json_schema()).iter_errors(document)]


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_scenario_that_loads_is_valid(path):
    assert not errors(tomllib.loads(path.read_text(encoding="utf-8")))


def test_shorthands_are_valid():
    keys = {
        "format": 2,
        "coast": {"patches": "beds.gpkg", "areas": {"file": "areas.shp", "keep": "6-*"}},
        "habitat": {"density_per_m2": 0.3},
        "uncertainty": {"draws": "draws.csv", "ranges": {"species": {"growth_k": [0.1, 0.2]}}},
        "strategy": [{"name": 2030, "units": "areas", "fleet": {"selectivity": [0, 1]}}],
    }
    assert not errors(small.document(keys))


@pytest.mark.parametrize(
    "mistake",
    [
        {"species.growth": 0.2},
        {"years": "ten"},
        {"species.preset": "scalop"},
        {"fleet.local_harvest_rate": 20},
        {"fleet.vessels": 3},
        {"strategy.1.limit": {"rule": "quota"}},
        {"strategy.1.opening": {"rule": "rotate", "period": 3}},
    ],
)
def test_a_mistake_is_caught(mistake):
    assert errors(small.document({"format": 2}, mistake))


def test_init_points_an_editor_at_a_valid_schema(tmp_path):
    line = init_scenario("scallop-rotation", tmp_path).read_text(encoding="utf-8").splitlines()[0]
    text = (tmp_path / line.removeprefix("#:schema ")).read_text(encoding="utf-8")
    Draft7Validator.check_schema(json.loads(text, parse_constant=pytest.fail))
