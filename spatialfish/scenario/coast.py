"""The ``[coast]`` table, and the places that a scenario names: units, reserves and ports."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from spatialfish.scenario.base import (
    Count,
    InputFile,
    Label,
    NonNegative,
    Positive,
    Section,
    Share,
    TableFile,
)

WIDEST_DEGREES = 90  # of longitude; one flat projection serves no more

Value = bool | str | float


def _file_as_table(value: Any) -> Any:
    return {"file": value} if isinstance(value, str | Path) else value


def _one_as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


def _size(value: Any) -> Any:
    if isinstance(value, str) or (type(value) in (int, float) and 0 < value < float("inf")):
        return value
    raise ValueError("should be a number above 0, or the name of a column in quotes")


def _check_box(box: list[float]) -> list[float]:
    if len(box) != 4:
        raise ValueError("should be four numbers in degrees: west, south, east, north")
    west, south, east, north = box
    if not (-180 <= west <= 360 and -180 <= east <= 360 and abs(south) <= 90 and abs(north) <= 90):
        raise ValueError(
            "should be west, south, east, north in degrees of longitude and latitude, "
            "such as -129.6, 53.0, -128.8, 53.5"
        )
    if south >= north:
        raise ValueError(f"has south ({south:g}) at or above north ({north:g}); swap them")
    if not 0 < (east - west) % 360 <= WIDEST_DEGREES:
        raise ValueError(
            f"runs east from {west:g} to {east:g}, which should span more than 0 and at most "
            f"{WIDEST_DEGREES} degrees. The order is west, south, east, north, and western "
            "longitudes are negative"
        )
    return box


Box = Annotated[list[float], AfterValidator(_check_box)]
Size = Annotated[float | str, BeforeValidator(_size)]


class LayerFile(Section):
    """A GIS file, with the options that settle what it leaves ambiguous."""

    file: InputFile
    layer: str | None = None
    crs: Label | None = None


class LandFile(LayerFile):
    """Land polygons or shoreline. ``clipped = false`` keeps straight outer edges as shore."""

    clipped: bool = True


class PatchFile(TableFile):
    """Ready-made patches: a GIS layer, or a table of longitudes and latitudes."""

    layer: str | None = None
    crs: Label | None = None
    id: str | None = None
    length_m: Size | None = None
    area_m2: Size | None = None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        self.allow_one("length_m", "area_m2")
        return self


class AreaSettings(Section):
    """Management areas: labelled polygons, or equal stretches of a straight coast."""

    file: InputFile | None = None
    layer: str | None = None
    crs: Label | None = None
    field: str | None = None
    keep: Annotated[list[Label], BeforeValidator(_one_as_list), Field(min_length=1)] | None = None
    tolerance_m: NonNegative = 250
    length_km: Positive | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require_one("file", "length_km")
        if self.file is None and (extra := self.given("layer", "crs", "field", "keep")):
            raise ValueError(f"gives {extra[0]}, which goes with file and not with length_km")
        return self


class CoastSettings(Section):
    """One of: ``land``, ``bbox`` alone, ``straight_km``, or ``patches``."""

    land: Annotated[LandFile, BeforeValidator(_file_as_table)] | None = None
    bbox: Box | None = None
    straight_km: Positive | None = None
    patches: Annotated[PatchFile, BeforeValidator(_file_as_table)] | None = None
    segment_length_m: Positive = 500
    min_islet_m: NonNegative = 0
    areas: Annotated[AreaSettings, BeforeValidator(_file_as_table)] | None = None
    reserves: Annotated[LayerFile, BeforeValidator(_file_as_table)] | None = None

    @model_validator(mode="after")
    def _one_coast(self) -> Self:
        if not self.given("land", "bbox", "straight_km", "patches"):
            raise ValueError("needs one of land, bbox, straight_km, patches")
        by_length = self.areas is not None and self.areas.length_km is not None
        if self.straight_km is None:
            if by_length:
                raise ValueError(
                    "has areas by length_km, which only a straight coast takes. On a real coast, "
                    "give a strategy units = { length_km = ... }"
                )
        elif others := self.given("land", "bbox", "patches"):
            raise ValueError(f"gives straight_km and {others[0]}; keep only one of them")
        return self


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
