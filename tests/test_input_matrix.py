"""The inputs that all graph functions must treat alike: every such function, host and path."""

import math
import os
import pickle
import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import graphs
import nx_sublinear as nxs
from graphs import HOSTS, OBJECT_HOSTS
from nx_sublinear.support.jit import compiled

TREE = [[0, 1, 1, 2], [3, 2, 2, 3]]


def label_from_one_seed(G, **keywords):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "all seeds have the label")
        return nxs.clustering_oracle(G, {0: 5}, **keywords)(1)


EDGES = [(0, 1, 2), (1, 2, 1), (0, 2, 0.5)]
#: Each function as one from a graph on three nodes to a number, and that number for EDGES.
FUNCTIONS = {
    "slc cost": (nxs.approx_slc_cost, 2),
    "profile": (lambda G, **k: nxs.approx_slc_profile(G, **k)(2), 0.5),
    "forest": (nxs.approx_mst_weight, 1.5),
    "components": (lambda G, **k: nxs.approx_number_connected_components(G, threshold=0.5, **k), 2),
    "given tree": (lambda G, **k: nxs.approx_dasgupta_cost(G, tree=TREE, **k), 8.5),
    "labels": (lambda G, **k: nxs.approx_dasgupta_cost(G, [0, 1, 1], **k), 9.5),
    "contracted": (
        lambda G, **k: nxs.approx_contracted_graph(G, [0, 1, 1], **k).size("weight"),
        2.5,
    ),
    "hierarchy": (lambda G, **k: nxs.hierarchical_clustering(G, **k).cost, 8.5),
    "sparsifier": (
        lambda G, **k: nxs.approx_mst_weight(nxs.cut_sparsifier(G, **k)),
        1.5,
    ),
    "correlation": (lambda G, **k: len(nxs.cluster_lp_correlation_clustering(G, **k)), 1),
    "cluster lp": (lambda G, **k: len(nxs.solve_cluster_lp(G, **k).clusters), 1),
}
EXACT = {
    "single linkage": (lambda G, **k: nxs.single_linkage(G, **k).cost, 2),
    "dasgupta": (lambda G, **k: nxs.dasgupta_cost(G, TREE, **k), 8.5),
    "lower bound": (lambda G, **k: round(nxs.dasgupta_lower_bound(G, **k), 6), 8.5),
    "disagreements": (lambda G, **k: nxs.correlation_clustering_cost(G, [[0], [1], [2]], **k), 3),
}
LOCAL = {
    "local": (lambda G, **k: len(nxs.local_correlation_clustering(G, [1], **k)[0]), 3),
    "communities": (lambda G, **k: len(nxs.find_communities(G, **k)), 1),
    "oracle": (label_from_one_seed, 5),
}
PATHS = [{"seed": 0}, {"seed": 0, "method": "sample"}, {"backend": "networkx"}]
CASES = [(name, path) for name in FUNCTIONS for path in PATHS] + [(name, {}) for name in EXACT]
CASES += [(name, path) for name in LOCAL for path in PATHS if "method" not in path]


@pytest.fixture(params=CASES, ids=str)
def case(request, code_path, monkeypatch):
    monkeypatch.setattr("nx_sublinear.communities._marks._FEWEST_WALKS", 50)  # Enough for 3 nodes.
    monkeypatch.setattr("nx_sublinear.communities._marks._PILOT_WALKS", 32)
    name, path = request.param
    function, expected = (FUNCTIONS | EXACT | LOCAL)[name]
    return (lambda G, **keywords: function(G, **path, **keywords)), expected


@pytest.mark.slow
def test_every_host_with_a_loop(case):
    call, expected = case
    assert {call(host(3, [*EDGES, (1, 1, 7)])) for host in HOSTS.values()} == {expected}


@pytest.mark.slow
def test_number_types_and_missing_attributes(case):
    call, expected = case
    for weights in ((np.uint8(2), True, Decimal("0.5")), (2, np.float32(1), Fraction(1, 2))):
        edges = [(u, v, w) for (u, v, _), w in zip(EDGES, weights)]
        assert {call(host(3, edges)) for host in OBJECT_HOSTS.values()} == {expected}
    G = graphs.as_networkx(3, EDGES)
    del G[1][2]["weight"]
    assert call(G) == expected


