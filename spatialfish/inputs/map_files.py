"""Finding the layers in a file, an archive or a folder. A file's content decides its format."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.features import Layer
from spatialfish.inputs.files import (
    LARGEST_LAYER_BYTES,
    MAX_MEMBERS,
    ZIP_SIGNATURE,
    check_memory,
    check_size,
    decode,
    unpack,
)
from spatialfish.inputs.gis_files import geodatabase_layers, geopackage_layers, shapefile_layer
from spatialfish.inputs.text_maps import geojson_layer, gpx_layers, kml_layers

MAP_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".kml", ".gpx")
ARCHIVE_SUFFIXES = (".zip", ".kmz", ".shz")

_FORMATS = "a GeoPackage, a shapefile (.shp), GeoJSON, KML, KMZ, GPX or a geodatabase, zipped or not"
_SQLITE_SIGNATURE = b"SQLite format 3\0"
_SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"
_KML_START = re.compile(r"<(\w+:)?(kml|Document|Folder|Placemark)[\s>]")
_GPX_START = re.compile(r"<(\w+:)?gpx[\s>]")
_XML_ENCODING = re.compile(r"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
_MEMORY_PER_TEXT_BYTE = 12


def find_layers(path: Path, temp_folder: Path) -> list[Layer]:
    """The layers in ``path``. They can be read only while ``temp_folder`` exists."""
    if path.is_dir():
        return _in_folder(path, temp_folder, path)
    if not _first_bytes(path).startswith(ZIP_SIGNATURE):
        return _in_file(path, temp_folder, str(path))
    check_size(path, path.stat().st_size, limit=LARGEST_LAYER_BYTES)
    unpacked = Path(tempfile.mkdtemp(dir=temp_folder))
    unpack(path, unpacked)
    return _in_folder(unpacked, temp_folder, path)


def _in_folder(folder: Path, temp_folder: Path, shown: Path) -> list[Layer]:
    files = _visible_files(folder, shown)
    found: list[tuple[str, Layer]] = []
    for file in files:
        if file.name.lower() == "a00000001.gdbtable":
            source, find = file.parent, geodatabase_layers
        elif _is_map(file):
            source, find = file, _in_file
        else:
            continue
        inside = source.relative_to(folder)
        found += [
            (inside.as_posix(), layer) for layer in find(source, temp_folder, str(shown / inside))
        ]
    archives = [file.name for file in files if file.suffix.lower() in ARCHIVE_SUFFIXES]
    advice = f"To read {listed(archives)} inside it, give that file itself." if archives else ""
    if not found:
        raise InputError(f"{shown} holds no map. {advice or f'Give {_FORMATS}.'}")
    if archives and folder != shown:
        warn(f"{shown}: archives within archives are not opened. {advice}")
    if len({source for source, _ in found}) == 1:
        return [layer for _, layer in found]
    names = [layer.name.casefold() for _, layer in found]
    return [
        replace(
            layer,
            name=f"{source}/{layer.name}" if names.count(name) > 1 else layer.name,
            is_folder=layer.is_folder and shown.suffix.lower() == ".kmz",
        )
        for name, (source, layer) in zip(names, found, strict=True)
    ]


def _visible_files(folder: Path, shown: Path) -> list[Path]:
    files = []
    for count, file in enumerate(folder.rglob("*")):
        if count > 2 * MAX_MEMBERS:
            raise InputError(f"{shown} holds too many files to search. Give the map's own path.")
        parts = file.relative_to(folder).parts
        if file.is_file() and not any(part.startswith((".", "__MACOSX")) for part in parts):
            files.append(file)
    return sorted(files)


def _is_map(file: Path) -> bool:
    if file.suffix.lower() == ".json":  # more often metadata than a map
        return b'"Feature' in _first_bytes(file)
    return file.suffix.lower() in MAP_SUFFIXES


def _in_file(path: Path, temp_folder: Path, place: str) -> list[Layer]:
    start = _first_bytes(path)
    if start.startswith(_SQLITE_SIGNATURE):
        return geopackage_layers(path, temp_folder, place)
    if start.startswith(_SHAPEFILE_SIGNATURE) and path.suffix.lower() != ".shx":
        return [shapefile_layer(path, temp_folder, place)]
    opening = start.replace(b"\0", b"").decode("ascii", errors="ignore").lstrip()
    if opening.startswith("{"):
        return [geojson_layer(_text(path, place, None), path.stem, place)]
    declared = _XML_ENCODING.match(opening)
    if opening.startswith("<") and _GPX_START.search(opening):
        return gpx_layers(_text(path, place, declared and declared[1]), place)
    if opening.startswith("<") and _KML_START.search(opening):
        return kml_layers(_text(path, place, declared and declared[1]), path.stem, place)
    problem = "is not a map in a format that is read" if start else "is empty"
    raise InputError(f"{place} {problem}. Give {_FORMATS}.")


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8192)


def _text(path: Path, place: str, encoding: str | None) -> str:
    check_size(place, path.stat().st_size, limit=LARGEST_LAYER_BYTES)
    check_memory(place, path.stat().st_size * _MEMORY_PER_TEXT_BYTE)
    return decode(path.read_bytes(), Path(place), encoding=encoding)
