"""The ``[measures]`` and ``[[objective]]`` tables: how strategies are judged."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import Count, Label, Positive, Section, Share


class MeasureSettings(Section):
    last_years: Count | None = None
    large_mass_g: Positive | None = None
    limit_reference: Share = 0.2
    upper_reference: Share = 0.4
    baseline: Label | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.upper_reference < self.limit_reference:
            raise ValueError("needs upper_reference to be at least limit_reference")
        return self


class Objective(Section):
    """A measure that should stay within a bound in at least this share of replicates."""

    measure: str
    at_least: float | None = None
    at_most: float | None = None
    probability: Annotated[float, Field(gt=0, le=1)] = 0.9

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one("at_least", "at_most")
        return self
