import pytest

from spatialfish.design.reserves import baselines, trial
from spatialfish.design.rotation import layout


@pytest.fixture(scope="module", autouse=True)
def _less_work():
    """Small coasts need fewer rivals, candidates and coolings."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(baselines, "RANDOM_NETWORKS", 2)
        patch.setattr(trial, "_CANDIDATES", (4, 4))
        patch.setattr(layout, "_MOST_COOLINGS", 2)
        yield
