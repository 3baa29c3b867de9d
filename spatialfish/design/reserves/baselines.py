"""The networks that a design has to beat. They have its share, its least length and its locks."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.coast.model import Coast
from spatialfish.coast.reserves import evenly_spaced
from spatialfish.design.reserves.draft import Draft, standardised
from spatialfish.design.reserves.terms import ROUNDING, Terms
from spatialfish.design.scores import Score
from spatialfish.errors import collected_warnings

RANDOM_NETWORKS = 20
EVEN, DENSEST, RANDOM = "evenly spaced", "densest first", f"best of {RANDOM_NETWORKS} random"
BASELINES = (EVEN, DENSEST, RANDOM)
_USUAL_LENGTH_M = 30_000  # of evenly spaced reserves, where there is no least length


def even_network(coast: Coast, terms: Terms) -> Bools:
    """As a strategy's ``reserves = { share }`` lays them out, or as near to that as locks allow."""
    blocks = terms.blocks
    closed_m = terms.share * blocks.length_m.sum() * (1 + ROUNDING)
    count = int(closed_m / (terms.min_length_m or _USUAL_LENGTH_M))
    with collected_warnings(show=False):  # the design says so if the share can't be met
        even = evenly_spaced(coast, terms.share, max(1, min(count, int(terms.share * len(coast)))))
    if blocks.free.all():
        return even
    return _greedy(terms, blocks.smoothing @ (blocks.total(even * coast.size) / blocks.size))


def densest_network(terms: Terms, animals: Floats) -> Bools:
    """Each reserve in turn goes where the unfished stock is densest, and grows the densest way."""
    return _greedy(terms, terms.blocks.total(animals) / terms.blocks.size)


def random_networks(terms: Terms, seed: int) -> list[Bools]:
    draws = np.random.default_rng([seed, 1]).standard_normal((RANDOM_NETWORKS, len(terms.blocks)))
    return [_greedy(terms, appeal) for appeal in draws]


def median_of(scores: Mapping[str, Score], weight: float) -> Score:
    """The middle one of the three, on the measure that this weight stands for."""
    return sorted((scores[name] for name in BASELINES), key=lambda each: each.merit(weight))[1]


def beaten_by(own: Score, scores: Mapping[str, Score]) -> bool:
    """Whether none dominates it, and it is clearly ahead of their median on both measures."""
    margins = [own.margin_over(median_of(scores, weight), weight) for weight in (0, 1)]
    is_ahead = all(each.is_clear_gain for each in margins)
    return is_ahead and not any(scores[name].dominates(own) for name in BASELINES)


def _greedy(terms: Terms, appeal: Floats) -> Bools:
    draft = Draft(replace(terms, representation=0), terms.blocks.locked_in, standardised(appeal))
    return draft.fit()[terms.blocks.of_segment]
