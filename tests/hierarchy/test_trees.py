"""Exact Dasgupta cost, trees and sparsifiers, against brute force, SciPy and other libraries."""

import itertools
import math
import pickle

import igraph
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

import graphs
import igraph_sublinear
import nx_sublinear as nxs
import points
from _nx_sublinear.interface import convert_to_nx
from graphs import HOSTS, OBJECT_HOSTS, holds
from nx_sublinear.core import EdgeList, Tree, complete_tree
from nx_sublinear.hierarchy._regraft import regraft
from nx_sublinear.search.memory import Deadline

TREE = [[0, 1, 1, 2], [3, 2, 2, 3]]
POSITIVE = st.integers(0, 5)
KERNEL = sparse.csr_array(squareform(np.exp(-pdist(points.blobs(500, 4, 6), "sqeuclidean") / 50)))
DENSE, PLANTED = graphs.near_cliques(4, 400)


@pytest.fixture(params=[{}, {"method": "sample"}, {"backend": "networkx"}], ids=str)
def path(request):
    return {"seed": 0, **request.param}


def random_tree(n, seed=0):
    return hierarchy.linkage(np.random.default_rng(seed).random((n, 1)), "single")


def cost_by_sets(n, edges, tree):
    sets, total = [{v} for v in range(n)], 0
    for a, b in np.asarray(tree)[:, :2].astype(int):
        sets.append(sets[a] | sets[b])
        joined = sum(w for u, v, w in edges if {u, v} & sets[a] and {u, v} & sets[b])
        total += joined * len(sets[-1])
    return total


