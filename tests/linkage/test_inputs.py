"""Awkward inputs to the single-linkage functions, on every host and path."""

import math
import pickle
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import graphs
import nx_sublinear as nxs
from graphs import HOSTS, OBJECT_HOSTS, SPARSE_HOSTS

FUNCTIONS = [
    nxs.approx_slc_cost,
    nxs.approx_slc_profile,
    nxs.approx_mst_weight,
    nxs.approx_number_connected_components,
]


@pytest.fixture(params=[{"method": "sample"}, {}, {"backend": "networkx"}], ids=str)
def path(request, code_path):
    return request.param


@pytest.fixture
def forest(path):
    return lambda G, **keywords: nxs.approx_mst_weight(G, seed=0, **path, **keywords)


@pytest.mark.parametrize("host", HOSTS)
def test_zero_is_a_weight_except_in_a_dense_array(host, forest):
    G = HOSTS[host](3, [(0, 1, 0), (1, 2, 2), (0, 2, 3)])
    assert forest(G) == (5 if host == "dense" else 2)


@pytest.mark.parametrize("host", HOSTS)
def test_scales_signs_loops_and_isolated_nodes(host, forest, path):
    build = HOSTS[host]
    for scale in (1e-9, 10**18):
        G = build(3, [(0, 1, scale), (1, 2, 2 * scale), (0, 2, 3 * scale)])
        assert forest(G) == pytest.approx(3 * scale, rel=1e-12, abs=0)
    negative = build(3, [(0, 1, -1), (1, 2, -2), (0, 2, 3)])
    assert (forest(negative), forest(negative, kind="similarity")) == (-3, 2)
    assert nxs.approx_slc_cost(negative, **path) == -5
    for loop in (7, math.inf, math.nan):
        assert forest(build(2, [(0, 0, loop), (0, 1, 2)]), kind="similarity") == 2
    lone = build(3, [(0, 1, 2)])
    assert forest(lone) == nxs.approx_slc_cost(lone, **path) == 2
    assert nxs.approx_number_connected_components(lone, **path) == 2


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_sampled_results_scale_with_the_weights(scale):
    A = graphs.road_grid(300)
    plain, scaled = (nxs.approx_slc_cost(x, seed=0) for x in (A, A * scale))
    assert np.divide(scaled.interval, scale) == pytest.approx(plain.interval)


@pytest.mark.parametrize("host", OBJECT_HOSTS)
@pytest.mark.parametrize("bad", [math.nan, None, "2.5", "2,5", 1j, -math.inf])
def test_a_weight_that_is_no_number(host, bad, forest):
    G = HOSTS[host](3, [(0, 1, 1), (1, 2, bad)])
    if bad is None and "igraph" in host.split():  # That is how igraph stores a missing attribute.
        assert forest(G) == 2
        return
    with pytest.raises(ValueError, match=rf"edge \((1, 2|2, 1)\) has weight {bad!r}"):
        forest(G)


@pytest.mark.parametrize("host", HOSTS)
def test_nan_infinity_and_weight_range(host, forest):
    with pytest.raises(ValueError, match=r"edge \((1, 2|2, 1)\) has weight nan"):
        forest(HOSTS[host](3, [(0, 1, 1), (1, 2, math.nan)]))
    G = HOSTS[host](3, [(0, 1, 3), (1, 2, math.inf)])
    assert forest(G) == forest(G, weight_range=(1, 3)) == 3
    with pytest.raises(ValueError, match=r"edge \((1, 2|2, 1)\) has weight inf"):
        forest(G, kind="similarity")
    with pytest.raises(ValueError, match="outside weight_range"):
        forest(G, weight_range=(1, 2))


@pytest.mark.parametrize("host", OBJECT_HOSTS)
def test_number_types_and_parallel_edges(host, forest):
    weights = [2, Decimal("0.5"), Fraction(1, 4), True, np.float32(1.5), *np.uint8([200, 200])]
    G = HOSTS[host](8, [(i, i + 1, w) for i, w in enumerate(weights)])
    assert forest(G) == forest(G, kind="similarity") == 405.25
    G = HOSTS[host](3, [(0, 1, 1), (0, 1, 5), (1, 2, 2)])
    assert (forest(G), forest(G, kind="similarity")) == (3, 7)


