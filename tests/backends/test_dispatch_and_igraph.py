"""NetworkX dispatch and igraph's conventions, through the installed entry points."""

import inspect
import json
import logging
import pickle
import subprocess
import sys
from importlib.metadata import entry_points

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphs
import igraph_sublinear
import nx_sublinear as nxs

A = graphs.road_grid(250)
EDGES = graphs.edge_list(A)
G = graphs.as_networkx(A.shape[0], EDGES)
OURS = {
    "nested_communities",
    "audit",
    "review",
    "approx_contracted_graph",
    "approx_dasgupta_cost",
    "approx_mst_weight",
    "approx_mst_weight_metric",
    "approx_number_connected_components",
    "approx_slc_cost",
    "approx_slc_cost_metric",
    "approx_slc_profile",
    "approx_steiner_bounds_metric",
    "approx_tour_bounds_metric",
    "cluster_lp_correlation_clustering",
    "clustering_oracle",
    "correlation_clustering_cost",
    "cut_sparsifier",
    "dasgupta_cost",
    "dasgupta_lower_bound",
    "find_communities",
    "hierarchical_clustering",
    "local_community",
    "local_correlation_clustering",
    "single_linkage",
    "single_linkage_metric",
    "solve_cluster_lp",
}


def test_only_these_functions_are_registered():
    (info,) = entry_points(group="networkx.backend_info", name="sublinear")
    (backend,) = entry_points(group="networkx.backends", name="sublinear")
    registered = {*OURS, "approximate_average_clustering"}
    registered |= {f"{x}_{y}" for x in ("louvain", "leiden") for y in ("communities", "partitions")}
    registered |= {f"{x}_spanning_{y}" for x in ("minimum", "maximum") for y in ("tree", "edges")}
    assert set(info.load()()["functions"]) == registered
    known = nx.utils.backends._registered_algorithms
    assert {name for name in known if hasattr(backend.load(), name)} == registered
    with nx.config.backend_priority(algos=["sublinear"]):
        assert type(nx.number_connected_components(nx.path_graph(3))) is int


@pytest.mark.slow
def test_every_route_reaches_the_estimator(caplog):
    with caplog.at_level(logging.DEBUG, "networkx.utils.backends"):
        plain = nxs.approx_slc_cost(G, seed=0)
    assert "Using backend 'sublinear'" in caplog.text
    assert not plain.exact
    assert nxs.approx_slc_cost(G=G, seed=0, backend="sublinear") == plain
    with nx.config.backend_priority(algos=["sublinear"]):
        assert nxs.approx_slc_cost(G, seed=0) == plain
    for other in (A, nxs.as_oracle(G), graphs.as_igraph(len(G), EDGES)):
        assert nxs.approx_slc_cost(other, seed=0, backend="sublinear") == plain
    with pytest.raises(ImportError, match="'nothing' backend is not installed"):
        nxs.approx_slc_cost(G, backend="nothing")
    with pytest.raises(TypeError, match="'sed'"):
        nxs.approx_slc_cost(G, sed=0)


@pytest.mark.slow
@pytest.mark.parametrize("graph", [G, A], ids=["networkx", "scipy"])
def test_the_networkx_backend_is_exact_by_its_own_algorithm(graph, monkeypatch):
    calls, kruskal = [], nx.minimum_spanning_edges
    monkeypatch.setattr(
        nx, "minimum_spanning_edges", lambda *a, **k: calls.append(1) or kruskal(*a, **k)
    )
    result = nxs.approx_mst_weight(graph, backend="networkx")
    assert (result.exact, result.queries.total, calls) == (True, A.nnz, [1])
    assert result == pytest.approx(graphs.forest_weights(A).sum())


def test_the_conversion_cache_reaches_nobody():
    H = nx.Graph([(0, 1, {"a": 1, "b": 2})])
    before = pickle.dumps(H)
    assert [nxs.approx_mst_weight(H, weight=name) for name in "aba"] == [1, 2, 1]
    for _ in range(2):
        assert nx.approximation.average_clustering(H, backend="sublinear") == 0
    assert pickle.dumps(H) == before


def test_average_clustering_is_networkx_own_sampler():
    H = nx.powerlaw_cluster_graph(300, 3, 0.5, seed=0)
    sampler = nx.approximation.average_clustering
    assert sampler(H, 500, seed=1, backend="sublinear") == sampler(H, 500, seed=1)
    oracle = nxs.as_oracle(nx.to_scipy_sparse_array(H))
    assert sampler(oracle, 3000, seed=1) == pytest.approx(nx.average_clustering(H), abs=0.03)
    n = 10**12
    ring = nxs.GraphOracle.from_callable(n, lambda v: ([(v + i) % n for i in (-2, -1, 1, 2)], None))
    assert sampler(ring, seed=0, backend="sublinear") == pytest.approx(0.5, abs=0.05)
    assert ring.queries.neighbor == 8000


def test_networkx_can_convert_an_oracle_back():
    oracle = nxs.as_oracle(graphs.as_scipy(4, [(0, 1, 2), (1, 2, 3)]))
    assert nx.shortest_path_length(oracle, 0, 2, weight="weight", backend="networkx") == 5


