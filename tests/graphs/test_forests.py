"""Spanning forests and components of edge lists, against NetworkX."""

import networkx as nx
import numpy as np
from hypothesis import given

import graphs
from nx_sublinear.graphs import EdgeList, forest_keys, regions


def edge_list(n, edges):
    u, v, w = np.reshape(edges, (-1, 3)).T
    return EdgeList(n, u.astype(int), v.astype(int), w.astype(float))


@given(graphs.small_graphs())
def test_forests_and_components(graph):
    G, edges = graphs.as_networkx(*graph), edge_list(*graph)
    expected = sorted(data["weight"] for *_, data in nx.minimum_spanning_edges(G))
    assert sorted(forest_keys(edges, False)) == expected
    labels = regions(edges.n, edges.u, edges.v)
    found = {frozenset(np.flatnonzero(labels == label).tolist()) for label in labels}
    assert found == set(map(frozenset, nx.connected_components(G)))
