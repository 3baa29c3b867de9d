"""The ``[survey]`` table: what managers get to see."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import Count, Label, NonNegative, Positive, Section


class SurveySettings(Section):
    density_cv: NonNegative = 0.0
    mass_cv: NonNegative = 0.0
    transect_spacing_km: Annotated[float, Field(ge=0.01)] | None = None
    transect_log_sd: Annotated[float, Field(ge=0, le=3)] = 0.5
    transect_length_m: Positive = 50.0
    confidence: Annotated[float, Field(gt=0, le=0.99)] = 0.9
    interval_years: Count = 1
    first_year: int | None = None
    units: list[Label] | None = None
    cost_per_unit: NonNegative = 0.0
    cost_per_km: NonNegative = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.transect_spacing_km and self.density_cv:
            raise ValueError(
                "gives density_cv and transect_spacing_km; transects make their own error, "
                "so remove density_cv or set it to 0"
            )
        return self
