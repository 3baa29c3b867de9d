"""Each replicate's values of the uncertain keys, and which of those can differ within a batch."""

from collections.abc import Iterator

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.biology.drawn import Key
from spatialfish.biology.geography import Geography
from spatialfish.errors import InputError, listed
from spatialfish.randomness import Streams
from spatialfish.scenario.document import dotted, steps_of
from spatialfish.scenario.fleet import CaptureSettings
from spatialfish.scenario.schema import Settings
from spatialfish.scenario.spans import Span
from spatialfish.scenario.uncertainty import read_draws
from spatialfish.scenario.validation_errors import keys_of

LARVAL_DISTANCE = ("larvae", "mean_distance_km")
START = "start_spawning_fraction"

_OF_THE_PAST = ("species", "habitat", "larvae", "migration", "event", "trend", "history")
_MAY_VARY = (START, *_OF_THE_PAST, "survey", "fleet", "fleets", "economics", "strategy")
_OF_RECRUITMENT = (
    *("steepness", "recruitment_multiplier", "msy_harvest_rate"),
    *("recruitment_sigma", "recruitment_cv", "recruitment_autocorrelation"),
)


def ranges_of(settings: Settings, geography: Geography) -> dict[str, Span]:
    """``[uncertainty.ranges]``, with ``habitat.areas.*`` written out for each area.

    An area that has a range of its own keeps it.
    """
    given, spans = settings.uncertainty.spans, {}
    named = {tuple(steps_of(key)) for key in given}
    for key, span in given.items():
        if (steps := steps_of(key))[:3] != ["habitat", "areas", "*"]:
            spans[key] = span
            continue
        for area in geography.units(None).names:
            if (own := (*steps[:2], area, *steps[3:])) not in named:
                spans[dotted(own)] = span
    return spans


def draw_parameters(settings: Settings, geography: Geography) -> dict[str, Floats]:
    """Each uncertain key's value in each replicate.

    A row of a table of draws is taken whole, to keep the correlations between its parameters.
    """
    streams = Streams(settings.seed, range(1, settings.replicates + 1))
    drawn: dict[str, Floats] = {}

    def add(key: str, values: Floats, source: object) -> None:
        if key in drawn:
            raise InputError(
                f"[uncertainty] draws {key} twice, again from {source}. Keep only one."
            )
        if key.partition(".")[0] not in _MAY_VARY:
            raise InputError(
                f"{key}, in {source}, can't differ between replicates. Only the keys of these can: "
                f"{listed(_MAY_VARY, most=20)}. To vary another, use sweep."
            )
        drawn[key] = values

    for position, path in enumerate(settings.uncertainty.draws):
        uniform = streams.uniforms(position, "posterior row", 1)[:, 0]
        for key, values in read_draws(path).items():
            add(key, values[(uniform * len(values)).astype(np.int64)], path)
    for key, span in ranges_of(settings, geography).items():
        if not (key == START and settings.history):  # that is a guess for `fit history` to meet
            add(key, span.values_at(streams.uniforms(0, key, 1)[:, 0]), "uncertainty.ranges")
    return drawn


def shapes_the_past(key: str) -> bool:
    """Whether the key can change the stock in the historical period."""
    first, *rest = steps_of(key)
    own = {"fleet": rest[:1], "fleets": rest[1:2]}.get(first, [])
    is_gear = bool(own) and own[0] in keys_of(CaptureSettings)
    return (first in _OF_THE_PAST or is_gear) and key != "species.recruitment_correlation_km"


def batch_keys(settings: Settings, geography: Geography) -> set[Key]:
    """The keys that the operating model can hold as arrays over a batch of this scenario.

    With any other key drawn, each replicate is built and run alone.
    """
    return set(_batch_keys(settings, geography))


def can_differ_in_a_batch(settings: Settings) -> bool:
    """False if replicates would need different rows, length keys or a matrix's equilibrium."""
    habitat, species = settings.habitat, settings.species
    return not (
        settings.migration.matrix
        or (habitat.varies_by_replicate and (habitat.growth_log_sd or habitat.mortality_log_sd))
        or (species.growth_cv and species.unfished_mean_mass_g)
    )


def has_rules_for_one_population(settings: Settings) -> bool:
    """Traps and the decision tree take their reference points from one population."""
    return any(
        any(fleet.model == "traps" for fleet in each.all_fleets.values())
        or (each.limit and each.limit.rule == "decision-tree")
        for each in settings.strategy
    )


def _batch_keys(settings: Settings, geography: Geography) -> Iterator[Key]:
    species, density = settings.species, f"density_per_{geography.coast.size_units}"
    traits = ["natural_mortality"]
    if species.growth_k and not (species.growth_cv or species.mass_at_age_g):
        traits += ["growth_k", "asymptotic_length_mm"]
    yield from (("species", name) for name in (*traits, *_OF_RECRUITMENT))
    for area in geography.units(None).names:
        yield from (("habitat", "areas", area, name) for name in (density, *traits))
    if settings.habitat.surveys is None:
        yield "habitat", density
    for number, era in enumerate(settings.history, start=1):
        rates = era.given("local_harvest_rate", "fishing_mortality")
        yield from (("history", str(number), name) for name in rates)
    yield from [
        (START,),
        LARVAL_DISTANCE,
        ("migration", "mean_distance_m"),
        ("migration", "deep_share"),
    ]
