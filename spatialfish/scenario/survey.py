"""The ``[survey]`` table: what managers get to see."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import Count, Label, NonNegative, Positive, Section

_BY_CLASS = Field(min_length=3, max_length=3)  # recruits, prime and old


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

    class_ages: Annotated[list[Count], _BY_CLASS] | None = None
    class_lengths_mm: Annotated[list[Positive], _BY_CLASS] | None = None
    index_log_sd: Annotated[float, Field(ge=0, le=3)] = 0.0
    index_exponent: Annotated[float, Field(gt=0, le=5)] = 1.0
    unfished_indices: Annotated[list[Positive], _BY_CLASS] = Field(
        default_factory=lambda: [1.0] * 3
    )
    habitat_matched: bool = False

    @property
    def has_classes(self) -> bool:
        return bool(self.class_ages or self.class_lengths_mm)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.transect_spacing_km and self.density_cv:
            raise ValueError(
                "gives density_cv and transect_spacing_km; transects make their own error, "
                "so remove density_cv or set it to 0"
            )
        self.allow_one("class_ages", "class_lengths_mm")
        for key in self.given("class_ages", "class_lengths_mm"):
            recruits, prime, old = getattr(self, key)
            if not recruits < prime < old:
                raise ValueError(f"needs {key} to rise: where recruits, prime and old begin")
        return self