def best_cost(nodes, edges):
    def split(part):
        cut = sum(w for u, v, w in edges if {u, v} <= nodes and (u in part) != (v in part))
        return cut * len(nodes) + best_cost(part, edges) + best_cost(nodes - part, edges)

    sizes = range(1, len(nodes) // 2 + 1)
    return min((split({*p}) for k in sizes for p in itertools.combinations(nodes, k)), default=0)


def average_linkage_cost(A):
    return nxs.dasgupta_cost(
        A, hierarchy.linkage(squareform(1 - A.toarray(), checks=False), "average")
    )


@given(graphs.small_graphs(POSITIVE).filter(lambda graph: graph[0] > 1))
def test_exact_cost_on_every_host(graph):
    tree = random_tree(graph[0])
    expected = cost_by_sets(*graph, tree)
    assert {nxs.dasgupta_cost(host(*graph), tree) for host in HOSTS.values()} == {expected}


def test_exact_cost_against_higra():
    higra = pytest.importorskip("higra", reason="Higra is not installed")
    tree, upper = random_tree(500), sparse.triu(KERNEL).tocoo()
    ours = nxs.dasgupta_cost(KERNEL, tree)
    leaves = higra.UndirectedGraph(500)
    leaves.add_edges(upper.row, upper.col)
    theirs = higra.scipy_linkage_matrix_to_binary_hierarchy(tree)[0]
    assert ours == pytest.approx(higra.dasgupta_cost(theirs, upper.data, leaves, mode="similarity"))


def test_exact_cost_against_scikit_network():
    peer = pytest.importorskip("sknetwork.hierarchy", reason="scikit-network has no wheel here")
    tree = random_tree(500)
    theirs = peer.dasgupta_cost(sparse.csr_matrix(KERNEL), tree) * sparse.triu(KERNEL).sum()
    assert nxs.dasgupta_cost(KERNEL, tree) == pytest.approx(theirs)


@settings(max_examples=25)
@given(graphs.small_graphs(POSITIVE, max_nodes=6))
def test_the_optimum_against_brute_force(graph):
    G, best = graphs.as_networkx(*graph), best_cost(set(range(graph[0])), graph[1])
    assert nxs.approx_dasgupta_cost(G, method="exact") == best
    assert nxs.dasgupta_cost(G, nxs.hierarchical_clustering(G, backend="networkx")) == best


@pytest.mark.slow
@given(graphs.small_graphs(POSITIVE, max_nodes=30).filter(lambda graph: graph[0] > 1))
def test_dendrograms_are_valid(graph):
    n, G = graph[0], graphs.as_networkx(*graph)
    for labels in (None, lambda v: v % 3):
        tree = nxs.hierarchical_clustering(G, labels, seed=0)
        assert hierarchy.is_valid_linkage(np.asarray(tree))
        assert hierarchy.is_monotonic(tree.linkage)
        assert tree.cost == cost_by_sets(*graph, tree)
        for k in range(1, n + 1):
            assert len(tree.cut(k)) == len(set(hierarchy.fcluster(tree, k, "maxclust"))) == k
            assert nx.community.is_partition(G, tree.cut(k))
    assert tree.cut(min(n, 3)) == [set(range(i, n, 3)) for i in range(min(n, 3))]


def test_components_are_cut_apart_first():
    G = nx.disjoint_union_all([nx.path_graph(40), nx.path_graph(2), nx.path_graph(2)])
    assert nxs.hierarchical_clustering(G).cut(3) == list(nx.connected_components(G))
    three = nxs.hierarchical_clustering(nx.Graph([(0, 1), (2, 3), (4, 5)]))
    assert three.cut(3) == [{0, 1}, {2, 3}, {4, 5}]
    with pytest.raises(ValueError, match="at most the number of nodes"):
        three.cut(7)


def test_trees_beat_average_linkage_and_find_planted_clusters():
    for A in (KERNEL, graphs.road_grid(25) / 50):
        assert nxs.hierarchical_clustering(A, seed=0).cost <= average_linkage_cost(A)
    A, codes = graphs.planted(4000)
    assert nxs.hierarchical_clustering(A, seed=0).cost <= nxs.hierarchical_clustering(A, codes).cost


def test_moves_of_subtrees_end_on_any_budget():
    edges = EdgeList(40, np.arange(39), np.arange(1, 40), np.ones(39))
    rng = np.random.default_rng(0)
    start = complete_tree(np.zeros((0, 2), np.int64), 40)
    for steps in np.arange(0.5, 100):
        found = regraft(start, edges, np.ones(40), steps, rng, lambda _: None, Deadline())
        assert Tree(found).cost(edges) <= Tree(start).cost(edges)


def test_trees_from_few_edges():
    tree = nxs.hierarchical_clustering(KERNEL, num_edges=10_000, seed=0)
    assert tree.cost == pytest.approx(nxs.dasgupta_cost(KERNEL, tree))
    assert tree.cost <= 1.08 * average_linkage_cost(KERNEL)
    tree = nxs.hierarchical_clustering(DENSE, num_edges=30_000, seed=0)
    assert sorted(map(sorted, tree.cut(4))) == sorted(map(sorted, PLANTED))
    assert holds(tree.cost, nxs.dasgupta_cost(DENSE, tree))
    assert tree.queries.total < DENSE.nnz / 4


def test_a_cap_on_queries_makes_a_sparse_graph_sampled():
    A = graphs.planted(3000)[0]
    tree = nxs.hierarchical_clustering(A, max_queries=40_000, seed=0)
    assert tree.queries.total <= 40_000 < A.nnz
    assert holds(tree.cost, nxs.dasgupta_cost(A, tree))
    with pytest.raises(ValueError, match="max_queries=100 is too few"):
        nxs.hierarchical_clustering(A, max_queries=100)


def test_dendrogram_plots_pickles_and_follows_nodes():
    G = nx.relabel_nodes(nx.karate_club_graph(), str)
    tree = pickle.loads(pickle.dumps(nxs.hierarchical_clustering(G, seed=0)))
    reordered = nx.Graph()
    reordered.add_nodes_from(sorted(G))
    reordered.add_edges_from(G.edges(data=True))
    assert nxs.dasgupta_cost(reordered, tree) == tree.cost
    ax = tree.plot()
    assert {label.get_text() for label in ax.get_xticklabels()} == set(G)
    assert len(hierarchy.dendrogram(tree, ax=ax)["leaves"]) == 34
    plt.close(ax.figure)


def sorted_rows(A, sign):
    order = np.lexsort((sign * A.data, np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))))
    arrays = A.indptr, A.indices[order], A.data[order]
    return nxs.GraphOracle.from_csr(*arrays, sorted_by_weight=True)


