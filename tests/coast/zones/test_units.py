from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components

from spatialfish.coast.water.network import water_network
from spatialfish.coast.zones.stretches import links_within
from spatialfish.coast.zones.units import assign_units
from spatialfish.errors import InputError, InputWarning
from spatialfish.scenario.coast import UnitsSettings
from tests.coast.drawn_coasts import CRS, archipelago, sites, straight, two_inlets, two_seas


def labels(units):
    return ["" if unit < 0 else units.names[unit] for unit in units.of_segment]


@pytest.fixture
def design():
    """Three units on six segments, in longitude and latitude."""
    layer = straight(3).segments[["segment_id", "geometry"]].to_crs(4326)
    return layer.assign(unit=[1, 1, 2, 2, 10, 10], first_year=[3, 3, 1, 1, 2, 2])


@pytest.fixture
def load(tmp_path):
    def through_a_file(layer, coast=None, name="units.gpkg", **keys):
        layer.to_file(tmp_path / name)
        return assign_units(coast or straight(3), UnitsSettings(file=tmp_path / name, **keys))

    return through_a_file


def test_areas_are_the_default_in_the_order_that_people_count():
    coast = straight(2)
    coast = replace(coast, segments=coast.segments.assign(area=["6-10", "6-2", "Gil", "6-2"]))
    units = assign_units(coast, None)
    assert units.names == ("6-2", "6-10", "Gil")
    assert units.of_segment.tolist() == [1, 0, 2, 0]
    assert units.first_year is None


@pytest.mark.parametrize("keys", [{"count": 3}, {"length_km": 1.1}])
def test_a_straight_coast_is_cut_evenly_from_the_west(keys):
    assert labels(assign_units(straight(3), UnitsSettings(**keys))) == list("112233")


@pytest.mark.parametrize("count", [2, 7, 12])
@pytest.mark.parametrize("shape", [two_inlets, archipelago])
def test_units_are_even_and_each_is_connected_by_water(shape, count):
    coast = shape()
    unit = assign_units(coast, UnitsSettings(count=count)).of_segment
    links = links_within(water_network(coast).segment_graph, unit)
    assert connected_components(links)[0] == count
    np.testing.assert_allclose(np.bincount(unit, coast.size), coast.size.sum() / count, rtol=0.1)


def test_no_unit_spans_two_seas():
    coast = two_seas()
    unit, north = assign_units(coast, UnitsSettings(count=4)).of_segment, coast.midpoints[:, 1] > 99
    assert len(set(unit[north])) == len(set(unit[~north])) == 2
    assert not set(unit[north]) & set(unit[~north])


def test_more_units_than_segments_are_refused():
    with pytest.raises(InputError, match="would number 7, but the coast has only 6"):
        assign_units(straight(3), UnitsSettings(count=7))


@pytest.mark.parametrize("name", ["units.gpkg", "units.shp", "units.geojson"])
def test_a_design_loads_exactly_in_any_order(load, design, name):
    units = load(design.iloc[::-1], name=name)
    assert units.names == ("1", "2", "10")
    assert units.of_segment.tolist() == [0, 0, 1, 1, 2, 2]
    assert units.first_year.tolist() == [3, 1, 2]


def test_ids_tell_apart_patches_in_the_same_place(load):
    coast = sites([(0, 0), (0, 0), (1, 0)])
    assert labels(load(coast.segments.assign(unit=list("abb")), coast)) == list("abb")


def test_a_segment_moved_to_another_unit_takes_its_year(load, design):
    design.loc[2, "unit"] = 1
    with pytest.warns(InputWarning, match="unit 1 has several first_year"):
        units = load(design)
    assert labels(units) == ["1", "1", "1", "2", "10", "10"]
    assert units.first_year.tolist() == [3, 1, 2]


def test_deleted_and_blank_segments_are_in_no_unit(load, design):
    design["unit"] = design["unit"].where(design["segment_id"] != 2)
    with pytest.warns(InputWarning, match="2 of 6 segments in no unit.*2, 5"):
        assert labels(load(design.drop(5))) == ["1", "1", "", "2", "10", ""]


def test_merged_features_stand_for_all_their_segments(load, design):
    assert labels(load(design.dissolve("unit", as_index=False))) == ["1", "1", "2", "2", "10", "10"]


def test_a_split_segment_goes_with_its_middle(load, design):
    line = design.geometry[1]
    design.loc[6] = design.loc[2]
    design.loc[6, "segment_id"] = 1
    design.loc[1, "geometry"] = shapely.ops.substring(line, 0, 0.3, normalized=True)
    design.loc[6, "geometry"] = shapely.ops.substring(line, 0.3, 1, normalized=True)
    assert labels(load(design.set_crs(4326))) == ["1", "2", "2", "2", "10", "10"]


def test_a_nudged_segment_keeps_its_id(load, design):
    design.loc[1, "geometry"] = shapely.affinity.translate(design.geometry[1], 0, 1e-4)
    assert labels(load(design)) == ["1", "1", "2", "2", "10", "10"]


def test_ids_from_another_cut_of_the_coast_are_not_believed(load, design):
    assert labels(load(design, straight(3, 250))) == ["1"] * 4 + ["2"] * 4 + ["10"] * 4


def test_a_design_from_another_map_of_the_shore_is_matched_to_the_nearest(load, design):
    design = design.assign(segment_id=design["segment_id"] + 100)
    with pytest.warns(InputWarning, match="matched to the nearest"):
        units = load(design.set_geometry(design.translate(0, 1e-4)))
    assert labels(units) == ["1", "1", "2", "2", "10", "10"]


def test_polygons_take_the_segments_in_or_near_them(load):
    coast = sites([(0, 0), (1.2, 0), (5, 0), (9, 0)])
    shapes = [shapely.box(-1000, -1000, 1000, 1000), shapely.box(4000, -1000, 6000, 1000)]
    layer = gpd.GeoDataFrame({"zone": ["007", "6-10"], "note": "x"}, geometry=shapes, crs=CRS)
    with pytest.warns(InputWarning, match="1 of 4 segments"):
        assert labels(load(layer, coast, field="zone")) == ["007", "007", "6-10", ""]
    with pytest.raises(InputError, match=r"Say which column.*zone, note"):
        load(layer, coast)
    with pytest.raises(InputError, match="touches no shore"):
        load(layer, sites([(50, 0)]), field="zone")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,a,1\n1,b,1\n9,b,1", "row 4: no segment has the segment_id 9"),
        ("0,a,1\n1,b,1\n0,b,1", "row 2, 4: the same segment"),
        ("0,a,1\n1,b,1.5", "row 3: first_year should be a whole number"),
        ("0,a,1\n1,b,", "unit b has no first_year"),
        ("0,,1\n1,,1", "'unit' is blank"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, rows, message):
    (tmp_path / "units.csv").write_text(f"segment_id,unit,first_year\n{rows}\n")
    with pytest.raises(InputError, match=message):
        assign_units(straight(1), UnitsSettings(file=tmp_path / "units.csv"))


def test_a_table_from_a_spreadsheet(tmp_path):
    (tmp_path / "units.csv").write_text("Segment ID;Unit;First year\n1;007;2,0\n0;7;1,0\n")
    units = assign_units(straight(1), UnitsSettings(file=tmp_path / "units.csv"))
    assert labels(units) == ["7", "007"]
    assert units.first_year[units.of_segment].tolist() == [1, 2]
