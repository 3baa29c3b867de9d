"""A ``[[strategy]]`` (a management procedure), with its ``opening`` and ``closure`` rules."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from spatialfish.errors import listed, suggestion
from spatialfish.scenario.base import (
    Count,
    InputFile,
    Label,
    NonNegative,
    Positive,
    Section,
    Share,
    density_key,
)
from spatialfish.scenario.coast import Port, ReservesSettings, UnitsSettings
from spatialfish.scenario.fleet import FleetSettings
from spatialfish.scenario.limits import LimitSettings
from spatialfish.scenario.size_limits import SizeLimits
from spatialfish.scenario.survey import SurveySettings

_ROUNDING = 0.0011  # thirds may be written 0.333

InsuranceUnits = Annotated[
    Annotated[int, Field(ge=0), Tag("<count>")] | Annotated[list[Label], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<count>"),
]

Threshold = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[Literal["msy"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<number>"),
]


class _Opening(Section):
    """The keys that every opening rule has."""

    insurance_units: InsuranceUnits = 0
    """Spare units, which open only in a year when no other does: a count, which takes the last
    units, or a list of names.
    """


class AlwaysSettings(_Opening):
    """Every unit opens every year."""

    rule: Literal["always"]
    """The opening rule."""


class NeverSettings(_Opening):
    """No unit ever opens."""

    rule: Literal["never"]
    """The opening rule."""


class RotationSettings(_Opening):
    """Units open in turn, on a fixed calendar."""

    rule: Literal["rotation"]
    """The opening rule."""
    period: Annotated[int, Field(ge=1, le=1_000_000)]
    """The years from one opening of a unit to its next."""
    first_years: dict[str, Count] = Field(default_factory=dict)
    """Each unit's first opening, counted from 1 or as a calendar year, such as `{ "6-9" = 2 }`. By
    default the units file's `first_year`, or else spread so that each year opens about as much
    shore.
    """


class ThresholdSettings(_Opening):
    """The thresholds at which a unit counts as recovered. At least one is needed."""

    min_density: NonNegative | None = density_key("min_density")
    """The surveyed density must be above this."""
    min_density_share: NonNegative | None = None
    """The surveyed density must be above this share of the unit's first survey."""
    min_mass_g: NonNegative | None = None
    """The surveyed mean mass must be above this."""
    min_mass_share: NonNegative | None = None
    """The surveyed mean mass must be above this share of the unit's first survey."""
    stagger_years: Count | None = None
    """Units first open in turn over these years. By default the units file's `first_year`; or else
    1, or 4 with insurance units.
    """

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
    """A unit opens when a survey finds that it has recovered. Give at least one threshold."""

    rule: Literal["when-ready"]
    """The opening rule."""


class ThenAdjustSettings(ThresholdSettings):
    """A unit opens when its rest is over, and a survey then sets its next rest.

    Give at least one minimum.
    """

    rule: Literal["then-adjust"]
    """The opening rule."""
    first_period: Count = 4
    """The period that the first survey adjusts."""
    shorten_density: NonNegative | None = density_key("shorten_density")
    """Above this density and any `shorten_` mass, the period drops by a year, to no less than 1."""
    shorten_density_share: NonNegative | None = None
    """The same density, as a share of the unit's first survey."""
    shorten_mass_g: NonNegative | None = None
    """Above this mean mass and any `shorten_` density, the period drops by a year."""
    shorten_mass_share: NonNegative | None = None
    """The same mass, as a share of the unit's first survey."""
    max_step_years: Count = 1
    """The most that one poor survey adds to the period."""
    shortfall_per_year: Annotated[float, Field(gt=0, le=1)] = 0.1
    """Each such share by which a survey falls short of a minimum adds a year to the period."""

    @model_validator(mode="after")
    def _check_shortening(self) -> Self:
        self.allow_one("shorten_density", "shorten_density_share")
        self.allow_one("shorten_mass_g", "shorten_mass_share")
        for suffix in ("density", "density_share", "mass_g", "mass_share"):
            keys = (f"min_{suffix}", f"shorten_{suffix}")
            low, high = (getattr(self, key) for key in keys)
            if low is not None and high is not None and high < low:
                raise ValueError(f"needs {self._spelt(keys, ' to be no higher than ')}")
        return self


OpeningSettings = Annotated[
    AlwaysSettings | NeverSettings | RotationSettings | WhenReadySettings | ThenAdjustSettings,
    Field(discriminator="rule"),
]


