import sqlite3
import struct
from contextlib import closing

import pytest
import shapely

from spatialfish.errors import InputError, InputWarning
from spatialfish.inputs.files import checksum
from spatialfish.inputs.layers import find_column, is_layer_file, label_column, read_layer
from tests.inputs.maps import (
    BOXES,
    LABELS,
    assert_is_beds,
    beds,
    files_in,
    geojson,
    polygons,
    saved,
    zipped,
)

DRIVERS = {
    "gpkg": "GPKG",
    "shp": "ESRI Shapefile",
    "geojson": "GeoJSON",
    "kml": "KML",
    "gdb": "OpenFileGDB",
}


@pytest.fixture(params=DRIVERS)
def any_format(request, tmp_path):
    frame = beds(shapely.force_3d(BOXES, 5))
    if request.param == "kml":  # its driver makes a name and a description of the first fields
        frame = frame.assign(Name="bed", Description="")
    path = tmp_path / "maps" / f"beds.{request.param}"
    return saved(frame, path, driver=DRIVERS[request.param])


@pytest.fixture
def shapefile(tmp_path):
    return saved(beds(), tmp_path / "beds.shp")


def test_every_format_gives_the_same_flat_map_and_is_left_untouched(any_format):
    before = files_in(any_format.parent)
    assert is_layer_file(any_format)
    assert_is_beds(polygons(any_format))
    assert files_in(any_format.parent) == before


def test_a_map_is_found_in_a_folder_and_deep_in_an_archive(any_format, tmp_path):
    members = {f"GIS data/2024/{name}": data for name, data in files_in(any_format.parent).items()}
    clutter = {"__MACOSX/._beds.shp": "fork", "metadata.json": "{}", "readme.txt": "hello"}
    assert_is_beds(polygons(zipped(tmp_path / "beds.zip", members | clutter)))
    assert_is_beds(polygons(any_format.parent))


def test_odd_characters_in_a_path_are_not_read_as_an_address(any_format, tmp_path):
    folder = any_format.parent.rename(tmp_path / "new! \u00eele #2; 50%?")
    assert_is_beds(polygons(folder / any_format.name))


def test_a_file_cut_short_is_refused(any_format):
    file = max(any_format.glob("*9.gdbtable")) if any_format.is_dir() else any_format
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(InputError, match="beds"):
        polygons(any_format)


def test_content_decides_the_format(tmp_path):
    assert_is_beds(polygons(saved(beds(), tmp_path / "a.gpkg").rename(tmp_path / "a.geojson")))


def test_sidecars_may_be_in_capitals_and_the_index_may_be_lost(shapefile):
    shapefile.with_suffix(".shx").unlink()
    for part in (".dbf", ".prj", ".cpg"):
        shapefile.with_suffix(part).rename(shapefile.with_name(f"BEDS{part.upper()}"))
    assert_is_beds(polygons(shapefile))


def test_utf8_needs_no_cpg(shapefile):
    shapefile.with_suffix(".cpg").unlink()
    assert_is_beds(polygons(shapefile))


def test_a_code_page_is_followed_if_stated_and_otherwise_assumed_aloud(tmp_path):
    czech = saved(beds().assign(label="\u0159eka"), tmp_path / "a.shp", encoding="cp1250")
    assert polygons(czech)["label"][0] == "\u0159eka"
    french = saved(beds(), tmp_path / "b.shp", encoding="cp1252")
    french.with_suffix(".cpg").unlink()
    with pytest.warns(InputWarning, match="Windows-1252.*Th\u00e9r\u00e8se"):
        assert_is_beds(polygons(french))


def test_a_table_with_a_row_deleted_in_a_spreadsheet_is_refused(shapefile):
    table = bytearray(shapefile.with_suffix(".dbf").read_bytes())
    struct.pack_into("<I", table, 4, 2)
    shapefile.with_suffix(".dbf").write_bytes(table)
    with pytest.raises(InputError, match="one row for each of its 3 shapes"):
        polygons(shapefile)


