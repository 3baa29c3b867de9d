"""Implementation error: a fleet that fishes to more or less than its TAC."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from spatialfish.randomness import Streams
from spatialfish.rules.base import Regulations
from spatialfish.scenario.fleet import GearSettings


@dataclass(frozen=True)
class CatchError:
    bias: float
    log_sd: float

    @classmethod
    def of(cls, fleet: GearSettings) -> Self | None:
        """None for a fleet that keeps to its TAC."""
        if fleet.catch_bias == 1 and fleet.catch_cv == 0:
            return None
        return cls(fleet.catch_bias, math.sqrt(math.log1p(fleet.catch_cv**2)))

    def as_followed(self, regulations: Regulations, streams: Streams) -> Regulations:
        """The regulations, with the catch at which the fleet really stops in place of each TAC."""
        year, units = regulations.year, regulations.limit_kg.shape[1]
        error = streams.lognormals(year, "catch error", units, self.log_sd)
        return regulations.times(np.array(self.bias)).times(error)