@pytest.mark.slow
def test_bad_weights(case):
    call, _ = case
    for hosts, bad in (
        (HOSTS, math.nan),
        (OBJECT_HOSTS, "2,5"),
        ({"nx": graphs.as_networkx}, None),
    ):
        for host in hosts.values():
            with pytest.raises(ValueError, match=rf"edge \((1, 2|2, 1)\) has weight {bad!r}"):
                call(host(3, [(0, 1, 1), (1, 2, bad)]))
    for host in HOSTS.values():
        with pytest.raises(ValueError, match=r"'lenght'.*'weight'"):
            call(host(3, EDGES), weight="lenght")


def test_directed_graphs(case):
    call, expected = case
    for cls in (nx.DiGraph, nx.MultiDiGraph):
        G = graphs.as_networkx(3, [*EDGES, (1, 0, 2)], cls)
        with pytest.raises(nx.NetworkXNotImplemented, match=r"to_undirected\(as_view=True\)"):
            call(G)
        assert call(G.to_undirected(as_view=True)) == expected


def test_the_graph_is_unchanged_and_read_afresh(case):
    call, expected = case
    G = nx.freeze(graphs.as_networkx(3, EDGES))
    before = pickle.dumps(G)
    assert call(G) == call(G) == expected
    assert pickle.dumps(G) == before
    G._adj[0][1]["weight"] = "new"
    with pytest.raises(ValueError, match="'new'"):
        call(G)


@pytest.mark.slow
def test_scipy_forms_and_faults(case):
    call, expected = case
    A = graphs.as_scipy(3, EDGES)
    forms = [A.asformat(form) for form in ("csc", "coo", "lil", "dok", "dia", "bsr")]
    data, indices = [0.5, 1, 1, 1, 2, 1, 0.5], np.array([2, 1, 1, 2, 0, 1, 0])
    untidy = sparse.csr_matrix((data, indices, [0, 3, 5, 7]))
    for array in (untidy.data, untidy.indices, untidy.indptr):
        array.flags.writeable = False
    assert {call(form) for form in [*forms, untidy]} == {expected}
    for bad, message in [
        (sparse.triu(A).tocsr(), "not symmetric"),
        ((A + sparse.triu(A)).toarray(), "not symmetric"),
        (A[:2], "must be square"),
        (nxs.GraphOracle.from_csr([0, 1, 2, 2], [1, 9]), "malformed CSR"),
        (nxs.GraphOracle.from_csr([0, 2, 1, 2], [1, 0]), "malformed CSR"),
    ]:
        with pytest.raises(ValueError, match=message):
            call(bad)


def test_a_callback_error_comes_out(case):
    error = NotImplementedError("mine")

    def fail(u, v, data):
        raise error from KeyError()

    for host in HOSTS.values():
        with pytest.raises(NotImplementedError) as caught:
            case[0](host(3, EDGES), weight=fail)
        assert caught.value is error


@pytest.mark.parametrize("name", FUNCTIONS)
def test_bad_keywords(name):
    for keywords in ({"epsilon": 1}, {"confidence": 0}, {"method": "fast"}):
        with pytest.raises(ValueError, match=f"{next(iter(keywords))} must be"):
            FUNCTIONS[name][0](nx.path_graph(3), **keywords)


@pytest.mark.parametrize(
    "function",
    [
        lambda G, seed: nxs.hierarchical_clustering(G, num_edges=9000, seed=seed).cost,
        lambda G, seed: nxs.cluster_lp_correlation_clustering(G, method="sample", seed=seed).cost,
        lambda G, seed: nxs.approx_dasgupta_cost(G, lambda v: v % 2, method="sample", seed=seed),
    ],
)
def test_threads_on_one_graph_keep_their_own_results(function):
    oracle = nxs.as_oracle(graphs.near_cliques(2, 250)[0])
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda seed: function(oracle, seed), range(4)))
    assert oracle.queries.total == sum(run.queries.total for run in together)
    alone = [function(oracle, seed) for seed in range(4)]
    assert [(run, run.queries) for run in together] == [(run, run.queries) for run in alone]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_a_long_search():
    G = nx.gnp_random_graph(200, 0.1, 0)
    nxs.cluster_lp_correlation_clustering(G)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGALRM)).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            nxs.cluster_lp_correlation_clustering(G, time_limit=60)
    finally:
        signal.signal(signal.SIGALRM, previous)


