import pytest

from spatialfish import harvest_patterns
from tests.field_data.patterns import island


@pytest.fixture(scope="session")
def coast(tmp_path_factory):
    return island.make_coast(tmp_path_factory.mktemp("island"))


@pytest.fixture
def found(coast, tmp_path):
    def analyse(*dives, **options):
        return harvest_patterns(island.write(tmp_path, *dives), **{"coast": coast} | options)

    return analyse