def test_shapes_are_read_without_their_table(shapefile):
    shapefile.with_suffix(".dbf").unlink()
    with pytest.warns(InputWarning, match=r"no \.dbf"):
        assert len(polygons(shapefile)) == 3


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized")
def test_cut_off_names_are_found_unless_two_were_cut_alike(tmp_path):
    wide = beds().assign(NATURAL_MORTALITY=0.1, unfished_density_per_m=1, unfished_density_sd=2)
    frame = polygons(saved(wide, tmp_path / "a.shp"))
    assert find_column(frame, "natural_mortality", "a.shp") == "NATURAL_MO"
    assert find_column(frame, "geometry", "a.shp", required=False) is None
    with pytest.raises(InputError, match="unfished_d, unfished_1"):
        find_column(frame, "unfished_density_per_m", "a.shp")
    with pytest.raises(InputError, match="Did you mean 'label'"):
        find_column(frame, "lable", "a.shp")


def test_labels_stay_as_written(tmp_path):
    rows = [{"text": "6.0", "number": 7.0, "day": "2024/06/10"}, {"text": "007", "number": 7.5}]
    frame = polygons(geojson(tmp_path / "a.json", BOXES[:2], rows))
    assert list(label_column(frame, "TEXT", "a")) == ["6.0", "007"]
    assert list(label_column(frame, "number", "a")) == ["7", "7.5"]
    assert list(label_column(frame, "day", "a", blank_ok=True)) == ["2024/06/10", ""]
    with pytest.raises(InputError, match="feature 2: a value is needed"):
        label_column(frame, "day", "a")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_geojson_from_a_windows_editor(tmp_path, encoding):
    (tmp_path / "a.geojson").write_text(beds().to_json(ensure_ascii=False), encoding=encoding)
    assert_is_beds(polygons(tmp_path / "a.geojson"))


def test_several_layers_need_a_choice(tmp_path):
    path = saved(beds(), tmp_path / "a.gpkg", layer="beds")
    saved(beds(shapely.centroid(BOXES)), path, layer="ports")
    with pytest.warns(InputWarning, match=r"read 'beds' \(polygons\), and not 'ports'"):
        assert_is_beds(polygons(path))
    saved(beds(BOXES[:1]), path, layer="reserves")
    with pytest.raises(InputError, match=r"'beds' .*'reserves' .*--layer"):
        polygons(path)
    with pytest.raises(InputError, match="Did you mean 'beds'"):
        polygons(path, layer="bed")
    with pytest.raises(InputError, match=r"no polygons, only 'ports' \(points\)"):
        polygons(path, layer="ports")
    assert_is_beds(polygons(path, layer="BEDS"))
    assert_is_beds(polygons(path, usual_layer="beds"))


def test_namesakes_in_an_archive_are_told_apart_by_their_folders(tmp_path):
    saved(beds(BOXES[:1]), tmp_path / "maps/old/beds.shp")
    saved(beds(), tmp_path / "maps/new/beds.shp")
    archive = zipped(tmp_path / "a.zip", files_in(tmp_path / "maps"))
    with pytest.raises(InputError, match=r"new/beds\.shp/beds"):
        polygons(archive)
    assert_is_beds(polygons(archive, layer="new/beds.shp/beds"))


def test_edits_that_qgis_has_not_yet_folded_in_are_read(tmp_path):
    path = saved(beds(), tmp_path / "a.gpkg", SPATIAL_INDEX="NO")
    before = checksum(path)
    with closing(sqlite3.connect(path, isolation_level=None)) as qgis:
        qgis.execute("PRAGMA journal_mode = WAL")
        qgis.execute("UPDATE a SET label = 'edited' WHERE fid = 1")
        assert list(polygons(path)["label"]) == ["edited", *LABELS[1:]]
        assert checksum(path) != before


def test_a_checksum_follows_a_shapefiles_sidecars(shapefile):
    before = checksum(shapefile)
    shapefile.with_suffix(".prj").unlink()
    assert checksum(shapefile) != before


def ring(boundary, corners):
    coordinates = f"<coordinates>{corners}</coordinates>"
    return f"<{boundary}BoundaryIs><LinearRing>{coordinates}</LinearRing></{boundary}BoundaryIs>"


GOOGLE_EARTH = f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>Limit</name><Placemark><gx:Track>
  <gx:coord>0 0 0</gx:coord><gx:coord>0 2 0</gx:coord></gx:Track></Placemark></Folder>
<Folder><name>State</name><Placemark><name>007</name><Polygon>
  {ring("outer", "0,0,9 4,0,9 4,4,9 0,4,9")}{ring("inner", "1, 1 2, 1 2, 2 1, 2 1, 1")}
  </Polygon></Placemark>
  <Folder><name>Federal</name><Placemark><name>B</name>
    <ExtendedData><Data name="type"><value>no-take</value></Data></ExtendedData>
    <Polygon>{ring("outer", "5,0 7,0 7,1 5,0")}</Polygon></Placemark></Folder></Folder>
