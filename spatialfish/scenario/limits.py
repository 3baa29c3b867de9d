"""A strategy's ``limit``: how much each open unit may give."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import (
    Count,
    InputFile,
    NonNegative,
    Positive,
    Section,
    Share,
    TableFile,
    density_key,
)


class QuotaSettings(Section):
    rule: Literal["quota"]
    harvest_rate: Share
    biomass: Literal["current", "unfished"] = "current"
    estimate: Literal["mean", "lower-bound"] = "mean"
    baseline_density: NonNegative | None = density_key("baseline_density")
    baseline_mass_g: Positive | None = None
    leave_out_exposed: bool = False
    min_density: NonNegative | None = density_key("min_density")
    limit_reference: Share | None = None
    upper_reference: Share | None = None
    max_change: Positive | None = None
    max_carry_years: Count = 5

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.upper_reference is not None and self.upper_reference <= (self.limit_reference or 0):
            raise ValueError("needs upper_reference to be above limit_reference")
        return self


class FixedCatchSettings(TableFile):
    rule: Literal["fixed-catch"]
    catch_kg: NonNegative | None = None
    file: InputFile | None = None  # type: ignore[assignment]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one("catch_kg", "file")
        return self


LimitSettings = Annotated[QuotaSettings | FixedCatchSettings, Field(discriminator="rule")]
