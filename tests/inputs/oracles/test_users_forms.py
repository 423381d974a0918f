"""Directed graphs, other libraries' graphs, and every form of labels."""

import igraph
import networkit
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import rustworkx
from scipy import sparse
from sklearn.neighbors import kneighbors_graph

import graphs
import igraph_sublinear
import nx_sublinear as nxs


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_nearest_neighbours_with_repeated_points(dtype):
    X = np.random.default_rng(0).random((100, 20)).repeat(2, axis=0)[:150].astype(dtype)
    A = kneighbors_graph(X, 4, mode="distance").astype(dtype)
    with pytest.raises(ValueError, match=r"as_oracle\(A, undirected=True\)") as caught:
        nxs.approx_mst_weight(A)
    assert "A.T" not in str(caught.value)
    G, arcs = nx.empty_graph(150), A.tocoo()
    G.add_weighted_edges_from(zip(arcs.row.tolist(), arcs.col.tolist(), arcs.data.tolist()))
    tree = nxs.hierarchical_clustering(G, seed=0)
    for form in (A, A.tocoo(), A.T, nxs.GraphOracle.from_csr(A.indptr, A.indices, A.data)):
        oracle = nxs.as_oracle(form, undirected=True)
        assert nxs.approx_slc_cost(oracle) == pytest.approx(nxs.approx_slc_cost(G))
        assert nxs.dasgupta_cost(oracle, tree) == pytest.approx(tree.cost)
    assert A.nnz == 600


def test_triangles_and_unequal_arcs():
    A = graphs.as_scipy(3, [(0, 1, 2), (1, 2, 1)])
    for half in (sparse.triu(A), sparse.tril(A).toarray(), A):
        assert nxs.dasgupta_cost(nxs.as_oracle(half, undirected=True), [[0, 1], [3, 2]]) == 7
    both = nxs.as_oracle(np.array([[0, 2], [3, 0]]), undirected=True)
    assert [nxs.approx_mst_weight(both, kind=kind) for kind in ("distance", "similarity")] == [2, 3]
    assert [nxs.dasgupta_cost(both, [[0, 1]], weight=w) for w in ("weight", None)] == [6, 2]


def test_directed_graphs_are_live_views():
    arcs = [(0, 1, 2), (1, 0, 2), (2, 1, 1)]
    directed = [
        graphs.as_networkx(3, arcs, nx.DiGraph),
        graphs.as_igraph(3, arcs, directed=True),
        graphs.as_rustworkx(3, arcs, rustworkx.PyDiGraph),
        graphs.as_networkit(3, arcs, directed=True),
    ]
    for G in directed:
        for function in (nxs.approx_mst_weight, nxs.as_oracle):
            with pytest.raises(nx.NetworkXNotImplemented, match="undirected=True"):
                function(G)
    oracles = [nxs.as_oracle(G, undirected=True) for G in directed]
    assert [nxs.dasgupta_cost(oracle, [[0, 1], [3, 2]]) for oracle in oracles] == [7] * 4
    directed[0][2][1]["weight"] = directed[1].es[2]["weight"] = 5
    assert [nxs.approx_mst_weight(oracle) for oracle in oracles[:2]] == [7, 7]
    oracle = igraph_sublinear.as_oracle(directed[1], weights=[1, 1, 9], undirected=True)
    assert igraph_sublinear.hierarchical_clustering(oracle).cost == 21


