"""GeoJSON (RFC 7946, and the ``crs`` member of 2008).

GDAL is not used, since it downloads a linked CRS and turns labels that look like dates into dates.
"""

import json
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatialfish.errors import InputError
from spatialfish.inputs.features import LONLAT, Features, Layer, line_of, point_of, polygon_of

_SINGLE = {"Point": point_of, "LineString": line_of, "Polygon": polygon_of}
_MULTIPLE = {
    "MultiPoint": shapely.MultiPoint,
    "MultiLineString": shapely.MultiLineString,
    "MultiPolygon": shapely.MultiPolygon,
}
_MALFORMED = (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError)


def geojson_layer(text: str, name: str, place: str) -> Layer:
    try:
        document = json.loads(text, strict=False)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place} is damaged ({error}). Save or download it again.") from error
    features = _features(document, place)
    return Layer(str(document.get("name") or name), lambda: _read(features, document, place))


def _features(document: dict[str, Any], place: str) -> list[Any]:
    kind = str(document.get("type"))
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        return document["features"]
    if kind == "Feature":
        return [document]
    if kind in (*_SINGLE, *_MULTIPLE, "GeometryCollection"):
        return [{"geometry": document}]
    raise InputError(f"{place} is JSON but not GeoJSON. Save it as GeoJSON or as a GeoPackage.")


def _read(features: list[Any], document: dict[str, Any], place: str) -> Features:
    shapes = np.empty(len(features), dtype=object)
    records = []
    for index, feature in enumerate(features):
        try:
            shapes[index] = _shape(feature.get("geometry"))
            properties = feature.get("properties") or {}
            records.append({name: _flat(value) for name, value in properties.items()})
        except _MALFORMED as error:
            raise InputError(
                f"{place}, feature {index + 1}: this is not GeoJSON ({error}). Correct or remove "
                "the feature."
            ) from error
    attributes = pd.DataFrame(records, index=range(len(records)))
    ids = [_flat(feature.get("id")) for feature in features]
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


def _flat(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _stated_crs(member: Any) -> str | None:
    """None for a CRS that is only linked to: the link is not followed."""
    match member:
        case None:
            return LONLAT
        case str(name) | {"properties": {"name": str(name)}}:
            return LONLAT if name.upper().endswith("CRS84") else name
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    return None
