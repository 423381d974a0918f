"""No heavy edge fools the default, and a call that makes no pass says what it assumes."""

import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

import graphs
import nx_sublinear as nxs
from graphs import holds
from nx_sublinear.core import WeightCounts

N = 30_000
HEAVY = graphs.one_heavy_edge(N)
IN_MEMORY = {
    name: host
    for name, host in (graphs.SPARSE_HOSTS | {"table": graphs.as_table}).items()
    if "callable" not in name
}


def table_of(A):
    upper = sparse.triu(A, format="coo")
    return {"source": upper.row, "target": upper.col, "weight": upper.data}


def is_right(estimate, truth):
    return holds(estimate, truth) or np.isclose(estimate, truth, rtol=1e-12)


@given(
    arrays(float, st.integers(0, 700), elements=st.floats(allow_subnormal=False)), st.integers(1, 4)
)
def test_counts_bound_the_weights_beyond_any_cut(weights, batches):
    counts = WeightCounts.of(np.array_split(weights, batches))
    finite = weights[np.isfinite(weights)]
    for sign in (1, -1):
        cuts, above = counts.above(sign)
        assert cuts[-1] == (sign * finite).max(initial=0)
        assert (above >= (sign * finite > cuts[:, None]).sum(axis=1)).all()
    odd = (np.unique(x[~np.isfinite(x)]) for x in (counts.values, weights))
    np.testing.assert_array_equal(*odd)


@pytest.mark.slow
@pytest.mark.parametrize("host", IN_MEMORY)
def test_one_heavy_edge_on_every_host(host):
    G = IN_MEMORY[host](N, graphs.edge_list(HEAVY))
    assert is_right(nxs.approx_mst_weight(G, seed=0), 2 * N - 2)
    if host in ("networkx", "igraph", "rustworkx", "networkit", "scipy"):
        doubled = nxs.approx_mst_weight(G, weight=lambda u, v, d: 2 * d["weight"], seed=0)
        assert is_right(doubled, 4 * N - 4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["distance", "similarity"])
@pytest.mark.parametrize(
    "A",
    [
        graphs.path(np.where(np.arange(400_000) % 4096, 1.0, 4096)),
        graphs.lower_bound_path(400_000, 101, 0.01),
        graphs.roads_with_ferries(600),
        -graphs.one_heavy_edge(400_000),
    ],
)
def test_the_default_interval_holds(A, kind):
    weights = graphs.forest_weights(A, kind)
    for function, exact in (
        (nxs.approx_slc_cost, graphs.linkage_cost),
        (nxs.approx_mst_weight, sum),
    ):
        runs = [function(A, kind=kind, seed=seed) for seed in range(10)]
        assert sum(is_right(run, exact(weights)) for run in runs) >= 9
        assert not any(run.assumed_range for run in runs)


def test_the_band_of_a_profile_holds_its_heaviest_merge():
    A = graphs.path(np.where(np.arange(10**6) == 7, 900, 1.0))
    profile = nxs.approx_slc_profile(A, kind="similarity", seed=0)
    low, high = profile.interval(10**6)
    assert low <= 900 <= high
    assert not profile.total.exact


def test_a_pass_is_counted_apart_and_printed():
    A = graphs.road_grid(600)
    found = nxs.approx_slc_cost(A, seed=0)
    assert found.queries.scanned == A.nnz > 10 * found.queries.total
    assert f"{A.nnz:,} weights scanned" in repr(found)
    assert repr(found.queries).endswith(f"total={found.queries.total}, scanned={A.nnz})")
    assert (found.queries + found.queries).scanned == 2 * A.nnz
    assert pickle.loads(pickle.dumps(found)).queries == found.queries


