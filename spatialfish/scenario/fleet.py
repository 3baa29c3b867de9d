"""The ``[fleet]`` and ``[economics]`` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import NonNegative, Positive, Section, Share, density_key
from spatialfish.scenario.divers import DiverBehaviour
from spatialfish.scenario.species import ShareAtAge
from spatialfish.scenario.traps import WEEKS, TrapBehaviour
from spatialfish.scenario.zoning import Port


class CaptureSettings(Section):
    """What any fleet takes, or kills, of the animals that it meets."""

    selectivity: ShareAtAge = Field(default_factory=lambda: [1.0])
    preferred_mass_g: NonNegative = 0.0
    picking_density: NonNegative | None = density_key("picking_density")
    indirect_mortality: Literal["none", "prerecruits", "all-ages"] = "none"
    indirect_ratio: NonNegative = 1.0
    season_start: Share = 0.0

    def as_fleet(self, **rate: float | None) -> "FixedRateSettings":
        """A fixed-rate fleet with this gear."""
        keys: dict[str, Any] = {key: getattr(self, key) for key in CaptureSettings.model_fields}
        keys |= rate or {"local_harvest_rate": 0.0}
        return FixedRateSettings.model_construct(model="fixed-rate", **keys)


class GearSettings(CaptureSettings):
    """The keys that every kind of fleet has. Creep multiplies what a unit of effort takes."""

    creep_per_year: Annotated[float, Field(gt=-1, le=1)] = 0.0
    creep_at_age: Annotated[list[NonNegative], Field(min_length=1)] | None = None


class FixedRateSettings(GearSettings):
    model: Literal["fixed-rate"]
    local_harvest_rate: Share | None = None
    fishing_mortality: NonNegative | None = None
    displaced_share: Share = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one("local_harvest_rate", "fishing_mortality")
        return self


class DiverSettings(GearSettings, DiverBehaviour):
    model: Literal["divers"]
    vessels: Annotated[int, Field(ge=1, le=5000)] = 10
    ports: list[Port] = Field(default_factory=list)
    sharing: Literal["individual", "race"] = "individual"
    days: Annotated[float, Field(gt=0, le=366)] = 90.0
    dives_per_day: Annotated[float, Field(gt=0, le=100)] = 5.0
    trip_days: Positive = 4.0
    dive_length_m: Annotated[float, Field(ge=10)] = 500.0
    dive_area_m2: Annotated[float, Field(ge=100)] = 10_000.0
    give_up_density: NonNegative | None = density_key("give_up_density")


class TrapSettings(GearSettings, TrapBehaviour):
    model: Literal["traps"]

    @property
    def season(self) -> range:
        """The weeks that may be fished, counted from 1."""
        first = self.first_week or round(WEEKS * self.season_start) + 1
        return range(first, first + self.weeks)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.season[-1] > WEEKS:
            raise ValueError(
                f"has a season from week {self.season[0]} to {self.season[-1]}, past the year's "
                f"{WEEKS}. Lower weeks or first_week; the year may begin in any month"
            )
        return self


FleetSettings = Annotated[
    FixedRateSettings | DiverSettings | TrapSettings, Field(discriminator="model")
]


class PriceGrade(Section):
    min_mass_g: NonNegative
    price_per_kg: NonNegative


class EconomicsSettings(Section):
    price_per_kg: NonNegative = 0.0
    grades: list[PriceGrade] = Field(default_factory=list)
    cost_per_km: NonNegative = 0.0
    cost_per_day: NonNegative = 0.0
