"""Spanning forests and components of edge lists, against NetworkX."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy.sparse import csgraph, csr_array

import graphs
from nx_sublinear.core import EdgeList, connected_components, forest_keys, minimum_forest


def edge_list(n, edges):
    u, v, w = np.reshape(edges, (-1, 3)).T
    return EdgeList(n, u.astype(int), v.astype(int), w.astype(float))


@given(graphs.small_graphs())
def test_forests_and_components(code_path, graph):
    G, edges = graphs.as_networkx(*graph), edge_list(*graph)
    expected = sorted(data["weight"] for *_, data in nx.minimum_spanning_edges(G))
    assert sorted(forest_keys(edges)) == expected
    labels = connected_components(edges.n, edges.u, edges.v)
    found = {frozenset(np.flatnonzero(labels == label).tolist()) for label in labels}
    assert found == set(map(frozenset, nx.connected_components(G)))


LAWS = {
    **graphs.HEAVY_TAILS,
    "one weight": lambda rng, m: np.full(m, 3),
    "zeros and signs": lambda rng, m: rng.integers(-2, 3, m) * rng.choice([1.0, -1.0], m),
    "a narrow range": lambda rng, m: 1e9 + rng.random(m),
    "every scale": lambda rng, m: rng.normal(size=m) * 10.0 ** rng.integers(-300, 300, m),
    "ties among near ties": lambda rng, m: 1 + (rng.random(m) < 0.1) * rng.random(m) * 1e-13,
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("n", "m"), [(2, 1), (300, 40), (50_000, 150_000), (600, 100_000)])
def test_the_forest_is_scipys_edge_for_edge(law, n, m):
    rng = np.random.default_rng(0)
    u = rng.integers(n - 1, size=m)
    edges = EdgeList(n, u, rng.integers(u + 1, n), LAWS[law](rng, m).astype(float))
    order = np.lexsort((edges.v, edges.u, edges.w))
    distinct = np.unique(edges.pairs()[order], return_index=True)[1]
    ends = (x[order[distinct]].astype(np.int32) for x in (edges.u, edges.v))
    ranks = csr_array((distinct + 1.0, tuple(ends)), (n, n))
    theirs = edges.where(order[np.sort(csgraph.minimum_spanning_tree(ranks).data).astype(int) - 1])
    components = csgraph.connected_components(ranks, directed=False)[1]
    assert all(map(np.array_equal, minimum_forest(edges), theirs))
    assert np.array_equal(connected_components(*edges[:3]), components)
    assert np.array_equal(forest_keys(edges), theirs.w)
