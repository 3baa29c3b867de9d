"""Reading, changing and writing scenarios."""

import os
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import tomli_w
from pydantic import ValidationError

from spatialfish.errors import InputError, error_context, listed, suggestion, warn
from spatialfish.inputs.files import read_text
from spatialfish.scenario.document import (
    Document,
    check_extent,
    laid_over,
    map_texts,
    plain,
    with_changes,
)
from spatialfish.scenario.fleet import DiverBehaviour
from spatialfish.scenario.formats import FORMAT_OF_DICTS, migrated, with_preset_as_meant
from spatialfish.scenario.inheritance import with_fleet_defaults, with_inheritance
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.shipped import read_preset, shipped_scenarios
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.scenario.uncertainty import ranges_left_open, replaced_by_draws
from spatialfish.scenario.unused_keys import unused_key_warnings
from spatialfish.scenario.validation_errors import format_errors, keys_of

_TEXT_KEYS = {"name", "description", "credits", "field", "layer", "sheet", "baseline"}
_PATH_VALUE = re.compile(
    r'\b(?:file|land|patches|areas|reserves|draws|posterior) *= *\[? *"[^"\n]*\.\w+"'
)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A validated scenario. Make one with `load_scenario`.

    Examples
    --------
    >>> import spatialfish
    >>> scenario = spatialfish.load_scenario("scallop-rotation").with_changes({"years": 10})
    >>> "years = 10" in scenario.to_toml()
    True
    """

    source: str  # its name in messages
    folder: Path = field(repr=False)
    document: Document = field(repr=False)  # as its author wrote it
    settings: Settings = field(repr=False)
    files: dict[str, Path] = field(repr=False)  # by the path as it is written
    all_strategies: list[StrategySettings] = field(repr=False)
    chosen: frozenset[str] | None = field(default=None, repr=False)  # the strategies that run

    def with_changes(self, changes: Mapping[str, Any]) -> "Scenario":
        """Make a copy with some keys replaced.

        Parameters
        ----------
        changes
            Dotted keys to replace, such as ``{"species.growth_k": 0.16}``. None removes a key.

        Returns
        -------
        Scenario
            The copy, validated.
        """
        if not changes:
            return self
        with error_context(self.source):
            changed = _validated(with_changes(self.document, changes), self.source, self.folder)
        return changed.only(self.chosen)

    def only(self, names: Collection[str] | None) -> "Scenario":
        """A copy that runs only these strategies. Its document keeps them all."""
        if names is None:
            return self
        kept = [each for each in self.all_strategies if each.name in names]
        measures = self.settings.measures
        if measures.baseline not in names:
            measures = measures.model_copy(update={"baseline": None})
        settings = self.settings.model_copy(update={"strategy": kept, "measures": measures})
        return replace(self, settings=settings, chosen=frozenset(names))

    def in_current_format(self) -> "Scenario":
        """The same scenario, with the defaults of an older format written out."""
        return replace(self, document=migrated(self.document))

    def to_toml(self, folder: Path | None = None) -> str:
        """Write the scenario as TOML.

        Parameters
        ----------
        folder
            Where the file will be kept, so that paths are relative to it. By default they are
            absolute.

        Returns
        -------
        str
            The text of the file.
        """
        return tomli_w.dumps(self._relocated(self.document, folder))

    def resolved(self, size_units: str) -> Document:
        """The document with its preset written out, for a coast with these size units."""
        return self._relocated(_with_preset(with_preset_as_meant(self.document), size_units), None)

    def for_size_units(self, size_units: str) -> "Scenario":
        """With densities per metre on a shore (``m``), and per ``m2`` on polygons."""
        with error_context(self.source):
            document = _in_size_units(self.document, size_units, self.settings.habitat.width)
        return _validated(document, self.source, self.folder, size_units).only(self.chosen)

    def _relocated(self, document: Document, folder: Path | None) -> Document:
        paths = {text: _path_from(folder, path) for text, path in self.files.items()}
        return with_paths(document, paths)


ScenarioSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load_scenario(source: ScenarioSource, *, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a scenario.

    Parameters
    ----------
    source
        A TOML file, the name of a shipped scenario, a dict of the same form, or a `Scenario`. Paths
        in a dict are relative to the working folder, and a dict with no ``format`` has format 1.
    changes
        Dotted keys to replace, such as ``{"species.growth_k": 0.16}``.

    Returns
    -------
    Scenario
        Every function that takes a scenario takes this.

    Examples
    --------
    >>> import spatialfish
    >>> spatialfish.load_scenario("north-coast", changes={"years": 10})
    Scenario(source='north-coast')
    """
    if isinstance(source, Scenario):
        return source.with_changes(changes or {})
    if isinstance(source, Mapping):
        name, folder = "The scenario", Path.cwd()
        with error_context(name):
            check_extent(source)
        document = {"format": FORMAT_OF_DICTS, **plain(source)}
    else:
        path = find_scenario(source)
        name, folder, document = str(source), path.absolute().parent, read_toml(path)
    with error_context(name):
        return _validated(with_changes(document, changes or {}), name, folder)


def load_run(
    source: ScenarioSource, changes: Mapping[str, Any] | None, **flags: int | None
) -> Scenario:
    """Load a scenario, and apply a command's ``--set`` and flags.

    It warns of keys that will have no effect on a run.
    """
    given = {key: value for key, value in flags.items() if value is not None}
    scenario = load_scenario(source, changes={**(changes or {}), **given})
    for sentence in dict.fromkeys(unused_key_warnings(scenario.settings)):
        warn(f"{scenario.source}: {sentence}")
    if replaced := replaced_by_draws(
        changes or {}, scenario.document, scenario.settings.uncertainty
    ):
        warn(
            f"{scenario.source}: the draws of [uncertainty] replace the value that was set for "
            f"{listed(replaced)}. To fix it at that value, take it out of [uncertainty]."
        )
    return scenario


