import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from spatialfish.coast.water.network import symmetric
from spatialfish.coast.zones.partition import apportion, partition
from spatialfish.coast.zones.stretches import links_within


def test_parts_are_shared_out_by_weight_within_each_limit():
    assert apportion(np.array([60, 30, 10]), np.array([9, 9, 9]), 10).tolist() == [6, 3, 1]
    assert apportion(np.array([60, 30, 10]), np.array([2, 9, 9]), 10).tolist() == [2, 6, 2]


def test_a_chain_is_cut_where_the_weights_balance():
    chain = symmetric(6, (np.arange(5), np.arange(1, 6), np.ones(5)))
    part = partition(chain, np.array([4, 1, 1, 1, 1, 4]), 3)
    assert (np.diff(part) != 0).tolist() == [True, False, False, False, True]


@given(st.integers(2, 40), st.floats(0, 1), st.integers(0, 1000))
def test_any_connected_graph_gives_that_many_connected_parts(nodes, fineness, seed):
    random, count = np.random.default_rng(seed), max(1, round(fineness * nodes))
    tree = np.arange(1, nodes), random.integers(0, np.arange(1, nodes)), random.random(nodes - 1)
    shortcuts = *random.integers(0, nodes, (2, nodes // 3)), random.random(nodes // 3)
    graph = symmetric(nodes, tree, shortcuts)
    part = partition(graph, random.lognormal(size=nodes) * (random.random(nodes) < 0.8), count)
    assert set(part) == set(range(count))
    assert connected_components(links_within(graph, part))[0] == count
