"""A calibration's parameters and its targets: harvest patterns, observed and simulated."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from spatialfish.errors import InputError, listed, suggestion, warn
from spatialfish.field_data.patterns.axis import ShoreAxis
from spatialfish.field_data.patterns.dives import REVISITS, simulated_dives
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.tables import read_table
from spatialfish.results.caveats import Caveat
from spatialfish.results.results import details
from spatialfish.running.evaluator import Evaluator
from spatialfish.running.runner import results_of
from spatialfish.running.variants import diving_strategy, setting, with_variants
from spatialfish.scenario.base import EXPOSURES
from spatialfish.scenario.loader import Scenario

Behaviour = Mapping[str, float]  # values for keys of [fleet]


class Parameter(NamedTuple):
    """A key of ``[fleet]``: the patterns that inform it, and its bounds.

    It is searched on the scale ``log(value + offset)``.
    """

    patterns: tuple[str, ...]
    least: float
    most: float
    offset: float


_OF_AREAS = ("areas_unfished", "areas_fished_every_year", "fished_fraction_of_fished_areas")

PARAMETERS = {
    "dive_harvest_rate": Parameter(
        ("km_per_tonne", "shore_fished_fraction", "kg_per_dive"), 0.005, 0.9, 0
    ),
    "repeat_odds": Parameter(("overlap_ratio",), 0, 10, 0.3),
    "habit": Parameter(REVISITS, 0, 1, 0.2),
    "density_preference": Parameter(("dense_never_fished", "density_fished_over_rest"), 0, 6, 1),
    "scouting": Parameter(_OF_AREAS, 0, 1, 0.02),
    "ground_km": Parameter(("close_neighbours",), 2, 40, 0),
}
_OF_GROUNDS = ("scouting", "ground_km")

_SHORE_ONLY = ("km_per_tonne", "shore_fished_fraction", "overlap_ratio")
_PATCHES_ONLY = ("kg_per_dive", "patch_fished_fraction", "dives_per_patch")
_SHARES = (
    "shore_fished_fraction",
    "patch_fished_fraction",
    *REVISITS,
    *(f"effort_{name}" for name in EXPOSURES),
    "dense_never_fished",
    *_OF_AREAS,
    "close_neighbours",
)
_RANGES = dict.fromkeys(_SHARES, (0.0, 1.0)) | {
    "years": (1, math.inf),
    "km_per_tonne": (0, math.inf),
    "overlap_ratio": (1, math.inf),
    "kg_per_dive": (0, math.inf),
    "dives_per_patch": (1, math.inf),
    "density_fished_over_rest": (0, math.inf),
}
_RELATIVE = (*_SHORE_ONLY, *_PATCHES_ONLY)
# About the error of a hundred transects, and the spread between surveys, in Hand et al. (2009).
_TOLERANCES = {"dense_never_fished": 0.05, "density_fished_over_rest": 0.3}
_TOLERANCES |= dict(zip(_OF_AREAS, (0.04, 0.05, 0.015), strict=True))  # the error of 96 areas


def tolerance(pattern: str, observed: float) -> float:
    """The scale that divides a pattern's residual, so that patterns weigh alike in the fit."""
    return 0.05 * observed if pattern in _RELATIVE else _TOLERANCES.get(pattern, 0.02)


def read_observed(source: str | Path | Mapping[str, float], strategy: str) -> pd.Series:
    """The observed value of each pattern. If a table has several strategies, read ``strategy``."""
    if isinstance(source, Mapping):
        rows = [("The patterns", name, float(value)) for name, value in source.items()]
    else:
        table = read_table(Path(source) / "patterns.csv" if Path(source).is_dir() else source)
        if table.has("strategy") and len(set(table.text("strategy", blank_ok=True))) > 1:
            table = table.where({"strategy": strategy})
        places = [f"{table.path}, row {row}" for row in table.rows]
        rows = list(zip(places, table.text("pattern"), table.numbers("value"), strict=True))
    observed: dict[str, float] = {}
    for place, given, value in rows:
        if (name := name_key(given)) not in _RANGES:
            raise InputError(f"{place}: there is no pattern '{given}'. {suggestion(name, _RANGES)}")
        if name in observed:
            raise InputError(f"{place}: {name} is given twice. Keep one.")
        least, most = _RANGES[name]
        if (
            not least - 1e-9 <= value <= most + 1e-9
            or value == math.inf
            or tolerance(name, value) == 0
        ):
            needed = "a share from 0 to 1, not a percentage" if name in _SHARES else f"over {least}"
            raise InputError(f"{place}: {name} is {value:g}. Give a value that is {needed}.")
        observed[name] = value
    return pd.Series(observed, dtype=float)


