"""Flat clusters from trees, and trees with node weights."""

import itertools
import pickle

import igraph
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.cluster.hierarchy import to_tree

import graphs
import igraph_sublinear
import nx_sublinear as nxs


def agreement(labels, classes):
    return igraph.compare_communities(labels.tolist(), classes.tolist(), "adjusted_rand")


@pytest.mark.parametrize("node_weight", [None, "degree"])
def test_blocks_with_heavy_tailed_degrees_are_found(node_weight):
    A, classes = graphs.pareto_blocks(1200, 4, between=0.15)
    tree = nxs.hierarchical_clustering(A, node_weight=node_weight, seed=0)
    assert agreement(tree.communities(4).labels, classes) > 0.9
    assert pickle.loads(pickle.dumps(tree)).communities(4) == tree.communities(4)


@pytest.mark.parametrize("G", [nx.karate_club_graph(), nx.les_miserables_graph()])
def test_modularity_is_that_of_louvain(G):
    found = nxs.hierarchical_clustering(G, seed=0).communities()
    best = max(
        nx.community.modularity(G, nx.community.louvain_communities(G, seed=s)) for s in range(5)
    )
    assert nx.community.modularity(G, found) >= 0.995 * best


@pytest.mark.parametrize(
    "G",
    [
        nx.empty_graph(1),
        nx.empty_graph(5),
        nx.star_graph(8),
        nx.complete_graph(7),
        nx.gnp_random_graph(17, 0.08, 1),
        nx.barbell_graph(5, 3),
    ],
)
def test_every_k_and_cap_that_can_be_met_is(G):
    tree, n = nxs.hierarchical_clustering(G, seed=0), len(G)
    for k, cap in itertools.product([None, *range(1, n + 1)], [None, 1, 2, 5]):
        if k and cap and k * cap < n:
            with pytest.raises(ValueError, match="cannot hold"):
                tree.communities(k, max_size=cap)
            continue
        found = tree.communities(k, max_size=cap)
        assert nx.community.is_partition(G, found)
        assert len(found) == (k or len(found))
        assert 1 <= len(found[-1]) <= len(found[0]) <= (cap or n)


def test_trees_from_every_source():
    A, classes = graphs.block_model([150] * 3, 0.9, 0.02)[0], np.repeat(range(3), 150)
    sketch = nxs.GraphSketch(450, seed=0)
    sketch.add_edges(*np.nonzero(np.triu(A.toarray())))
    for G, given in [(A, {"labels": classes}), (A, {"num_edges": 6000}), (sketch, {})]:
        tree = nxs.hierarchical_clustering(G, seed=0, **given)
        assert agreement(tree.communities(3).labels, classes) == pytest.approx(1)
    with pytest.raises(ValueError, match="single linkage, and lacks the edges"):
        nxs.single_linkage(A).communities()


def test_igraph_cuts_into_communities():
    g = igraph.Graph.Famous("Zachary")
    tree = igraph_sublinear.hierarchical_clustering(g, seed=0)
    assert tree.as_clustering().modularity == pytest.approx(0.4198, abs=1e-3)
    assert min(tree.as_clustering(2).sizes()) >= 15


def test_node_weights_price_a_tree():
    G = nx.karate_club_graph()
    weights = {v: v % 3 for v in G}
    for given, values in [(weights, weights), ("degree", dict(G.degree(weight="weight")))]:
        tree = nxs.hierarchical_clustering(G, node_weight=given, seed=0)
        clusters = [set(x.pre_order()) for x in to_tree(tree.linkage, rd=True)[1]]
        cost = sum(
            w * sum(values[x] for x in next(c for c in clusters if {u, v} <= c))
            for u, v, w in G.edges(data="weight")
        )
        assert tree.cost == cost == nxs.dasgupta_cost(G, tree, node_weight=given)
        assert cost < nxs.dasgupta_cost(
            G, nxs.hierarchical_clustering(G, seed=0), node_weight=given
        )


@pytest.mark.parametrize(
    ("weights", "message"), [([1, -1, 1], "-1"), ({0: 1, 2: 1}, "no node_weight")]
)
def test_bad_node_weights(weights, message):
    with pytest.raises(ValueError, match=f"the node 1 has.*{message}"):
        nxs.hierarchical_clustering(nx.path_graph(3), node_weight=weights)


def test_a_large_tree_is_the_same_on_any_number_of_threads(monkeypatch):
    A, classes = graphs.pareto_blocks(24_000, 10, between=0.2)
    tree = nxs.hierarchical_clustering(A, seed=0)
    assert tree.cost < nxs.hierarchical_clustering(A, classes).cost
    ax = tree.plot(Figure().subplots())
    assert len(ax.collections[0].get_segments()) < 1000
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert np.array_equal(nxs.hierarchical_clustering(A, seed=0).linkage, tree.linkage)


@pytest.mark.parametrize("node_weight", [None, "degree"])
def test_a_large_cluster_is_not_split_in_place_of_finding_small_ones(node_weight):
    rng, sizes = np.random.default_rng(0), [1500, 300, 100, 50, 30]
    codes, starts = np.repeat(np.arange(5), sizes), np.cumsum([0, *sizes])
    u, anywhere = rng.integers(len(codes), size=(2, 8 * len(codes)))
    near = rng.integers(starts[codes[u]], starts[codes[u] + 1])
    A = graphs.simple(len(codes), u, np.where(rng.random(len(u)) < 0.1, anywhere, near))
    found = nxs.hierarchical_clustering(A, node_weight=node_weight, seed=0).communities(5)
    assert np.mean(found.labels == codes) > 0.98
