"""The ``[species]`` table: a life history, or vectors by age."""

import math
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from spatialfish.scenario.base import NonNegative, Positive, Section, Share, density_key

MOST_AGES = 200


class Ogive(Section):
    """A share that rises with age or length, through 50% and 95% at the points given."""

    age50: float | None = None
    age95: float | None = None
    length50_mm: Positive | None = None
    length95_mm: Positive | None = None
    curve: Literal["normal", "logistic"] = "normal"

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.given("age50", "age95", "length50_mm", "length95_mm")
        if given not in (["age50", "age95"], ["length50_mm", "length95_mm"]):
            raise ValueError("needs age50 and age95, or length50_mm and length95_mm")
        if getattr(self, given[0]) >= getattr(self, given[1]):
            raise ValueError(f"needs {given[1]} to be above {given[0]}")
        return self


ShareAtAge = Annotated[
    Annotated[Ogive, Tag("<table>")] | Annotated[list[Share], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<table>"),
]


class SpeciesSettings(Section):
    preset: str | None = None
    max_age: Annotated[int, Field(ge=2, le=MOST_AGES)]
    plus_group: bool = True

    natural_mortality: Positive | None = None
    natural_mortality_at_age: Annotated[list[Positive], Field(min_length=1)] | None = None

    growth_k: Positive | None = None
    growth_t0: Annotated[float, Field(lt=1)] = 0.0
    asymptotic_length_mm: Positive | None = None
    length_at_age_mm: list[Positive] | None = None
    mass_coefficient: Positive | None = None
    mass_exponent: Positive = 3.0
    mass_at_age_g: list[Positive] | None = None
    unfished_mean_mass_g: Positive | None = None

    maturity: ShareAtAge
    availability: ShareAtAge = Field(default_factory=lambda: [1.0])
    fecundity_exponent: NonNegative = 1.0
    spawning: Literal["before-season", "after-season"] = "before-season"
    allee_density: Positive | None = density_key("allee_density")

    recruitment: Literal["beverton-holt", "ricker", "constant"] = "beverton-holt"
    steepness: Annotated[float, Field(gt=0.2)] | None = None
    recruitment_multiplier: Annotated[float, Field(ge=1)] | None = None
    msy_harvest_rate: Annotated[float, Field(gt=0, lt=1)] | None = None
    recruitment_sigma: Annotated[float, Field(ge=0, le=5)] | None = None
    recruitment_cv: NonNegative | None = None
    recruitment_correlation_km: Annotated[float, Field(ge=0, allow_inf_nan=True)] = math.inf
    recruitment_autocorrelation: Annotated[float, Field(gt=-1, lt=1)] = 0.0

    @property
    def sigma(self) -> float:
        """The standard deviation of log recruitment, however it was given."""
        if self.recruitment_cv is not None:
            return math.sqrt(math.log1p(self.recruitment_cv**2))
        return self.recruitment_sigma or 0.0

    @model_validator(mode="after")
    def _check_growth(self) -> Self:
        self.require_one("natural_mortality", "natural_mortality_at_age")
        self.require_one("mass_coefficient", "mass_at_age_g")
        self.allow_one("growth_k", "length_at_age_mm")
        if self.growth_k and not self.asymptotic_length_mm:
            raise ValueError("gives growth_k, so it needs asymptotic_length_mm too")
        if self.mass_coefficient:
            self.require_one("growth_k", "length_at_age_mm")
        for key in self.given("mass_at_age_g", "length_at_age_mm"):
            if len(getattr(self, key)) != self.max_age:
                raise ValueError(
                    f"has {len(getattr(self, key))} values in {key} but max_age = {self.max_age}; "
                    "give one value for each age from 1"
                )
        return self

    @model_validator(mode="after")
    def _check_recruitment(self) -> Self:
        self.allow_one("recruitment_sigma", "recruitment_cv")
        if self.recruitment != "constant":
            self.require_one("steepness", "recruitment_multiplier", "msy_harvest_rate")
        if self.recruitment == "beverton-holt" and (self.steepness or 0) > 1:
            raise ValueError("has a steepness above 1, which only Ricker recruitment allows")
        return self
