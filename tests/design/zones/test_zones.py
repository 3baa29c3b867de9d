from types import SimpleNamespace
from xml.etree.ElementTree import parse

import geopandas as gpd
import numpy as np
import pytest
import shapely

from spatialfish.coast.build import load_coast
from spatialfish.coast.zones.reserves import select_reserves
from spatialfish.coast.zones.units import assign_units
from spatialfish.design.zones.chart import Chart
from spatialfish.design.zones.of_designs import zone_reserves
from spatialfish.design.zones.reserves import draw_reserves
from spatialfish.design.zones.units import draw_units
from spatialfish.design.zones.zones import Zones, position_text, reserves_of, units_of
from spatialfish.errors import InputError
from spatialfish.scenario.coast import CoastSettings, ReservesSettings, UnitsSettings


def islands(folder, centres, **keys):
    """Round islands, each with about 30 km of shore."""
    discs = [shapely.Point(each).buffer(0.045, quad_segs=6) for each in centres]
    gpd.GeoSeries(discs, crs=4326).to_file(folder / "land.gpkg")
    land = {"file": folder / "land.gpkg", "clipped": False}
    return load_coast(CoastSettings.model_validate({"land": land, "segment_length_m": 1000} | keys))


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zones")
    coast = islands(
        folder, [(150 + 0.13 * i, -20 + 0.14 * j + 0.03 * i) for i in range(3) for j in range(2)]
    )
    chart, size = Chart(coast), coast.size
    value = 1.0 * (chart.midpoints[:, 0] > 150.2 * 600)
    rings = draw_reserves(chart, size, value, size.sum() / 3, 2, seed=1)
    zones = Zones(
        chart, units_of(draw_units(chart, size, 3, seed=1), [1, 2, 3]) + reserves_of(rings, 1)
    )
    zones.layer.to_file(folder / "zones.gpkg", layer="zones")
    return zones, folder


def test_units_tile_the_chart_with_few_corners_in_tenths_of_a_minute(drawn):
    layer = drawn[0].layer
    ticks = shapely.get_coordinates(layer.geometry) * 600
    np.testing.assert_allclose(ticks, ticks.round(), atol=1e-6)
    assert layer.is_valid.all()
    assert (shapely.get_num_coordinates(layer.geometry) <= 13).all()
    units = layer.query("kind == 'unit'").geometry.to_numpy()
    whole = shapely.union_all(units)
    assert shapely.area(units).sum() == pytest.approx(whole.area, rel=1e-9)
    assert whole.area == pytest.approx(whole.envelope.area, rel=1e-9)


def test_boundaries_leave_islands_whole_and_reserves_go_where_they_are_worth_most(drawn):
    zones, _ = drawn
    coast = zones.chart.coast
    island = coast.land.sindex.nearest(shapely.points(coast.midpoints), return_all=False)[1]
    for name, inside in zones.segments.items():
        whole = np.isin(island, island[inside])
        assert (inside == whole).all()
        assert len(set(island[inside])) == (1 if name.startswith("R") else 2)
    assert (zones.closed == (zones.chart.midpoints[:, 0] > 150.2 * 600)).all()


def test_a_scenario_reads_exactly_the_shore_that_is_inside(drawn, tmp_path):
    zones, folder = drawn
    coast, east = zones.chart.coast, zones.chart.midpoints[:, 0] / 600
    assert (
        select_reserves(coast, ReservesSettings(file=folder / "zones.gpkg")) == zones.closed
    ).all()
    units = assign_units(coast, UnitsSettings(file=folder / "zones.gpkg"))
    assert (units.names, units.first_year.tolist()) == (("1", "2", "3"), [1, 2, 3])
    # An edit that stops a metre short of a segment's middle leaves it open.
    edge = np.sort(east)[40] - 1e-5
    edited = zones.layer.iloc[[-1]].assign(geometry=[shapely.box(149, -21, edge, -19)])
    edited.to_file(tmp_path / "edited.gpkg")
    closed = select_reserves(coast, ReservesSettings(file=tmp_path / "edited.gpkg"))
    assert (closed == (east < edge)).all()


