"""A weight that is passed counts, and without one an oracle keeps its own."""

import pickle

import igraph
import networkx as nx
import pytest

import igraph_sublinear
import nx_sublinear as nxs

TABLE = {"source": [0, 1, 0], "target": [1, 2, 2], "weight": [2, 3, 4], "km": [20, 30, 40]}
TREE = [[0, 1], [3, 2]]
FUNCTIONS = {
    "approx_mst_weight": lambda f, G, **weight: f(G, **weight),
    "approx_mst_weight_metric": lambda f, G, **weight: f(G, **weight),
    "single_linkage": lambda f, G, **weight: f(G, **weight).cost,
    "dasgupta_cost": lambda f, G, **weight: f(G, TREE, **weight),
    "hierarchical_clustering": lambda f, G, **weight: f(G, seed=0, **weight).cost,
    "correlation_clustering_cost": lambda f, G, **weight: f(G, [0, 1, 2], missing=0, **weight),
}


def triangle():
    G = nx.Graph()
    G.add_edges_from((u, v, {"weight": w, "km": km}) for u, v, w, km in zip(*TABLE.values()))
    return G


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize(("host", "keyword"), [(nxs, "weight"), (igraph_sublinear, "weights")])
def test_the_attribute_that_is_asked_for(name, host, keyword):
    G = triangle() if host is nxs else igraph.Graph.from_networkx(triangle())
    oracle = nxs.as_oracle(G, "km")

    def run(G, **weight):
        return FUNCTIONS[name](getattr(host, name), G, **weight)

    for own in (oracle, pickle.loads(pickle.dumps(oracle)), nxs.as_oracle(oracle)):
        assert run(own) == 10 * run(G)
        assert run(own, **{keyword: "weight"}) == run(nxs.as_oracle(own, "weight")) == run(G)


def test_through_the_dispatcher_and_cross_check():
    oracle = nxs.as_oracle(triangle(), "km")
    dispatcher = nx.utils.backends._registered_algorithms["approx_mst_weight"]
    for weight, expected in (({}, 50), ({"weight": "weight"}, 5)):
        assert dispatcher(oracle, **weight) == expected
        assert nxs.approx_mst_weight(oracle, backend="networkx", **weight) == expected
        assert nxs.cross_check(nxs.approx_mst_weight, oracle, runs=1, **weight).exact == expected


def test_an_unweighted_graph_may_lack_the_name():
    ends = {"source": [0, 1], "target": [1, 2]}
    for G in (nx.path_graph(3), igraph.Graph([(0, 1), (1, 2)]), ends, nxs.as_oracle(ends)):
        assert nxs.approx_mst_weight(G, weight="weight") == 2


@pytest.mark.parametrize(("column", "expected"), [("km", 50), (None, 2)])
def test_a_copy_cannot_read_the_column_that_it_left_out(column, expected):
    oracle = nxs.as_oracle(TABLE, column)
    with pytest.raises(ValueError, match=r"Leave weight out.*or pass the table"):
        nxs.approx_mst_weight(oracle, weight="weight")
    assert nxs.approx_mst_weight(TABLE, weight="weight") == 5
    for G in (oracle, nxs.as_oracle(oracle, undirected=True), nxs.cut_sparsifier(oracle)):
        assert nxs.approx_mst_weight(G) == nxs.approx_mst_weight(TABLE, weight=column) == expected


@pytest.mark.parametrize(("column", "expected"), [("km", 50), (None, 2)])
def test_nor_can_a_store(column, expected, tmp_path):
    nxs.GraphOracle.from_edges(TABLE, weight=column, path=tmp_path)
    store = nxs.GraphOracle.open(tmp_path)
    with pytest.raises(ValueError, match="Leave weight out"):
        nxs.approx_mst_weight(store, weight="weight")
    assert nxs.approx_mst_weight(store) == nxs.approx_mst_weight(store, weight=column) == expected
    store = nxs.GraphOracle.from_edges(TABLE, path=tmp_path)
    assert nxs.approx_mst_weight(store, weight="weight") == 5


def test_results_hold_a_plain_name():
    H = nxs.cut_sparsifier(triangle())
    assert {type(name) for name in [*H[0][1], *nxs.cut_sparsifier(TABLE)]} == {str}
