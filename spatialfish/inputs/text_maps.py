"""Map formats that are text: GeoJSON (RFC 7946, and the ``crs`` member of 2008), KML and GPX.

GDAL is not used. For GeoJSON, it downloads a linked CRS and turns labels that look like dates into
dates. For KML, some of its builds drop a placemark's data, and others follow the file's links.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
import pandas as pd
import shapely

from spatialfish.errors import InputError, warn
from spatialfish.inputs.crs import LONLAT
from spatialfish.inputs.features import Features, Layer, line_of, point_of, polygon_of

_SINGLE = {"Point": point_of, "LineString": line_of, "Polygon": polygon_of}
_MULTIPLE = {
    "MultiPoint": shapely.MultiPoint,
    "MultiLineString": shapely.MultiLineString,
    "MultiPolygon": shapely.MultiPolygon,
}
_MALFORMED = (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError)

_NUMERIC_TYPES = {"int", "uint", "short", "ushort", "float", "double"}


def geojson_layer(text: str, name: str, place: str) -> Layer:
    try:
        document = json.loads(text, strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place} is damaged ({error}). Save or download it again.") from error
    features = _geojson_features(document, place)
    return Layer(
        str(document.get("name") or name), lambda: _read_geojson(features, document, place)
    )


def _geojson_features(document: dict[str, Any], place: str) -> list[Any]:
    kind = str(document.get("type"))
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        return document["features"]
    if kind == "Feature":
        return [document]
    if kind in (*_SINGLE, *_MULTIPLE, "GeometryCollection"):
        return [{"geometry": document}]
    raise InputError(f"{place} is JSON but not GeoJSON. Save it as GeoJSON or as a GeoPackage.")


def _read_geojson(features: list[Any], document: dict[str, Any], place: str) -> Features:
    shapes = np.empty(len(features), dtype=object)
    records = []
    for index, feature in enumerate(features):
        try:
            shapes[index] = _shape(feature.get("geometry"))
            properties = feature.get("properties") or {}
            records.append({name: _scalar(value) for name, value in properties.items()})
        except _MALFORMED as error:
            raise InputError(
                f"{place}, feature {index + 1}: this is not GeoJSON ({error}). Correct or remove "
                "the feature."
            ) from error
    attributes = pd.DataFrame(records, index=range(len(records)))
    ids = [_scalar(feature.get("id")) for feature in features]
    are_labels = any(given is not None and str(given) != str(n) for n, given in enumerate(ids))
    if are_labels and "id" not in attributes.columns.astype(str).str.lower():
        attributes["id"] = ids
    return Features(attributes, shapes, _stated_crs(document.get("crs")))


def _shape(geometry: dict[str, Any] | None) -> shapely.Geometry | None:
    if not geometry:
        return None
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return shapely.GeometryCollection([_shape(part) for part in geometry["geometries"] if part])
    coordinates = geometry["coordinates"] or []
    if kind in _SINGLE:
        return _SINGLE[kind](coordinates)
    parts = [_SINGLE[kind.removeprefix("Multi")](part) for part in coordinates]
    return _MULTIPLE[kind]([part for part in parts if not part.is_empty])


def _scalar(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _stated_crs(member: Any) -> str | None:
    """The CRS of a GeoJSON ``crs`` member, or None for a link, which is not followed."""
    match member:
        case None:
            return LONLAT
        case str(name) | {"properties": {"name": str(name)}}:
            return LONLAT if name.upper().endswith("CRS84") else name
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    return None


def kml_layers(text: str, name: str, place: str) -> list[Layer]:
    root = _parse_xml(text, place)
    if links := len(root.findall(".//NetworkLink")):
        warn(
            f"{place} has {links} link(s) to other files, which are not followed. If features are "
            "missing, open it in Google Earth or QGIS and save them in one file."
        )
    numeric = {
        field.get("name", "")
        for field in root.iter("SimpleField")
        if field.get("type") in _NUMERIC_TYPES
    }
    folders: dict[str, list[Element]] = {}
    for folder in root.iter():
        if placemarks := folder.findall("Placemark"):
            folders.setdefault(_text(folder.find("name")) or name, []).extend(placemarks)
    return [
        Layer(title, partial(_read_kml, placemarks, numeric, place), is_folder=True)
        for title, placemarks in folders.items()
    ]


def gpx_layers(text: str, place: str) -> list[Layer]:
    """Whichever of ``tracks`` (a line for each segment), ``routes`` and ``waypoints`` it has."""
    root = _parse_xml(text, place)
    segments = [
        (track, segment.findall("trkpt"))
        for track in root.findall("trk")
        for segment in track.findall("trkseg")
    ]
    found = {
        ("tracks", "lines"): [(track, fixes) for track, fixes in segments if fixes],
        ("routes", "lines"): [(route, route.findall("rtept")) for route in root.findall("rte")],
        ("waypoints", "points"): [(point, [point]) for point in root.findall("wpt")],
    }
    return [
        Layer(name, partial(_read_gpx, records, kind, f"{place}, layer '{name}'"), kind)
        for (name, kind), records in found.items()
        if records
    ]


def _read_gpx(records: list[tuple[Element, list[Element]]], kind: str, place: str) -> Features:
    shapes = np.empty(len(records), dtype=object)
    for index, (_, fixes) in enumerate(records):
        positions = [[fix.get("lon", ""), fix.get("lat", "")] for fix in fixes]
        try:
            shapes[index] = line_of(positions) if kind == "lines" else point_of(positions[0])
        except ValueError as error:
            raise InputError(
                f"{place}, feature {index + 1}: a position has no lat and lon in decimal degrees. "
                "Correct or remove it."
            ) from error
    times = ((_text(fix.find("time")) for fix in fixes) for _, fixes in records)
    fields = {
        "name": [_text(owner.find("name")) or None for owner, _ in records],
        "date": [next(filter(None, each), None) for each in times],
    }
    return Features(pd.DataFrame(fields), shapes, LONLAT)


def _parse_xml(text: str, place: str) -> Element:
    """The XML tree with namespace prefixes stripped, since KML files often don't declare them."""

    def refuse_entity(*_: object) -> None:
        raise InputError(
            f"{place} defines XML entities, which can stand for other files and are not read. "
            "Save it again without them."
        )

    tree = TreeBuilder()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attrs: tree.start(tag.rpartition(":")[2], attrs)
    parser.EndElementHandler = lambda tag: tree.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = tree.data
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"{place} is damaged ({error}). Save or download it again.") from error
    return tree.close()