def patterns_by_key(
    observed: pd.Series, fit: Sequence[str] | None, *, by_patch: bool, has_grounds: bool
) -> dict[str, list[str]]:
    """The keys to fit, each with its patterns: those named, or all that have any."""
    given, foreign = set(observed.index), _SHORE_ONLY if by_patch else _PATCHES_ONLY
    if wrong := [name for name in foreign if name in given]:
        theirs, ours = ("a shore", "patches") if by_patch else ("patches", "a shore")
        raise InputError(
            f"The patterns have {listed(wrong)}, measured on {theirs}, but the scenario's coast is "
            f"{ours}. Run `spatialfish patterns` with the scenario's own segments.gpkg."
        )
    possible = {
        key: [name for name in parameter.patterns if name not in foreign]
        for key, parameter in PARAMETERS.items()
    }
    if "km_per_tonne" in given:  # preferred: unlike the share, it holds on any length of coast
        given.discard("shore_fished_fraction")
    if observed.get("years") == 1:
        given -= {*REVISITS, "areas_fished_every_year"}
    if not has_grounds:
        if asked := [key for key in fit or () if key.removeprefix("fleet.") in _OF_GROUNDS]:
            raise InputError(
                f"--fit {asked[0]} needs a fleet that works grounds. Give the scenario format = 2, "
                "or fleet.ground_km above 0."
            )
        given -= {name for key in _OF_GROUNDS for name in PARAMETERS[key].patterns}
    found = {
        key: [name for name in parameter.patterns if name in given]
        for key, parameter in PARAMETERS.items()
    }
    keys = [key.removeprefix("fleet.") for key in fit or ()] or [key for key in found if found[key]]
    if not keys:
        usable = listed(names[0] for names in possible.values() if names)
        raise InputError(f"None of the patterns can be fitted. Give one or more of {usable}.")
    for key in keys:
        if key not in PARAMETERS:
            raise InputError(
                f"--fit {key}: that key can't be fitted. {suggestion(key, PARAMETERS)}"
            )
        if not possible[key]:
            raise InputError(
                f"--fit {key} needs the overlap of dives along a shore, which patches don't show. "
                "Leave that key out."
            )
        if not found[key]:
            raise InputError(
                f"--fit {key} needs one of the patterns {listed(possible[key])}. Add "
                "it, or leave that key out."
            )
    return {key: found[key] for key in keys}


class Simulated(NamedTuple):
    patterns: pd.DataFrame  # a row for each replicate and a column for each pattern
    caveats: list[Caveat]


class DiverSimulator:
    """Simulates the harvest patterns of one strategy: by default, the first whose divers fish."""

    def __init__(self, scenario: Scenario, strategy: str | None, evaluator: Evaluator) -> None:
        self._position, self.fleet = diving_strategy(scenario, strategy)
        self.strategy = scenario.settings.strategy[self._position].name
        self._overrides = scenario.document["strategy"][self._position].get("fleet", {})
        self._evaluator = evaluator
        self.scenario = scenario.only([self.strategy]).with_changes(
            {
                "output.logbook_replicates": scenario.settings.replicates,
                "output.survey_replicates": 0,
                **dict.fromkeys(["objective", "uncertainty"]),
            }
        )

    @cached_property
    def axis(self) -> ShoreAxis:
        return ShoreAxis.of(self._evaluator.prepare(self.scenario).geography.coast)

    def warn_of_dive_size(self) -> None:
        """Catch per dive is density x size x share, so a fitted share rests on the dive's size."""
        key = "dive_area_m2" if self.axis.coast.size_units == "m2" else "dive_length_m"
        warn(
            f"On patches, dive_harvest_rate is fitted to the catch of a dive that covers "
            f"fleet.{key} = {getattr(self.fleet, key):,g}. If real dives cover half of that, they "
            "take about twice the share. Check that key."
        )

    def simulate(self, behaviours: Sequence[Behaviour], scenario: Scenario) -> Iterator[Simulated]:
        """Each behaviour's patterns. ``scenario`` is ``self.scenario``, on any random numbers."""
        variants = (setting({f"fleet.{k}": value for k, value in b.items()}) for b in behaviours)
        scenarios = [with_variants(scenario, {self.strategy: each}) for each in variants]
        for outcome in self._evaluator.outcomes(scenarios, quietly=True):
            rows = [dives.patterns() for dives in simulated_dives(outcome, self.axis)]
            if not rows:
                raise InputError(
                    f"{scenario.source}: the divers of '{self.strategy}' make no dive. Check "
                    "its openings and limits, and fleet.give_up_density_per_m."
                )
            caveats = details(results_of(outcome)).caveats
            yield Simulated(
                pd.DataFrame(rows), [c for c in caveats if c.kind.startswith("uncaught")]
            )

    def changes(self, behaviour: Behaviour) -> dict[str, float]:
        """The behaviour as dotted keys: in ``[fleet]``, or in the strategy if that overrides it."""
        prefix, overrides = f"strategy.{self._position + 1}.", self._overrides
        return {
            f"{prefix * (key in overrides or 'model' in overrides)}fleet.{key}": value
            for key, value in behaviour.items()
        }
