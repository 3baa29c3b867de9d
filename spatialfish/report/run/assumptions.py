"""What the results rest on, as it was recorded when they were made."""

import json
import tomllib
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd
import tomli_w

from spatialfish.report.page import Block, Bullets, Code, Folded, PageTable
from spatialfish.results.results import Results, details
from spatialfish.scenario.document import map_texts
from spatialfish.wording import rounded

# What it means for a scenario to leave a table out.
_UNSAID = {
    "larvae": "Larvae settle on the segment where they were spawned.",
    "migration": "Adults stay on their own segment.",
    "survey": "Managers know the true density and mass, with no survey error.",
    "uncertainty": "Parameters are taken as known, so the ranges leave out any error in them.",
}


def extent_of(results: Results) -> str:
    """One line on the size of the run."""
    data = results.dataset
    size, sizes = float(data["segment_size"].sum()), data.sizes
    is_shore = data.attrs["size_units"] == "m"
    habitat = f"{rounded(size / 1e3)} km of shore" if is_shore else f"{rounded(size / 1e6)} km²"
    counts = [
        _counted(sizes["strategy"], "strategy", "strategies"),
        f"{habitat} in {_counted(sizes['segment'], 'segment', 'segments')}",
        _counted(sizes["year"], "year", "years"),
        _counted(sizes["replicate"], "simulated future", "simulated futures"),
    ]
    return " · ".join(counts)


def assumptions(results: Results) -> list[Block]:
    attributes = results.dataset.attrs
    checksums = json.loads(attributes["input_checksums"])
    scenario = _without_folders(tomllib.loads(attributes["scenario"]), list(checksums))
    own_rules = json.loads(attributes["own_rules"])
    strategies = [
        (each["name"], _strategy_words(each, own_rules.get(each["name"])))
        for each in scenario["strategy"]
    ]
    topics = [
        (name.capitalize(), _settings_words(table))
        for name, table in scenario.items()
        if isinstance(table, dict) and table
    ]
    inputs = [
        f"{PureWindowsPath(name).name}: SHA-256 {digest}" for name, digest in checksums.items()
    ]
    provenance = f"spatialfish {attributes['spatialfish_version']}, seed {attributes['seed']}"
    return [
        "These results follow from the assumptions below. They compare strategies; they don't "
        "forecast any one year.",
        Bullets(list(_plain_points(results, scenario))),
        PageTable(pd.DataFrame(strategies, columns=["Strategy", "Rules"])),
        PageTable(pd.DataFrame(topics, columns=["Topic", "Settings"])),
        Folded(
            "The scenario file and its inputs",
            [Bullets([provenance, *inputs]), Code(tomli_w.dumps(scenario))],
        ),
    ]


def _plain_points(results: Results, scenario: dict[str, Any]) -> Iterator[str]:
    measures = details(results).measure_settings
    if description := scenario.get("description"):
        yield description
    yield (
        f"The limit and upper reference points are {100 * measures.limit_reference:g}% and "
        f"{100 * measures.upper_reference:g}% of unfished spawning biomass."
    )
    if measures.last_years and measures.last_years < results.dataset.sizes["year"]:
        yield f"Strategies are judged on the last {_counted(measures.last_years, 'year', 'years')}."
    yield _start_words(details(results).settings)
    for caveat in details(results).caveats:
        if not caveat.advice:
            yield f"{caveat.statement[0].upper()}{caveat.statement[1:]}."
    for table, meaning in _UNSAID.items():
        if not any(each.get(table) for each in [scenario, *scenario["strategy"]]):
            yield meaning


def _start_words(settings: dict[str, Any]) -> str:
    share = settings.get("start_spawning_fraction")
    surveyed = (settings["habitat"]["surveys"] or {}).get("depletion", 1)
    start = "unfished"
    if years := sum(era["years"] for era in settings["history"]):
        start = f"unfished, and lives through {_counted(years, 'year', 'years')} of shared history"
    elif share is not None:
        start = f"at {100 * share:g}% of its unfished spawning biomass"
    elif surveyed < 1 and "varied_start" in settings:  # older results began unfished even so
        start = f"at {100 * surveyed:g}% of its unfished density"
    classes = "good and bad" if settings.get("varied_start") else "average"
    return f"The stock starts with {classes} year classes, {start}."


def _without_folders(scenario: dict[str, Any], inputs: list[str]) -> dict[str, Any]:
    """The page gets mailed, and the layout of its author's disk is nobody else's business."""
    names = {PureWindowsPath(each).name for each in inputs}  # which splits at either slash

    def shorten(key: str, text: str) -> str:
        name = PureWindowsPath(text).name
        return name if name in names and key != "name" else text

    return map_texts(scenario, shorten)


def _strategy_words(strategy: dict[str, Any], own_rules: list[str] | None) -> str:
    parts = {key: value for key, value in strategy.items() if key != "name"}
    if own_rules:
        parts["replaced from Python by"] = own_rules
    return _settings_words(parts) or "Always open, with no limit on catch"


def _settings_words(value: Any, *, nested: bool = False) -> str:
    if isinstance(value, dict):
        pairs = [
            f"{key.replace('_', ' ')} {_settings_words(each, nested=True)}".removeprefix("rule ")
            for key, each in value.items()
        ]
        return f"({', '.join(pairs)})" if nested else " · ".join(pairs)
    if isinstance(value, list):
        return ", ".join(_settings_words(each, nested=True) for each in value)
    return {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value)


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"