@pytest.mark.parametrize(
    ("keywords", "assumed"),
    [
        ({"method": "sample"}, (0, 1)),
        ({"max_queries": 50_000}, (0, 1)),
        ({"weight_range": (1, 2e6), "max_queries": 9000}, (1, 2e6)),
        ({"weight": None}, None),
    ],
)
def test_strictly_sublinear_calls_make_no_pass(keywords, assumed):
    found = nxs.approx_mst_weight(graphs.one_heavy_edge(10**6), seed=0, **keywords)
    assert (found.queries.scanned, found.assumed_range) == (0, assumed)
    assert ("assuming weights from" in repr(found)) == (assumed is not None)


def test_functions_cannot_be_checked_and_the_estimate_says_so():
    n = 10**9
    ring = nxs.GraphOracle.from_callable(n, lambda v: ([(v - 1) % n, (v + 1) % n], [3, 3]))
    assert repr(nxs.approx_slc_cost(ring, seed=0)).endswith("assuming weights from 0 to 3)")


@pytest.mark.slow
def test_a_table_and_a_store_use_their_notes(tmp_path):
    for A, name in ((graphs.road_grid(600), "light"), (graphs.one_heavy_edge(10**6), "heavy")):
        truth = graphs.linkage_cost(graphs.forest_weights(A, "similarity"))
        for path in (None, tmp_path / name):
            G = nxs.GraphOracle.from_edges(table_of(A), path=path)
            for cap in (None, 40_000):
                found = nxs.approx_slc_cost(G, kind="similarity", max_queries=cap, seed=1)
                assert is_right(found, truth)
                assert (found.queries.scanned, found.assumed_range) == (0, None)


@pytest.mark.slow
@pytest.mark.parametrize("bad", [np.nan, None, "2.5", -np.inf])
@pytest.mark.parametrize("host", ["networkx", "igraph", "scipy"])
def test_a_bad_weight_that_no_search_meets(host, bad):
    if (host, bad) in (("igraph", None), ("scipy", None), ("scipy", "2.5")):
        pytest.skip("this host cannot hold that value, or takes it for no attribute")
    edges = [(v, v + 1, bad if v == 777 else 1.0) for v in range(90_000)]
    with pytest.raises(ValueError, match=r"edge \(777, 778\) has weight"):
        nxs.approx_slc_cost(graphs.SPARSE_HOSTS[host](90_001, edges), seed=0)


def test_a_loop_may_weigh_anything():
    G = nx.path_graph(N)
    G.add_edge(5, 5, weight=np.nan)
    assert holds(nxs.approx_mst_weight(G, seed=0), N - 1)


@pytest.mark.slow
def test_a_heavy_edge_fools_no_dasgupta_cost():
    A, codes = graphs.planted(40_000, k=2)
    A = A + graphs.matrix(40_000, [0], [39_999], np.array([1e6]))
    tree = nxs.hierarchical_clustering(graphs.reweighted(A, np.ones), codes, seed=0)
    for keywords in ({"tree": tree}, {"labels": codes}, {"labels": graphs.seeds_of(codes, 99)}):
        truth = nxs.approx_dasgupta_cost(A, method="exact", **keywords)
        assert is_right(nxs.approx_dasgupta_cost(A, seed=0, **keywords), truth)
    cut = nxs.approx_contracted_graph(A, codes, seed=0).graph["cut"]
    assert cut.interval[1] > 1e6


@pytest.mark.slow
@pytest.mark.parametrize("host", ["scipy", "igraph"])
def test_a_heavy_edge_is_not_lost_from_a_dense_graph(host):
    A = graphs.block_model([400, 400], 0.95, 0.2)[0] + graphs.matrix(
        800, [3], [700], np.array([1e7])
    )
    G = graphs.SPARSE_HOSTS[host](800, graphs.edge_list(A))
    tree = nxs.hierarchical_clustering(G, seed=0)
    assert is_right(tree.cost, nxs.dasgupta_cost(A, tree))
    H = nxs.cut_sparsifier(G, seed=0)
    assert max(H.data if host == "scipy" else H.es["weight"]) >= 1e7
