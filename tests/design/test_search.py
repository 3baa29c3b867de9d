from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spatialfish import load_scenario
from spatialfish.design.reserves.constraints import Blocks, Constraints, number_reserves
from spatialfish.design.reserves.network import MutableNetwork, every_network
from spatialfish.design.reserves.search import Chain, ReserveSearch
from spatialfish.design.reserves.surrogate import Surrogate, mean_logs
from spatialfish.engine.experiment import prepare
from tests.coast import drawn_coasts
from tests.design.coasts import runs, shore


def constraints_of(coast, share, min_length_m, block_m=0):
    nothing = np.zeros(len(coast), dtype=bool)
    return Constraints(
        Blocks.of(coast, block_m, min_length_m, nothing, nothing), share, min_length_m, 0
    )


@pytest.mark.parametrize(("min_segments", "weight"), [(1, 0.1), (2, 0.5)])
def test_annealing_alone_finds_the_best_of_27_405_networks(min_segments, weight):
    keys = {"coast.straight_km": 15, "fleet.local_harvest_rate": 0.5, "years": 40}
    experiment = prepare(load_scenario(shore(keys, {"larvae.mean_distance_km": 1})))
    surrogates = [Surrogate.of(experiment)]
    networks = np.eye(30, dtype=bool)[list(combinations(range(30), 4))].any(axis=1)
    beside = np.pad(networks, [(0, 0), (1, 1)])
    alone = (networks & ~beside[:, :-2] & ~beside[:, 2:]).any(axis=1)
    networks = networks[~alone | (min_segments == 1)]
    best = networks[([1 - weight, weight] @ mean_logs(surrogates, networks)).argmax()]

    constraints = constraints_of(experiment.geography.coast, 4 / 30, 500 * min_segments)
    search = ReserveSearch(constraints, surrogates, [Chain(weight)] * 16, seed=1)
    search.run(150, np.inf, lambda done: None)
    assert search.shortlist(1, weight)[0][constraints.blocks.of_segment].tolist() == best.tolist()


def test_every_network_of_a_small_coast_is_listed():
    constraints = constraints_of(drawn_coasts.straight(5), 0.4, 1000)
    networks = [each[constraints.blocks.of_segment] for each in every_network(constraints)]
    assert len(networks) == 7 + 21  # one run of four, or two runs of two with a gap
    assert all(min(n for closed, n in runs(each) if closed) >= 2 for each in networks)


def test_a_reserve_crosses_wide_water_only_to_shore_too_short_for_its_own():
    coast = drawn_coasts.sites([(x, 0) for x in (0, 1, 2, 20, 21, 22, 30)])
    blocks = constraints_of(coast, 0.5, 3000).blocks
    assert number_reserves(coast, blocks, np.ones(7, bool)).tolist() == [1, 1, 1, 2, 2, 2, 2]


@settings(max_examples=8)
@given(seed=st.integers(0, 1000), share=st.floats(0.1, 0.6), km=st.floats(1, 12))
def test_an_edited_network_keeps_its_share_and_its_least_length(seed, share, km):
    coast, rng = drawn_coasts.straight(120), np.random.default_rng(seed)
    constraints = constraints_of(coast, share, 1000 * km, block_m=1000)
    network = MutableNetwork(
        constraints, constraints.blocks.locked_in, rng.standard_normal(len(constraints.blocks))
    )
    network.meet_share()
    network.reopen(rng.choice(np.flatnonzero(network.closed)), 3, regrow=seed % 2)
    closed = network.meet_share()[constraints.blocks.of_segment]
    assert closed.mean() == pytest.approx(share, abs=1 / 120)
    number = number_reserves(coast, constraints.blocks, closed)
    assert np.bincount(number, coast.size)[1:].min() >= 1000 * km - 1e-3
