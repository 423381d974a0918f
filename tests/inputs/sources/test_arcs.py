"""Opposite arcs pair up by one rule on every host."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
import rustworkx
from hypothesis import given
from hypothesis import strategies as st

import graphs
import nx_sublinear as nxs

TREE = [[0, 1, 1, 2], [3, 2, 2, 3]]
ARC_WEIGHTS = st.sampled_from([0.3, 0.1 + 0.2, 0.3 + 1e-9, 2.0, 0.0])


def dasgupta_costs_of_arcs(arcs):
    G = graphs.as_networkx(3, arcs, nx.MultiDiGraph)
    hosts = [
        G,
        graphs.as_igraph(3, arcs, directed=True),
        graphs.as_rustworkx(3, arcs, rustworkx.PyDiGraph),
        graphs.as_networkit(3, arcs, directed=True),
        graphs.as_table(3, arcs),
    ]
    if len({arc[:2] for arc in arcs}) == len(arcs):
        hosts += [nx.DiGraph(G), nx.to_scipy_sparse_array(G)]
    return [nxs.dasgupta_cost(nxs.as_oracle(host, undirected=True), TREE) for host in hosts]


def test_opposite_arcs_that_differ_by_rounding_are_one_edge():
    assert dasgupta_costs_of_arcs([(0, 1, 0.1 + 0.2), (1, 0, 0.3)]) == [pytest.approx(0.6)] * 7
    single = np.float32(0.3)
    arcs = [(0, 1, single), (1, 0, np.nextafter(single, np.float32(1)))]
    G = graphs.as_networkx(3, arcs, nx.DiGraph)
    for host in (G, nx.to_scipy_sparse_array(G, dtype=np.float32)):
        assert nxs.dasgupta_cost(nxs.as_oracle(host, undirected=True), TREE) == pytest.approx(0.6)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2), ARC_WEIGHTS), min_size=1))
def test_opposite_arcs_weigh_as_their_heavier_direction_on_every_host(arcs):
    sums = Counter()
    for u, v, w in arcs:
        sums[u, v] += w
    pairs = {(0, 1): 2, (0, 2): 3, (1, 2): 3}
    expected = sum(size * max(sums[u, v], sums[v, u]) for (u, v), size in pairs.items())
    found = dasgupta_costs_of_arcs(arcs)
    assert found == [pytest.approx(expected)] * len(found)
