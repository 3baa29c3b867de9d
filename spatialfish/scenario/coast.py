"""The ``[coast]`` table, and the places that a scenario names: units, reserves and ports."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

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
    Where,
    one_as_list,
    or_just,
)

WIDEST_DEGREES = 90  # of longitude; one flat projection serves no more


def _file_as_table(value: Any) -> Any:
    return {"file": value} if isinstance(value, str | Path) else value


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
    """A GIS file, with options for whatever it leaves ambiguous."""

    file: InputFile
    """The file, relative to the scenario's folder."""
    layer: str | None = None
    """The layer to read, if there are several."""
    crs: Label | None = None
    """The coordinate reference system, such as "EPSG:3005", if the file's is missing or wrong."""
    where: Where = Field(default_factory=dict)
    """Read only the features with these values, such as `{ Type = ["SMR", "FMR"] }`."""


class LandFile(LayerFile):
    """Land polygons, or a shoreline as lines."""

    clipped: bool = True
    """Whether the land was clipped to a box, so that straight edges along its bounds are not shore.
    """


class PatchFile(TableFile):
    """Ready-made patches: a GIS layer, or a table of longitudes and latitudes."""

    layer: str | None = None
    """The layer to read. By default `segments`, if there are several."""
    crs: Label | None = None
    """The coordinate reference system, such as "EPSG:3005", if the file's is missing or wrong."""
    id: str | None = None
    """The column of ids. By default one with a usual name, such as `segment_id`, `id`, `site_id` or
    `PUID`, or else the row number from 0.
    """
    length_m: Size | None = None
    """Each patch's shore length, as a number or the name of a column, in place of the measured
    size.
    """
    area_m2: Size | None = None
    """Each patch's area, as a number or the name of a column, in place of the measured size."""

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        self.allow_one("length_m", "area_m2")
        return self


class AreaSettings(Section):
    """Management areas: labelled polygons, or equal stretches of a straight coast."""

    file: InputFile | None = None
    """Polygons of the areas. Shore that is in no area is left out."""
    layer: str | None = None
    """The layer to read, if there are several."""
    crs: Label | None = None
    """The coordinate reference system, if the file's is missing or wrong."""
    where: Where | None = None
    """Read only the features with these values, such as `{ region = "north" }`."""
    field: str | None = None
    """The column that names the areas. By default the only one, or `label`, `name`, `area` or `id`.
    """
    keep: (
        Annotated[list[Label], Field(min_length=1), or_just(str, list[Label], one_as_list)] | None
    ) = None
    """The areas to keep, as labels or patterns such as "6-*". By default all."""
    tolerance_m: NonNegative = 250
    """A segment outside every area joins the nearest within this distance."""
    length_km: Positive | None = None
    """On a straight coast, the length of each area, in place of a file."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require_one("file", "length_km")
        if self.file is None and (extra := self.given("layer", "crs", "where", "field", "keep")):
            raise ValueError(f"gives {extra[0]}, which goes with file and not with length_km")
        return self


class CoastSettings(Section):
    """Where the habitat is. Give one of `land`, `bbox` alone, `straight_km` or `patches`."""

    land: Annotated[LandFile, or_just(Path, LandFile, _file_as_table)] | None = None
    """Land polygons or a shoreline, to cut into segments. Beside `patches`, it gives their exposure
    and blocks larvae.
    """
    bbox: Box | None = None
    """The study area, as west, south, east and north in degrees. Alone, it takes the land from the
    `world` extra.
    """
    straight_km: Annotated[float, Field(gt=0, le=1e7)] | None = None
    """The length of a straight shore, all of it semi-protected."""
    patches: Annotated[PatchFile, or_just(Path, PatchFile, _file_as_table)] | None = None
    """Ready-made lines, polygons or points, which are never cut."""
    segment_length_m: Positive = 500
    """The length of segment to aim for."""
    min_islet_m: NonNegative = 0
    """Islets with less shore than this are no habitat, but still block waves and larvae."""
    areas: Annotated[AreaSettings, or_just(Path, AreaSettings, _file_as_table)] | None = None
    """Management areas, which are each strategy's units unless it has its own."""
    reserves: Annotated[LayerFile, or_just(Path, LayerFile, _file_as_table)] | None = None
    """Polygons of no-take reserves (MPAs) that every strategy has."""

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
    """Polygons, a layer of segments, or a table of `segment_id` or `PUID`."""
    layer: str | None = None
    """The layer to read, if there are several."""
    crs: Label | None = None
    """The coordinate reference system, if the file's is missing or wrong."""
    sheet: str | None = None
    """The sheet of a workbook to read."""
    encoding: str | None = None
    """A table's text encoding, such as "cp1250", where it can't be detected."""
    decimal: Literal[".", ","] | None = None
    """A table's decimal mark, where numbers such as 1,234 are ambiguous."""
    columns: dict[str, str] | None = None
    """Your name for each of our columns, such as `{ segment_id = "Cell" }`."""
    where: Where | None = None
    """Use only the rows or features with these values, such as `{ Type = ["SMR", "FMR"] }`."""

    @model_validator(mode="after")
    def _options_need_a_file(self) -> Self:
        self._only_with("file", "where", "layer", "crs", "sheet", "encoding", "decimal", "columns")
        return self

    def _only_with(self, key: str, *dependants: str) -> None:
        if getattr(self, key) is None and (given := self.given(*dependants)):
            raise ValueError(f"gives {' and '.join(given)}, which can only be used with {key}")


