import pytest

from spatialfish.design.reserves import network, stages
from spatialfish.design.rotation import search


@pytest.fixture(scope="module", autouse=True)
def _less_work():
    """Small coasts need fewer rivals, candidates and coolings."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(network, "RANDOM_NETWORKS", 2)
        patch.setattr(stages, "_CANDIDATES", (4, 4))
        patch.setattr(search, "_MOST_COOLINGS", 2)
        yield
