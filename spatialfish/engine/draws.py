"""Parameters that differ between replicates: rows of a fit's posterior, or stated ranges."""

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.errors import InputError, listed
from spatialfish.randomness import Streams
from spatialfish.scenario.drawn import read_draws
from spatialfish.scenario.schema import Settings

_MAY_VARY = (
    "start_spawning_fraction",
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
        for key, values in read_draws(path).items():
            add(key, values[(chance * len(values)).astype(np.int64)], path)
    for key, (low, high) in settings.uncertainty.ranges.items():
        add(key, low + (high - low) * streams.uniforms(0, key, 1)[:, 0], "uncertainty.ranges")
    return drawn
