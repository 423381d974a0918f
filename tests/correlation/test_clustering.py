"""Correlation clustering against brute force, HiGHS and igraph's Leiden."""

import itertools
import math
import pickle
import random

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog

import graphs
import igraph_sublinear
import nx_sublinear as nxs
from graphs import HOSTS, OBJECT_HOSTS, holds

cluster, cost_of = nxs.cluster_lp_correlation_clustering, nxs.correlation_clustering_cost
DENSE, PLANTED = graphs.near_cliques(3, 700)


@pytest.fixture(params=[{}, {"method": "sample"}, {"backend": "networkx"}], ids=str)
def path(request):
    return {"seed": 0, **request.param}


def partitions(nodes):
    if not nodes:
        yield []
        return
    for rest in partitions(nodes[1:]):
        yield [{nodes[0]}, *rest]
        for i, part in enumerate(rest):
            yield [*rest[:i], part | {nodes[0]}, *rest[i + 1 :]]


def count_disagreements(G, clusters):
    label = {v: i for i, part in enumerate(clusters) for v in part}
    return sum(
        (G.has_edge(u, v) and G[u][v].get("weight", 1) > 0) != (label[u] == label[v])
        for u, v in itertools.combinations(G, 2)
    )


def lp_cost(G, nodes):
    inside = G.subgraph(nodes).number_of_edges()
    return math.comb(len(nodes), 2) - inside + nx.cut_size(G, nodes) / 2


def assert_feasible(lp, nodes):
    covered = dict.fromkeys(nodes, 0)
    for part, weight in zip(lp.clusters, lp.weights, strict=True):
        assert weight > 0
        for v in part:
            covered[v] += weight
    assert list(covered.values()) == pytest.approx([1] * len(covered), abs=1e-9)


@pytest.mark.slow
@given(graphs.small_graphs(max_nodes=7))
@graphs.ANY_SCORES
def test_optimum_and_bound_against_brute_force(graph):
    G = graphs.as_networkx(*graph)
    optimum = min(count_disagreements(G, parts) for parts in partitions(list(G)))
    for found in (cluster(G, method="exact"), cluster(G, certify=True, seed=0)):
        assert nx.community.is_partition(G, found)
        assert found.cost == count_disagreements(G, found) == optimum
        assert 0.6 * optimum <= found.lower_bound <= optimum


@settings(max_examples=20)
@given(graphs.small_graphs())
def test_hosts_agree_on_the_cost(graph):
    parts = [set(range(i, graph[0], 3)) for i in range(3)]
    expected = count_disagreements(graphs.as_networkx(*graph), parts)
    assert {cost_of(host(*graph), parts) for host in HOSTS.values()} == {expected}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_lp_against_the_full_lp(seed):
    G = nx.gnp_random_graph(7 + seed % 6, 0.25 + 0.04 * seed, seed)
    sets = [s for k in range(1, len(G) + 1) for s in itertools.combinations(G, k)]
    covers = [[v in s for s in sets] for v in G]
    full = linprog([lp_cost(G, s) for s in sets], A_eq=covers, b_eq=np.ones(len(G))).fun
    for method, slack in (("exact", 1e-6), ("auto", 0.01 * full)):
        lp = nxs.solve_cluster_lp(G, method=method, seed=0)
        assert_feasible(lp, G)
        assert lp.value == pytest.approx(lp.weights @ [lp_cost(G, s) for s in lp.clusters])
        assert full - 1e-6 <= lp.value <= full + slack


@pytest.mark.parametrize("n", [6, 11, 24])
def test_lp_on_line_graphs(n):
    G = nx.line_graph(nx.complete_graph(n))
    lp = nxs.solve_cluster_lp(G, seed=0)
    assert_feasible(lp, G)
    assert lp.value == pytest.approx(n * (n - 1) * (n - 2) / 4, rel=0.01)  # Each star at a half.


@pytest.mark.parametrize("missing", [None, 0, -0.3])
def test_cluster_rounding_costs_at_most_twice_the_lp(missing):
    G = nx.line_graph(nx.complete_graph(6))
    if missing is not None:
        weights = np.random.default_rng(0).normal(0.2, 1, G.size())
        nx.set_edge_attributes(G, dict(zip(G.edges, weights)), "weight")
    lp = nxs.solve_cluster_lp(G, missing=missing, method="auto", seed=0)
    runs = [lp.round(seed, method="cluster") for seed in range(400)]
    assert np.mean([run.cost for run in runs]) <= 2 * lp.value
    for u, v in G.edges:  # The proof: a pair at distance x parts with the chance 2x / (1 + x).
        x = 1 - lp.weights @ [u in part and v in part for part in lp.clusters]
        parted = np.mean([v not in run.cluster_of(u) for run in runs])
        assert parted == pytest.approx(2 * x / (1 + x), abs=0.1)


