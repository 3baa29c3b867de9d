"""The versions of the scenario file, and the migration from older ones to the current one."""

import copy

from spatialfish.errors import InputError
from spatialfish.scenario.document import Document
from spatialfish.scenario.inheritance import as_table, as_tables, with_fleet_defaults
from spatialfish.scenario.shipped import read_preset

FORMAT = 2
FORMAT_OF_DICTS = 1  # of a dict with no `format`: programs written for format 1 give none

_FLEETS_OF_FORMAT_1: dict[str, Document] = {
    "fixed-rate": {"displaced_share": 0},  # effort in a reserve is lost, and does not move
    "divers": {  # each site is chosen alone, whatever it costs, and travel takes no time
        "ground_km": 0,
        "travel_days_per_100_km": 0,
        "weighs_costs": False,
        "repeat_odds": 1.15,
        "habit": 0.05,
        "density_preference": 2,
    },
}


def migrated(document: Document) -> Document:
    """The same scenario in the current format, with any older defaults written out."""
    version = document.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"it has format = {version}, and this release reads up to {FORMAT}. "
            "Upgrade spatialfish."
        )
    if type(version) is not int or version < 1:
        raise InputError(f"it needs the line 'format = {FORMAT}' at the top, with no quotes.")
    if version == FORMAT:
        return document
    current = {"format": FORMAT, "varied_start": False} | copy.deepcopy(
        with_preset_as_meant(document)
    )
    for model, defaults in _FLEETS_OF_FORMAT_1.items():
        current = with_fleet_defaults(current, model, defaults)
    _move_early_reserves_to_history(current)
    return current | {"format": FORMAT}


def with_preset_as_meant(document: Document) -> Document:
    """In format 1, a preset never brings growth variation."""
    species = as_table(document.get("species"))
    if document.get("format") != 1 or "preset" not in species:
        return document
    if "growth_cv" not in read_preset(str(species["preset"]))["species"]:
        return document
    return document | {"species": {"growth_cv": 0} | species}


def _move_early_reserves_to_history(document: Document) -> None:
    """In format 1, a strategy's reserves may close during the history.

    That is kept if every strategy has the same reserves, since they then still share one past.
    """
    reserves = [as_table(each.get("reserves")) for each in as_tables(document.get("strategy"))]
    if not reserves or any(each != reserves[0] for each in reserves):
        return
    closed, start = reserves[0].get("start_year"), document.get("start_year", 1)
    if type(closed) is int and type(start) is int and closed < start:
        for era in as_tables(document.get("history")):
            era.setdefault("reserves", copy.deepcopy(reserves[0]))
