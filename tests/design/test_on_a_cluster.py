import pandas as pd
import pytest

from spatialfish import design_reserves, design_rotation, sweep
from tests.design.coasts import NOISY, row_of_sites
from tests.running.test_cluster import cluster  # noqa: F401


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (sweep, {"vary": {"migration.deep_share": [0, 0.5]}}),
        (design_rotation, {"units": 2, "period": [1, 2]}),
        (design_reserves, {"share": 0.25, "min_length_km": 0, "frontier": [], "effort": 0.05}),
    ],
)
def test_a_cluster_gives_the_local_tables(cluster, tmp_path, make, options):  # noqa: F811
    scenario = row_of_sites(tmp_path, 4, NOISY, density_per_m=[4, 8, 9, 3])
    remote, local = (make(scenario, **options, scheduler=at) for at in (cluster.address, None))
    for name, table in local.tables.items():
        pd.testing.assert_frame_equal(remote[name], table, check_exact=True)
