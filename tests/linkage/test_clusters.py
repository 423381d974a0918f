"""From the profile to the clusters, against SciPy and NetworkX."""

import math
import pickle

import igraph
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

import graphs
import igraph_sublinear
import nx_sublinear as nxs

KINDS = ["distance", "similarity"]


def components(graph, kind, threshold):
    sign = 1 if kind == "distance" else -1
    kept = [edge for edge in graph[1] if sign * edge[2] <= sign * threshold]
    return list(nx.connected_components(graphs.as_networkx(graph[0], kept)))


@pytest.mark.usefixtures("code_path")
def test_a_complete_graph_gives_scipys_linkage():
    distances = pdist(np.random.default_rng(0).random((200, 2)))
    for backend in (None, "networkx"):
        tree = nxs.single_linkage(squareform(distances), backend=backend)
        assert np.array_equal(tree.linkage, hierarchy.linkage(distances, "single"))
        assert tree.cost == pytest.approx(graphs.linkage_cost(tree.linkage[:, 2]))


@pytest.mark.slow
@settings(max_examples=25)
@given(graphs.small_graphs(), st.sampled_from(KINDS))
@pytest.mark.usefixtures("code_path")
def test_thresholds_give_the_components_on_every_host(graph, kind):
    n, thresholds = graph[0], [-math.inf, -3, -0.5, 0, 2, 4, math.inf]
    expected = [components(graph, kind, threshold) for threshold in thresholds]
    for host in graphs.SPARSE_HOSTS.values():
        tree = pickle.loads(pickle.dumps(nxs.single_linkage(host(*graph), kind=kind)))
        assert [tree.cut(threshold=threshold) for threshold in thresholds] == expected
        assert [len(tree.cut(k)) for k in range(1, n + 1)] == list(range(1, n + 1))
    profile = nxs.approx_slc_profile(graphs.as_networkx(*graph), kind=kind)
    assert profile.count(thresholds).tolist() == list(map(len, expected))
    fewest = min(map(len, expected))
    for k in range(fewest, n + 1):
        threshold = profile.threshold(k)
        stricter = threshold - (0.5 if kind == "distance" else -0.5)
        assert profile.count(threshold) <= k
        assert k == n or profile.count(stricter) > k


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("code_path")
def test_a_large_disconnected_graph(kind):
    A = graphs.road_grid(200)
    tree, weights = nxs.single_linkage(A, kind=kind), graphs.forest_weights(A, kind)
    assert hierarchy.is_valid_linkage(tree.linkage)
    assert hierarchy.is_monotonic(tree.linkage)
    heights = weights if kind == "distance" else weights[0] - weights
    assert np.array_equal(tree.linkage[: len(weights), 2], heights)
    assert (tree.linkage[len(weights) :, 2] == math.inf).all()
    assert (tree.linkage[-1, 3], tree.queries.total) == (40_000, A.nnz)
    plt.close(tree.plot().figure)


@pytest.mark.usefixtures("code_path")
def test_no_nodes_one_node_and_bad_arguments():
    assert [nxs.single_linkage(nx.empty_graph(n)).cut(threshold=1) for n in (0, 1)] == [[], [{0}]]
    tree = nxs.single_linkage(nx.path_graph(3))
    for keywords, message in [
        ({}, "either k or threshold"),
        ({"k": 1, "threshold": 1}, "either k or threshold"),
        ({"threshold": math.nan}, "threshold must be a number"),
        ({"threshold": "1"}, "threshold must be a number"),
    ]:
        with pytest.raises(ValueError, match=message):
            tree.cut(**keywords)
    with pytest.raises(ValueError, match="only a tree from single_linkage"):
        nxs.hierarchical_clustering(nx.path_graph(3)).cut(threshold=1)
    with pytest.raises(ValueError, match="threshold must be a number"):
        nxs.approx_slc_profile(nx.path_graph(3)).count([1, math.nan])


@pytest.mark.parametrize("kind", KINDS)
def test_a_sample_chooses_a_threshold(kind):
    A = graphs.road_grid(400)
    profile = nxs.approx_slc_profile(A, kind=kind, method="sample", seed=0)
    tree, k = nxs.single_linkage(A, kind=kind), np.array([20_000, 80_000, 140_000])
    found = [len(tree.cut(threshold=threshold)) for threshold in profile.threshold(k)]
    assert found == pytest.approx(k, abs=0.02 * A.shape[0])
    assert profile.count(profile.threshold(k)) == pytest.approx(k, rel=0.01)
    ax = profile.plot_count()
    assert (ax.get_xlabel(), len(ax.collections)) == ("threshold", 1)
    plt.close(ax.figure)


@pytest.mark.usefixtures("code_path")
def test_igraph_gets_a_dendrogram_that_cuts():
    g = igraph.Graph(5, [(0, 1), (1, 2), (3, 4)])
    tree = igraph_sublinear.single_linkage(g, weights=[1, 4, 2])
    assert list(tree.as_clustering(3)) == [[0, 1], [2], [3, 4]]
    assert tree.cut(threshold=2) == [{0, 1}, {2}, {3, 4}]