@pytest.mark.parametrize(
    ("A", "G", "read"),
    [
        (DENSE, DENSE, 0.1),
        (KERNEL, KERNEL, 1.02),
        (KERNEL, sorted_rows(KERNEL, 1), 0.2),
        (KERNEL, sorted_rows(KERNEL, -1), 0.2),
    ],
    ids=["unweighted", "unsorted", "rising", "falling"],
)
def test_sparsifiers_keep_cuts(A, G, read):
    n, oracle = A.shape[0], nxs.as_oracle(G)
    H = nx.to_scipy_sparse_array(
        convert_to_nx(nxs.cut_sparsifier(oracle, num_edges=30 * n, seed=0))
    )
    assert H.nnz / 2 <= 30 * n
    assert oracle.queries.total <= read * A.nnz
    rng = np.random.default_rng(0)
    sides = [rng.random(n) < share for share in (0.05, 0.2, 0.5)]
    for side in [*sides, A[[0]].toarray().ravel() > A.max() / 3]:
        assert side @ H @ ~side == pytest.approx(side @ A @ ~side, rel=0.12)


@pytest.mark.slow
def test_sparsifier_queries_do_not_grow_with_density():
    reads = [
        nxs.cut_sparsifier(graphs.near_cliques(k, 1800 // k)[0], seed=0).queries.total
        for k in (4, 1)
    ]
    assert reads[1] <= 1.1 * reads[0]


def test_sparsifiers_are_of_the_kind_given_and_keep_a_bridge():
    G = nx.relabel_nodes(nx.barbell_graph(60, 0), str)
    nx.set_edge_attributes(G, 2, "w")
    H = nxs.cut_sparsifier(G, num_edges=800, weight="w", seed=0)
    assert (list(H), H["59"]["60"], H.graph["queries"].total) == (list(G), {"w": 2}, 2 * G.size())
    assert all(G.has_edge(*edge) for edge in H.edges)
    g = igraph_sublinear.cut_sparsifier(igraph.Graph.Full(40), num_edges=200, seed=0)
    assert (g.ecount(), sum(g.es["weight"])) == (200, pytest.approx(780, rel=0.02))
    for A in (KERNEL, sparse.coo_matrix(KERNEL), KERNEL.toarray()):
        assert type(nxs.cut_sparsifier(A, num_edges=5000)) is type(A)
    assert (nxs.cut_sparsifier(KERNEL, backend="networkx") != KERNEL).nnz == 0
    unsorted = KERNEL.indptr, KERNEL.indices, KERNEL.data
    with pytest.raises(ValueError, match="not in order"):
        nxs.cut_sparsifier(
            nxs.GraphOracle.from_csr(*unsorted, sorted_by_weight=True), num_edges=9000
        )


def costs(G, path):
    return {
        nxs.dasgupta_cost(G, TREE),
        nxs.approx_dasgupta_cost(G, tree=TREE, **path),
        nxs.approx_dasgupta_cost(G, **path),
        nxs.approx_dasgupta_cost(G, {0: "a", 1: "a", 2: "b"}, **path),
    }


@pytest.mark.parametrize("host", HOSTS)
def test_the_worked_example_with_loops_and_scales(host, path):
    for scale in (1, 2.0**-40, 2**70):
        edges = [(0, 1, 2 * scale), (1, 2, scale), (2, 2, 7)]
        assert costs(HOSTS[host](3, edges), path) == {7 * scale}
    if host in OBJECT_HOSTS:
        assert costs(HOSTS[host](3, [(0, 1, 1), (0, 1, 5), (1, 2, 2)]), path) == {18}
    assert costs(HOSTS[host](3, [(0, 1, 2)]), path) == {4}


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("bad", [-1, math.nan, math.inf])
def test_bad_weights(host, bad, path):
    G = HOSTS[host](3, [(0, 1, 1), (1, 2, bad)])
    for function in (nxs.approx_dasgupta_cost, nxs.hierarchical_clustering, nxs.cut_sparsifier):
        with pytest.raises(ValueError, match=rf"edge \((1, 2|2, 1)\) has weight {bad}"):
            function(G, **path)


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("n", [0, 1, 20])
def test_graphs_without_edges(host, n):
    G = HOSTS[host](n, [])
    tree = nxs.hierarchical_clustering(G)
    assert (tree.linkage.shape, len(tree.cut(n))) == ((max(n - 1, 0), 4), n)
    for keywords in ({}, {"tree": tree}, {"labels": lambda v: v % 2}):
        cost = nxs.approx_dasgupta_cost(G, **keywords)
        assert (cost, cost.exact) == (0, True)
    assert len(nxs.approx_contracted_graph(G, lambda v: v % 2)) == min(n, 2)
    assert nxs.approx_number_connected_components(nxs.cut_sparsifier(G)) == n


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        (TREE[:1], "2 leaves, but the graph has 3"),
        ([[0, 1, 1, 2], [1, 2, 2, 3]], "cluster 1 more than once"),
        ([[0, 3, 1, 2], [1, 2, 2, 3]], "merges 3, which is not a cluster yet"),
        ([[0, math.nan, 1, 2], [3, 2, 2, 3]], "merges nan"),
        (((0, 1), 2), "linkage matrix"),
    ],
)
def test_bad_trees(tree, message):
    with pytest.raises(ValueError, match=message):
        nxs.dasgupta_cost(nx.path_graph(3), tree)