def test_units_that_were_edited_to_overlap_are_refused(drawn, tmp_path):
    layer = drawn[0].layer.copy()
    layer.loc[0, "geometry"] = layer.union_all().envelope
    layer.to_file(tmp_path / "edited.gpkg")
    with pytest.raises(InputError, match="these zones overlap"):
        assign_units(drawn[0].chart.coast, UnitsSettings(file=tmp_path / "edited.gpkg"))


def test_every_file_has_the_same_corners(drawn, tmp_path):
    zones, _ = drawn
    zones.write_for_plotters(tmp_path)
    kml = gpd.read_file(tmp_path / "zones.kml")
    routes = parse(tmp_path / "zones.gpx").getroot()
    for shape, in_kml, route, (_, rows) in zip(
        zones.layer.geometry,
        kml.geometry,
        routes,
        zones.boundaries.groupby("zone", sort=False),
        strict=True,
    ):
        in_gpx = [(float(each.get("lon")), float(each.get("lat"))) for each in route[1:]]
        for other in (in_kml, shapely.Polygon(in_gpx), shapely.Polygon(rows[["lon", "lat"]])):
            assert shapely.hausdorff_distance(shape, other) < 1e-7


def test_units_keep_the_users_areas_whole(tmp_path):
    cells = [shapely.box(149.9, -20.1, 150.0725, -19.9), shapely.box(150.0725, -20.1, 150.4, -19.9)]
    gpd.GeoDataFrame({"label": ["a", "b"]}, geometry=cells, crs=4326).to_file(
        tmp_path / "areas.gpkg"
    )
    coast = islands(
        tmp_path,
        [(150.0, -20), (150.04, -20), (150.08, -20), (150.12, -20), (150.16, -20)],
        areas=tmp_path / "areas.gpkg",
    )
    chart = Chart(coast)
    zones = Zones(chart, units_of(draw_units(chart, coast.size, 2, seed=1), [1, 2]))
    assert coast.segments["area"][zones.segments["1"]].nunique() == 1
    assert coast.segments["area"][zones.segments["2"]].nunique() == 1


def test_zones_cross_the_180th_meridian(tmp_path):
    coast = islands(tmp_path, [(179.9, -17), (-179.9, -17)])
    chart = Chart(coast)
    zones = Zones(chart, units_of(draw_units(chart, coast.size, 2, seed=1), [1, 2]))
    assert [each.sum() for each in zones.segments.values()] == [len(coast) / 2] * 2
    assert zones.boundaries["lon"].abs().between(179.8, 180).all()


def test_positions_are_in_degrees_and_minutes():
    assert position_text((-77_445, 31_805)) == "53°00.5'N 129°04.5'W"
    assert position_text((599, -1)) == "0°00.1'S 0°59.9'E"


def test_a_designs_polygons_stay_on_its_reserves_though_others_would_be_shorter(tmp_path):
    coast = islands(tmp_path, [(150 + 0.13 * i, -20) for i in range(4)])
    lon, lat = (Chart(coast).midpoints / 600).T
    closed = (lon < 150.2) & (lat > -20)  # halves of two islands, where one whole one would do
    setup = SimpleNamespace(
        coast=coast,
        seed=1,
        geography=SimpleNamespace(reserves=lambda _: np.zeros(len(coast), bool)),
        scenario=SimpleNamespace(
            settings=SimpleNamespace(coast=SimpleNamespace(bbox=None), start_year=1)
        ),
    )
    unlocked = np.zeros((2, len(coast)), bool)
    zones = zone_reserves(setup, closed, 1, 1.0 * closed, unlocked)
    assert zones.closed[closed].mean() > 0.9
