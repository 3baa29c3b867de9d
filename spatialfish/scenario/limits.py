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

ShareBy = Literal["shore", "stock", "past-catch"]
_NO_TOTAL = "has share_by, but no coast-wide total to share. Give {total}, or remove share_by"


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
    share_of_history: NonNegative | None = None
    file: InputFile | None = None  # type: ignore[assignment]
    share_by: ShareBy = "shore"

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one("catch_kg", "file", "share_of_history")
        if self.share_of_history is not None and self.share_by != "shore":
            raise ValueError(_NO_TOTAL.format(total="catch_kg or a file"))
        return self


class FeedbackSettings(Section):
    """A limit that each review scales up or down."""

    first_limit_kg: Positive | None = None
    share_by: ShareBy = "shore"
    first_harvest_rate: Annotated[float, Field(gt=0, le=1)] | None = None
    share_of_history: Positive | None = None  # 1, if no other first limit is given
    interval_years: Count = 1
    max_increase: NonNegative | None = None
    max_decrease: Share = 1.0
    min_multiple: Share = 0.01
    max_multiple: Annotated[float, Field(ge=1)] = 10.0
    fallback_cut: Share = 0.1
    max_carry_years: Count = 5

    @model_validator(mode="after")
    def _check_first_limit(self) -> Self:
        self.allow_one("first_limit_kg", "first_harvest_rate", "share_of_history")
        if self.first_limit_kg is None and self.share_by != "shore":
            raise ValueError(_NO_TOTAL.format(total="first_limit_kg"))
        return self


class CatchRateSettings(FeedbackSettings):
    rule: Literal["catch-rate"]
    target: Positive = 1.0
    reference_catch_rate: Positive | None = None
    reference_seasons: Count = 3
    trend_seasons: Annotated[int, Field(ge=2, le=100)] = 4
    level_gain: NonNegative = 0.25
    trend_gain: NonNegative = 1.5
    max_increase: NonNegative | None = 0.2
    max_decrease: Share = 0.5


class ReferencedSettings(FeedbackSettings):
    """A limit that is revised by comparing fished ground with reserves."""


class DecisionTreeSettings(ReferencedSettings):
    rule: Literal["decision-tree"]
    smoothing_years: Annotated[int, Field(ge=1, le=100)] = 5
    smoothing_weight: Share = 0.5
    target: Annotated[float, Field(gt=0, le=1)] = 0.4
    phase_in_years: Annotated[int, Field(ge=0)] = 10
    responsiveness: NonNegative = 0.9
    response_years: Positive = 10.0
    gain: NonNegative = 10.0
    stable_trend: NonNegative = 0.05
    trend_base: Literal["latest", "earlier"] = "latest"
    target_spr: Annotated[float, Field(gt=0, lt=1)] = 0.4
    target_old_index: NonNegative | None = None
    target_old_share: Share | None = None
    high_recruits: NonNegative = 0.8
    recruit_decline: NonNegative = 0.1
    cut: Share = 0.1
    compound_cuts: bool = False
    branches: TableFile | None = None


class DensityRatioSettings(ReferencedSettings):
    rule: Literal["density-ratio"]
    target: Annotated[float, Field(gt=0, le=1)] = 0.6
    floor: Share = 0.2
    step: Annotated[float, Field(ge=0, lt=1)] = 0.1
    floor_multiple: Share = 0.1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.floor >= self.target:
            raise ValueError("needs target to be above floor")
        return self


LimitSettings = Annotated[
    QuotaSettings
    | FixedCatchSettings
    | CatchRateSettings
    | DecisionTreeSettings
    | DensityRatioSettings,
    Field(discriminator="rule"),
]


def needs_history(limit: Section | None) -> bool:
    if isinstance(limit, FeedbackSettings):
        return not limit.given("first_limit_kg", "first_harvest_rate")
    return isinstance(limit, FixedCatchSettings) and limit.share_of_history is not None
