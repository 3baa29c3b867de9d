"""A set of zones, with its files for a GIS, a chart plotter and a regulation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialfish.arrays import Bools
from spatialfish.coast.zones.files import zone_of_each_segment
from spatialfish.design.zones.anneal import Ring, edges_of
from spatialfish.design.zones.chart import TICKS_PER_DEGREE, Chart, Corner
from spatialfish.inputs.crs import LONLAT
from spatialfish.wording import rounded

FILE = "zones.gpkg"
Kind = Literal["unit", "reserve"]

_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)
_KML_COLOURS = {"unit": "ff9e5f2b", "reserve": "ff2b1fb0"}  # alpha, blue, green, red


class Zone(NamedTuple):
    name: str
    kind: Kind
    ring: Ring
    first_year: int  # of a unit's first opening, or of a reserve's closing

    @property
    def title(self) -> str:
        return f"{self.kind.capitalize()} {self.name}"

    @property
    def corners(self) -> Ring:
        """Clockwise from the north-west, as a regulation lists them."""
        clockwise = self.ring[::-1]
        first = max(range(len(clockwise)), key=lambda at: clockwise[at][1] - clockwise[at][0])
        return (*clockwise[first:], *clockwise[:first])


def units_of(rings: Sequence[Ring], first_years: Sequence[int]) -> list[Zone]:
    pairs = enumerate(zip(rings, first_years, strict=True), start=1)
    return [Zone(str(number), "unit", ring, int(year)) for number, (ring, year) in pairs]


def reserves_of(rings: Sequence[Ring], year: int) -> list[Zone]:
    return [Zone(f"R{number}", "reserve", ring, year) for number, ring in enumerate(rings, 1)]


@dataclass(frozen=True, eq=False)
class Zones:
    """Units tile the chart. Reserves lie over them, and are closed whatever their unit does."""

    chart: Chart
    zones: list[Zone]

    def of_kind(self, kind: Kind) -> list[Zone]:
        return [zone for zone in self.zones if zone.kind == kind]

    @cached_property
    def layer(self) -> gpd.GeoDataFrame:
        rows = [(zone.name, zone.kind, zone.first_year) for zone in self.zones]
        shapes = [shapely.Polygon(np.divide(zone.corners, TICKS_PER_DEGREE)) for zone in self.zones]
        table = pd.DataFrame(rows, columns=["zone", "kind", "first_year"])
        return gpd.GeoDataFrame(table, geometry=shapes, crs=LONLAT)

    @cached_property
    def segments(self) -> dict[str, Bools]:
        """Each zone's segments, as a scenario that reads the layer finds them."""
        found: dict[str, Bools] = {}
        for _, own in self.layer.groupby("kind"):
            row = zone_of_each_segment(self.chart.coast, own.geometry)[0]
            found |= {name: row == at for at, name in enumerate(own["zone"])}
        return found

    @cached_property
    def closed(self) -> Bools:
        nothing = np.zeros(len(self.chart.coast), bool)
        return np.logical_or.reduce(
            [nothing, *(self.segments[z.name] for z in self.of_kind("reserve"))]
        )

    @property
    def boundaries(self) -> pd.DataFrame:
        rows = [
            (zone.name, number, *degrees(corner), position_text(corner))
            for zone in self.zones
            for number, corner in enumerate(zone.corners, start=1)
        ]
        return pd.DataFrame(rows, columns=["zone", "corner", "lon", "lat", "position"])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"zones": self.layer, "boundaries": self.boundaries}

    def write_for_plotters(self, folder: Path) -> None:
        write_xml(self._kml(), folder / "zones.kml")
        write_xml(self._gpx(), folder / "zones.gpx")

    def boundary_text(self, zone: Zone) -> str:
        legs = [
            f"{self._course(start, end)} to {position_text(end)}"
            for start, end in edges_of(zone.corners)
        ]
        legs[-1] = f"{self._course(zone.corners[-1], zone.corners[0])} to the start"
        return f"From {position_text(zone.corners[0])}, " + "; then ".join(legs) + "."

    def crossings(self, zones: Sequence[Zone]) -> int:
        """How many stretches of water these zones' boundaries cross, within the chart."""
        lines = {(min(edge), max(edge)) for zone in zones for edge in edges_of(zone.ring)}
        wet = (self.chart.over_water(*line) for line in lines if not self.chart.is_outer(*line))
        return sum(int((np.diff(each * 1, prepend=0) > 0).sum()) for each in wet)

    def _course(self, start: Corner, end: Corner) -> str:
        chart = self.chart
        east, north = np.subtract(end, start) * chart.km_per_tick
        heading = "due " * bool(east == 0 or north == 0)
        heading += _COMPASS[round(np.degrees(np.arctan2(east, north)) / 45) % 8]
        km, wet = chart.length_km(start, end), chart.over_water(start, end).mean()
        over = "over land" if wet == 0 else "over water"
        if 0 < wet < 0.97:
            over = f"({rounded(wet * km)} km of it over water)"
        return (
            f"{rounded(km)} km {heading} "
            f"{'along the outer limit' if chart.is_outer(start, end) else over}"
        )

    def _outlines(self) -> Iterator[tuple[Zone, list[tuple[float, float]]]]:
        return ((zone, [*map(degrees, (*zone.corners, zone.corners[0]))]) for zone in self.zones)

    def _kml(self) -> Element:
        document = SubElement(
            root := Element("kml", xmlns="http://www.opengis.net/kml/2.2"), "Document"
        )
        for zone, outline in self._outlines():
            mark = SubElement(document, "Placemark")
            add_text(mark, "name", zone.title)
            style = SubElement(mark, "Style")
            add_text(SubElement(style, "LineStyle"), "color", _KML_COLOURS[zone.kind])
            fill = "50" if zone.kind == "reserve" else "00"
            add_text(SubElement(style, "PolyStyle"), "color", fill + _KML_COLOURS[zone.kind][2:])
            ring = SubElement(
                SubElement(SubElement(mark, "Polygon"), "outerBoundaryIs"), "LinearRing"
            )
            add_text(ring, "coordinates", " ".join(f"{lon},{lat}" for lon, lat in outline[::-1]))
        return root

    def _gpx(self) -> Element:
        """A closed route for each zone, since GPX has no polygons."""
        root = gpx_root()
        for zone, outline in self._outlines():
            add_text(route := SubElement(root, "rte"), "name", zone.title)
            for number, (lon, lat) in enumerate(outline):
                point = SubElement(route, "rtept", lat=str(lat), lon=str(lon))
                add_text(point, "name", f"{zone.name}-{number % len(zone.ring) + 1}")
        return root


def degrees(corner: Corner) -> tuple[float, float]:
    lon, lat = np.divide(corner, TICKS_PER_DEGREE).tolist()
    return round(lon - 360 * round(lon / 360), 8), round(lat, 8)


def position_text(corner: Corner) -> str:
    """In degrees and minutes, latitude first."""

    def part(angle: float, sides: str) -> str:
        whole, ticks = divmod(round(abs(angle) * TICKS_PER_DEGREE), TICKS_PER_DEGREE)
        return f"{whole}°{ticks / 10:04.1f}'{sides[angle < 0]}"

    lon, lat = degrees(corner)
    return f"{part(lat, 'NS')} {part(lon, 'EW')}"


def gpx_root() -> Element:
    return Element(
        "gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="spatialfish"
    )


def add_text(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = text


def write_xml(root: Element, path: Path) -> None:
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