</Document></kml>"""


def test_every_folder_of_a_kmz_is_read(tmp_path):
    path = zipped(tmp_path / "a.kmz", {"doc.kml": GOOGLE_EARTH})
    with pytest.warns(InputWarning, match="'State' .*'Federal' .*and not 'Limit'"):
        frame = polygons(path)
    assert list(shapely.area(frame.geometry.to_numpy())) == [15, 1]
    assert list(frame["Name"]) == ["007", "B"]
    assert list(polygons(path, layer="Federal")["type"]) == ["no-take"]
    assert read_layer(path, want=("lines",), layer="Limit").geometry[0].length == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("lon,lat\n1,2", "not a map"),
        ("<html>Please log in</html>", "not a map"),
        ('{"type": "Topology"}', "not GeoJSON"),
        ('{"type": "FeatureCollection", "features": []}', "no polygons"),
        ('{"type": "Polygon", "coordinates": [[1, 2, 3]]}', "feature 1"),
        (GOOGLE_EARTH.replace("5,0 7,0", "5,5,0,5 7,0"), "placemark 'B'"),
    ],
)
def test_what_is_no_map_is_named(tmp_path, content, message):
    (tmp_path / "a.gpkg").write_text(content)
    with pytest.raises(InputError, match=message):
        polygons(tmp_path / "a.gpkg")


@pytest.mark.parametrize(
    ("content", "message"), [(b"II*\0", "TIFF"), (b"%PDF-1.4", "PDF"), (b"CDF\x01", "NetCDF")]
)
def test_another_format_is_named(tmp_path, content, message):
    (tmp_path / "a.shp").write_bytes(content + bytes(99))
    with pytest.raises(InputError, match=message):
        polygons(tmp_path / "a.shp")


GPX = """<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="50" lon="-126"><name>007</name></wpt>
<rte><rtept lat="50" lon="-126"/><rtept lat="51" lon="-126"/></rte>
<trk><name>Dive</name><trkseg/>
<trkseg><trkpt lat="50" lon="-126"><time>2024-06-30T10:00:00Z</time></trkpt>
<trkpt lat="50" lon="-125"/></trkseg>
<trkseg><trkpt lat="50" lon="-124"/><trkpt lat="50" lon="-122"/></trkseg></trk></gpx>"""


@pytest.mark.filterwarnings("ignore:.*and not")
def test_gpx_has_tracks_routes_and_waypoints(tmp_path):
    path = tmp_path / "a.gpx"
    path.write_text(GPX)
    tracks = read_layer(path, want=("lines",), layer="tracks")
    assert [line.length for line in tracks.geometry] == [1, 2]
    assert (tracks["name"][1], tracks["date"][0]) == ("Dive", "2024-06-30T10:00:00Z")
    assert len(read_layer(path, want=("lines",), layer="routes")) == 1
    assert list(read_layer(path, want=("points",))["name"]) == ["007"]


@pytest.fixture
def download(tmp_path):
    """As Protected Planet gives it: three archives, each with a third of the map."""
    for part in range(3):
        folder, third = tmp_path / "unpacked" / f"parks_shp_{part}", beds().iloc[[part]]
        saved(third, folder / "parks-polygons.shp")
        saved(third.set_geometry(third.representative_point()), folder / "parks-points.shp")
        zipped(folder.with_suffix(".zip"), files_in(folder))
    parts = {file.name: file.read_bytes() for file in (tmp_path / "unpacked").glob("*.zip")}
    return zipped(tmp_path / "parks.zip", parts | {"README.txt": "Merge the parts."})


def test_the_parts_of_a_download_are_one_map(download):
    for path in (download, download.with_name("unpacked")):
        with pytest.warns(InputWarning, match="and not 'parks-points'"):
            assert_is_beds(read_layer(path, want=("polygons", "points")))
    with pytest.warns(InputWarning, match="one part of a download"):
        polygons(download.with_name("unpacked") / "parks_shp_1.zip", layer="parks-polygons")


def test_archives_within_an_archive_share_its_limit(download, monkeypatch):
    monkeypatch.setattr("spatialfish.inputs.map_files.LARGEST_UNPACKED_BYTES", 2000)
    with pytest.raises(InputError, match="unpacks to at least"):
        polygons(download)