@pytest.mark.slow
def test_a_reload_registers_again():
    code = """
import importlib, networkx as nx, nx_sublinear.linkage._api as api
print(float(importlib.reload(api).approx_mst_weight(nx.path_graph(3))))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "2.0\n"


@pytest.mark.parametrize("name", sorted(OURS))
def test_igraph_signatures_match(name):
    ours, theirs = (inspect.signature(getattr(m, name)).parameters for m in (nxs, igraph_sublinear))
    expected = [("weights" if k == "weight" else k, p.default) for k, p in ours.items()]
    assert [(k, p.default) for k, p in theirs.items()] == expected


@pytest.mark.parametrize("method", ["sample", "exact"])
def test_igraph_weights(method):
    g = igraph.Graph([(2, 1), (1, 1), (0, 1), (1, 2), (3, 1)])
    g.vs["name"] = ["a", "a", "b", "b"]
    g.es["length"] = weights = [4, 9, 2, 3, 8]
    expected = sum(weights[e] for e in g.spanning_tree(weights, return_tree=False))
    series = pd.Series(weights, index=range(5, 0, -1))
    for given in ("length", weights, np.array(weights), series, iter(weights)):
        assert igraph_sublinear.approx_mst_weight(g, weights=given, method=method) == expected
    assert igraph_sublinear.approx_mst_weight(g, weights=None, method=method) == 3
    with pytest.raises(ValueError, match="2 weights for 5 edges"):
        igraph_sublinear.approx_mst_weight(g, weights=[1, 2], method=method)
    with pytest.raises(nx.NetworkXNotImplemented, match="undirected=True"):
        nxs.approx_mst_weight(g.as_directed(), method=method)


def test_modularity_uses_the_weights():
    g = igraph.Graph.Full(8)
    g.es["weight"] = weights = [10 if u // 4 == v // 4 else 0.01 for u, v in g.get_edgelist()]
    for given in ("weight", weights, lambda u, v, data: data["weight"]):
        found = igraph_sublinear.hierarchical_clustering(g, weights=given).as_clustering()
        assert sorted(found) == [[0, 1, 2, 3], [4, 5, 6, 7]]
        assert found.modularity == pytest.approx(g.modularity(found, weights))


@graphs.ANY_SCORES
def test_igraph_functions_take_an_oracle():
    g = igraph.Graph([(0, 1), (1, 2), (2, 3)], edge_attrs={"w": [5, -1, 5], "size": [5, 1, 5]})
    found = igraph_sublinear.cluster_lp_correlation_clustering(nxs.as_oracle(g, "w"))
    assert (found.graph, sorted(found)) == (g, [[0, 1], [2, 3]])
    oracle = igraph_sublinear.as_oracle(g, weights="size")
    tree = igraph_sublinear.hierarchical_clustering(oracle)
    assert (tree.cost, sorted(tree.as_clustering())) == (24, [[0, 1], [2, 3]])
    assert igraph_sublinear.cut_sparsifier(oracle).es["size"] == [5, 1, 5]


def test_subclasses_of_graph():
    class Wrapper(nx.Graph):
        _graph = "mine"

    class Foreign(nx.Graph):
        __networkx_backend__ = "other"

    holder = nx.Graph()
    holder._graph = nx.DiGraph()
    for H in (Wrapper(), Foreign(), holder):
        H.add_weighted_edges_from([(0, 1, 2), (1, 2, 3)])
        for backend in (None, "sublinear", "networkx"):
            assert nxs.approx_mst_weight(nx.freeze(H), backend=backend) == 5


@pytest.mark.parametrize(
    "make", [nxs.cut_sparsifier, lambda H: nxs.approx_contracted_graph(H, [0, 0, 1, 1])]
)
def test_a_graph_that_we_return_can_be_saved(make, tmp_path):
    H = make(nx.path_graph(4))
    nx.write_graphml(H, tmp_path / "graphml")
    nx.write_gml(H, tmp_path / "gml")
    data = json.loads(json.dumps(nx.node_link_data(H, edges="edges")))
    saved = nx.read_graphml(tmp_path / "graphml"), nx.read_gml(tmp_path / "gml")
    for again in (*saved, nx.node_link_graph(data, edges="edges")):
        assert again.size("weight") == H.size("weight")
        assert again.graph["queries"] == H.graph["queries"].total
    for twin in (H, H.copy(), pickle.loads(pickle.dumps(H))):
        assert twin.graph["queries"].neighbor == 6
        assert "cut" not in H.graph or twin.graph["cut"].interval == (1, 1)


def test_an_igraph_graph_that_we_return_can_be_saved(tmp_path):
    h = igraph_sublinear.cut_sparsifier(igraph.Graph.Ring(4))
    for name in ("h.graphml", "h.gml"):
        h.write(str(tmp_path / name))
        assert igraph.Graph.Read(str(tmp_path / name)).es["weight"] == [1] * 4
    assert h["queries"].total == 8


def test_igraph_weights_by_position():
    oracle = igraph_sublinear.as_oracle(igraph.Graph.Ring(3), [1, 2, 4])
    assert nxs.approx_mst_weight(oracle) == 3
