"""The whole scenario file, with ``[[history]]``, ``[measures]`` and ``[[objective]]``."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import Count, Label, NonNegative, Positive, Section, Share
from spatialfish.scenario.coast import CoastSettings, ReservesSettings
from spatialfish.scenario.fleet import CaptureSettings, EconomicsSettings, FleetSettings
from spatialfish.scenario.habitat import HabitatSettings, LarvaeSettings, MigrationSettings
from spatialfish.scenario.limits import FixedCatchSettings, needs_history
from spatialfish.scenario.species import SpeciesSettings
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.scenario.survey import SurveySettings
from spatialfish.scenario.uncertainty import UncertaintySettings

PAST_GEAR = "fleet's gear"  # added by the loader, under a name that is no key of the file
MOST_YEARS = 2_000
MOST_REPLICATES = 100_000


class MeasureSettings(Section):
    last_years: Count | None = None
    large_mass_g: Positive | None = None
    limit_reference: Share = 0.2
    upper_reference: Share = 0.4
    baseline: Label | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.upper_reference < self.limit_reference:
            raise ValueError("needs upper_reference to be at least limit_reference")
        return self


class Objective(Section):
    """A measure that should stay within a bound in at least this share of replicates."""

    measure: str
    at_least: float | None = None
    at_most: float | None = None
    probability: Annotated[float, Field(gt=0, le=1)] = 0.9

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one("at_least", "at_most")
        return self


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


class OutputSettings(Section):
    logbook_replicates: Annotated[int, Field(ge=0)] = 1
    survey_replicates: Annotated[int, Field(ge=0)] = 1


class Settings(Section):
    format: int
    name: Label = "Unnamed scenario"
    description: str = ""
    credits: list[str] = Field(default_factory=list)
    start_year: Annotated[int, Field(ge=0, le=9999)] = 1
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] = 50
    replicates: Annotated[int, Field(ge=1, le=MOST_REPLICATES)] = 20
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    varied_start: bool = True
    start_spawning_fraction: Annotated[float, Field(gt=0, le=1)] | None = None

    coast: CoastSettings
    species: SpeciesSettings
    habitat: HabitatSettings = HabitatSettings()
    larvae: LarvaeSettings = LarvaeSettings()
    migration: MigrationSettings = MigrationSettings()
    survey: SurveySettings = SurveySettings()
    fleet: FleetSettings | None = None
    past_gear: CaptureSettings = Field(default=CaptureSettings(), validation_alias=PAST_GEAR)
    history: list[EraSettings] = Field(default_factory=list)
    economics: EconomicsSettings = EconomicsSettings()
    measures: MeasureSettings = MeasureSettings()
    objective: list[Objective] = Field(default_factory=list)
    uncertainty: UncertaintySettings = UncertaintySettings()
    output: OutputSettings = OutputSettings()
    strategy: Annotated[list[StrategySettings], Field(min_length=1)]

    @property
    def calendar(self) -> range:
        return range(self.start_year, self.start_year + self.years)

    @property
    def replicate_years(self) -> int:
        """The work in a run, as progress bars count it."""
        return len(self.strategy) * self.replicates * self.years

    @model_validator(mode="after")
    def _check_history(self) -> Self:
        if self.history and self.start_spawning_fraction is not None:
            raise ValueError(
                "has both start_spawning_fraction and a [[history]], and each sets the starting "
                "stock. Keep only one of them"
            )
        if self.history and needs_history(self.history[0].limit):
            raise ValueError(
                "has share_of_history in its first [[history]], which follows no fishing. Give "
                "catch_kg or a file there"
            )
        for strategy in self.strategy:
            if getattr(strategy.limit, "share_by", None) == "past-catch" and not self.history:
                raise ValueError(
                    f"has no [[history]] for strategy '{strategy.name}' to share its limit by. "
                    'Add one, or set share_by to "shore" or "stock"'
                )
            if needs_history(strategy.limit) and not self.history:
                fixed = strategy.limit and strategy.limit.rule == "fixed-catch"
                raise ValueError(
                    f"has no [[history]] for the limit of strategy '{strategy.name}' to start "
                    "from. Add one, or give that limit "
                    + ("catch_kg" if fixed else "first_limit_kg or first_harvest_rate")
                )
        return self

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = [strategy.name for strategy in self.strategy]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"has two strategies named '{name}'; give each its own name")
        if self.measures.baseline not in (None, *names):
            raise ValueError(
                f"has measures.baseline = '{self.measures.baseline}', but no strategy of that "
                f"name. Choose from: {', '.join(names)}"
            )
        return self