@pytest.mark.parametrize("dtype", ["?", "u1", "i1", "i2", "u4", "u8", "f2", "f4", ">f8", "g", "O"])
def test_array_types(dtype, forest):
    A = graphs.as_scipy(4, [(0, 1, 100), (1, 2, 100)])
    expected = 2 if dtype == "?" else 200
    assert forest(A.toarray().astype(dtype)) == expected
    assert forest(nxs.GraphOracle.from_csr(A.indptr, A.indices, A.data.astype(dtype))) == expected


@pytest.mark.parametrize("host", HOSTS)
def test_weight_keyword(host, forest):
    G = HOSTS[host](3, [(0, 1, 2), (1, 2, 3)])
    assert forest(G, weight=None) == 2
    assert forest(G, weight=lambda u, v, data: data["weight"] ** 2) == 13
    assert forest(G, weight=lambda u, v, data: None if u + v == 1 else 5) == 5
    with pytest.raises(ValueError, match=r"'lenght'.*'weight'"):
        forest(G, weight="lenght")


def test_missing_attributes_weigh_one(forest):
    assert forest(nx.Graph([(0, 1, {"length": 5}), (1, 2)]), weight="length") == 6
    assert forest(nx.path_graph(3)) == 2


def test_a_misspelt_attribute_on_a_large_graph():
    G = graphs.as_networkx(20_001, [(i, i + 1, 2) for i in range(20_000)])
    for cap in (None, 100):
        with pytest.raises(ValueError, match="attributes seen: 'weight'"):
            nxs.approx_slc_cost(G, weight="lenght", max_queries=cap)


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("n", [0, 1, 5])
def test_graphs_without_edges(host, n, path):
    G = HOSTS[host](n, [])
    totals = [f(G, **path) for f in (nxs.approx_slc_cost, nxs.approx_mst_weight)]
    for total in [*totals, nxs.approx_slc_profile(G, **path).total]:
        assert (total, total.exact, total.interval) == (0, True, (0, 0))
    assert nxs.approx_number_connected_components(G, **path) == n


@pytest.mark.parametrize("nodes", [["a", "b", "c"], [(0, 1), "b", 3], [2, 0, 1]])
def test_any_nodes(nodes, forest):
    a, b, c = nodes
    assert forest(graphs.as_networkx(0, [(a, b, 1), (a, c, 1), (b, c, 1)])) == 2
    assert forest(graphs.as_networkx(0, [(a, b, 1), (a, c, 2), (b, c, 4)])) == 3


@pytest.mark.parametrize("cls", [nx.DiGraph, nx.MultiDiGraph])
def test_directed_graphs(cls, forest):
    G = graphs.as_networkx(3, [(0, 1, 5), (1, 0, 1), (2, 1, 2)], cls)
    with pytest.raises(nx.NetworkXNotImplemented, match=r"G.to_undirected\(as_view=True\)"):
        forest(G)
    view = G.to_undirected(as_view=True)
    assert (forest(view), forest(view, kind="similarity")) == (3, 7)
    assert forest(view.subgraph([0, 1])) == 1


def test_the_graph_is_left_alone_and_read_live(forest):
    G = graphs.as_networkx(4, [(0, 1, 1), (1, 2, 2), (2, 3, 4)])
    view, oracle = G.subgraph([0, 1, 2]), nxs.as_oracle(G)
    frozen = nx.freeze(G.copy())
    before = pickle.dumps(G), pickle.dumps(frozen)
    assert (forest(G), forest(frozen), forest(view), forest(oracle)) == (7, 7, 3, 7)
    assert (pickle.dumps(G), pickle.dumps(frozen)) == before
    G[0][1]["weight"] = 9
    G.add_edge(3, 4)
    assert (forest(G), forest(view), forest(oracle)) == (16, 11, 16)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("family", ["array", "matrix"])
def test_scipy_formats(form, family, forest):
    A = graphs.as_scipy(4, [(0, 1, 1), (1, 2, 2), (0, 2, 3), (2, 3, 4)])
    extra = {"blocksize": (2, 2)} if form == "bsr" else {}
    assert forest(getattr(sparse, f"{form}_{family}")(A, **extra)) == 7


