"""A species and its gear on one closed patch, for questions that need no coast."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spatialfish.errors import InputError, error_context, suggestion, warn
from spatialfish.scenario.document import Document, laid_over, leaves, plain, with_changes
from spatialfish.scenario.fleet import GearSettings
from spatialfish.scenario.formats import FORMAT, FORMAT_OF_DICTS, with_preset_as_meant
from spatialfish.scenario.inheritance import common_gear
from spatialfish.scenario.loader import (
    Scenario,
    ScenarioSource,
    find_scenario,
    load_scenario,
    read_toml,
)
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.shipped import preset_names, read_preset, shipped_scenarios
from spatialfish.scenario.size_limits import LegalSizes
from spatialfish.scenario.unused_keys import unused_asymptote
from spatialfish.scenario.validation_errors import keys_of

_DEFAULT_RATE = 0.5  # the local harvest rate, where the scenario has no fixed-rate fleet
_PRESET_DENSITY = 50.0  # animals a metre, at which Humble (2005) sets the picking density
_SIZE_LIMITS = tuple(LegalSizes.model_fields)
_RATE_KEYS = ("local_harvest_rate", "fishing_mortality")


def species_patch(
    species: ScenarioSource, *, strategy: str | None, changes: Mapping[str, Any] | None
) -> Scenario:
    """A scenario with one kilometre of shore, no noise, and one strategy with a fixed-rate fleet.

    ``species`` is a preset's name, or a scenario of which only ``[species]`` need be given. Its
    density and the gear of its ``[fleet]`` are kept, as are the gear and size limit of a named
    ``strategy``. Densities per square metre are read as per metre, with their values unchanged.
    """
    is_preset = isinstance(species, str) and species in preset_names()
    source: ScenarioSource = species
    if is_preset:
        source = {
            "format": FORMAT,
            "name": species,
            "species": {"preset": species},
            "habitat": {"density_per_m": _PRESET_DENSITY},
            "strategy": [{"name": "patch"}],
        }
    name, written = _read(source)
    with error_context(name):
        document = with_changes(written, changes or {})
        chosen = _chosen_strategy(document, strategy)
        patch = _as_patch(_with_preset_expanded(with_preset_as_meant(document)), chosen)
    if document.get("fleets"):
        warn(
            f"{name}: this analysis has one fleet, with only the gear that [fleets] share. To use "
            "one fleet's own, give it with --set, as in fleet.selectivity=[0,1]."
        )
    if chosen.get("area_size_limits"):
        warn(f"{name}: area_size_limits are left out, as this analysis has no areas.")
    # Pass unknown keys on, so that the loader refuses them with its usual message.
    unknown = {key: value for key, value in document.items() if key not in Settings.model_fields}
    dropped = dict.fromkeys(written.keys() - {"format", "name"})
    scenario = load_scenario(source, changes=dropped | unknown | patch)
    for sentence in unused_asymptote(scenario.settings):
        warn(f"{name}: {sentence}")
    return scenario


def _read(source: ScenarioSource) -> tuple[str, Document]:
    if isinstance(source, Scenario):
        return source.source, source.document
    if isinstance(source, Mapping):
        return "The scenario", {"format": FORMAT_OF_DICTS, **plain(source)}
    known = [*preset_names(), *shipped_scenarios()]
    if not Path(source).exists() and str(source) not in known:
        raise InputError(
            f"There is no file {Path(source).absolute()}, and no preset or shipped scenario of "
            f"that name. {suggestion(str(source), known)}"
        )
    return str(source), read_toml(find_scenario(source))


def _chosen_strategy(document: Document, name: str | None) -> Document:
    listed = document.get("strategy")
    tables = [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
    strategies = {str(each.get("name")): each for each in tables}
    if name is not None:
        if name not in strategies:
            raise InputError(f"there is no strategy '{name}'. {suggestion(name, strategies)}")
        return strategies[name]
    if len(tables) == 1:
        return tables[0]
    for label, each in strategies.items():
        if _gear(_table(each, "fleet")) or any(key in each for key in _SIZE_LIMITS):
            warn(
                f"Strategy '{label}' has gear or a size limit of its own, which is left out. To "
                "use it, name it with --strategy."
            )
    return {}


def _with_preset_expanded(document: Document) -> Document:
    species = dict(_table(document, "species"))
    if "preset" not in species:
        return document
    preset = read_preset(str(species.pop("preset")))
    if any(path[-1].endswith("_per_m2") for path, _ in leaves(document)):
        preset = {  # drop the preset's densities per metre, which don't suit an area of seabed
            name: {key: value for key, value in table.items() if not key.endswith("_per_m")}
            for name, table in preset.items()
        }
    return laid_over(preset, document | {"species": species})


def _as_patch(document: Document, strategy: Document) -> Document:
    species = _table(document, "species")
    shared = laid_over(_table(document, "fleet"), common_gear(document))
    fleet = laid_over(shared, _table(strategy, "fleet"))
    fleet.pop("access", None)
    rate = {key: fleet[key] for key in _RATE_KEYS if key in fleet}
    fleet = {
        "model": "fixed-rate",
        **_gear(fleet),
        **(rate or {"local_harvest_rate": _DEFAULT_RATE}),
    }
    density = {k: v for k, v in _table(document, "habitat").items() if k.startswith("density_per")}
    no_noise = {"recruitment_sigma": 0}
    return {
        "replicates": 1,
        "coast": {"straight_km": 1, "segment_length_m": 1000},
        "species": _per_metre(laid_over(species, no_noise)),
        "habitat": _per_metre(density),
        "fleet": _per_metre(fleet),
        "strategy": [{"name": "patch", **{k: strategy[k] for k in _SIZE_LIMITS if k in strategy}}],
    }


def _table(document: Document, name: str) -> Document:
    table = document.get(name, {})
    if not isinstance(table, dict):
        raise InputError(f"{name} should be a table, written [{name}].")
    return table


def _gear(fleet: Document) -> Document:
    """The gear keys of a ``[fleet]``, and any misspelt keys, so that the loader refuses them."""
    fleet_models = GearSettings.__subclasses__()
    others = set().union(*map(keys_of, fleet_models)) - set(keys_of(GearSettings))
    return {key: value for key, value in fleet.items() if key not in others}


def _per_metre(table: Document) -> Document:
    return {key.replace("_per_m2", "_per_m"): value for key, value in table.items()}
