"""The keys of ``[fleet]`` that say how divers behave."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import Exposure, NonNegative, Positive, Section, Share

# Divers worked almost only protected and semi-protected shore (Hand et al. 2009).
EXPOSURE_PREFERENCE: dict[Exposure, float] = {
    "very_protected": 0.2,
    "protected": 1.0,
    "semi_protected": 1.0,
    "semi_exposed": 0.05,
    "exposed": 0.005,
    "very_exposed": 0.001,
}


class DiverBehaviour(Section):
    """The defaults of the keys that ``calibrate`` fits are its fit to ``hand-2009/patterns``."""

    dive_harvest_rate: Annotated[float, Field(gt=0, lt=1)] = 0.097
    repeat_odds: NonNegative = 1.15
    run_length_m: Positive = 1000.0
    habit: Share = 0.05
    tips: Share = 0.02
    memory_years: Positive = 5.0
    density_preference: Annotated[float, Field(ge=0, le=6)] = 2.0
    travel_scale_km: Positive = 100.0
    exposure_preference: dict[Exposure, NonNegative] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if self.habit + self.tips > 1:
            raise ValueError("has habit + tips above 1; they are shares of the places considered")
        return self