@given(st.lists(st.tuples(st.integers(-1, 7), st.integers(-1, 7)), min_size=3, max_size=3))
def test_random_trees_raise_or_are_priced_right(pairs):
    tree = np.c_[pairs, np.ones((3, 2))]
    edges = [(0, 1, 1), (1, 2, 2), (2, 3, 4)]
    flat = np.ravel(pairs)
    if len(set(flat)) == 6 and (flat >= 0).all() and (flat < np.repeat([4, 5, 6], 2)).all():
        assert nxs.dasgupta_cost(graphs.as_scipy(4, edges), tree) == cost_by_sets(4, edges, tree)
    else:
        with pytest.raises(ValueError, match="tree"):
            nxs.dasgupta_cost(graphs.as_scipy(4, edges), tree)


def test_limits_and_deep_trees():
    with pytest.raises(ValueError, match="limited to 18 nodes"):
        nxs.approx_dasgupta_cost(nx.path_graph(19), method="exact")
    n = 50_000
    star = graphs.matrix(n, np.zeros(n - 1), np.arange(1, n), np.ones(n - 1))
    assert nxs.hierarchical_clustering(star, seed=0).cost == n * (n + 1) / 2 - 1
    assert nxs.hierarchical_clustering(
        graphs.path(np.ones(n - 1)), seed=0
    ).cost < 1.1 * n * math.log2(n)


def test_igraph_gets_a_vertex_dendrogram(capsys):
    g = igraph.Graph([(0, 1), (1, 2), (2, 3)])
    tree = igraph_sublinear.hierarchical_clustering(g, weights=[5, 1, 5], progress=True)
    assert isinstance(tree, igraph.VertexDendrogram)
    assert list(tree.as_clustering(2)) == list(tree.as_clustering()) == [[0, 1], [2, 3]]
    assert igraph_sublinear.dasgupta_cost(g, tree, weights=[5, 1, 5]) == tree.cost == 24
    assert "stages" in capsys.readouterr().err


def test_a_tree_with_one_leaf_that_is_no_node():
    G = nx.path_graph(5)
    other = nx.relabel_nodes(G, {2: "x"})
    tree = nxs.hierarchical_clustering(other)
    for graph in (G, nx.to_scipy_sparse_array(G), nx.relabel_nodes(G, {2: "y"})):
        for price in (nxs.dasgupta_cost, lambda G, tree: nxs.approx_dasgupta_cost(G, tree=tree)):
            with pytest.raises(ValueError, match=r"leaf 'x'.*tree\.linkage"):
                price(graph, tree)
        assert nxs.dasgupta_cost(graph, tree.linkage) == tree.cost
    from_one = nx.relabel_nodes(G, lambda v: v + 1)
    of_matrix = nxs.hierarchical_clustering(nx.to_scipy_sparse_array(from_one))
    assert nxs.dasgupta_cost(from_one, of_matrix) == tree.cost


def test_distances_in_place_of_similarities():
    points = np.random.default_rng(0).normal(size=(30, 3)) + 9 * (np.arange(30) % 2)[:, None]
    points[2] = points[0]
    D = np.linalg.norm(points[:, None] - points, axis=2)
    for G in (D, sparse.csr_array(D), nx.from_numpy_array(D)):
        with pytest.warns(RuntimeWarning, match=r"look like distances.*np\.exp"):
            nxs.hierarchical_clustering(G)
    evens = set(range(0, 30, 2))
    assert evens in nxs.hierarchical_clustering(np.exp(-D / D.mean())).cut(2)
    assert evens in nxs.hierarchical_clustering(2 - D / D.max()).cut(2)  # All its triangles hold.
