"""A file is read within limits, and can't make the reader open anything else."""

import os
import socket
import sqlite3
from contextlib import closing

import pytest

from spatialfish.errors import InputError, InputWarning
from spatialfish.inputs import files
from spatialfish.inputs.tables import read_table
from tests.inputs.maps import BOXES, assert_is_beds, beds, geojson, polygons, saved, zipped


@pytest.fixture
def address(monkeypatch):
    """The address of a listener of our own, which nothing may call."""
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/map"
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def vrt(source):
    layer = f"<OGRVRTLayer name='other'><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>"
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@pytest.mark.parametrize("suffix", ["vrt", "gpkg", "shp", "geojson", "kml", "gdb"])
def test_a_pointer_to_other_data_is_refused_under_any_name(tmp_path, address, suffix):
    for source in (saved(beds(), tmp_path / "other.gpkg"), f"/vsicurl/{address}"):
        pointer = tmp_path / f"a.{suffix}"
        pointer.write_text(vrt(source))
        for path in (pointer, zipped(tmp_path / "a.zip", {pointer.name: vrt(source)})):
            with pytest.raises(InputError, match=r"not a map|no map"):
                polygons(path)


def test_a_pointer_inside_kml_is_ignored_and_links_are_not_followed(tmp_path, address):
    link = f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>"
    other = saved(beds(), tmp_path / "other.gpkg")
    (tmp_path / "a.kml").write_text(f"<kml>{vrt(other)}{link}</kml>")
    with pytest.warns(InputWarning, match="not followed"), pytest.raises(InputError, match="no po"):
        polygons(tmp_path / "a.kml")


def test_xml_entities_are_refused(tmp_path, address):
    (tmp_path / "a.kml").write_text(
        f'<!DOCTYPE kml [<!ENTITY x SYSTEM "{address}">]><kml>&x;</kml>'
    )
    with pytest.raises(InputError, match="entities"):
        polygons(tmp_path / "a.kml")


def test_a_linked_crs_is_not_fetched(tmp_path, address):
    link = {"type": "link", "properties": {"href": address, "type": "proj4"}}
    with pytest.warns(InputWarning, match="states no CRS"):
        assert polygons(geojson(tmp_path / "a.json", BOXES, crs=link)).crs == "EPSG:4326"


@pytest.mark.parametrize("parameter", ["+init={}:1", "+proj=longlat +nadgrids={}"])
def test_a_crs_may_not_name_a_file(tmp_path, parameter):
    definition = parameter.format(tmp_path / "other")
    shapefile, package = saved(beds(), tmp_path / "a.shp"), saved(beds(), tmp_path / "a.gpkg")
    shapefile.with_suffix(".prj").write_text(definition)
    run_sql(package, f"UPDATE gpkg_spatial_ref_sys SET definition = '{definition}'")
    named = geojson(tmp_path / "a.json", BOXES, crs={"properties": {"name": definition}})
    for path in (shapefile, package, named):
        with pytest.raises(InputError, match="refers to another file"):
            polygons(path)


def test_a_virtual_table_is_refused(tmp_path):
    path = saved(beds(), tmp_path / "a.gpkg")
    table = f"CREATE VIRTUAL TABLE v USING VirtualOGR(''{tmp_path / 'other.gpkg'}'')"
    entry = f"INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, '{table}')"
    run_sql(path, f"PRAGMA writable_schema = ON; {entry}")
    with pytest.raises(InputError, match="virtual table"):
        polygons(path)


def test_a_view_is_not_run(tmp_path):
    path = saved(beds(), tmp_path / "a.gpkg")
    run_sql(
        path,
        """CREATE VIEW v AS SELECT * FROM a;
        INSERT INTO gpkg_contents (table_name, data_type) VALUES ('v', 'features');
        INSERT INTO gpkg_geometry_columns VALUES ('v', 'geom', 'POLYGON', 4326, 0, 0)""",
    )
    with pytest.warns(InputWarning, match=r"views are not read \(v\)"):
        assert_is_beds(polygons(path))


@pytest.mark.parametrize("read", [polygons, read_table])
def test_only_local_files_are_read(address, read):
    for path in (address, f"/vsicurl/{address}"):
        with pytest.raises(InputError, match="only local files"):
            read(path)


def test_an_archive_cannot_write_outside_its_folder(tmp_path):
    for name in ("../a.shp", "..\\a.shp", str(tmp_path / "a.shp")):
        with pytest.raises(InputError, match="outside the archive"):
            polygons(zipped(tmp_path / "a.zip", {name: "x"}))


@pytest.mark.parametrize("read", [polygons, read_table])
def test_an_archive_is_refused_by_its_unpacked_size(tmp_path, monkeypatch, read):
    monkeypatch.setattr(files, "LARGEST_UNPACKED_BYTES", files.MB)
    with pytest.raises(InputError, match="unpacks to 3 MB, and the limit is 1 MB"):
        read(zipped(tmp_path / "a.zip", {"a.shp": bytes(3 * files.MB)}))


@pytest.mark.parametrize(
    ("read", "start"), [(polygons, b"SQLite format 3\0"), (polygons, b"{"), (read_table, b"a,b")]
)
def test_a_huge_file_is_refused_unread(tmp_path, read, start):
    path = tmp_path / "sparse"
    path.write_bytes(start)
    os.truncate(path, 2001 * files.MB)
    with pytest.raises(InputError, match="holds 2,001 MB, and the limit"):
        read(path)


def test_a_missing_file_gets_a_suggestion(tmp_path):
    saved(beds(), tmp_path / "beds.gpkg")
    with pytest.raises(InputError, match=r"Did you mean 'beds\.gpkg'"):
        polygons(tmp_path / "bed.gpkg")