@pytest.mark.parametrize("method", ["auto", "cluster", "pivot"])
def test_roundings(method):
    G = nx.disjoint_union_all([nx.gnp_random_graph(30, 0.2, seed=0), *[nx.cycle_graph(5)] * 5])
    lp = pickle.loads(pickle.dumps(nxs.solve_cluster_lp(G, seed=0)))
    assert_feasible(lp, G)
    assert lp.weights.min() < 0.9
    runs = [lp.round(seed, method=method) for seed in range(10)]
    assert all(nx.community.is_partition(G, run) and run.cost == cost_of(G, run) for run in runs)
    assert np.mean([run.cost for run in runs]) <= 1.1 * lp.value
    assert runs[0] == lp.round(0, method=method)


@pytest.mark.slow
def test_better_than_leiden_with_a_close_certificate():
    G = nx.powerlaw_cluster_graph(1000, 5, 0.8, seed=0)
    random.seed(0)
    leiden = igraph.Graph.from_networkx(G).community_leiden(resolution=0.5, n_iterations=5)
    found = cluster(G, certify=True, seed=0)
    assert 0.85 * found.cost <= found.lower_bound <= found.cost < cost_of(G, leiden)
    assert nx.community.modularity(G, found) > 0
    assert_feasible(found.lp, G)
    assert pickle.loads(pickle.dumps(found)).lower_bound == found.lower_bound


def test_time_limit_returns_the_best_found():
    G = nx.gnp_random_graph(60, 0.3, 0)
    for limit in (1e-6, 0.3):
        found = cluster(G, time_limit=limit, certify=True, seed=0)
        assert found.lower_bound <= found.cost == count_disagreements(G, found)
        assert_feasible(found.lp, G)
    with pytest.raises(ValueError, match="time_limit must be"):
        cluster(G, time_limit=0)


def test_threads_change_nothing(monkeypatch):
    G, results = nx.gnp_random_graph(200, 0.05, 0), []
    for threads in (1, 4):
        monkeypatch.setattr(
            "nx_sublinear.support.process._threads.thread_count", lambda threads=threads: threads
        )
        results.append(cluster(G, seed=0))
    assert results[0] == results[1]


def dense_callable():
    def neighbor(v, i):
        return DENSE.indices[DENSE.indptr[v] + i], 1

    def neighbors(v):
        return DENSE.indices[DENSE.indptr[v] : DENSE.indptr[v + 1]], None

    degree = np.diff(DENSE.indptr).tolist().__getitem__
    return nxs.GraphOracle.from_callable(2100, neighbors, degree=degree, neighbor=neighbor)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make", [lambda: DENSE, DENSE.toarray, lambda: 2 * DENSE.toarray() - 1, dense_callable]
)
def test_dense_graphs_are_sampled(make):
    G = make()
    found = cluster(G, seed=0)
    true_cost = cost_of(DENSE, found)
    assert true_cost <= 1.02 * cost_of(DENSE, PLANTED)
    assert not found.cost.exact
    assert holds(found.cost, true_cost)
    # In an array, two of three cells drawn hold no edge.
    assert found.queries.total <= (300 if isinstance(G, np.ndarray) else 120) * 2100
    assert_feasible(found.lp, range(2100))
    assert holds(found.lp.round(0).cost, true_cost)


def test_sampling_a_dense_graph_without_clusters():
    A = graphs.simple(1500, *np.random.default_rng(0).integers(1500, size=(2, 300_000)))
    with pytest.warns(RuntimeWarning, match="found no cluster"):
        found = cluster(A, method="sample", seed=0)
    assert holds(found.cost, cost_of(A, found))
    assert cost_of(A, found) <= 1.01 * A.nnz / 2


def test_max_queries():
    found = cluster(DENSE, max_queries=60_000, seed=0)
    assert found.queries.total <= 60_000
    assert holds(found.cost, cost_of(DENSE, found))
    with pytest.raises(ValueError, match="max_queries=100 is too few"):
        cluster(DENSE, max_queries=100)


