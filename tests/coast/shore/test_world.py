import sys

import numpy as np
import pytest
import shapely

from spatialfish.coast.shore import land
from spatialfish.errors import InputError
from tests.coast.sketches import coast_of, geodesic_circle, split_at_180


@pytest.fixture
def small_world(monkeypatch):
    """An island split at 180 degrees, and a large one whose shore lies 200 km to its south."""
    islands = split_at_180(geodesic_circle(180, -17)) + split_at_180(
        geodesic_circle(180, -23, 459_000)
    )
    monkeypatch.setattr(land, "_world", lambda: np.array(islands))
    monkeypatch.setattr("spatialfish.coast.build.cached", lambda _, key, build: build())


@pytest.mark.usefixtures("small_world")
def test_a_bbox_alone_gives_whole_islands_and_fetch_to_distant_land():
    coast = coast_of(bbox=[179.5, -17.5, -179.5, -16.5])
    assert coast.size.sum() == pytest.approx(2 * np.pi * 5000, rel=1e-4)
    assert shapely.is_valid(coast.land).all()
    assert "OpenStreetMap" in coast.credit
    south, north = coast.segments.iloc[np.argsort(coast.midpoints[:, 1])[[0, -1]]].itertuples()
    assert north.effective_fetch_km == pytest.approx(1000)
    assert south.effective_fetch_km < 700


@pytest.mark.usefixtures("small_world")
@pytest.mark.parametrize("bbox", [[0, 0, 1, 1], [178, -15, 179, -14], [179, -23.5, 180, -22.5]])
def test_a_bbox_at_sea_or_inland_is_refused(bbox):
    with pytest.raises(InputError, match=r"no (land|shore) .* west, south, east, north"):
        coast_of(bbox=bbox)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "roaring_landmask", None)
    with pytest.raises(InputError, match="'world' extra"):
        coast_of(bbox=[1, 1, 2, 2])