class UnitsSettings(Zones):
    """Management units, which open and close as one. Give one of `count`, `length_km` or `file`."""

    count: Annotated[Count, Field(le=1_000_000)] | None = None
    """This many units of nearly equal size, each compact and connected by water."""
    length_km: Positive | None = None
    """Units of nearly equal size, with about this much shore in each."""
    field: str | None = None
    """The column that names the units. By default the only one, or the first of `unit`, `label`,
    `name`, `area` and `id`.
    """

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require_one("count", "length_km", "file")
        self._only_with("file", "field")
        return self


class ReservesSettings(Zones):
    """No-take reserves (MPAs). Give one of `file`, `segments`, `areas` or `share`."""

    segments: list[Label] | None = None
    """Close the segments with these ids."""
    areas: list[Label] | None = None
    """Close these areas of the coast, as labels or patterns such as "7-*"."""
    share: Share | None = None
    """Close this share of the habitat, in evenly spaced reserves of about 30 km of shore."""
    count: Annotated[Count, Field(le=1_000_000)] | None = None
    """With `share`: the number of reserves."""
    length_km: Positive | None = None
    """With `share`: the shore in each reserve."""
    start_year: int | None = None
    """Reserves, the coast's own too, are fished until this year. By default they close when
    management begins. An earlier year only dates them for the rules: to close them in the past,
    give them in `[[history]]` too.
    """
    recruit_spillover: Share = 0
    """The share of a reserve's recruits that move to the shore nearest to it."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self._only_with("share", "count", "length_km")
        self.require_one("file", "segments", "areas", "share")
        self.allow_one("count", "length_km")
        return self


class AccessSettings(Zones):
    """The shore that a fleet may fish: by `file` or `areas`, by `port_km`, or by both."""

    areas: list[Label] | None = None
    """These areas of the coast, as labels or patterns such as "7-*"."""
    port_km: Positive | None = None
    """The shore within this distance by water of any of the fleet's ports."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.allow_one("file", "areas")
        if not self.given("file", "areas", "port_km"):
            raise ValueError("needs one of file, areas, port_km")
        return self


class Port(Section):
    """A home port of vessels."""

    name: Label
    """The port's name."""
    lon: Annotated[float, Field(ge=-180, le=360)]
    """Its longitude in degrees, negative in the west."""
    lat: float
    """Its latitude in degrees, negative in the south."""

    @model_validator(mode="after")
    def _on_the_globe(self) -> Self:
        if abs(self.lat) > 90:
            raise ValueError(f"lat is {self.lat:g}, beyond the poles. Are lon and lat swapped?")
        return self
