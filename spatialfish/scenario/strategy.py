"""A ``[[strategy]]`` (a management procedure), with its ``opening`` and ``closure`` rules."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from spatialfish.scenario.base import Count, Label, NonNegative, Positive, Section, density_key
from spatialfish.scenario.coast import ReservesSettings, UnitsSettings
from spatialfish.scenario.fleet import FleetSettings
from spatialfish.scenario.limits import LimitSettings
from spatialfish.scenario.survey import SurveySettings

InsuranceUnits = Annotated[
    Annotated[int, Field(ge=0), Tag("<count>")] | Annotated[list[Label], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<count>"),
]

Threshold = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[Literal["msy"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<number>"),
]


class _Opening(Section):
    insurance_units: InsuranceUnits = 0


class AlwaysSettings(_Opening):
    rule: Literal["always"]


class NeverSettings(_Opening):
    rule: Literal["never"]


class RotationSettings(_Opening):
    rule: Literal["rotation"]
    period: Count
    first_years: dict[str, Count] = Field(default_factory=dict)


class ThresholdSettings(_Opening):
    """What counts as recovered: each threshold is absolute, or a share of the first survey."""

    min_density: NonNegative | None = density_key("min_density")
    min_density_share: NonNegative | None = None
    min_mass_g: NonNegative | None = None
    min_mass_share: NonNegative | None = None
    stagger_years: Count | None = None

    @model_validator(mode="after")
    def _check_minimums(self) -> Self:
        self.allow_one("min_density", "min_density_share")
        self.allow_one("min_mass_g", "min_mass_share")
        if not self.given("min_density", "min_density_share", "min_mass_g", "min_mass_share"):
            raise ValueError(
                "needs a threshold: min_density_per_m, min_density_share, min_mass_g "
                "or min_mass_share"
            )
        return self


class WhenReadySettings(ThresholdSettings):
    rule: Literal["when-ready"]


class ThenAdjustSettings(ThresholdSettings):
    rule: Literal["then-adjust"]
    first_period: Count = 4
    shorten_density: NonNegative | None = density_key("shorten_density")
    shorten_density_share: NonNegative | None = None
    shorten_mass_g: NonNegative | None = None
    shorten_mass_share: NonNegative | None = None
    max_step_years: Count = 1
    shortfall_per_year: Annotated[float, Field(gt=0, le=1)] = 0.1

    @model_validator(mode="after")
    def _check_shortening(self) -> Self:
        self.allow_one("shorten_density", "shorten_density_share")
        self.allow_one("shorten_mass_g", "shorten_mass_share")
        for measure in ("density", "density_share", "mass_g", "mass_share"):
            keys = (f"min_{measure}", f"shorten_{measure}")
            low, high = (getattr(self, key) for key in keys)
            if low is not None and high is not None and high < low:
                raise ValueError(f"needs {self._spelt(keys, ' to be no higher than ')}")
        return self


OpeningSettings = Annotated[
    AlwaysSettings | NeverSettings | RotationSettings | WhenReadySettings | ThenAdjustSettings,
    Field(discriminator="rule"),
]


class EscapementSettings(Section):
    rule: Literal["escapement"]
    threshold: Threshold  # spawners a trap at the end of the year
    buffer: Positive = 1.0
    natural_mortality: Annotated[float, Field(ge=0, le=20)] | None = None
    lag_weeks: Annotated[int, Field(ge=0, le=52)] = 1


class StrategySettings(Section):
    """``fleet`` and ``survey`` are whole here: the loader lays them over the scenario's own."""

    name: Annotated[Label, Field(min_length=1)]
    units: UnitsSettings | None = None
    opening: OpeningSettings = AlwaysSettings(rule="always")
    limit: LimitSettings | None = None
    closure: EscapementSettings | None = None
    reserves: ReservesSettings | None = None
    min_size_mm: Positive | None = None
    min_size_g: Positive | None = None
    fleet: FleetSettings
    survey: SurveySettings = SurveySettings()

    @field_validator("units", mode="before")
    @classmethod
    def _areas_are_the_default(cls, value: Any) -> Any:
        return None if value == "areas" else value

    @model_validator(mode="after")
    def _check_parts_fit(self) -> Self:
        if self.closure is not None and self.fleet.model != "traps":
            raise ValueError(
                f"has a closure, which acts week by week, but a '{self.fleet.model}' fleet fishes "
                "its season in one step. Set fleet.model = 'traps', or remove the closure"
            )
        if self.limit and self.limit.rule == "decision-tree" and not self.survey.has_classes:
            raise ValueError(
                "has a decision tree, which needs catch rates by size. Say where recruits, prime "
                "and old animals begin, with survey.class_ages or survey.class_lengths_mm"
            )
        return self
