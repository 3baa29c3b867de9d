"""A ``[[strategy]]``: one way to manage the coast, made of independent parts."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from spatialfish.scenario.base import Label, Positive, Section
from spatialfish.scenario.closure import EscapementSettings
from spatialfish.scenario.fleet import FleetSettings
from spatialfish.scenario.limits import LimitSettings
from spatialfish.scenario.openings import AlwaysSettings, OpeningSettings
from spatialfish.scenario.survey import SurveySettings
from spatialfish.scenario.zoning import ReservesSettings, UnitsSettings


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
