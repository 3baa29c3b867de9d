"""A ``[[history]]`` table: some years of fishing before management begins."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import NonNegative, Positive, Share
from spatialfish.scenario.fleet import CaptureSettings
from spatialfish.scenario.limits import FixedCatchSettings
from spatialfish.scenario.zoning import ReservesSettings


class EraSettings(CaptureSettings):
    """The loader lays the gear keys over those of the scenario's ``[fleet]``."""

    years: Annotated[int, Field(ge=1, le=2000)]
    local_harvest_rate: Share | None = None
    fishing_mortality: NonNegative | None = None
    limit: FixedCatchSettings | None = None
    min_size_mm: Positive | None = None
    min_size_g: Positive | None = None
    reserves: ReservesSettings | None = None
    surveyed: bool = False
    recruitment_noise: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one("local_harvest_rate", "fishing_mortality")
        if self.limit is not None and "share_by" in self.limit.model_fields_set:
            raise ValueError(
                "has share_by, but a past catch is always taken from where the stock is. Remove "
                "it, or give the catches by area"
            )
        return self
