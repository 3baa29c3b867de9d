"""The ``[fleet]`` and ``[economics]`` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from spatialfish.arrays import Floats
from spatialfish.scenario.base import Exposure, NonNegative, Positive, Section, Share, density_key
from spatialfish.scenario.coast import AccessSettings, Port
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
    """How divers choose and work sites.

    `calibrate` fitted five defaults to `hand-2009/patterns`.
    """

    dive_harvest_rate: Annotated[float, Field(gt=0, lt=1)] = 0.097
    """The share of the selected animals on a plot that one dive takes. The default is fitted."""
    repeat_odds: NonNegative = 0.25
    """The odds of diving the same plot again, and so the mean number of repeats. The default is
    fitted.
    """
    ground_km: Annotated[float, Field(ge=0, le=10_000)] = 10.0
    """About how far across a ground is: the shore that a vessel works from one anchorage. With 0
    there are no grounds, and each site is chosen alone.
    """
    scouting: Share = 0.01
    """The chance that a vessel in need of a ground looks for its own. Otherwise it follows the
    others, to the ground that was last found in its unit. The default is fitted.
    """
    run_length_m: Positive = 1000.0
    """The mean shore that a vessel works before it chooses a new site, where nothing stops it."""
    habit: Share = 0.1
    """The share of candidate sites that come from the vessel's own memory. The default is fitted.
    """
    tips: Share = 0.02
    """The share of candidate sites that come from any vessel's memory."""
    memory_years: Positive = 5.0
    """The mean life of a memory."""
    density_preference: Annotated[float, Field(ge=0, le=6)] = 2.5
    """How strongly vessels prefer dense sites. At 0 they dive anywhere that pays. The default is
    fitted.
    """
    travel_scale_km: Positive = 100.0
    """The distance by water from port at which a site is half as attractive."""
    exposure_preference: dict[Exposure, NonNegative] = Field(default_factory=dict)
    """The preference for each exposure class, where it differs from the default: 0.2 for
    `very_protected`, 1 for `protected` and `semi_protected`, 0.05 for `semi_exposed`, 0.005 for
    `exposed` and 0.001 for `very_exposed`.
    """

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if self.habit + self.tips > 1:
            raise ValueError("has habit + tips above 1; they are shares of the places considered")
        return self


def _from_a_table(value: Any) -> Any:
    """A table of draws holds only numbers, so it gives 1 for true."""
    return bool(value) if type(value) in (int, float) and value in (0, 1) else value


class TrapBehaviour(Section):
    """A week's effort is `exp(effort_intercept) index^effort_exponent` traps (Smith 2013)."""

    catchability: Annotated[float, Field(gt=0, lt=1)]
    """The share of the fitted ground's animals that one trap takes. It is needed, and
    `fit depletion` estimates it.
    """
    catchability_is_mean: Annotated[bool, BeforeValidator(_from_a_table)] = False
    """Whether `catchability` is the mean over the catch, as the fit gives it, and not that of a
    fully selected animal. It is then divided by the catch's mean selectivity, at mid-season in this
    fleet's equilibrium.
    """
    effort_intercept: Annotated[float, Field(ge=-20, le=25)]
    """The log of a week's traps at an index of 1. It is needed, and `fit effort` estimates it."""
    effort_exponent: Annotated[float, Field(ge=-5, le=5)] = 0.0
    """How strongly effort follows last week's index."""
    effort_sigma: Annotated[float, Field(ge=0, le=3)] = 0.0
    """The standard deviation of the lognormal error in a week's effort."""
    ground_share: Annotated[float, Field(gt=0)] = 1.0
    """The size of the ground that catchability and effort were fitted on, over that of your coast.
    """
    displaced_share: Share = 0.0
    """The share of the effort of closed units and reserves that moves to open ground."""
    first_week: Week | None = None
    """The season's first week, where week 1 starts the scenario's year. By default it follows
    `season_start`.
    """
    weeks: Week = 10
    """The longest season. It must end by week 52."""


class CaptureSettings(Section):
    """The gear: which animals a fleet lands, and which it kills without landing."""

    selectivity: ShareAtAge = Field(default_factory=lambda: [1.0])
    """The share of each age that the gear can take. By default all."""
    preferred_mass_g: NonNegative = 0.0
    """Harvesters keep to animals over this mass, while there are at least `picking_density_per_m`
    of them.
    """
    picking_density: NonNegative | None = density_key("picking_density")
    """The density of preferred animals under which harvesters take smaller ones too."""
    indirect_mortality: Literal["none", "prerecruits", "all-ages"] = "none"
    """Incidental mortality: the ages that the gear kills without landing them."""
    indirect_ratio: NonNegative = 1.0
    """Incidental mortality, as a multiple of fishing mortality."""
    season_start: Share = 0.0
    """The share of the year's natural mortality that comes before the season."""

    def as_fleet(self, **rate: float | None) -> "FixedRateSettings":
        """A fixed-rate fleet with this gear."""
        keys: dict[str, Any] = {key: getattr(self, key) for key in CaptureSettings.model_fields}
        keys |= rate or {"local_harvest_rate": 0.0}
        return FixedRateSettings.model_construct(model="fixed-rate", **keys)


