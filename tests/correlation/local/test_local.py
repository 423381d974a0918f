"""The clusters of a few nodes, against those of the whole run."""

import pickle
import sqlite3
import uuid

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphs
import igraph_sublinear
import nx_sublinear as nxs

cluster, local = nxs.cluster_lp_correlation_clustering, nxs.local_correlation_clustering
from_batches, from_edges = nxs.GraphOracle.from_batches, nxs.GraphOracle.from_edges

N = 120
TIED = graphs.edge_list(graphs.scored_records(N, density=0.5, ties=True)[0])
TIED += [(u, u + 5, -1.0) for u in range(0, N - 5, 9) if (u + 5) // 12 > u // 12]
CONSTRAINTS = {
    "none": {},
    "must_link": {"must_link": [(3, 17), (17, 100), (40, 41)]},
    "cannot_link": {"cannot_link": [(v, v + 1) for v in range(0, N - 1, 5)]},
    "one_per": {"one_per": {v: v % 5 for v in range(N)}},
    "two sources": {"one_per": pd.Series(np.arange(N) % 2)},
}


def batches(edges, calls=None):
    """A database with each edge both ways, which answers in a new order each time."""
    rows, rng = [*edges, *((v, u, w) for u, v, w in edges)], np.random.default_rng(0)

    def fetch(nodes):
        if calls is not None:
            calls.append(nodes)
        wanted = set(nodes.tolist())
        found = [row for row in rows if row[0] in wanted]
        return zip(*(found[i] for i in rng.permutation(len(found))))

    return from_batches(None, fetch)


HOSTS = {**graphs.HOSTS, "table": graphs.as_table, "batches": lambda n, edges: batches(edges)}


@pytest.mark.parametrize("host", HOSTS)
def test_a_small_component_gets_the_whole_runs_clusters_on_every_host(host):
    whole, G = cluster(graphs.as_scipy(N, TIED), missing=0, seed=0), HOSTS[host](N, TIED)
    for v in range(0, N, 7):
        found = local(G, [v], missing=0, seed=v)
        assert (found, found.complete) == ([whole.cluster_of(v)], True)


@pytest.mark.slow
@pytest.mark.parametrize("scoring", [{}, {"missing": -0.4}, {"threshold": 0.25}])
@pytest.mark.parametrize("constraints", CONSTRAINTS)
def test_under_the_same_constraints(scoring, constraints):
    A, given = graphs.as_scipy(N, TIED), scoring | CONSTRAINTS[constraints]
    whole = cluster(A, seed=0, **given)
    given["missing"] = whole.missing
    for G in (A, batches(TIED)):
        assert all(local(G, v, **given) == [whole.cluster_of(v)] for v in range(1, N, 4))
        found = local(G, range(N), **given)
        assert (found, found.cost) == (whole, whole.cost)
        assert found.to_frame().equals(whole.to_frame())


def test_the_cost_is_that_of_the_pairs_at_the_clusters():
    edges = [("a", "b", 5), ("b", "c", 2), ("a", "c", -3), ("c", "d", 4), ("a", "x", -1)]
    edges += [("x", "y", 1), ("y", "z", 1), ("x", "z", -7)]
    found = pickle.loads(pickle.dumps(local(batches(edges), "a", missing=0)))
    assert (found, found.nodes, found.cost, found.complete) == ([{"a", "b"}], ["a", "b"], 2, True)
    assert (found.margins.tolist(), found.queries.total) == ([5, 3], 9)


def test_ties_follow_the_order_of_a_networkx_graph_as_it_changes():
    G = nx.Graph()
    G.add_weighted_edges_from(TIED[::-1])
    oracle, rng = nxs.as_oracle(G), np.random.default_rng(0)
    for _ in range(5):
        whole = cluster(G, missing=0)
        for host in (oracle, G.subgraph(G)):
            assert local(host, list(G), missing=0) == whole
        for v in rng.choice(list(G), 30).tolist():
            edges = list(G.edges(v, data=True))
            G.remove_node(v)
            G.add_edges_from(edges)


def test_no_pass_over_the_nodes_of_networkx_after_the_first():
    class Counting(nx.Graph):
        passes = 0

        def __iter__(self):
            self.passes += 1
            return super().__iter__()

    G = graphs.as_networkx(N, TIED, Counting)
    nx.set_node_attributes(G, {v: v % 5 for v in range(N)}, "source")
    oracle, G.passes = nxs.as_oracle(G), 0
    for v in range(10):
        G.add_edge(v, N + v, weight=1)
        local(oracle, [v], missing=0, one_per="source", cannot_link=[(0, 1)])
    assert G.passes == 1
    with pytest.warns(RuntimeWarning, match="has the attribute one_per='sorce'"):
        local(oracle, [0], missing=0, one_per="sorce")


def test_the_reads_do_not_depend_on_the_size():
    def neighbors(v):
        return [u for u in range(v - v % 5, v - v % 5 + 5) if u != v], None

    for n in (10, 10**15):
        found = local(nxs.GraphOracle.from_callable(n, neighbors), [n - 1], one_per=lambda v: v)
        assert (found, found.queries.total) == ([set(range(n - 5, n))], 20)


@pytest.mark.parametrize("name", ["r{:03}".format, lambda v: 2**63 + v, lambda v: uuid.UUID(int=v)])
def test_ids_of_any_type(name, tmp_path):
    edges, calls = [(name(u), name(v), w) for u, v, w in TIED], []
    table = dict(zip(graphs.COLUMNS, map(list, zip(*edges))))
    hosts = [batches(edges, calls), from_edges(table)]
    hosts += [] if isinstance(name(0), uuid.UUID) else [from_edges(table, path=tmp_path)]
    whole, nodes = cluster(table, missing=0), [name(v) for v in range(0, N, 12)]
    for G in hosts:
        found = local(G, pd.Series(nodes), missing=0)
        assert sorted(map(sorted, found)) == sorted(sorted(whole.cluster_of(v)) for v in nodes)
    asked = np.concatenate(calls).tolist()
    assert len(calls) <= 6
    assert len(asked) == len(set(asked))


def test_sqlite_gets_plain_values_and_an_unknown_id_is_alone():
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE arcs AS VALUES (7, 9, 1.0), (9, 7, 1.0)")

    def fetch(nodes):
        query = f"SELECT * FROM arcs WHERE column1 IN ({','.join('?' * len(nodes))})"
        return zip(*database.execute(query, nodes.tolist()))

    assert local(from_batches(None, fetch), [np.int64(7), "x", 8]) == [{7, 9}, {"x"}, {8}]
    with pytest.raises(ValueError, match=r"edge of node 7, which it was not asked for.*'7'"):
        local(from_batches(None, lambda nodes: ([7], [9], None)), ["7"])
    database.close()


def test_bad_answers_of_a_database():
    once = from_batches(None, lambda nodes: zip(*[("a", "b", 1)] * ("a" in nodes)))
    with pytest.raises(ValueError, match=r"\('a', 'b'\).*UNION ALL"):
        local(once, "a")
    with pytest.raises(ValueError, match="'targets' holds None"):
        local(from_batches(None, lambda nodes: (["a"], [None], None)), "a")
    with pytest.raises(ValueError, match=r"edge \('a', 'b'\) has weight None"):
        local(batches([("a", "b", None)]), "a")


@pytest.mark.parametrize(
    "call",
    [
        cluster,
        nxs.approx_mst_weight,
        nxs.single_linkage,
        nxs.hierarchical_clustering,
        nxs.GraphOracle.validate,
        lambda G: nxs.clustering_oracle(G, {0: "a"}),
        lambda G: local(G, [0], one_per=[1, 2, 3]),
    ],
)
def test_all_else_says_that_it_needs_the_nodes(call):
    with pytest.raises(ValueError, match=r"needs to know all nodes.*pass their count"):
        call(batches(TIED))


@pytest.mark.parametrize("host", [*graphs.HOSTS, "table"])
def test_strangers_and_too_few_queries(host):
    G = HOSTS[host](N, TIED)
    for stranger in (N + 1, -1, "x", None, [1]):
        with pytest.raises(ValueError, match=r"nodes names the node .*not in the graph"):
            local(G, [0, stranger])
    with pytest.raises(ValueError, match="cannot_link names the node 'x'"):
        local(G, [0], cannot_link=[("x", "y")])
    with pytest.raises(ValueError, match="max_queries=1 is too few: the answer needs"):
        local(G, [0], max_queries=1)
    assert local(G, []) == []


def test_a_contradiction_names_its_chain():
    with pytest.raises(ValueError, match=r"0 and 90 are joined by must_link.*\(0, 50\)"):
        local(batches(TIED), 0, must_link=[(0, 50), (50, 90)], cannot_link=[(0, 90)])


def test_scores_without_a_threshold_warn_and_a_clean_entity_does_not():
    G = batches([("a", "b", 0.9), ("b", "c", 0.6)])
    with pytest.warns(RuntimeWarning, match="look like scores"):
        local(G, "a")
    assert local(G, "a", threshold=0.5) == [{"a", "b", "c"}]
    narrow = graphs.as_scipy(3, [(0, 1, 0.9), (1, 2, 0.7)]).astype(np.float32)
    assert local(narrow, [0], threshold=0.7) == [cluster(narrow, threshold=0.7, missing=-1)[0]]


def test_a_firm_cluster_in_an_endless_ring_of_cliques():
    n = 10**12

    def neighbors(v):
        bridge = {0: [(v - 1) % n], 7: [(v + 1) % n]}.get(v % 8, [])
        return [u for u in range(v - v % 8, v - v % 8 + 8) if u != v] + bridge, None

    found = local(nxs.GraphOracle.from_callable(n, neighbors), [803], seed=0)
    assert (found, found.complete, found.cost) == ([set(range(800, 808))], False, 2)
    assert found.cost.converged
    assert found.queries.total < 400


@pytest.mark.slow
def test_large_clusters_in_a_giant_component():
    A = graphs.noisy_lattice(22, regions=30, noise=0.7)
    whole, nodes = cluster(A, missing=0, seed=0), [100, 5000, 9000]
    for v in nodes:
        found = local(A, [v], missing=0, seed=1)
        assert len(found[0] & whole.cluster_of(v)) >= 0.8 * len(found[0] | whole.cluster_of(v))
        assert not found.complete
        assert found.queries.total < A.nnz / 2
    together = local(
        A, nodes, missing=0, must_link=[(100, 9000)], cannot_link=[(5000, 5001)], seed=1
    )
    assert 9000 in together.cluster_of(100)
    assert 5001 not in together.cluster_of(5000)


@pytest.mark.parametrize("host", ["scipy", "networkx", "igraph"])
def test_a_cap_ends_the_growth_and_says_so(host):
    G = graphs.HOSTS[host](3000, graphs.edge_list(graphs.path(np.ones(2999))))
    found = local(G, [1500], missing=0, max_queries=500, seed=0)
    assert found.queries.total <= 500
    assert 1500 in found[0]
    assert (found.complete, found.cost.converged) == (False, False)


def test_a_cluster_that_outgrows_the_default_bound_warns(monkeypatch):
    monkeypatch.setattr("nx_sublinear.correlation.local._growth._MOST_QUERIES", 1000)
    A = graphs.path(np.ones(2999))
    with pytest.warns(RuntimeWarning, match="larger max_queries"):
        assert local(A, [1500], missing=0).queries.total < 1200
    assert local(A, [1500], missing=0, max_queries=10**6) == [set(range(3000))]


def test_a_chain_of_entities_is_cut_short_to_the_entity():
    A, entities = graphs.scored_records(24_000, density=1, strays=1.0)
    results = [local(A, [v], missing=0, max_queries=2000, seed=0) for v in range(0, 24_000, 800)]
    cut = [found[0] for found in results if not found.cost.converged]
    assert len(cut) > 15
    assert max(map(len, cut)) <= 16
    assert np.mean([len(set(entities[list(x)])) == 1 for x in cut]) > 0.7
    with pytest.warns(RuntimeWarning, match="well-knit part.*negative missing"):
        found = local(A, [min(cut[0])], missing=0, seed=0)
    assert (len(found[0]) <= 16, found.cost.converged) == (True, False)
    assert found.queries.total < 25_000
    assert local(A, [min(cut[0])], missing=-0.1, seed=0).cost.converged


def test_a_star_costs_little_more_than_its_hub():
    with pytest.warns(RuntimeWarning, match="still changing"):
        found = local(graphs.star(np.ones(50_000)), [5], missing=0, seed=0)
    assert len(found[0]) <= 5
    assert found.queries.total < 51_000


def test_a_hub_costs_its_row_once_or_is_passed_over():
    A = graphs.star(np.ones(20_000))
    found = local(A, [5], seed=0)
    assert found in ([{5}], [{0, 5}])
    assert found.queries.total < 20_000 * 1.25
    capped = local(A, [5], max_queries=100)
    assert (capped, capped.complete, capped.cost.converged) == ([{5}], False, False)
    assert local(-A, [5], missing=0).queries.total == 1


def test_igraph_and_the_exact_backend():
    g = igraph.Graph([(0, 1), (1, 2), (0, 2), (3, 4)])
    found = igraph_sublinear.local_correlation_clustering(g, [2], weights=[1, 2, -3, 1], missing=0)
    assert found == [{1, 2}]
    G = nx.disjoint_union(nx.barbell_graph(3, 0), nx.path_graph(60))
    assert local(G, [0], backend="networkx") == [{0, 1, 2}]
    assert len(local(G, [30], backend="networkx")[0]) == 2  # The certificate proves it.
    with pytest.raises(ValueError, match="needs the whole components"):
        local(G, [30], backend="networkx", max_queries=50)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e18])
@pytest.mark.parametrize("missing", [None, 0])
@graphs.ANY_SCORES
def test_parallel_edges_zeros_and_mixed_ids_as_in_the_whole_run(scale, missing):
    edges = [("a", 1, 3), ("a", 1, -4), (1, (2,), 2), (1, (2,), 2), ("a", 0.5, 0), (1, 1, -9)]
    G = nx.MultiGraph((u, v, {"weight": scale * w}) for u, v, w in edges)
    G.add_edge("a", "hidden", weight=scale)
    G.add_node("alone")
    view = G.subgraph(G.nodes - {"hidden"})
    whole = nxs.cluster_lp_correlation_clustering(view, missing=missing)
    for v in view:
        assert nxs.local_correlation_clustering(view, [v], missing=missing) == [whole.cluster_of(v)]
