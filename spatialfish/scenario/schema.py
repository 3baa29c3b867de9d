"""The whole scenario file, with ``[[history]]``, ``[measures]`` and ``[[objective]]``."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import Count, Label, NonNegative, Positive, Section, Share
from spatialfish.scenario.coast import CoastSettings, ReservesSettings
from spatialfish.scenario.environment import EventSettings, TrendSettings
from spatialfish.scenario.fleet import CaptureSettings, EconomicsSettings, FleetSettings
from spatialfish.scenario.habitat import HabitatSettings, LarvaeSettings, MigrationSettings
from spatialfish.scenario.limits import FixedCatchSettings, needs_history
from spatialfish.scenario.observed import ObservedSettings
from spatialfish.scenario.size_limits import SizeLimits
from spatialfish.scenario.species import SpeciesSettings
from spatialfish.scenario.strategy import StrategySettings
from spatialfish.scenario.survey import SurveySettings
from spatialfish.scenario.uncertainty import UncertaintySettings

PAST_GEAR = "fleet's gear"  # the loader's own key for the gear of [fleet]; no file can use it
MOST_YEARS = 2_000
MOST_REPLICATES = 100_000


class MeasureSettings(Section):
    """The years, reference points and baseline of the performance measures."""

    last_years: Count | None = None
    """Judge only these last years. By default all. For the plain means, make it a multiple of each
    rotation's period.
    """
    large_mass_g: Positive | None = None
    """An animal above this mass counts as large. By default the unfished mean mass."""
    limit_reference: Share = 0.2
    """The limit reference point, as a share of unfished spawning biomass."""
    upper_reference: Share = 0.4
    """The upper reference point, as a share of unfished spawning biomass."""
    baseline: Label | None = None
    """The strategy that the others are compared with. By default the first that is fished."""

    @property
    def default_objective(self) -> "Objective":
        return Objective(measure="lowest_spawning_fraction", at_least=self.limit_reference)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.upper_reference < self.limit_reference:
            raise ValueError("needs upper_reference to be at least limit_reference")
        return self


class Objective(Section):
    """A management objective: a bound on a performance measure, and the chance of keeping to it."""

    measure: str
    """The performance measure, such as "lowest_spawning_fraction"."""
    at_least: float | None = None
    """The lower bound, which itself counts as met."""
    at_most: float | None = None
    """The upper bound, which itself counts as met."""
    probability: Annotated[float, Field(gt=0, le=1)] = 0.9
    """The share of replicates that must keep to the bound."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one("at_least", "at_most")
        return self


class EraSettings(SizeLimits, CaptureSettings):
    """Some years of the historical period. The gear's keys default to those of `[fleet]`."""

    years: Annotated[int, Field(ge=1, le=2000)]
    """How long this era lasts. Eras follow in order, and the last ends just before `start_year`."""
    local_harvest_rate: Share | None = None
    """The share of the catchable animals taken each year. With a `limit`, the most that can be
    taken.
    """
    fishing_mortality: NonNegative | None = None
    """The yearly fishing mortality, in place of `local_harvest_rate`."""
    limit: FixedCatchSettings | None = None
    """The recorded catches, as a `fixed-catch` rule."""
    reserves: ReservesSettings | None = None
    """The shore that was closed in those years."""
    surveyed: bool = False
    """Whether there were yearly surveys for the rules to remember."""
    recruitment_noise: bool = True
    """Whether recruitment varied. `false` starts every replicate from the same stock."""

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
    """The simulated field data that are kept."""

    logbook_replicates: Annotated[int, Field(ge=0)] = 1
    """The number of replicates whose dives are kept."""
    logbook_years: Annotated[int, Field(ge=1, le=MOST_YEARS)] | None = None
    """Keep the dives of only this many years, the last. By default all are kept."""
    survey_replicates: Annotated[int, Field(ge=0)] = 1
    """The number of replicates whose surveys, catch records and `observations.csv` are kept."""
    length_bin_mm: Positive | None = None
    """The width of the classes of length compositions. By default a round one that gives up to 60.
    """


