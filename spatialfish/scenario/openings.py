"""A strategy's ``opening``: which units open this year."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from spatialfish.scenario.base import Count, Label, NonNegative, Section, density_key

InsuranceUnits = Annotated[
    Annotated[int, Field(ge=0), Tag("<count>")] | Annotated[list[Label], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<count>"),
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
