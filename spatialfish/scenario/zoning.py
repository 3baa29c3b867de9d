"""Places that a scenario names: management units, reserves and ports."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from spatialfish.scenario.base import Count, InputFile, Label, Positive, Section, Share

Value = bool | str | float


class Zones(Section):
    """Stretches of shore that may come from a file."""

    file: InputFile | None = None
    layer: str | None = None
    crs: Label | None = None

    def _only_with(self, key: str, *dependants: str) -> None:
        if getattr(self, key) is None and (given := self.given(*dependants)):
            raise ValueError(f"gives {' and '.join(given)}, which can only be used with {key}")


class UnitsSettings(Zones):
    """The stretches that are managed as one, where they are not the coast's own areas."""

    count: Count | None = None
    length_km: Positive | None = None
    field: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require_one("count", "length_km", "file")
        self._only_with("file", "field", "layer", "crs")
        return self


class ReservesSettings(Zones):
    """The stretches that are never fished."""

    where: dict[str, Value | list[Value]] | None = None
    segments: list[Label] | None = None
    areas: list[Label] | None = None
    share: Share | None = None
    count: Count | None = None
    length_km: Positive | None = None
    start_year: int | None = None
    recruit_spillover: Share = 0

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self._only_with("file", "where", "layer", "crs")
        self._only_with("share", "count", "length_km")
        self.require_one("file", "segments", "areas", "share")
        self.allow_one("count", "length_km")
        return self


class Port(Section):
    """Where vessels start from."""

    name: Label
    lon: Annotated[float, Field(ge=-180, le=360)]
    lat: float

    @model_validator(mode="after")
    def _on_the_globe(self) -> Self:
        if abs(self.lat) > 90:
            raise ValueError(f"lat is {self.lat:g}, beyond the poles. Are lon and lat swapped?")
        return self
