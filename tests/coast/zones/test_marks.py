import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

from spatialfish.coast.zones.areas import in_reserves, read_reserves
from spatialfish.coast.zones.files import rows_of
from spatialfish.coast.zones.reserves import select_reserves
from spatialfish.coast.zones.units import assign_units
from spatialfish.errors import InputError, InputWarning
from spatialfish.scenario.coast import LayerFile, ReservesSettings, UnitsSettings
from tests.coast.drawn_coasts import straight
from tests.coast.sketches import coast_of

SHORE = straight(1.5)


@pytest.fixture
def table(tmp_path):
    def written(text, name="a.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text.replace(" ", "\n"), encoding=encoding)
        return tmp_path / name

    return written


@pytest.fixture
def sites(table):
    file = table("PUID,lon,lat 1,-126,50 2,-125.9,50 3,-125.8,50", "sites.csv")
    return coast_of(patches={"file": file, "length_m": 100})


def closed(coast, file, **keys):
    return np.flatnonzero(select_reserves(coast, ReservesSettings(file=file, **keys))).tolist()


def planning_units(path, **columns):
    """The first ends 10 m short of the second segment's middle."""
    cells = [box(0, -99, 740, 99), box(740, -99, 1000, 99), box(1000, -99, 1500, 99)]
    gpd.GeoDataFrame(columns, geometry=cells, crs=SHORE.segments.crs).to_file(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "PUID,SOLUTION 1,0 2,1 3,0",
        '"planning_unit","solution" 3,0 2,1 1,0',
        "segment_id,solution 1,0 2,1 3,0",
        "id,cost,solution_1 1,5,FALSE 2,5,TRUE 3,NA,NA",
        "id,solution_1 1.0,1e-12 2.0,0.9999999 3.0,0",
    ],
)
def test_a_solution_closes_only_what_it_chose(table, sites, text):
    assert closed(sites, table(text)) == [1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("planning_unit,number 1,0 2,1 3,1", "counts how often"),
        ("PUID,SOLUTION 1,1 2,2 3,1", "0 or 1"),
        ("id,solution_1 1,0.4 2,1 3,0", "0 or 1"),
        ("id,solution_1,solution_2 1,0,1 2,1,0 3,0,0", "several solutions"),
        ("PUID,SOLUTION 1,0 2,0 3,0", "every planning unit as open"),
        ("PUID,SOLUTION 2,1 3,0 4,0", "no segment has the PUID 4"),
        ("PUID,SOLUTION 1,0 2,1 1,1", "both closed and open"),
    ],
)
def test_what_is_not_one_solution_is_refused(table, sites, text, message):
    with pytest.raises(InputError, match=message):
        closed(sites, table(text))


def test_a_solution_or_a_zone_can_be_chosen(table, sites):
    file = table("id,solution_1,solution_2 1,0,1 2,1,0 3,2,0")
    assert closed(sites, file, columns={"reserve": "solution_2"}) == [0]
    assert closed(sites, file, where={"solution_1": 2}) == [2]


def test_ids_that_may_count_from_one_and_unknown_marks_are_reported(table):
    with pytest.warns(InputWarning, match="counts from 0"):
        closed(SHORE, table("PUID,SOLUTION 1,0 2,1"))
    with pytest.warns(InputWarning, match="whole coast is closed"):
        closed(SHORE, table("segment_id,run7 0,0 1,1 2,0"))


@pytest.mark.parametrize("marks", [[1, 0, np.nan], [True, False, False]])
def test_an_open_planning_unit_is_not_closed_by_its_neighbour(tmp_path, marks):
    file = planning_units(tmp_path / "a.gpkg", solution_1=marks)
    assert closed(SHORE, file) == [0]
    reserves = read_reserves(LayerFile(file=file))
    assert in_reserves(reserves, SHORE.midpoints, SHORE.segments.crs).tolist() == [1, 0, 0]


def test_protected_areas_that_allow_fishing_are_reported(tmp_path):
    file = planning_units(tmp_path / "a.gpkg", NO_TAKE=["None", "Part", "All"], MARINE=[*"012"])
    with pytest.warns(InputWarning, match='2 are not stated.*1 are not marine.*NO_TAKE = "All"'):
        read_reserves(LayerFile(file=file))
    assert closed(SHORE, file, where={"no_take": "all"}) == [2]
    assert len(read_reserves(LayerFile(file=file, where={"NO_TAKE": "All"})).polygons) == 1


def test_tables_of_units_take_the_options_of_any_table(table, sites, tmp_path):
    text = "Cell;Zone;plan 1;\u0141;a 2;1,0;a 3;1;a 1;x;b"
    keys = {"columns": {"segment_id": "Cell", "unit": "Zone"}, "where": {"plan": "a"}}
    settings = UnitsSettings(file=table(text, encoding="cp1250"), encoding="cp1250", **keys)
    units = assign_units(sites, settings)
    assert (units.names, list(units.of_segment)) == (("1", "\u0141"), [1, 0, 0])
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for number in (1, 3):
            pd.DataFrame({"PUID": [number]}).to_excel(book, sheet_name=f"s{number}", index=False)
    assert closed(sites, tmp_path / "a.xlsx", sheet="s3") == [2]


def test_a_whole_number_is_one_id_however_it_is_written(table):
    file = table("id,lon,lat,area 1.0,-126,50,6.0 1e+05,-125.9,50,6.1 007,-125.8,50,6.10")
    coast = coast_of(patches={"file": file, "length_m": 100, "columns": {"area": "area"}})
    assert list(rows_of(coast, ["1", "1.00", "100000", "007", "7"])) == [0, 0, 1, 2, -1]
    assert list(coast.segments["area"]) == ["6.0", "6.1", "6.10"]
