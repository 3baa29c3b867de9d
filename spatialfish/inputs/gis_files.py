"""GeoPackages, shapefiles and geodatabases, through GDAL.

GDAL picks a driver by a file's name, its content and the files beside it, and some drivers open
other files or the network. So it is only ever shown a checked copy, alone and under a plain name.
"""

import re
import shutil
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import CRSError, DataLayerError, DataSourceError

from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.crs import check_self_contained
from spatialfish.inputs.features import ROW_ID_FIELDS, Features, Layer
from spatialfish.inputs.files import LARGEST_LAYER_BYTES, check_memory, check_size, shapefile_parts

_MEMORY_PER_BYTE = 5
_KIND_BY_WORD = {"Point": "points", "LineString": "lines", "Polygon": "polygons"}
_GEODATABASE_PART = re.compile(r"a[0-9a-f]{8}\.gdbtab(le|lx)", re.IGNORECASE)
_INDEX_TABLE = re.compile(
    r"""CREATE VIRTUAL TABLE ("[^"]*"|'[^']*'|\[[^]]*]|\w+)\s+USING\s+(rtree|fts\d)\s*\(""", re.I
)
_UNSTATED_CODE_PAGES = (0x00, 0x57)  # a .dbf's codes for none and for the system default


def geopackage_layers(path: Path, temp_folder: Path, place: str) -> list[Layer]:
    # While QGIS has a GeoPackage open, the latest edits are in its write-ahead log.
    parts = {"map.gpkg": path, "map.gpkg-wal": path.with_name(f"{path.name}-wal")}
    copy = _copy(parts, temp_folder, place) / "map.gpkg"
    with _as_input_errors(place), closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA synchronous = OFF")  # a scratch copy needn't wait for the disk
        database.text_factory = lambda text: text.decode(errors="replace")
        _restrict_to_stored_tables(database, place)
    return _layers(copy, place)


def geodatabase_layers(path: Path, temp_folder: Path, place: str) -> list[Layer]:
    files = (file for file in path.iterdir() if _GEODATABASE_PART.fullmatch(file.name))
    parts = {f"map.gdb/{file.name.lower()}": file for file in files}
    return _layers(_copy(parts, temp_folder, place) / "map.gdb", place)


def shapefile_layer(path: Path, temp_folder: Path, place: str) -> Layer:
    return Layer(path.stem, partial(_read_shapefile, path, temp_folder, place))


def _copy(parts: dict[str, Path], temp_folder: Path, place: str) -> Path:
    parts = {name: file for name, file in parts.items() if file.is_file()}
    size = sum(file.stat().st_size for file in parts.values())
    check_size(place, size, limit=LARGEST_LAYER_BYTES)
    check_memory(place, size * _MEMORY_PER_BYTE)
    folder = Path(tempfile.mkdtemp(dir=temp_folder))
    for name, file in parts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copyfile(file, folder / name)
    return folder


def _restrict_to_stored_tables(database: sqlite3.Connection, place: str) -> None:
    """Refuse virtual tables, which can read other files. Drop views, which may run for ever."""
    entries = database.execute("SELECT type, name, rootpage, sql FROM sqlite_master").fetchall()
    stored = {name.lower() for kind, name, page, _ in entries if kind == "table" and page}
    if not {"gpkg_contents", "gpkg_spatial_ref_sys"} <= stored:
        raise InputError(f"{place} is a database but not a GeoPackage. Save it as one.")
    for kind, name, page, sql in entries:
        if kind == "table" and not page and not _INDEX_TABLE.match(sql):
            raise InputError(
                f"{place} has a virtual table, '{name}', which can stand for another file. Export "
                "the layer that you need to a new GeoPackage."
            )
    for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys").fetchall():
        check_self_contained(" ".join(map(str, row)), place)
    for kind, name, _, _ in entries:
        if kind in ("view", "trigger"):
            database.execute(f'DROP {kind} IF EXISTS "{name.replace(chr(34), chr(34) * 2)}"')
    views = [name for kind, name, _, _ in entries if kind == "view"]
    unregister = "DELETE FROM gpkg_contents WHERE table_name = ? COLLATE NOCASE"
    if layers := [name for name in views if database.execute(unregister, [name]).rowcount]:
        warn(f"{place}: views are not read ({listed(layers)}). To use one, export it as a layer.")
    database.commit()


def _layers(copy: Path, place: str) -> list[Layer]:
    with _as_input_errors(place):
        found = pyogrio.list_layers(copy)
    return [
        Layer(name, partial(_read, copy, name, place), _kind(geometry_type))
        for name, geometry_type in found
        if geometry_type is not None
    ]


def _kind(geometry_type: str) -> str | None:
    return next((kind for word, kind in _KIND_BY_WORD.items() if word in geometry_type), None)


