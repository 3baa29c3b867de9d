import geopandas as gpd
import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from spatialfish.report.colouring import Classes, Values
from spatialfish.report.maps import map_figure, map_panels
from spatialfish.report.scene import LAND, RESERVE, WATER, Outlines, Scene
from tests.report.reading import three_in_a_row


def colours_at(figure, places, panel=0):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    x, y = figure.axes[panel].transData.transform(places).astype(int).T
    return [to_hex(each / 255) for each in pixels[y, x]]


def texts(figure):
    return [text.get_text() for owner in (figure, *figure.axes) for text in owner.texts]


@pytest.mark.parametrize("kind", ["lines", "polygons", "points"])
def test_each_segment_is_drawn_in_its_place_in_its_colour(kind):
    values = Values([0, 10, 5], "Density (animals per m)", limits=(0, 10))
    figure = map_figure(three_in_a_row(kind), values)
    expected = [values.colours[step] for step in (0, 39, 20)]
    assert colours_at(figure, [(0, 0), (1000, 0), (2000, 0)]) == expected
    assert {"Density (animals per m)", "© The mapmakers"} <= set(texts(figure))


def test_land_is_land_and_a_lagoon_is_water_whichever_way_its_ring_runs():
    rings = [shapely.box(*box).exterior for box in [(0, 0, 900, 900), (300, 300, 600, 600)]]
    scene = Scene(gpd.GeoSeries([rings[0]]), gpd.GeoSeries([shapely.Polygon(rings[0], rings[1:])]))
    figure = map_figure(scene, Values([1], ""))
    assert colours_at(figure, [(150, 450), (450, 450)]) == [LAND.lower(), WATER.lower()]


def test_the_scale_bar_is_as_long_as_it_says():
    figure = map_figure(three_in_a_row("lines"), Values([1, 2, 3], ""))
    axes = figure.axes[0]
    ends = (axes.transAxes - axes.transData).transform(axes.lines[-1].get_xydata())
    assert "500 m" in texts(figure)
    assert ends[1, 0] - ends[0, 0] == pytest.approx(500)


def test_reserves_show_only_in_their_own_panel():
    panels = {name: Classes(["a", "a", "b"], "Unit") for name in ("open", "closed")}
    figure = map_panels(three_in_a_row("lines"), panels, reserves={"closed": [1, 0, 0]})
    beside = [(0, -18), (2000, -18)]
    assert colours_at(figure, beside, panel=0) == [WATER.lower()] * 2
    assert colours_at(figure, beside, panel=1) == [RESERVE.lower(), WATER.lower()]
    assert "Reserve" in texts(figure)


def test_too_many_classes_for_a_legend_are_named_on_the_map():
    names = [f"6-{number}" for number in range(20)]
    scene = Scene(gpd.GeoSeries(shapely.points(np.arange(20) * 100, 0)))
    figure = map_figure(scene, Classes(names, "Unit"))
    assert set(names) <= {text.get_text() for text in figure.axes[0].texts}


def test_thinning_keeps_the_ends_of_every_part():
    lines = shapely.MultiLineString([[(0, 0), (1, 0), (2, 0)], [(3, 0), (4, 0), (15, 0), (16, 0)]])
    thinned = Outlines.of(np.array([lines])).thinned(10)
    assert thinned.xy[:, 0].tolist() == [0, 2, 3, 15, 16]
    assert thinned.shape.tolist() == [0, 0]


def test_water_is_drawn_only_where_the_land_is_known():
    shore = gpd.GeoSeries([shapely.LineString([(0, 0), (1000, 0)])])
    land = gpd.GeoSeries([shapely.box(-100, -100, 1100, 0)])
    assert Scene(shore, land, extent=(-100, -100, 1100, 900)).surroundings == (
        -100,
        -100,
        1100,
        250,
    )