def _read_kml(placemarks: list[Element], numeric: set[str], place: str) -> Features:
    shapes = np.empty(len(placemarks), dtype=object)
    for index, placemark in enumerate(placemarks):
        try:
            parts = list(_kml_geometries(placemark))
        except ValueError as error:
            raise InputError(
                f"{place}, placemark '{_text(placemark.find('name')) or index + 1}': its "
                "coordinates are not longitude,latitude with decimal points. Correct them."
            ) from error
        shapes[index] = parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)
    attributes = pd.DataFrame(map(_kml_fields, placemarks), index=range(len(placemarks)))
    for field in numeric.intersection(attributes):
        with suppress(ValueError):
            attributes[field] = pd.to_numeric(attributes[field])
    return Features(attributes, shapes, LONLAT)


def _kml_fields(placemark: Element) -> dict[str, str]:
    fields = {
        "Name": _text(placemark.find("name")),
        "description": _text(placemark.find("description")),
        "timestamp": _text(placemark.find("TimeStamp/when")),
    }
    for data in placemark.iter("Data"):
        fields[data.get("name", "")] = _text(data.find("value"))
    for data in placemark.iter("SimpleData"):
        fields[data.get("name", "")] = _text(data)
    return {name: value for name, value in fields.items() if name and value}


def _kml_geometries(placemark: Element) -> Iterator[shapely.Geometry]:
    in_polygons = set(placemark.iterfind(".//Polygon//LinearRing"))
    for element in placemark.iter():
        if element.tag == "Point":
            yield from map(point_of, _kml_positions(element))
        elif element.tag in ("LineString", "LinearRing") and element not in in_polygons:
            yield line_of(_kml_positions(element))
        elif element.tag == "Track":
            yield line_of([_text(position).split() for position in element.iter("coord")])
        elif element.tag == "Polygon":
            outline = element.findall("outerBoundaryIs/LinearRing")
            holes = element.findall("innerBoundaryIs/LinearRing")
            yield polygon_of([_kml_positions(ring) for ring in outline + holes])


def _kml_positions(element: Element) -> list[list[str]]:
    text = re.sub(r" ?, ?", ",", " ".join(_text(element.find("coordinates")).split()))
    positions = [position.rstrip(",").split(",") for position in text.split()]
    if any(len(position) > 3 for position in positions):
        raise ValueError("decimal commas")
    return positions


def _text(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()