def _read(copy: Path, name: str | None, place: str, encoding: str | None = None) -> Features:
    with _as_input_errors(place):
        key = pyogrio.read_info(copy, layer=name, encoding=encoding)["fid_column"]
        meta, keys, wkb, fields = pyogrio.raw.read(
            copy, layer=name, encoding=encoding, force_2d=True, return_fids=True
        )
    attributes = pd.DataFrame(dict(enumerate(fields)), index=range(len(keys)))
    attributes.columns = list(meta["fields"])
    if key and key.lower() not in ROW_ID_FIELDS and key not in attributes:
        attributes[key] = keys
    if wkb is None:
        return Features(attributes, np.full(len(keys), None), meta["crs"])
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(wkb, on_invalid="ignore")
        unread = shapely.is_missing(shapes)
        shapes[unread] = shapely.from_wkb(wkb[unread], on_invalid="fix")
    closed = int((unread & ~shapely.is_missing(shapes)).sum())
    return Features(attributes, shapes, meta["crs"], open_rings=closed)


def _read_shapefile(path: Path, temp_folder: Path, place: str) -> Features:
    parts = shapefile_parts(path) | {".shp": path}
    copy = _copy({f"map{end}": file for end, file in parts.items()}, temp_folder, place) / "map.shp"
    if ".prj" in parts:
        projection = _small_text(parts[".prj"])
        check_self_contained(projection, place)
        copy.with_suffix(".prj").write_text(projection, encoding="utf-8")
    with _as_input_errors(place):
        count = _index_shapes(copy)
        try:
            pyogrio.read_info(copy, encoding="ISO-8859-1")
        except CRSError:
            copy.with_suffix(".prj").unlink(missing_ok=True)  # if damaged, it counts as none
        if ".dbf" not in parts:
            warn(f"{place} has no .dbf beside it, so its features have no fields.")
            return _read(copy, None, place)
        encoding = _dbf_encoding(copy.with_suffix(".dbf"), count, place)
    return _read(copy, None, place, encoding)


def _small_text(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(100_000).decode("utf-8-sig", errors="replace").strip()


def _index_shapes(shp: Path) -> int:
    """Count the shapes, and write their .shx if it was lost (ESRI's description, 1998)."""
    shx, size = shp.with_suffix(".shx"), shp.stat().st_size
    with shp.open("rb") as file:
        header = file.read(100)
        end = 2 * struct.unpack_from(">I", header, 24)[0]  # lengths are in 16-bit words
        if size < end:
            raise EOFError("the .shp is cut short")
        if not shx.exists():
            index = bytearray()
            while (start := file.tell()) < end:
                _, words = struct.unpack(">II", file.read(8))
                index += struct.pack(">II", start // 2, words)
                file.seek(2 * words, 1)
            length = struct.pack(">I", 50 + len(index) // 2)
            shx.write_bytes(header[:24] + length + header[28:] + index)
    return (shx.stat().st_size - 100) // 8


def _dbf_encoding(dbf: Path, shapes: int, place: str) -> str | None:
    """Check a .dbf's rows, and return its encoding, or None to use the one that is stated."""
    data = dbf.read_bytes()
    rows, start, row_size = struct.unpack_from("<IHH", data, 4)
    if rows != shapes or len(data) < start + rows * row_size:
        raise EOFError(f"the .dbf does not hold one row for each of its {shapes:,} shapes")
    names = b" ".join(data[at : at + 11].partition(b"\0")[0] for at in range(32, start - 31, 32))
    text = names + b" " + data[start : start + rows * row_size]
    cpg = dbf.with_suffix(".cpg")
    stated = _small_text(cpg) if cpg.exists() else ""
    if stated and not re.fullmatch("utf-?8|65001", stated, re.IGNORECASE):
        cpg.write_text(stated, encoding="utf-8")
        return None
    cpg.unlink(missing_ok=True)
    try:
        text.decode("utf-8")
    except UnicodeDecodeError:
        if data[29] not in _UNSTATED_CODE_PAGES:
            return None
        example = re.findall(rb"[A-Za-z]{0,20}[\x80-\xff]\S{0,20}", text)[0]
        warn(
            f"{place} is not UTF-8, so its encoding was taken to be Windows-1252, in which it has "
            f"'{example.decode('cp1252', 'replace')}'. If that is misspelt, name the encoding in a "
            ".cpg file beside it, or save it as a GeoPackage."
        )
        return "cp1252"
    return "UTF-8"


@contextmanager
def _as_input_errors(place: str) -> Iterator[None]:
    damage = (DataSourceError, DataLayerError, sqlite3.Error, struct.error, EOFError, UnicodeError)
    try:
        with warnings.catch_warnings():
            # GDAL warns of M values, open rings and the like. `Repairs` reports what matters.
            warnings.filterwarnings("ignore", module="pyogrio")
            yield
    except damage as error:
        reason = re.sub(r"\S*[/\\]map\.", "the .", str(error)).partition(";")[0].rstrip(".")
        raise InputError(f"{place} is damaged ({reason}). Save or download it again.") from error