class Settings(Section):
    """An operating model, and the management strategies to evaluate on it."""

    format: int
    """The version of this file's format. Write 2. A Python dict without it has format 1."""
    name: Label = "Unnamed scenario"
    """The title of the report."""
    description: str = ""
    """Text for the report."""
    credits: list[str] = Field(default_factory=list)
    """Credits for the maps and data, which the report shows."""
    start_year: Annotated[int, Field(ge=0, le=9999)] = 1
    """The first year of management."""
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] = 50
    """The years of management to simulate."""
    replicates: Annotated[int, Field(ge=1, le=MOST_REPLICATES)] = 20
    """The number of simulated futures."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Sets the good and bad years, the survey errors and the harvesters' choices."""
    varied_start: bool = True
    """Whether each replicate starts from its own good and bad year classes. `false` starts all from
    the exact equilibrium, which understates early risk.
    """
    start_spawning_fraction: Annotated[float, Field(gt=0, le=1)] | None = None
    """The spawning biomass at the start, as a share of unfished. By default the stock is unfished.
    If you know the past catches, give a `[[history]]` instead.
    """

    coast: CoastSettings
    """Where the habitat is."""
    species: SpeciesSettings
    """The life history."""
    habitat: HabitatSettings = HabitatSettings()
    """The map of unfished density and productivity."""
    larvae: LarvaeSettings = LarvaeSettings()
    """Larval dispersal."""
    migration: MigrationSettings = MigrationSettings()
    """Adult movement, and the deep refuge."""
    event: list[EventSettings] = Field(default_factory=list)
    """Mass mortalities."""
    trend: list[TrendSettings] = Field(default_factory=list)
    """Changes in recruitment or natural mortality. Several of one kind are multiplied."""
    survey: SurveySettings = SurveySettings()
    """The observation model: the surveys that the rules see."""
    fleet: FleetSettings | None = None
    """Who fishes. It is needed unless every strategy has its own. With `[fleets]`, it holds only
    the keys that they share.
    """
    fleets: dict[str, FleetSettings] = Field(default_factory=dict)
    """Several fleets on one stock, each written `[fleets.NAME]` with the keys of `[fleet]`."""
    past_gear: CaptureSettings = Field(default=CaptureSettings(), validation_alias=PAST_GEAR)
    history: list[EraSettings] = Field(default_factory=list)
    """The historical period, which all strategies share."""
    observed: list[ObservedSettings] = Field(default_factory=list)
    """Observations of that period, for `fit history`."""
    economics: EconomicsSettings = EconomicsSettings()
    """Prices and costs."""
    measures: MeasureSettings = MeasureSettings()
    """How performance measures are worked out."""
    objective: list[Objective] = Field(default_factory=list)
    """Management objectives. By default, spawning biomass must stay above
    `measures.limit_reference` in 90% of replicates.
    """
    uncertainty: UncertaintySettings = UncertaintySettings()
    """Keys that each replicate draws anew."""
    output: OutputSettings = OutputSettings()
    """How much simulated field data to keep."""
    strategy: Annotated[list[StrategySettings], Field(min_length=1)]
    """The management procedures to compare."""

    @property
    def calendar(self) -> range:
        return range(self.start_year, self.start_year + self.years)

    @property
    def simulated_years(self) -> range:
        """The history, and then the years of management."""
        return range(self.start_year - sum(era.years for era in self.history), self.calendar.stop)

    @property
    def logbook_calendar(self) -> range:
        return self.calendar[-(self.output.logbook_years or 0) :]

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
        others = {"events": self.event, "observed series": self.observed}
        named = {kind: [each.name for each in tables] for kind, tables in others.items()}  # type: ignore[attr-defined]
        for kind, given in ({"strategies": names} | named).items():
            for name in given:
                if given.count(name) > 1:
                    raise ValueError(f"has two {kind} named '{name}'; give each its own name")
        if self.measures.baseline not in (None, *names):
            raise ValueError(
                f"has measures.baseline = '{self.measures.baseline}', but no strategy of that "
                f"name. Choose from: {', '.join(names)}"
            )
        return self
