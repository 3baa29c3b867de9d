"""Finding the layers in a file, an archive or a folder. A file's content decides its format."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

from spatialfish.errors import InputError, error_context, listed, warn
from spatialfish.inputs.features import Layer, concatenated
from spatialfish.inputs.files import (
    LARGEST_LAYER_BYTES,
    LARGEST_UNPACKED_BYTES,
    MAX_MEMBERS,
    ZIP_SIGNATURE,
    check_memory,
    check_size,
    decode,
    describe_format,
    opened_archive,
    unpack,
)
from spatialfish.inputs.gis_files import geodatabase_layers, geopackage_layers, shapefile_layer
from spatialfish.inputs.text_maps import geojson_layer, gpx_layers, kml_layers

MAP_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".kml", ".gpx")
ARCHIVE_SUFFIXES = (".zip", ".kmz", ".shz")

_FORMATS = (
    "a GeoPackage, a shapefile (.shp), GeoJSON, KML, KMZ, GPX or a geodatabase, zipped or not"
)
_SQLITE_SIGNATURE = b"SQLite format 3\0"
_SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"
_SHAPEFILE_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_KML_START = re.compile(r"<(\w+:)?(kml|Document|Folder|Placemark)[\s>]")
_GPX_START = re.compile(r"<(\w+:)?gpx[\s>]")
_XML_ENCODING = re.compile(r"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
_MEMORY_PER_TEXT_BYTE = 12
# Protected Planet splits a map among the archives NAME_shp_0.zip, NAME_shp_1.zip and so on.
_PART_NUMBER = re.compile(r"(?:(?<=[_-]shp)|(?<=shapefile))[_-]?\d(\.zip)?(?=/|$)", re.IGNORECASE)


def find_layers(path: Path, temp_folder: Path) -> list[Layer]:
    """The layers in ``path``. They can be read only while ``temp_folder`` exists."""
    if _PART_NUMBER.search("/".join(path.parts[-2:])):
        warn(
            f"{path} seems to be just one part of a download. To read all, give the whole download."
        )
    if path.is_dir():
        return _in_folder(path, temp_folder, path)
    start = _first_bytes(path)
    if not start.startswith(ZIP_SIGNATURE):
        return _in_file(path, temp_folder, str(path))
    check_size(path, path.stat().st_size, limit=LARGEST_LAYER_BYTES)
    return _in_folder(_unpacked(path, temp_folder), temp_folder, path)


def _unpacked(archive: Path, temp_folder: Path) -> Path:
    folder = Path(tempfile.mkdtemp(dir=temp_folder))
    unpack(archive, folder)
    return folder


def _in_folder(folder: Path, temp_folder: Path, shown: Path) -> list[Layer]:
    files = _visible_files(folder, shown)
    found = _maps_among(files, temp_folder, shown)
    archives = {
        name: file for name, file in files.items() if name.suffix.lower() in ARCHIVE_SUFFIXES
    }
    # Archives beside a map are old copies or extras, unless they are its other parts.
    opened = {
        name: file
        for name, file in archives.items()
        if not found or (_PART_NUMBER.search(name.name) and not file.with_suffix("").is_dir())
    }
    inner = _files_within(opened, temp_folder, shown)
    found = _with_parts_joined(found + _maps_among(inner, temp_folder, shown), shown)
    closed = [
        name.name
        for name in (files | inner).keys() - opened.keys()
        if name.suffix.lower() in ARCHIVE_SUFFIXES
    ]
    advice = f"To read {listed(sorted(closed))}, give that file itself." if closed else ""
    if not found:
        kind = None if shown.is_dir() else describe_format(_first_bytes(shown))
        problem = f"is {kind}, not a map" if kind else "holds no map"
        raise InputError(f"{shown} {problem}. {advice or f'Give {_FORMATS}.'}")
    if closed and folder != shown:
        warn(f"{shown}: some archives inside it were not opened. {advice}")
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


def _maps_among(files: dict[Path, Path], temp_folder: Path, shown: Path) -> list[tuple[str, Layer]]:
    """Every layer, with the name of the file that holds it."""
    found: list[tuple[str, Layer]] = []
    for name, file in files.items():
        if file.name.lower() == "a00000001.gdbtable":
            inside, source, find = name.parent, file.parent, geodatabase_layers
        elif _is_map(file):
            inside, source, find = name, file, _in_file
        else:
            continue
        found += [
            (inside.as_posix(), layer) for layer in find(source, temp_folder, str(shown / inside))
        ]
    return found


def _files_within(archives: dict[Path, Path], temp_folder: Path, shown: Path) -> dict[Path, Path]:
    """The files in these archives, which together must keep to the limits of one."""
    files: dict[Path, Path] = {}
    size = count = 0
    for name, file in archives.items():
        with error_context(str(shown / name)), opened_archive(file) as archive:
            size += sum(member.file_size for member in archive.infolist())
            count += len(archive.infolist())
        check_size(shown, size, limit=LARGEST_UNPACKED_BYTES, verb="unpacks to at least")
        if count > MAX_MEMBERS:
            raise InputError(f"{shown} holds too many files to search. Give the map's own path.")
    for name, file in archives.items():
        inside = _visible_files(_unpacked(file, temp_folder), shown)
        files |= {name / member: unpacked for member, unpacked in inside.items()}
    return files


def _with_parts_joined(found: list[tuple[str, Layer]], shown: Path) -> list[tuple[str, Layer]]:
    wholes: dict[tuple[str, str], list[Layer]] = {}
    for source, layer in sorted(found, key=lambda pair: Path(pair[0])):
        wholes.setdefault((_PART_NUMBER.sub("", source), layer.name), []).append(layer)

    def joined(parts: list[Layer]) -> Layer:
        return replace(parts[0], read=lambda: concatenated([part.read() for part in parts], shown))

    return [(source, joined(parts)) for (source, _), parts in wholes.items()]


def _visible_files(folder: Path, shown: Path) -> dict[Path, Path]:
    """A folder's files, by their names within it."""
    files = []
    for count, file in enumerate(folder.rglob("*")):
        if count > 2 * MAX_MEMBERS:
            raise InputError(f"{shown} holds too many files to search. Give the map's own path.")
        parts = file.relative_to(folder).parts
        if file.is_file() and not any(part.startswith((".", "__MACOSX")) for part in parts):
            files.append(file)
    return {file.relative_to(folder): file for file in sorted(files)}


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
    if path.suffix.lower() in _SHAPEFILE_SIDECARS:
        raise InputError(f"{place} is just one part of a shapefile. Give its .shp.")
    problem = "is not a map in a format that is read" if start else "is empty"
    if kind := describe_format(start):
        problem = f"is {kind}, not a map that can be read"
    raise InputError(f"{place} {problem}. Give {_FORMATS}.")


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8192)


def _text(path: Path, place: str, encoding: str | None) -> str:
    check_size(place, path.stat().st_size, limit=LARGEST_LAYER_BYTES)
    check_memory(place, path.stat().st_size * _MEMORY_PER_TEXT_BYTE)
    return decode(path.read_bytes(), Path(place), encoding=encoding)
