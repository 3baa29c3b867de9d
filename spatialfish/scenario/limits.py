"""A strategy's ``limit``: the harvest control rule that sets each open unit's TAC."""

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
    """A TAC that is a share of the surveyed biomass."""

    rule: Literal["quota"]
    """The harvest control rule."""
    harvest_rate: Share
    """The yearly share. An opening carries a quota for each year since the last, up to
    `max_carry_years`.
    """
    biomass: Literal["current", "unfished"] = "current"
    """Whether the share is of the latest survey, or of the first, which stands for the unfished
    stock.
    """
    estimate: Literal["mean", "lower-bound"] = "mean"
    """Whether to use the survey's mean density or its lower bound."""
    baseline_density: NonNegative | None = density_key("baseline_density")
    """The density assumed for a unit with no survey, which otherwise stays shut."""
    baseline_mass_g: Positive | None = None
    """The mean mass assumed where nothing was weighed. By default the unfished mean."""
    leave_out_exposed: bool = False
    """Whether exposed and very exposed shore is neither surveyed nor counted. It may still be
    fished.
    """
    min_density: NonNegative | None = density_key("min_density")
    """The unit shuts while its latest `estimate` is lower."""
    limit_reference: Share | None = None
    """The limit reference point, as a share of the first survey's biomass. The TAC is 0 below it.
    """
    upper_reference: Share | None = None
    """The upper reference point. The rate rises in a straight line from the limit reference point
    to all of it here.
    """
    max_change: Positive | None = None
    """The most that the yearly TAC moves between openings, such as 0.1. It is set aside while a
    reference point or `min_density_per_m` applies, and for the opening after.
    """
    max_carry_years: Count = 5
    """The most years of quota that an opening carries, or a rotation's period if that is longer."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.upper_reference is not None and self.upper_reference <= (self.limit_reference or 0):
            raise ValueError("needs upper_reference to be above limit_reference")
        return self


class FixedCatchSettings(TableFile):
    """A TAC that is given in advance. Give one of `catch_kg`, `file` or `share_of_history`."""

    rule: Literal["fixed-catch"]
    """The harvest control rule."""
    catch_kg: NonNegative | None = None
    """A yearly total, shared among the open units."""
    share_of_history: NonNegative | None = None
    """This share of each unit's last TAC in the history, or else of its mean catch in the last five
    years, for each year that the opening stands for.
    """
    file: InputFile | None = None  # type: ignore[assignment]
    """A table of `year` and `catch_kg`, with every year. With a column `unit` or `area` each gets
    its own catch, and one with no row stays shut. An `area` must be a unit of the strategy.
    """
    share_by: ShareBy = "shore"
    """How a total is shared among the open units: by their shore outside reserves, by their
    surveyed biomass (a unit with no survey has the others' mean density), or by their past catch,
    as for `share_of_history`.
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one("catch_kg", "file", "share_of_history")
        if self.share_of_history is not None and self.share_by != "shore":
            raise ValueError(_NO_TOTAL.format(total="catch_kg or a file"))
        return self


class FixedDaysSettings(Section):
    """A limit on effort, for divers, in place of a TAC."""

    rule: Literal["fixed-days"]
    """The harvest control rule."""
    days: NonNegative
    """The yearly days of diving of all vessels together, shared among the open units by their shore
    outside reserves. Searching counts, and travel does not.
    """


class FeedbackSettings(Section):
    """A TAC that each review scales up or down."""

    first_limit_kg: Positive | None = None
    """The first TAC, as a total that is shared by `share_by`."""
    share_by: ShareBy = "shore"
    """How `first_limit_kg` is shared among the units, as for a fixed catch."""
    first_harvest_rate: Annotated[float, Field(gt=0, le=1)] | None = None
    """The first TAC, as a share of surveyed biomass."""
    share_of_history: Positive | None = None
    """The first TAC, as a share of each unit's last TAC in the history, or else of its mean catch
    in the last five years. It is 1 if no first TAC is given.
    """
    interval_years: Count = 1
    """The years between reviews. Set `survey.interval_years` too, if surveys are as rare."""
    max_increase: NonNegative | None = None
    """The greatest rise at one review, such as 0.25."""
    max_decrease: Share = 1.0
    """The greatest cut at one review."""
    min_multiple: Share = 0.01
    """The TAC stays above this multiple of the first."""
    max_multiple: Annotated[float, Field(ge=1)] = 10.0
    """The TAC stays below this multiple of the first."""
    fallback_cut: Share = 0.1
    """The cut when the data for a review are missing."""
    max_carry_years: Count = 5
    """The most years of quota that an opening carries, or a rotation's period if that is longer."""

    @model_validator(mode="after")
    def _check_first_limit(self) -> Self:
        self.allow_one("first_limit_kg", "first_harvest_rate", "share_of_history")
        if self.first_limit_kg is None and self.share_by != "shore":
            raise ValueError(_NO_TOTAL.format(total="first_limit_kg"))
        return self


class CatchRateSettings(FeedbackSettings):
    """A TAC that follows the level and trend of the fleet's own CPUE."""

    rule: Literal["catch-rate"]
    """The harvest control rule."""
    target: Positive = 1.0
    """The target CPUE, as a multiple of the reference CPUE. `tune` finds it."""
    reference_catch_rate: Positive | None = None
    """The reference CPUE: in your own units for `advise`, and in the simulated units for a run."""
    reference_seasons: Count = 3
    """Without `reference_catch_rate`, the reference is the mean CPUE of each unit's first seasons
    under the rule.
    """
    trend_seasons: Annotated[int, Field(ge=2, le=100)] = 4
    """The number of seasons in the trend."""
    level_gain: NonNegative = 0.25
    """How strongly the TAC responds to the level of CPUE. The default is our choice."""
    trend_gain: NonNegative = 1.5
    """How strongly the TAC responds to the trend of CPUE. The default is our choice."""
    max_increase: NonNegative | None = 0.2
    """The greatest rise at one review."""
    max_decrease: Share = 0.5
    """The greatest cut at one review."""


class ReferencedSettings(FeedbackSettings):
    """A TAC that is revised by comparing fished ground with reserves."""


class DecisionTreeSettings(ReferencedSettings):
    """The decision tree of Wilson, Prince and Lenihan (2010), with the paper's defaults."""

    rule: Literal["decision-tree"]
    """The harvest control rule."""
    smoothing_years: Annotated[int, Field(ge=1, le=100)] = 5
    """The years over which indices are averaged."""
    smoothing_weight: Share = 0.5
    """Each year's weight in that average, as a share of the next year's. The default is our choice.
    """
    target: Annotated[float, Field(gt=0, le=1)] = 0.4
    """The target for prime CPUE outside reserves, as a share of that inside."""
    phase_in_years: Annotated[int, Field(ge=0)] = 10
    """The target falls from 1 over these years, from the year that the reserves close."""
    responsiveness: NonNegative = 0.9
    """`k` in level 1 of the tree."""
    response_years: Positive = 10.0
    """`d` in level 1 of the tree."""
    gain: NonNegative = 10.0
    """`G` in level 1 of the tree. The default is fitted to the paper's catches."""
    stable_trend: NonNegative = 0.05
    """A yearly change in prime CPUE within this counts as stable."""
    trend_base: Literal["latest", "earlier"] = "latest"
    """A trend is the change since the last review, as a share of the latest index or of the earlier
    one. The default is our choice.
    """
    target_spr: Annotated[float, Field(gt=0, lt=1)] = 0.4
    """The spawning potential ratio that sets the targets for old animals, for this species, gear
    and size limit.
    """
    target_old_index: NonNegative | None = None
    """The target CPUE of old animals. By default it follows from `target_spr`."""
    target_old_share: Share | None = None
    """The target for old animals' share of the biomass. By default it follows from `target_spr`."""
    high_recruits: NonNegative = 0.8
    """Recruits count as high above this share of unfished."""
    recruit_decline: NonNegative = 0.1
    """Recruits count as declining if they fall by this share a year."""
    cut: Share = 0.1
    """The size of each cut to the TAC."""
    compound_cuts: bool = False
    """Whether two cuts of 10% make 19% and not 20%. The default is our choice."""
    branches: TableFile | None = None
    """Your own table of the tree's twelve branches."""


class DensityRatioSettings(ReferencedSettings):
    """A TAC that follows density outside reserves over that inside (Babcock and MacCall 2011)."""

    rule: Literal["density-ratio"]
    """The harvest control rule."""
    target: Annotated[float, Field(gt=0, le=1)] = 0.6
    """The TAC rises while the ratio is above this, and falls while it is below."""
    floor: Share = 0.2
    """Below this ratio, the TAC falls to `floor_multiple` of the first."""
    step: Annotated[float, Field(ge=0, lt=1)] = 0.1
    """The size of a rise or a fall."""
    floor_multiple: Share = 0.1
    """The TAC below the floor, as a multiple of the first."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.floor >= self.target:
            raise ValueError("needs target to be above floor")
        return self


LimitSettings = Annotated[
    QuotaSettings
    | FixedCatchSettings
    | FixedDaysSettings
    | CatchRateSettings
    | DecisionTreeSettings
    | DensityRatioSettings,
    Field(discriminator="rule"),
]


def needs_history(limit: Section | None) -> bool:
    if isinstance(limit, FeedbackSettings):
        return not limit.given("first_limit_kg", "first_harvest_rate")
    return isinstance(limit, FixedCatchSettings) and limit.share_of_history is not None
