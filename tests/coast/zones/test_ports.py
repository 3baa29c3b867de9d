import numpy as np
import pytest
from pyproj import Transformer
from shapely import box

from spatialfish.coast.zones.ports import port_distances
from spatialfish.errors import InputError, InputWarning
from spatialfish.scenario.coast import Port
from tests.coast.drawn_coasts import CRS, nearest, shore_of, straight, two_inlets, two_seas


def port_at(x_km, y_km):
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(1000 * x_km, 1000 * y_km)
    return Port(name="Hartley Bay", lon=lon, lat=lat)


def test_vessels_go_round_the_land():
    coast = two_inlets()
    km = port_distances(coast, [port_at(-0.45, -25)])[0]
    assert km[nearest(coast, -0.5, -25)] < 0.3
    assert km[nearest(coast, 0.5, -25)] == pytest.approx(51, rel=0.02)


def test_without_ports_there_is_one_in_the_middle_of_each_1000_km():
    km = port_distances(straight(2002, 1000), [])
    assert km.argmin(axis=1).tolist() == [500, 1501]
    np.testing.assert_allclose(km[0], np.abs(np.arange(2002) - 500))


def test_a_chosen_port_is_never_in_a_lagoon():
    coast = shore_of(box(-500, -500, 500, 0) - box(-0.1, -0.3, 0.1, -0.1), (-40, -9, 40, 9))
    lagoon = coast.midpoints[:, 1] < -1
    assert lagoon.any()
    km = port_distances(coast, [])[0]
    assert not lagoon[km.argmin()]
    assert km[nearest(coast, 10, 0)] == pytest.approx(10, abs=0.6)


def test_shore_in_another_sea_is_far_but_finite():
    coast = two_seas()
    with pytest.warns(InputWarning, match="40 of 80 segments can't be reached"):
        km = port_distances(coast, [port_at(0, 0.3)])[0]
    north = coast.midpoints[:, 1] > 100
    assert np.isfinite(km).all()
    assert km[~north].min() >= km[north].max()


def test_a_port_with_the_wrong_sign_is_refused():
    with pytest.raises(InputError, match=r"'Klemtu'.*west and south are negative"):
        port_distances(two_inlets(), [Port(name="Klemtu", lon=129, lat=53)])


def test_a_straight_coast_has_no_place_for_a_port():
    with pytest.raises(InputError, match="nowhere on the map"):
        port_distances(straight(3), [port_at(0, 0)])