def test_opposite_arcs_match_by_weight_and_not_by_key():
    G = graphs.as_networkx(2, [(0, 1, 3), (0, 1, 4), (1, 0, 4), (1, 0, 3)], nx.MultiDiGraph)
    view, tree = G.to_undirected(as_view=True), [[0, 1, 1, 2]]
    assert nxs.dasgupta_cost(view, tree) == nxs.dasgupta_cost(view.subgraph([0, 1]), tree) == 14
    assert nxs.dasgupta_cost(view, tree, weight=None) == 4
    G.add_edge(1, 0, key="other", weight=4)
    assert nxs.dasgupta_cost(view, tree, weight=lambda u, v, data: data["weight"]) == 22


@pytest.mark.slow
def test_numeric_attributes_that_go_unused_get_a_warning(case, request):
    call, _ = case
    is_oracle, is_sampled = "'oracle'" in request.node.name, "'seed'" in request.node.name
    G = nx.cycle_graph(3)
    nx.set_edge_attributes(G, "road", "kind")
    silent = call(G)
    nx.set_edge_attributes(G, 7.5, "length")
    for graph in (G, nx.MultiGraph(G), igraph.Graph.from_networkx(G)):
        with pytest.warns(RuntimeWarning, match="Numeric attributes: 'length'\\.") as caught:
            assert call(graph) == silent
        # An oracle's set-up warns, and so does a label if it reads a row or opens an igraph graph.
        calls = 2 if is_oracle and (is_sampled or isinstance(graph, igraph.Graph)) else 1
        assert [warning.filename for warning in caught] == [__file__] * calls
        assert call(graph, weight=None) == silent


def test_repeated_entries_add_up_as_in_scipy(code_path):
    for dtype, value in ((bool, 1), (np.uint8, 200), (np.float32, 0.25)):
        A = sparse.csr_array((np.full(4, value, dtype), [1, 1, 0, 0], [0, 2, 4]))
        expected = 1 if dtype is bool else 2 * value
        for G in (A, A.tocoo(), nxs.as_oracle(A, undirected=True)):
            for method in ("sample", "exact"):
                assert nxs.approx_mst_weight(G, method=method) == expected


NEAR_CLIQUES, PLANTED = graphs.near_cliques(2, 600)


@pytest.fixture(scope="module")
def planted_tree():
    codes = [v in PLANTED[0] for v in range(1200)]
    return codes, nxs.hierarchical_clustering(NEAR_CLIQUES, codes)


@pytest.mark.slow
@pytest.mark.parametrize("side_by_side", [True, False])
@pytest.mark.parametrize("parts", [(0.5, 0.5), (3, -2)])
def test_repeated_entries_where_single_ones_are_read(parts, side_by_side, planted_tree):
    A, twice = NEAR_CLIQUES, graphs.stored_twice(NEAR_CLIQUES, parts, side_by_side)
    codes, tree = planted_tree
    found = nxs.cluster_lp_correlation_clustering(twice, seed=0)
    assert graphs.holds(found.cost, nxs.correlation_clustering_cost(A, PLANTED))
    for weight in ("weight", None):
        common = {"weight": weight, "method": "sample", "epsilon": 0.1, "seed": 0}
        for subject in ({"tree": tree}, {"labels": codes}):
            assert graphs.holds(nxs.approx_dasgupta_cost(twice, **subject, **common), tree.cost)
        H = nxs.cut_sparsifier(twice, num_edges=20_000, **common)
        assert H.sum() == pytest.approx(A.sum(), rel=0.05)
    assert twice.nnz == 2 * A.nnz


def test_parallel_edges_behind_a_callable_count_once():
    A = graphs.stored_twice(graphs.near_cliques(2, 60)[0])
    rows = np.split(A.indices, A.indptr[1:-1])
    oracle = nxs.GraphOracle.from_callable(
        120,
        lambda v: (rows[v], None),
        degree=lambda v: len(rows[v]),
        neighbor=lambda v, i: (rows[v][i], 1),
    )
    found = nxs.cluster_lp_correlation_clustering(oracle, method="sample", seed=0)
    assert graphs.holds(found.cost, nxs.correlation_clustering_cost(A, found))


def test_ctrl_c_ends_the_exact_forest_between_short_calls(monkeypatch):
    A, calls = graphs.road_grid(500), []

    def interrupted(kernel):
        calls.append(kernel.__name__)
        if calls.count("_unite") == 5:
            raise KeyboardInterrupt
        return compiled(kernel)

    monkeypatch.setattr("nx_sublinear.core._kruskal.compiled", interrupted)
    with pytest.raises(KeyboardInterrupt):
        nxs.approx_slc_cost(A, method="exact")