def test_removed_nodes_leave_results_keyed_by_index():
    edges = [(0, 1, 9), (0, 2, 1), (0, 2, 5), (2, 4, 2), (3, 4, 9)]
    one, other = graphs.as_rustworkx(5, edges), graphs.as_networkit(5, edges)
    one.remove_nodes_from([1, 3])
    other.removeNode(1), other.removeNode(3)
    for g in (one, other):
        for method in ("sample", "exact"):
            assert nxs.approx_mst_weight(g, method=method, kind="similarity") == 7
        found = nxs.hierarchical_clustering(g).cut(2)
        assert (found, found.nodes) == ([{0, 2}, {4}], [0, 2, 4])
        assert nxs.approx_dasgupta_cost(g, {0: "a", 2: "a", 4: "b"}) == 18
        H = nxs.cut_sparsifier(g)
        assert (type(H), nxs.single_linkage(H).cut(2)) == (type(g), [{0}, {2, 4}])
    unweighted = networkit.Graph(2)
    unweighted.addEdge(0, 1)
    assert (
        nxs.approx_mst_weight(unweighted)
        == nxs.approx_mst_weight(rustworkx.generators.path_graph(2))
        == 1
    )


NAMES = list("dcbaef")
BARBELL = nx.relabel_nodes(nx.barbell_graph(3, 0), dict(enumerate(NAMES)))
SIDES = ["left"] * 3 + ["right"] * 3


@pytest.mark.parametrize(
    "labels",
    [
        SIDES,
        np.array(SIDES),
        pd.Categorical(SIDES),
        pd.Index(SIDES),
        pl.Series(SIDES),
        dict(zip(NAMES, SIDES)),
        pd.Series(SIDES, NAMES).sort_index(),
        pd.Series(SIDES, NAMES, "category").sort_index(),
        [set("dcb"), set("aef")],
        [frozenset("dcb"), frozenset("aef")],
        [list("dcb"), list("aef")],
        nxs.hierarchical_clustering(BARBELL).cut(2),
    ],
    ids=lambda labels: type(labels).__name__,
)
def test_every_form_of_labels_and_clusters(labels):
    assert nxs.correlation_clustering_cost(BARBELL, labels) == 1
    assert nxs.approx_dasgupta_cost(BARBELL, labels) == 22
    assert nxs.approx_contracted_graph(BARBELL, labels).size("weight") == 1
    assert nxs.hierarchical_clustering(BARBELL, labels).cut(2) == [set("dcb"), set("aef")]


def test_missing_and_misplaced_labels():
    seeds = pd.Series([1, None, None, None, None, 2], NAMES, "Int64")
    assert "2 seeds" in nxs.approx_dasgupta_cost(BARBELL, seeds).subject
    for labels, message in [
        (seeds, "node 'c' is in no cluster"),
        (pd.Series(SIDES), "node 0, which is not in the graph. A Series goes by its index"),
        (pd.Series(SIDES, list("dcbaee")), "'e' more than once"),
    ]:
        with pytest.raises(ValueError, match=message):
            nxs.correlation_clustering_cost(BARBELL, labels)


def test_every_flat_result_has_labels():
    lp = nxs.solve_cluster_lp(BARBELL, seed=0)
    for found in (nxs.cluster_lp_correlation_clustering(BARBELL), lp.round(0)):
        assert found.nodes == NAMES
        assert [found[label] for label in found.labels] == [set("dcb")] * 3 + [set("aef")] * 3
    g = igraph.Graph.from_networkx(BARBELL)
    found = igraph_sublinear.cluster_lp_correlation_clustering(g)
    assert (list(found.nodes), found.labels.tolist()) == (list(range(6)), found.membership)


def test_positions_in_a_table():
    G = nx.empty_graph(["a", "b", "c"])
    table = pd.DataFrame({"x": [7, 0, 1, 99], "y": 0}, ["c", "a", "b", "other"])
    for pos in (table, table[:3].reset_index(drop=True), pl.from_pandas(table[:3]), table.x):
        assert nxs.approx_mst_weight_metric(G, pos=pos) == 7
    with pytest.raises(ValueError, match="node 'c' has no position"):
        nxs.approx_mst_weight_metric(G, pos=table[1:])


def test_igraphs_own_dendrogram_of_a_disconnected_graph():
    g = igraph.Graph(6, [(0, 1), (1, 2), (3, 4)])
    assert nxs.dasgupta_cost(g, g.community_fastgreedy()) == 2 + 3 + 2