def with_paths(document: Document, paths: Mapping[str, str]) -> Document:
    """A copy with file paths replaced. ``paths`` maps each, as written, to its replacement."""
    return map_texts(
        document, lambda key, text: text if key in _TEXT_KEYS else paths.get(text, text)
    )


def input_files(scenario: Scenario) -> list[Path]:
    """The scenario's own file, if it has one, and the files that it names."""
    return [scenario.folder / Path(scenario.source).name, *scenario.files.values()]


def find_scenario(source: str | os.PathLike[str]) -> Path:
    path, shipped = Path(source), shipped_scenarios()
    if path.is_file():
        return path
    if str(source) in shipped:
        return shipped[str(source)]
    if path.is_dir():
        raise InputError(f"{source} is a folder. Name the scenario's .toml file inside it.")
    raise InputError(
        f"There is no file {path.absolute()}, and no shipped scenario of that name. "
        + suggestion(str(source), shipped)
    )


def read_toml(path: Path) -> Document:
    text = _PATH_VALUE.sub(_with_slashes, read_text(path))
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = "Mend that line."
        if any(word in str(error) for word in ("\\", "hex value", "Unicode scalar")):
            hint = "Write a Windows path with / or in single quotes."
        elif re.search("[\u201c\u201d\u2018\u2019]", text):
            hint = 'Mend that line, and use straight quotes (") rather than curly ones.'
        elif "\xa0" in text:
            hint = "Retype that line's spaces: text copied from a page can hold no-break ones."
        raise InputError(f"{path} is not valid TOML: {error}. {hint}") from error
    except ValueError:  # tomllib gives no place for these two
        line = _line_with_most(text, "0123456789")
        raise InputError(f"{path}: {line} has a number too long to read. Correct it.") from None
    except RecursionError:
        line = _line_with_most(text, "[{")
        raise InputError(f"{path}: {line} is nested too deep to read. Correct it.") from None
    with error_context(str(path)):
        check_extent(document)
    return document


def _line_with_most(text: str, characters: str) -> str:
    lines = text.split("\n")
    line = max(lines, key=lambda each: sum(map(each.count, characters)))
    return f"line {lines.index(line) + 1} ({line.strip()[:40]}...)"


def _with_slashes(found: re.Match[str]) -> str:
    """Turn a pasted Windows path's backslashes into slashes, as TOML would read escapes."""
    written = found[0]
    return written if "\\\\" in written else re.sub(r"\\(?!u[0-9a-fA-F]{4})", "/", written)


def _validated(
    document: Document, source: str, folder: Path, size_units: str | None = None
) -> Scenario:
    whole = with_inheritance(_with_preset(migrated(document), size_units))
    files: dict[str, Path] = {}
    try:
        settings = Settings.model_validate(whole, context={"folder": folder, "files": files})
    except ValidationError as error:
        raise InputError(format_errors(error, whole, Settings)) from None
    return Scenario(source, folder, document, settings, files, settings.strategy)


def _with_preset(document: Document, size_units: str | None) -> Document:
    species = document.get("species")
    if not isinstance(species, dict) or "preset" not in species:
        return document
    preset = read_preset(str(species["preset"]))
    if ranges := preset.pop("uncertainty", {}).get("ranges"):
        preset["uncertainty"] = (
            {"ranges": kept} if (kept := ranges_left_open(ranges, document)) else {}
        )
    if size_units:
        preset = {
            name: {
                key: value for key, value in table.items() if not _has_other_units(key, size_units)
            }
            for name, table in preset.items()
        }
    fleet = preset.get("fleet", {})
    if for_divers := {key: fleet.pop(key) for key in keys_of(DiverBehaviour) if key in fleet}:
        document = with_fleet_defaults(document, "divers", for_divers)
    return laid_over({name: table for name, table in preset.items() if table}, document)


def _in_size_units(value: Any, size_units: str, width_m: float | None, place: str = "") -> Any:
    if isinstance(value, list):
        items = enumerate(value, start=1)
        return [_in_size_units(item, size_units, width_m, f"{place}{n}.") for n, item in items]
    if not isinstance(value, dict) or place.endswith(("columns.", "where.")):
        return value
    converted = {}
    for key, item in value.items():
        if not _has_other_units(key, size_units) or isinstance(item, dict):
            converted[key] = _in_size_units(item, size_units, width_m, f"{place}{key}.")
            continue
        right = f"{key.rpartition('_per_')[0]}_per_{size_units}"
        if width_m is None:
            unit = "metres of shore" if size_units == "m" else "square metres"
            raise InputError(
                f"{place}{key} doesn't suit this coast, whose patches are measured in {unit}. Give "
                f"{right} instead, or set habitat.width_m to have it converted."
            )
        converted[right] = np.multiply(item, width_m if size_units == "m" else 1 / width_m).tolist()
    return converted


def _has_other_units(key: str, size_units: str) -> bool:
    return key.endswith("_per_m2" if size_units == "m" else "_per_m")


def _path_from(folder: Path | None, path: Path) -> str:
    if folder is None or folder.absolute().anchor != path.anchor:
        return path.as_posix()
    return Path(os.path.relpath(path, folder.absolute())).as_posix()
