"""Parameters that differ between replicates: rows of a fit's posterior, or stated ranges."""

from pathlib import Path

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, listed
from spatialfish.inputs.tables import read_table
from spatialfish.randomness import Streams
from spatialfish.scenario.schema import Settings

_MAY_VARY = (
    "species",
    "habitat",
    "larvae",
    "migration",
    "survey",
    "fleet",
    "economics",
    "strategy",
)


def draw_parameters(settings: Settings) -> dict[str, Floats]:
    """Each key's value in each replicate. A row is drawn whole, to keep its correlations."""
    streams = Streams(settings.seed, range(1, settings.replicates + 1))
    drawn: dict[str, Floats] = {}

    def add(key: str, values: Floats, place: object) -> None:
        if key in drawn:
            raise InputError(f"[uncertainty] draws {key} twice, again from {place}. Keep only one.")
        if key.partition(".")[0] not in _MAY_VARY:
            raise InputError(
                f"{key}, in {place}, can't differ between replicates. Only the keys of these can: "
                f"{listed(_MAY_VARY)}. To vary another, use sweep."
            )
        drawn[key] = values

    for position, path in enumerate(settings.uncertainty.draws):
        chance = streams.uniforms(position, "posterior row", 1)[:, 0]
        for key, values in _read_draws(path).items():
            add(key, values[(chance * len(values)).astype(np.int64)], path)
    for key, (low, high) in settings.uncertainty.ranges.items():
        add(key, low + (high - low) * streams.uniforms(0, key, 1)[:, 0], "uncertainty.ranges")
    return drawn


def _read_draws(path: Path) -> dict[str, Floats]:
    table = read_table(path)
    keys = [name for name in table.columns if "." in name]
    if not keys or not len(table):
        raise InputError(
            f"{path} has no draws. It needs a row for each draw, and columns that are named by "
            f"scenario keys, such as species.steepness. It has: {listed(table.columns, most=30)}."
        )
    # Only a strategy's name can have capitals.
    return {key if key.startswith("strategy.") else key.lower(): table.numbers(key) for key in keys}
