"""Writing scenarios to a folder: a shipped one, a new one on a box, or a command's result."""

import json
import re
import shutil
import tomllib
from collections.abc import Sequence
from pathlib import Path

import tomli_w

from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.inputs.files import parts_of
from spatialfish.scenario.document import Document
from spatialfish.scenario.json_schema import SCHEMA_FILE, json_schema
from spatialfish.scenario.loader import Scenario, load_scenario, with_paths
from spatialfish.scenario.shipped import read_preset, shipped_scenarios, simulated_tables
from spatialfish.storage.spreadsheets import safe_name

_FROM_BOX = """\
# A starting point. The density, distances, fleet and rates below are guesses: replace them.
format = 2
{name}years = 30
replicates = 16
seed = 1

[coast]
bbox = {bbox} # west, south, east, north
segment_length_m = 500

[species]
preset = "{species}"

[habitat]
density_per_m = {density} # the unfished mean, in animals to a metre of shore
log_sd = 0.9
correlation_km = 2

[larvae]
mean_distance_km = {larvae_km}

[migration]
mean_distance_m = 100

[survey]
density_cv = 0.1
mass_cv = 0.05

[fleet]
model = "divers"
vessels = 20

# For a size limit, give each strategy that fishes a min_size_mm.
[[strategy]]
name = "unfished"
opening = {{ rule = "never" }}

[[strategy]]
name = "annual quota"
units = {{ count = 6 }}
limit = {{ rule = "quota", harvest_rate = 0.04 }}

[[strategy]]
name = "three-year rotation"
units = {{ count = 6 }}
opening = {{ rule = "rotation", period = 3 }}
limit = {{ rule = "quota", harvest_rate = 0.04 }}

[[strategy]]
name = "annual quota with reserves"
units = {{ count = 6 }}
limit = {{ rule = "quota", harvest_rate = 0.04 }}
reserves = {{ share = 0.2 }}
"""
_GUESSES = {
    "blacklip-abalone": {"density": 20, "larvae_km": 1},
    "brown-sea-cucumber": {"density": 5, "larvae_km": 30},
    "green-sea-urchin": {"density": 200, "larvae_km": 50},
}


def init_scenario(
    name: str,
    folder: str | Path | None = None,
    *,
    bbox: Sequence[float] | None = None,
    species: str | None = None,
) -> Path:
    """Copy a shipped scenario with its files, or start a new one on any coast.

    A JSON Schema is written beside it, so that an editor completes and checks its keys.

    Parameters
    ----------
    name
        The shipped scenario to copy or, with ``bbox``, the name of the new one.
    folder
        Where to write it. By default a folder that is named after the scenario.
    bbox
        The new scenario's coast, as west, south, east and north in degrees.
    species
        With ``bbox``, the species preset. By default ``giant-red-sea-cucumber``, with a warning.

    Returns
    -------
    pathlib.Path
        The scenario file.

    Examples
    --------
    >>> import spatialfish
    >>> spatialfish.init_scenario("scallop-rotation", "mine").as_posix()
    'mine/scallop-rotation.toml'
    """
    if bbox is None and species is not None:
        raise InputError("A species goes with a bbox. In a copied scenario, edit species.preset.")
    text, files = _shipped(name) if bbox is None else (_from_box(name, bbox, species), {})
    stem = safe_name(name)
    folder = Path(stem if folder is None else folder)
    path = folder / f"{stem}.toml"
    differing = [
        copy
        for copy, source in ((folder / each, source) for each, source in files.items())
        if copy.exists() and copy.read_bytes() != source.read_bytes()
    ]
    if taken := [path] * path.exists() + differing:
        raise InputError(f"{listed(taken)} already exists. Name another folder, or move it away.")
    folder.mkdir(parents=True, exist_ok=True)
    for each, source in files.items():
        (folder / each).parent.mkdir(exist_ok=True)
        shutil.copyfile(source, folder / each)
    (folder / SCHEMA_FILE).write_text(json.dumps(json_schema(), indent=1), encoding="utf-8")
    path.write_text(f"#:schema ./{SCHEMA_FILE}\n{text}", encoding="utf-8")
    return path


def with_inputs_copied(scenario: Scenario, folder: Path) -> Document:
    """Copy the scenario's files to ``folder/inputs``, and return a document with those paths."""
    copies: dict[Path, Path] = {}
    for path in dict.fromkeys(scenario.files.values()):
        is_taken = any(each.stem.casefold() == path.stem.casefold() for each in copies)
        home = Path("inputs", str(len(copies) + 1) if is_taken else "")
        copies[path] = home / path.name
        for part in parts_of(path).values():
            copy = folder / home / part.relative_to(path.parent)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(part, copy)
    paths = {text: copies[path].as_posix() for text, path in scenario.files.items()}
    return with_paths(scenario.document, paths)


def write_scenario(document: Document, folder: Path, comment: str = "") -> None:
    header = "".join(f"# {line}\n" for line in comment.splitlines())
    (folder / "scenario.toml").write_text(header + tomli_w.dumps(document), encoding="utf-8")


def _shipped(name: str) -> tuple[str, dict[str, Path]]:
    """The scenario's text, comments and all, with paths to files in its own folder."""
    shipped = shipped_scenarios()
    if name not in shipped:
        raise InputError(
            f"There is no shipped scenario '{name}'. {suggestion(name, shipped)} To start one of "
            "your own, add --bbox."
        )
    text, files = shipped[name].read_text(encoding="utf-8"), load_scenario(shipped[name]).files
    for written, path in files.items():
        text = re.sub(f"([\"']){re.escape(written)}\\1", f'"{path.name}"', text)
    examples = {f"simulated/{path.name}": path for path in simulated_tables(name)}
    return text, {path.name: path for path in files.values()} | examples


def usual_guesses(species: str) -> dict[str, int]:
    """A ``density`` and ``larvae_km`` to start from, which a preset doesn't hold."""
    return {"density": 10, "larvae_km": 10} | _GUESSES.get(species, {})


def _from_box(name: str, bbox: Sequence[float], species: str | None) -> str:
    if species is None:
        species = "giant-red-sea-cucumber"
        warn(
            f"No species was given, so {species}, of the north-east Pacific, is assumed. For "
            "another, edit [species] in the new file, or start again with --species."
        )
    read_preset(species)
    box = [float(side) for side in bbox]
    text = _FROM_BOX.format(
        name=tomli_w.dumps({"name": name}), bbox=box, species=species, **usual_guesses(species)
    )
    load_scenario(tomllib.loads(text))
    return text