class EscapementSettings(Section):
    """An in-season closure of a trap fishery, once too few spawners are left."""

    rule: Literal["escapement"]
    """The closure rule."""
    threshold: Threshold
    """Spawners per trap that must be left at the year's end. "msy" is the index at the best
    year-round fishing mortality, on ground of the coast's mean density.
    """
    buffer: Positive = 1.0
    """A factor on the threshold, as a margin of safety."""
    natural_mortality: Annotated[float, Field(ge=0, le=20)] | None = None
    """The natural mortality that managers assume. By default the spawners' true rate."""
    lag_weeks: Annotated[int, Field(ge=0, le=52)] = 1
    """The sample of week `k` closes the unit from week `k + lag_weeks`. With 0 the sample comes
    before the fishing, and a season may never start.
    """


def by_allocation(fleets: Collection[str], allocation: Mapping[str, Any]) -> list[str]:
    """The fleets' names, largest share first, in an order that doesn't depend on the file's."""
    shares = {name: share for name, share in allocation.items() if type(share) in (int, float)}
    return sorted(fleets, key=lambda name: (-shares.get(name, 0), name))


class StrategySettings(SizeLimits):
    """A management procedure. Its parts combine freely, or are refused with the reason."""

    name: Annotated[Label, Field(min_length=1)]
    """The strategy's name in every result."""
    units: UnitsSettings | None = None
    """The management units. By default, or with "areas", the coast's areas, or one unit if it has
    none.
    """
    opening: OpeningSettings = AlwaysSettings(rule="always")
    """The rule that says which units open each year. By default all."""
    limit: LimitSettings | None = None
    """The harvest control rule that sets each open unit's TAC. By default there is no TAC."""
    closure: EscapementSettings | None = None
    """A rule that closes a trap season early."""
    reserves: ReservesSettings | None = None
    """No-take reserves (MPAs), besides any of the coast's."""
    # `fleet`, `fleets` and `survey` are complete here: the loader has merged them with the
    # top-level tables. With several fleets, `fleet` is the one with the largest allocation.
    fleet: FleetSettings
    """The keys of `[fleet]` that differ for this strategy. A fleet of another `model` inherits only
    the gear, access, creep and implementation error. With `[fleets]`, these keys apply to each of
    them; or with a `model`, this one fleet replaces them.
    """
    fleets: dict[str, FleetSettings] = Field(default_factory=dict)
    """The keys of each of `[fleets]` that differ for this strategy."""
    allocation: dict[str, Share] = Field(default_factory=dict)
    """Each fleet's share of the limit, such as `{ village = 0.3, commercial = 0.7 }`. A fleet with
    0 does not fish.
    """
    tested: InputFile | None = None
    """The `tested.csv` that `plan` wrote. `advise` warns of surveys that lie outside its ranges."""
    survey: SurveySettings = SurveySettings()
    """The keys of `[survey]` that differ for this strategy."""

    @field_validator(
        "units", mode="before", json_schema_input_type=Literal["areas"] | UnitsSettings
    )
    @classmethod
    def _areas_are_the_default(cls, value: Any) -> Any:
        return None if value == "areas" else value

    @property
    def all_fleets(self) -> dict[str, FleetSettings]:
        """The fleets that fish, largest allocation first. A strategy's only fleet has no name."""
        names = by_allocation(self.fleets, self.allocation)
        fishing = {name: self.fleets[name] for name in names if self.allocation.get(name, 1)}
        return fishing or {"": self.fleet}

    @property
    def ports(self) -> list[Port]:
        """The ports that its fleets name."""
        return [port for each in self.all_fleets.values() for port in getattr(each, "ports", [])]

    @model_validator(mode="after")
    def _check_allocation(self) -> Self:
        for name in self.allocation:
            if name not in self.fleets:
                hint = (
                    suggestion(name, self.fleets) if self.fleets else "Remove it, or add [fleets]"
                )
                raise ValueError(f"has an allocation for '{name}', but no such fleet. {hint}")
        is_needed = self.allocation or (self.limit and len(self.fleets) > 1)
        if is_needed and (missing := [n for n in self.fleets if n not in self.allocation]):
            raise ValueError(
                f"has no allocation for {listed(missing)}. Give each fleet its share of the limit, "
                f"as in allocation = {{ {missing[0]} = 0.3, ... }}, with 0 if it does not fish"
            )
        if is_needed and abs((total := sum(self.allocation.values())) - 1) > _ROUNDING:
            raise ValueError(
                f"has an allocation that sums to {total:g}. Make its shares sum to 1. To compare "
                "allocations, give each its own strategy"
            )
        return self

    @model_validator(mode="after")
    def _check_parts_fit(self) -> Self:
        models = {fleet.model for fleet in self.all_fleets.values()}
        if self.limit and self.limit.rule == "fixed-days" and models != {"divers"}:
            raise ValueError(
                "has a limit in days, which only divers count. Give every fleet model = 'divers', "
                "or choose a limit in kilograms"
            )
        if self.closure is not None and len(self.all_fleets) > 1:
            raise ValueError(
                "has a closure, which follows the catch rate of a single fleet, but several "
                "fleets. Keep one fleet, or remove the closure"
            )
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