class GearSettings(CaptureSettings):
    """The keys that every kind of fleet has: gear, access, creep and ways to break the rules."""

    access: AccessSettings | None = None
    """The only shore that this fleet may fish. By default all."""
    creep_per_year: Annotated[float, Field(gt=-1, le=1)] = 0.0
    """Effort creep: the yearly rise in what the same effort takes, from the first managed year. It
    compounds, and applies to incidental mortality too.
    """
    creep_at_age: Annotated[list[NonNegative], Field(min_length=1)] | None = None
    """Factors on what the same effort takes, from age 1. The last holds for older ages."""
    catch_bias: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    """Implementation error: the fleet fishes to this multiple of each TAC. At 1.1 it overruns by
    10%.
    """
    catch_cv: Annotated[float, Field(ge=0, le=2)] = 0.0
    """The CV of a further error in that multiple, which is lognormal and independent by unit and
    year.
    """
    poaching: Share = 0.0
    """Reserves and closed units are fished at this share of the harvest rate on open shore. That
    catch is not reported.
    """

    @property
    def opens_at(self) -> float:
        """The share of the year that has passed when its season opens."""
        return self.season_start

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        if self.access and self.access.port_km and not getattr(self, "ports", None):
            raise ValueError("has access.port_km, but no ports. Only divers have them: add ports")
        return self


class FixedRateSettings(GearSettings):
    """A fleet with no agents, which takes the same share wherever it may fish."""

    model: Literal["fixed-rate"]
    """The kind of fleet. It is needed, unless a strategy inherits it."""
    local_harvest_rate: Share | None = None
    """The share of the catchable animals taken at an opening. Under a TAC, the most that can be
    taken.
    """
    fishing_mortality: NonNegative | None = None
    """The fishing mortality at an opening, in place of `local_harvest_rate`."""
    displaced_share: Share = 1.0
    """The share of the effort in a strategy's reserves that moves to open shore."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_one("local_harvest_rate", "fishing_mortality")
        return self


class DiverSettings(GearSettings, DiverBehaviour):
    """Dive vessels, each an agent with a port, a share of the TAC and a memory."""

    model: Literal["divers"]
    """The kind of fleet. It is needed, unless a strategy inherits it."""
    vessels: Annotated[int, Field(ge=1, le=5000)] = 10
    """The number of vessels."""
    ports: list[Port] = Field(default_factory=list)
    """Vessels are shared among these in turn. By default there is one port for each 1,000 km of
    coast.
    """
    sharing: Literal["individual", "leased", "race"] = "individual"
    """Equal individual shares of each unit's limit; equal shares that vessels lease to each other;
    or a race for all of it.
    """
    days: Annotated[float, Field(gt=0, le=366)] = 90.0
    """Each vessel's season, travel included. With no TAC, it fishes all of it."""
    dives_per_day: Annotated[float, Field(gt=0, le=100)] = 5.0
    """Dives by each vessel in a day."""
    trip_days: Positive = 4.0
    """Days of diving between returns to port."""
    travel_days_per_100_km: Annotated[float, Field(ge=0, le=100)] = 0.5
    """The days of the season that travel takes. The default is about 8 knots for a long day."""
    weighs_costs: bool = True
    """Whether vessels fish only where it pays. It acts only if there is a price and a cost."""
    cost_per_km: NonNegative | None = None
    """This fleet's cost of travel, in place of that in `[economics]`."""
    cost_per_day: NonNegative | None = None
    """This fleet's cost of a day at sea, in place of that in `[economics]`."""
    dive_length_m: Annotated[float, Field(ge=10)] = 500.0
    """The shore that one dive covers."""
    dive_area_m2: Annotated[float, Field(ge=100)] = 10_000.0
    """The area that one dive covers, on polygons."""
    give_up_density: NonNegative | None = density_key("give_up_density")
    """Shore with fewer catchable animals is never dived. By default 15% of the unfished mean."""


class TrapSettings(GearSettings, TrapBehaviour):
    """A trap fleet that fishes week by week."""

    model: Literal["traps"]
    """The kind of fleet. It is needed, unless a strategy inherits it."""

    @property
    def season(self) -> range:
        """The weeks that may be fished, counted from 1."""
        first = self.first_week or round(WEEKS * self.season_start) + 1
        return range(first, first + self.weeks)

    @property
    def opens_at(self) -> float:
        return (self.season.start - 1) / WEEKS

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
    """A price for larger animals."""

    min_mass_g: NonNegative
    """The least mass of an animal in this grade."""
    price_per_kg: NonNegative
    """The price of this grade."""


class EconomicsSettings(Section):
    """Prices and costs, in any one currency. Of the fleets, only divers have costs."""

    price_per_kg: NonNegative = 0.0
    """The price of animals that are in no grade."""
    grades: list[PriceGrade] = Field(default_factory=list)
    """Prices for larger animals."""
    cost_per_km: NonNegative = 0.0
    """The cost of a dive vessel's travel."""
    cost_per_day: NonNegative = 0.0
    """The cost of a dive vessel's day at sea, diving or travelling."""
    discount_rate: Annotated[float, Field(ge=0, lt=1)] = 0.05
    """The yearly rate at which later profit is discounted, for `present_value`."""

    @property
    def has_price(self) -> bool:
        return any([self.price_per_kg, *(grade.price_per_kg for grade in self.grades)])

    @property
    def has_costs(self) -> bool:
        return bool(self.cost_per_km or self.cost_per_day)

    def cost_of(self, km: Floats, days: Floats) -> Floats:
        return self.cost_per_km * km + self.cost_per_day * days
