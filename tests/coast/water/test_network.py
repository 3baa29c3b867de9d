import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components

from spatialfish.coast.water.mesh import water_mesh
from spatialfish.coast.water.network import spanning_tree, symmetric, water_network
from tests.coast.drawn_coasts import (
    archipelago,
    channel,
    open_coast,
    shore_of,
    sites,
    straight,
    two_inlets,
    two_seas,
)


@pytest.mark.parametrize(
    "coast",
    [
        lambda: straight(30),
        lambda: open_coast(30),
        lambda: channel(30),
        lambda: sites(np.random.default_rng(1).uniform(0, 100, (60, 2))),
    ],
    ids=["straight", "open", "channel", "sites"],
)
def test_with_no_land_between_them_distances_are_nearly_straight(coast):
    coast = coast()
    direct = np.hypot(*(coast.midpoints - coast.midpoints[0]).T)[1:]
    ratio = water_network(coast).distance_from(0)[1:] / direct
    assert ratio.min() > 0.998
    assert ratio.mean() < 1.03


@pytest.mark.parametrize("neck_km", [1, 0.02])
def test_the_way_between_two_inlets_is_round_their_mouths(neck_km):
    coast = two_inlets(neck_km)
    x, y = coast.midpoints.T / 1000
    here, there = (np.argmin(1e3 * abs(x - side * neck_km / 2) + abs(y + 25)) for side in (-1, 1))
    way_m = -coast.midpoints[[here, there], 1].sum() + 1000 * neck_km
    assert water_network(coast).distance_from(here)[there] == pytest.approx(way_m, rel=0.01)


def test_the_way_round_an_island_is_half_its_shore():
    coast = shore_of(shapely.Point(0, 0).buffer(5), (-20, -20, 20, 20))
    assert water_network(coast).distance_from(0).max() == pytest.approx(np.pi * 5000, rel=0.02)


def test_separate_seas_are_infinitely_far_apart():
    coast = two_seas()
    north = coast.midpoints[:, 1] > 100
    np.testing.assert_array_equal(np.isfinite(water_network(coast).distance_from(north)), north)
    assert connected_components(water_network(coast).segment_graph)[0] == 2


def test_distance_to_the_nearest_of_several_within_a_limit():
    network = water_network(straight(3))
    assert network.distance_from([0, 5], limit_m=600).tolist() == [0, 500, np.inf, np.inf, 500, 0]
    assert np.isinf(network.distance_from([])).all()


@pytest.mark.parametrize("cell_m", [500, 4000, 64_000])
def test_any_mesh_keeps_a_narrow_channel_open_and_all_of_its_water(cell_m):
    coast = channel(30, width_km=0.01)
    mesh = water_mesh(coast, cell_m)
    assert mesh.area_m2.sum() == pytest.approx(10 * 140_000 / np.cos(np.pi / 6))
    gates = symmetric(len(mesh.area_m2), (*mesh.gates.pieces.T, mesh.gates.width_m))
    assert connected_components(gates)[0] == 1


@pytest.mark.parametrize(
    ("coast", "seas"),
    [
        (lambda: straight(3), 1),
        (lambda: sites([(0, 0)]), 1),
        (lambda: sites([(0, 0), (0, 0), (7, 0)]), 1),
        (archipelago, 1),
        (two_inlets, 1),
        (two_seas, 2),
    ],
)
def test_the_tree_visits_every_segment_after_its_parent(coast, seas):
    coast = coast()
    order, parent, distance_m = spanning_tree(coast)
    assert sorted(order) == list(range(len(coast)))
    assert (parent < 0).sum() == seas
    turn, children = np.argsort(order), np.flatnonzero(parent >= 0)
    assert (turn[parent[children]] < turn[children]).all()
    direct = np.hypot(*(coast.midpoints[children] - coast.midpoints[parent[children]]).T)
    assert (distance_m[children] >= direct - 0.5).all()


def test_the_tree_follows_the_shore():
    coast = two_inlets()
    tree = spanning_tree(coast)
    assert (np.abs(tree.parent - np.arange(len(coast))) == 1).all()
    assert tree.distance_m.sum() == pytest.approx(coast.size.sum() - coast.size[0], rel=0.01)
