"""Labels from a few seeds, one node at a time."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import graphs
import nx_sublinear as nxs

A, CODES = graphs.planted(40_000, "clique", 4)
SEEDS, NODES = graphs.seeds_of(CODES, 80), list(range(5, 40_000, 101))
SMALL, SMALL_CODES = graphs.planted(400, "clique", 2, degree=12, between=0.05)


@pytest.fixture(scope="module")
def oracle():
    return nxs.clustering_oracle(A, SEEDS, seed=0)


@pytest.mark.parametrize("seed", range(5))
def test_planted_clusters_from_few_reads(seed):
    G = nxs.as_oracle(A)
    oracle = nxs.clustering_oracle(G, graphs.seeds_of(CODES, 80, seed), seed=seed)
    set_up = oracle.queries.total
    assert np.mean(oracle.labels(NODES) == CODES[NODES]) >= 0.97
    assert set_up < A.nnz / 4
    assert oracle.queries.total - set_up < 600 * len(NODES)
    assert G.queries == oracle.queries


@pytest.mark.slow
def test_the_set_up_grows_as_the_root_of_n():
    large, codes = graphs.planted(360_000, "clique", 4, degree=12)
    small = graphs.planted(40_000, "clique", 4, degree=12)
    reads = [
        nxs.clustering_oracle(G, graphs.seeds_of(labels, 80), seed=0).queries.total
        for G, labels in (small, (large, codes))
    ]
    assert 2 < reads[1] / reads[0] < 4


@pytest.mark.slow
@pytest.mark.parametrize("host", ["scipy", "networkx"])
def test_an_answer_depends_on_nothing_that_was_asked_before(host):
    noisy, codes = graphs.planted(600, "clique", 2, degree=6, between=0.2)
    noisy = graphs.reweighted(noisy, lambda m: np.random.default_rng(0).lognormal(size=m))
    G, seeds = graphs.HOSTS[host](600, graphs.edge_list(noisy)), graphs.seeds_of(codes, 200)
    one, other = (nxs.clustering_oracle(G, seeds, seed=1) for _ in range(2))
    nodes = list(range(0, 600, 15))
    expected, before = one.labels(nodes), other.queries.total
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(other, nodes[::-1]))[::-1] == expected
    shared = other.queries.total - before
    assert [pickle.loads(pickle.dumps(one))(v) for v in nodes[:5]] == expected[:5]
    assert [other(v) for v in nodes] == expected
    assert other.queries.total - before == 2 * shared


def as_batches(n, edges):
    matrix = graphs.as_scipy(n, edges)

    def fetch(nodes):
        rows = matrix[nodes].tocoo()
        return nodes[rows.row], rows.col, rows.data

    return nxs.GraphOracle.from_batches(n, fetch)


HOSTS = {**graphs.HOSTS, "table": graphs.as_table, "batches": as_batches}


@pytest.mark.slow
@pytest.mark.parametrize("host", HOSTS)
def test_every_host(host):
    G, nodes = HOSTS[host](401, graphs.edge_list(SMALL)), list(range(3, 400, 20))
    oracle = nxs.clustering_oracle(G, graphs.seeds_of(SMALL_CODES, 12), seed=0)
    assert oracle.labels(nodes) == SMALL_CODES[nodes].tolist()
    assert oracle(400) is None
    with pytest.raises(ValueError, match="the node 999, which is not in the graph"):
        oracle(999)


def test_a_table_with_its_own_ids_is_read_once(tmp_path):
    u, v, _ = np.array(graphs.edge_list(SMALL), int).T
    table = pd.DataFrame({"source": u, "target": v}).map("n{}".format)
    seeds = pd.Series(graphs.seeds_of(SMALL_CODES, 12)).rename("n{}".format).map("ab".__getitem__)
    for G in (table, nxs.GraphOracle.from_edges(table, path=tmp_path)):
        oracle = nxs.clustering_oracle(G, seeds, seed=0)
        before = oracle.queries.total
        assert oracle.labels(["n1", "n398", seeds.index[0]]) == ["a", "b", seeds.iloc[0]]
        assert oracle.queries.total - before < len(table) / 2


def test_a_matrix_without_rows_is_converted_once():
    oracle = nxs.clustering_oracle(A.tocoo(), SEEDS, seed=0)
    before = oracle.queries.total
    assert oracle(7) == CODES[7]
    assert A.nnz < before < oracle.queries.total < before + 2000


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_weights_decide_where_the_edges_do_not(scale):
    mixed, codes = graphs.planted(5000, "clique", 2, between=0.5)
    entries = mixed.tocoo()
    mixed.data = np.where(codes[entries.row] == codes[entries.col], scale, scale / 30)
    seeds, nodes = graphs.seeds_of(codes, 40), list(range(0, 5000, 50))
    assert np.mean(nxs.clustering_oracle(mixed, seeds, seed=0).labels(nodes) == codes[nodes]) > 0.96
    with pytest.warns(RuntimeWarning, match=r"does not fit these seeds: only \d+ of 40"):
        nxs.clustering_oracle(mixed, seeds, weight=None, seed=0)


def test_seeds_that_fit_no_cluster_nearly_always_warn():
    warned = 0
    for seed in range(20):
        nodes = np.random.default_rng(seed).permutation(40_000)[:60].tolist()
        with warnings.catch_warnings(record=True, action="always") as caught:
            nxs.clustering_oracle(A, {v: i % 3 for i, v in enumerate(nodes)}, seed=seed)
        warned += len(caught)
    assert warned == 20


def test_a_walk_does_not_read_a_hubs_row():
    weights = np.random.default_rng(0).pareto(0.7, (1, 40_000)) / 1000
    G = sparse.block_array([[A, sparse.csr_array(weights.T)], [sparse.csr_array(weights), None]])
    with warnings.catch_warnings(action="ignore"):
        oracle = nxs.clustering_oracle(G.tocsr(), SEEDS, seed=0)
    before = oracle.queries.total
    oracle(40_000)
    assert oracle.queries.total - before < 40_000


def test_it_serves_as_labels(oracle):
    truth = nxs.approx_dasgupta_cost(A, CODES, method="exact")
    found = nxs.approx_dasgupta_cost(A, oracle, method="sample", epsilon=0.1, seed=0)
    assert found == pytest.approx(truth, rel=0.15)
    assert found.subject is None


def test_as_labels_with_unreached_nodes_it_hands_over_its_seeds():
    G = sparse.block_diag([A, sparse.csr_array((2000, 2000))], format="csr")
    oracle = nxs.clustering_oracle(G, SEEDS, seed=0)
    assert "80 seeds" in nxs.approx_dasgupta_cost(G, oracle, method="sample", seed=0).subject
    assert oracle.queries.total < 3 * A.nnz


def test_bad_seeds_and_bad_graphs():
    for seeds, message in [({"x": 1}, "seeds names the node 'x'"), ({}, "no node has a label")]:
        with pytest.raises(ValueError, match=message):
            nxs.clustering_oracle(A, seeds)
    with pytest.raises(ValueError, match="has weight -1"):
        nxs.clustering_oracle(-A, SEEDS)
    with pytest.raises(ValueError, match="not symmetric"):
        nxs.clustering_oracle(sparse.triu(A, format="csr"), SEEDS)
    assert nxs.clustering_oracle(nx.Graph(), {}).labels([]) == []
    with pytest.warns(RuntimeWarning, match="all seeds have the label 0"):
        assert nxs.clustering_oracle(nx.path_graph("abc"), {"a": 0})("c") == 0


def test_the_exact_backend_labels_every_node_that_has_a_path_to_a_seed():
    G = nx.path_graph(200)
    G.add_node("alone")
    oracle = nxs.clustering_oracle(G, {0: "a", 199: "b"}, backend="networkx")
    assert oracle.labels([60, 150, "alone"]) == ["a", "b", None]
    assert nxs.clustering_oracle(G, {0: "a", 199: "b"}, seed=0)(100) is None


@pytest.mark.parametrize("backend", [None, "networkx"])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e18])
def test_parallel_edges_add_up_and_zeros_lead_nowhere(backend, scale):
    G = nx.MultiGraph(nx.complete_graph("abcdef"))
    G.add_edges_from(nx.complete_graph([(i,) for i in range(6)]).edges)
    G.add_weighted_edges_from([("a", 1, 0.5), *[(1, (0,), 0.3)] * 9, ("a", "alone", 0), (1, 1, 99)])
    G.add_edge("a", "hidden")
    for *_, data in G.edges(data=True):
        data["weight"] = scale * data.get("weight", 1)
    view = G.subgraph(G.nodes - {"hidden"})
    oracle = nxs.clustering_oracle(view, {"b": "x", (1,): "y"}, seed=0, backend=backend)
    assert oracle.labels([1, "alone"]) == ["y", None]
