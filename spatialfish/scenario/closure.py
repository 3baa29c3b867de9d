"""A strategy's ``closure``: when a season stops early."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from spatialfish.scenario.base import NonNegative, Positive, Section

Threshold = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[Literal["msy"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<number>"),
]


class EscapementSettings(Section):
    rule: Literal["escapement"]
    threshold: Threshold  # spawners a trap at the end of the year
    buffer: Positive = 1.0
    natural_mortality: Annotated[float, Field(ge=0, le=20)] | None = None
    lag_weeks: Annotated[int, Field(ge=0, le=52)] = 1