@pytest.mark.parametrize("host", HOSTS)
def test_signs_loops_and_isolated_nodes(host, path):
    G = HOSTS[host](4, [(0, 1, 1), (0, 2, -1), (1, 2, -1), (2, 2, 7)])
    found = cluster(G, **path)
    assert (sorted(map(sorted, found)), found.cost) == ([[0, 1], [2], [3]], 0)
    for bad in (math.nan, math.inf):
        with pytest.raises(ValueError, match=f"has weight {bad}"):
            cluster(HOSTS[host](2, [(0, 1, bad)]), **path)


@pytest.mark.parametrize("host", OBJECT_HOSTS)
@graphs.ANY_SCORES
def test_parallel_edges_count_once(host, path):
    G = HOSTS[host](3, [(0, 1, 1), (0, 1, 5), (0, 1, -9), (1, 2, 2)])
    assert (cost_of(G, [[0], [1], [2]]), cluster(G, **path).cost) == (2, 1)


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("n", [0, 1, 3])
def test_graphs_without_edges(host, n, path):
    G = HOSTS[host](n, [])
    found, lp = cluster(G, certify=True, **path), nxs.solve_cluster_lp(G, **path)
    assert (len(found), found.cost, found.cost.exact, found.lower_bound) == (n, 0, True, 0)
    assert (lp.value, len(lp.round())) == (0, n)


def test_results_are_keyed_by_node(path):
    G = nx.Graph([(2, "a"), (0, (1, 1))])
    assert {frozenset(part) for part in cluster(G, **path)} == set(map(frozenset, G.edges))


@pytest.mark.parametrize(
    ("clusters", "message"),
    [
        ([{0, 1}, {1, 2}], "node 1 is in more than one"),
        ([{0, 1}], "node 2 is in no cluster"),
        ([{0, 1, 2, "x"}], "'x', which is not in the graph"),
        ([{0}, 0, 1], "mixes sets of nodes with labels"),
        ([0, 1], "2 entries for 3 nodes"),
    ],
)
def test_clusters_that_are_no_partition(clusters, message):
    with pytest.raises(ValueError, match=message):
        cost_of(nx.path_graph(3), clusters)


def test_exact_methods_state_their_limits():
    assert cluster(nx.karate_club_graph(), backend="networkx").cost == 50
    novel = cluster(nx.les_miserables_graph(), backend="networkx")
    assert novel.cost == novel.lower_bound == 103
    for n in (41, 300):  # A path's best clusters are its pairs.
        found = cluster(nx.path_graph(n), method="exact")
        assert found.cost == found.lower_bound == (n - 1) // 2
    ring = cluster(nx.ring_of_cliques(600, 5), method="exact")
    assert ring.cost == ring.lower_bound == 600
    with pytest.raises(ValueError, match=r"for one of 120 nodes the certificate shows only"):
        cluster(nx.gnp_random_graph(120, 0.3, 0), method="exact")
    with pytest.raises(ValueError, match="components of 14 nodes"):
        nxs.solve_cluster_lp(nx.path_graph(15), method="exact")


@pytest.mark.slow
def test_a_large_star_and_path():
    n = 30_000
    star = graphs.matrix(n, np.zeros(n - 1), np.arange(1, n), np.ones(n - 1))
    found = cluster(star, certify=True, seed=0)
    assert 0.5 * n <= found.lower_bound <= found.cost == n - 2
    assert cluster(graphs.path(np.ones(n - 1)), seed=0).cost <= 0.52 * n


def test_igraph_gets_a_vertex_clustering(capsys):
    g = igraph.Graph([(0, 1), (1, 2), (2, 3)])
    found = igraph_sublinear.cluster_lp_correlation_clustering(g, weights=[1, -1, 1], progress=True)
    assert isinstance(found, igraph.VertexClustering)
    assert (sorted(found), found.cost) == ([[0, 1], [2, 3]], 0)
    assert igraph_sublinear.correlation_clustering_cost(g, found) == 1
    assert "stages" in capsys.readouterr().err


@pytest.mark.slow
def test_a_sample_that_finds_nothing_falls_back_or_warns():
    A, codes = graphs.block_model([200] * 10, 0.9, 0.25)
    planted = cost_of(A, graphs.blocks_of(codes))
    assert cluster(A, seed=0).cost == planted
    assert nxs.solve_cluster_lp(A, seed=0).value <= planted
    for keywords in ({"method": "sample"}, {"max_queries": A.nnz // 2}):
        with pytest.warns(RuntimeWarning, match="found no cluster"):
            cluster(A, seed=0, **keywords)