@pytest.mark.parametrize("index", [np.int32, np.int64])
def test_unsorted_repeated_and_read_only_entries(index, forest):
    arrays = np.array([1.0, 3, 2, 1, 2, 3, 2]), index([2, 1, 2, 0, 0, 0, 0]), index([0, 3, 5, 7])
    arrays[0][5:] = 1, 2
    for array in arrays:
        array.flags.writeable = False
    A = sparse.csr_array(arrays, (3, 3))
    assert forest(A) == forest(A.tocoo()) == forest(A, weight=lambda u, v, d: d["weight"]) == 6
    assert forest(A, weight=None) == 2
    assert A.indices.tolist() == [2, 1, 2, 0, 0, 0, 0]


@pytest.mark.parametrize("side", [4, 300])
def test_asymmetric_matrices(side, forest):
    A = graphs.road_grid(side)
    for bad in (sparse.triu(A).tocsr(), sparse.tril(A).tocsr(), A + sparse.triu(A)):
        for G in [bad, bad.toarray()] if side == 4 else [bad]:
            with pytest.raises(ValueError, match=r"not symmetric.*undirected=True"):
                forest(G)
    with pytest.raises(ValueError, match="must be square"):
        forest(A[:-1])


def test_half_a_star_is_not_taken_for_an_empty_graph():
    n = 100_000
    star = graphs.matrix(n, np.zeros(n - 1), np.arange(1, n), np.ones(n - 1))
    with pytest.raises(ValueError, match="not symmetric"):
        nxs.approx_mst_weight(sparse.triu(star).tocsr(), seed=0)


@pytest.mark.parametrize(
    ("indptr", "indices"),
    [
        ([0, 1, 2], [1, 2]),
        ([0, 1, 2], [-1, 0]),
        ([0, 2, 1, 2], [1, 0]),
        ([0, 9, 2], [1, 0]),
        ([0, 1, 9], [1, 0]),
        ([0, 1, 2], [1.0, 0.0]),
        ([], []),
    ],
)
def test_malformed_csr(indptr, indices, forest):
    with pytest.raises(ValueError, match="malformed CSR"):
        forest(nxs.GraphOracle.from_csr(indptr, indices))


def test_a_long_path_and_a_large_star():
    n = 10**6
    star = graphs.matrix(n, np.zeros(n - 1), np.arange(1, n), np.full(n - 1, 2))
    for A in (star, graphs.path(np.full(n - 1, 2))):
        estimate = nxs.approx_mst_weight(A, seed=0)
        assert estimate == pytest.approx(2 * (n - 1))
        assert estimate.queries.total < 30_000
        assert nxs.approx_slc_cost(A, method="exact") == n * (n - 1)


@pytest.mark.slow
@pytest.mark.parametrize("host", SPARSE_HOSTS)
def test_a_hub_is_read_at_most_once(host):
    G = HOSTS[host](20_000, [(0, v, 1) for v in range(1, 20_000)])
    assert nxs.approx_mst_weight(G, method="sample", seed=0).queries.total < 30_000


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"epsilon": 0}, r"epsilon.*\(0, 1\)"),
        ({"epsilon": math.nan}, r"epsilon.*\(0, 1\)"),
        ({"confidence": 95}, r"confidence.*\(0, 1\)"),
        ({"kind": "dist"}, "'distance', 'similarity'"),
        ({"method": "fast"}, "'auto', 'sample', 'exact', 'binary_search'"),
        ({"max_queries": 0}, "max_queries must be"),
        ({"seed": "1"}, "seed must be"),
    ],
)
def test_bad_keywords(function, keywords, message):
    with pytest.raises(ValueError, match=message):
        function(nx.path_graph(3), **keywords)


@pytest.mark.parametrize("bad", [(2, 1), (0, math.inf), 3, (1, 2, 3), ("0", "1")])
def test_bad_weight_range(bad):
    with pytest.raises(ValueError, match="weight_range must be"):
        nxs.approx_slc_cost(nx.path_graph(3), weight_range=bad)


@pytest.mark.parametrize("kind", [KeyError, TypeError, NotImplementedError, KeyboardInterrupt])
def test_a_callback_error_comes_out_as_it_is(kind, forest):
    error = kind("mine")

    def fail(*args):
        raise error

    for G, weight in ((nx.path_graph(3), fail), (nxs.GraphOracle.from_callable(3, fail), None)):
        with pytest.raises(kind) as caught:
            forest(G, weight=weight)
        assert caught.value is error
