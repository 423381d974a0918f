"""Flat clusters from trees, and trees with node weights."""

import itertools
import pickle

import igraph
import networkx as nx
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy.cluster.hierarchy import to_tree

import graphs
import igraph_sublinear
import nx_sublinear as nxs


def agreement(labels, classes):
    return igraph.compare_communities(labels.tolist(), classes.tolist(), "adjusted_rand")


@pytest.mark.slow
@pytest.mark.parametrize("node_weight", [None, "degree"])
def test_blocks_with_heavy_tailed_degrees_are_found(node_weight):
    A, classes = graphs.pareto_blocks(1200, 4, between=0.15)
    has_edges = np.diff(A.indptr) > 0  # Each of the other three would be a community.
    A, classes = A[has_edges][:, has_edges], classes[has_edges]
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_large_tree_is_the_same_on_any_number_of_threads(monkeypatch):
    A, classes = graphs.pareto_blocks(24_000, 10, between=0.2)
    tree = nxs.hierarchical_clustering(A, seed=0)
    assert tree.cost < nxs.hierarchical_clustering(A, classes).cost
    ax = tree.plot(Figure().subplots())
    assert len(ax.collections[0].get_segments()) < 1000
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert np.array_equal(nxs.hierarchical_clustering(A, seed=0).linkage, tree.linkage)


@pytest.mark.slow
@pytest.mark.parametrize("node_weight", [None, "degree"])
def test_a_large_cluster_is_not_split_in_place_of_finding_small_ones(node_weight):
    rng, sizes = np.random.default_rng(0), [1500, 300, 100, 50, 30]
    codes, starts = np.repeat(np.arange(5), sizes), np.cumsum([0, *sizes])
    u, anywhere = rng.integers(len(codes), size=(2, 8 * len(codes)))
    near = rng.integers(starts[codes[u]], starts[codes[u] + 1])
    A = graphs.simple(len(codes), u, np.where(rng.random(len(u)) < 0.1, anywhere, near))
    found = nxs.hierarchical_clustering(A, node_weight=node_weight, seed=0).communities(5)
    assert np.mean(found.labels == codes) > 0.98


def are_connected(G, found):
    return all(nx.is_connected(G.subgraph(nodes)) for nodes in found)


def whiskered(seed):
    """A social graph: a core of blocks with heavy-tailed degrees, small groups that hang on it."""
    rng = np.random.default_rng(seed)
    G = nx.Graph(graphs.pareto_blocks(500, 4, degree=5, between=0.2, seed=seed)[0])
    G = G.subgraph(max(nx.connected_components(G), key=len)).copy()
    for i, v in enumerate(rng.choice(list(G), 25).tolist()):
        G.add_edges_from([*itertools.combinations([(i, j) for j in range(5)], 2), (v, (i, 0))])
    return G


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_communities_are_connected_and_lose_nothing_at_the_best_k(seed):
    G = whiskered(seed)
    tree = nxs.hierarchical_clustering(G, seed=0)
    best = tree.communities()
    for k in (2, 5, 10, len(best) - 1, len(best), len(best) + 1, 60):
        found = tree.communities(k)
        assert (len(found), are_connected(G, found)) == (k, True)
        if abs(k - len(best)) <= 1:
            assert nx.community.modularity(G, found) >= 0.97 * nx.community.modularity(G, best)
    same = tree.communities(len(best))
    assert nx.community.modularity(G, same) >= 0.99 * nx.community.modularity(G, best)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_every_k_from_the_number_of_components_is_connected_and_levels_nest(seed):
    G = nx.gnm_random_graph(22, 14 + 6 * seed, seed)
    tree, count = nxs.hierarchical_clustering(G, seed=0), nx.number_connected_components(G)
    assert all(are_connected(G, tree.communities(k)) for k in range(count, 23, 3))
    for ks in (range(count, 23, 4), [1, 2, 3, 9, 21, 22]):
        levels = tree.levels(ks)
        assert list(map(len, levels)) == list(ks)
        assert ks[0] < count or all(are_connected(G, level) for level in levels)
        for coarse, fine in itertools.pairwise(levels):
            assert all(nodes <= coarse.cluster_of(min(nodes)) for nodes in fine)


def test_levels_find_nested_blocks():
    odds = np.where(np.equal.outer(np.arange(6) // 2, np.arange(6) // 2), 0.06, 0.003)
    G = nx.stochastic_block_model([50] * 6, odds + 0.4 * np.eye(6), seed=0)
    tree = nxs.hierarchical_clustering(G, seed=0)
    three, six, twenty = tree.levels([3, 6, 20])
    assert agreement(three.labels, np.arange(300) // 100) == pytest.approx(1)
    assert agreement(six.labels, np.arange(300) // 50) == pytest.approx(1)
    assert all(nodes <= six.cluster_of(min(nodes)) for nodes in twenty)
    assert tree.levels([]) == []
    for ks, message in [([6, 3], "must rise"), ([0], "at least 1"), (3, "list of numbers")]:
        with pytest.raises(ValueError, match=message):
            tree.levels(ks)


@pytest.mark.parametrize("resolution", [0, 0.1, 3, 10])
def test_a_resolution_against_louvain(resolution):
    G = nx.les_miserables_graph()
    tree = nxs.hierarchical_clustering(G, seed=0)
    peers = [nx.community.louvain_communities(G, resolution=resolution, seed=s) for s in range(5)]
    ours, *theirs = (
        nx.community.modularity(G, found, resolution=resolution)
        for found in (tree.communities(resolution=resolution), *peers)
    )
    assert ours >= max(theirs) - 0.002
    with pytest.raises(ValueError, match="k or resolution"):
        tree.communities(3, resolution=resolution)
    with pytest.raises(ValueError, match="not negative"):
        tree.communities(resolution=-1)


@pytest.mark.parametrize(
    "A",
    [
        graphs.simple(3000, *np.random.default_rng(0).integers(3000, size=(2, 2200))),
        graphs.path(np.arange(1, 3000)),
        graphs.simple(100, [], []),
    ],
    ids=["a thousand components", "a chain", "no edges"],
)
def test_the_labels_of_a_large_forest_do_not_overlap(A):
    figure = Figure(layout="constrained")
    FigureCanvasAgg(figure)
    ax = nxs.single_linkage(A).plot(figure.subplots())
    figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert boxes
    assert not any(one.overlaps(other) for one, other in itertools.pairwise(boxes))
