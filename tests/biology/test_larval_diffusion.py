import numpy as np
import pytest
from scipy.special import k0

from spatialfish.biology.larvae import dispersal
from spatialfish.coast.water.network import water_network
from spatialfish.errors import InputWarning
from spatialfish.scenario.habitat import LarvaeSettings
from tests.coast.drawn_coasts import (
    archipelago,
    channel,
    nearest,
    open_coast,
    straight,
    two_inlets,
    two_seas,
)


def settlers(coast, sources, **keys):
    """Shares as [source, destination]."""
    released = np.reshape(sources, (-1, 1)) == np.arange(len(coast))
    return dispersal(coast, LarvaeSettings(**keys)).settle(released)


def central(coast):
    return np.argsort(np.hypot(*(coast.midpoints - coast.midpoints.mean(axis=0)).T))[:16]


def straight_line_km(coast, sources):
    return np.linalg.norm(coast.midpoints - coast.midpoints[sources, None], axis=2) / 1000


@pytest.mark.parametrize("km", [0.05, 0.5, 10])
@pytest.mark.parametrize("segment_m", [250, 1000])
def test_the_mean_distance_on_a_straight_coast_is_exact(km, segment_m):
    coast = straight(400, segment_m)
    middle = [len(coast) // 2]
    shares = settlers(coast, middle, mean_distance_km=km)
    assert (shares * straight_line_km(coast, middle)).sum() == pytest.approx(km, rel=1e-6)


@pytest.mark.parametrize("km", [0.2, 1, 5, 10])
@pytest.mark.parametrize("turned_deg", [0, 30])
@pytest.mark.parametrize("shape", [open_coast, channel])
def test_the_mean_distance_is_as_asked_on_an_open_coast_and_in_a_channel(shape, turned_deg, km):
    coast = shape(turned_deg)
    shares = settlers(coast, central(coast), mean_distance_km=km)
    travelled_km = (shares * straight_line_km(coast, central(coast))).sum(axis=1).mean()
    assert travelled_km == pytest.approx(km, rel=0.1)


def test_the_mean_distance_is_as_asked_among_islands():
    coast = archipelago()
    metres = np.array([water_network(coast).distance_from(row) for row in central(coast)])
    shares = settlers(coast, central(coast), mean_distance_km=5)
    assert (shares * metres).sum(axis=1).mean() == pytest.approx(5000, rel=0.1)


@pytest.mark.parametrize(
    ("coast", "density"),
    [
        (lambda: straight(140), lambda distances: np.exp(-distances)),
        (channel, lambda distances: np.exp(-distances)),
        (open_coast, lambda distances: k0(distances * 2 / np.pi)),
    ],
    ids=["straight", "channel", "open"],
)
def test_settlement_follows_the_solution_of_the_diffusion_equation(coast, density):
    coast = coast()
    sources = central(coast)
    shares = settlers(coast, sources, mean_distance_km=5)
    distances = straight_line_km(coast, sources) / 5
    fine = np.arange(0.0005, 40, 0.001)
    for limit in (0.55, 1.05, 2.05, 4.05):
        expected = density(fine[fine < limit]).sum() / density(fine).sum()
        assert (shares * (distances < limit)).sum(axis=1).mean() == pytest.approx(
            expected, abs=0.03
        )


def test_the_length_of_segments_does_not_change_where_larvae_go():
    crossing = []
    for segment_m in (250, 500, 1000):
        coast = open_coast(segment_m=segment_m)
        west = coast.midpoints[:, 0] < 0
        larvae = dispersal(coast, LarvaeSettings(mean_distance_km=5))
        crossing.append(larvae.settle([coast.size * west])[0, ~west].sum())
    # Of an even release, the shore's worth that crosses a point each way is half the mean distance.
    np.testing.assert_allclose(crossing, 2500, rtol=0.05)


@pytest.mark.parametrize("neck_km", [1, 0.02])
@pytest.mark.parametrize("km", [2, 10])
def test_inlets_back_to_back_exchange_no_more_than_shores_60_km_apart(neck_km, km):
    coast, line = two_inlets(neck_km), straight(60)  # in both, from one dead end to the other
    head, other_head = (nearest(coast, side * (neck_km / 2 + 0.2), -29.5) for side in (-1, 1))
    across = settlers(coast, head, mean_distance_km=km)[0, other_head]
    assert 0 < across <= settlers(line, 0, mean_distance_km=km)[0, -1]


def test_no_larva_crosses_land_to_another_sea():
    coast = two_seas()
    north = coast.midpoints[:, 1] > 100
    settled = dispersal(coast, LarvaeSettings(mean_distance_km=20)).settle([north])[0]
    assert not settled[~north].any()
    assert settled[north].sum() == pytest.approx(north.sum())


@pytest.mark.parametrize("bearing", [0, 90, 180, 270])
@pytest.mark.parametrize("shape", [open_coast, channel])
def test_larvae_drift_by_the_part_of_the_drift_that_runs_along_the_shore(shape, bearing):
    coast, along = shape(30), np.array([np.sqrt(3) / 2, 1 / 2])
    drift = 8000 * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    keys = {"mean_distance_km": 3, "drift_km": 8, "drift_towards_deg": bearing}
    sources = central(coast)
    moved = settlers(coast, sources, **keys) @ coast.midpoints - coast.midpoints[sources]
    np.testing.assert_allclose(moved.mean(axis=0), (drift @ along) * along, rtol=0.1)


def test_among_islands_larvae_drift_on_the_bearing_given():
    coast = archipelago()
    keys = {"mean_distance_km": 5, "drift_km": 3, "drift_towards_deg": 150}
    sources = central(coast)
    moved = settlers(coast, sources, **keys) @ coast.midpoints - coast.midpoints[sources]
    np.testing.assert_allclose(moved.mean(axis=0), [1500, -1500 * np.sqrt(3)], rtol=0.1)


@pytest.mark.parametrize(("bearing", "east_m"), [(90, 7000), (270, -7000), (30, 3500)])
def test_drift_on_a_straight_coast_is_exact(bearing, east_m):
    coast = straight(400)
    shares = settlers(coast, 400, mean_distance_km=2, drift_km=7, drift_towards_deg=bearing)[0]
    assert shares @ coast.midpoints[:, 0] - coast.midpoints[400, 0] == pytest.approx(east_m)


def test_drift_across_a_straight_coast_is_reported():
    with pytest.warns(InputWarning, match="at right angles"):
        settlers(straight(5), 0, mean_distance_km=2, drift_km=7, drift_towards_deg=0)
