"""The ``[fleet]`` and ``[economics]`` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from spatialfish.scenario.base import Exposure, NonNegative, Positive, Section, Share, density_key
from spatialfish.scenario.coast import Port
from spatialfish.scenario.species import ShareAtAge

# Divers worked almost only protected and semi-protected shore (Hand et al. 2009).
EXPOSURE_PREFERENCE: dict[Exposure, float] = {
    "very_protected": 0.2,
    "protected": 1.0,
    "semi_protected": 1.0,
    "semi_exposed": 0.05,
    "exposed": 0.005,
    "very_exposed": 0.001,
}

WEEKS = 52

Week = Annotated[int, Field(ge=1, le=WEEKS)]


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


def _from_a_table(value: Any) -> Any:
    """A table of draws holds only numbers, so it gives 1 for true."""
    return bool(value) if type(value) in (int, float) and value in (0, 1) else value


class TrapBehaviour(Section):
    """``catchability`` and ``effort_intercept`` describe a ground that is ``ground_share`` of the
    coast. Effort is ``exp(effort_intercept) index^effort_exponent`` traps a week (Smith 2013).
    """

    catchability: Annotated[float, Field(gt=0, lt=1)]
    catchability_is_mean: Annotated[bool, BeforeValidator(_from_a_table)] = False
    effort_intercept: Annotated[float, Field(ge=-20, le=25)]
    effort_exponent: Annotated[float, Field(ge=-5, le=5)] = 0.0
    effort_sigma: Annotated[float, Field(ge=0, le=3)] = 0.0
    ground_share: Annotated[float, Field(gt=0)] = 1.0
    displaced_share: Share = 0.0
    first_week: Week | None = None
    weeks: Week = 10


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
