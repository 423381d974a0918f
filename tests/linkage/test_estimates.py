"""The single-linkage estimators against NetworkX and SciPy."""

import math
from collections import Counter
from fractions import Fraction

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphs
import nx_sublinear as nxs
from graphs import forest_weights, holds, linkage_cost
from nx_sublinear.inputs.oracles import reading
from nx_sublinear.inputs.sources import WeightRule
from nx_sublinear.linkage._search import FIXED_ORDER, Rules, search

KINDS = ["distance", "similarity"]
STATISTICS = [(nxs.approx_slc_cost, linkage_cost), (nxs.approx_mst_weight, np.sum)]
GRID = graphs.road_grid(400)


def kruskal(G, kind):
    edges = nx.minimum_spanning_edges if kind == "distance" else nx.maximum_spanning_edges
    return sorted((d["weight"] for *_, d in edges(G)), reverse=kind == "similarity")


def true_profile(A, kind):
    merges = A.shape[0] - np.arange(1, A.shape[0] + 1)
    sums = np.append(0, np.cumsum(forest_weights(A, kind)))
    return sums[np.minimum(merges, len(sums) - 1)]


def bottleneck(reader, v, record_time, sign, salt=0):
    rules, scratch = Rules(99, sign, math.inf, salt), ([None], [0], [0.0], [0])
    return sign * search(reader, v, record_time, rules, scratch)[0]


@given(graphs.small_graphs(), st.sampled_from(KINDS), st.integers(0, 2**62))
def test_bottlenecks_of_all_nodes_are_the_forest(graph, kind, salt):
    G, sign = graphs.as_networkx(*graph), 1.0 if kind == "distance" else -1.0
    with reading(G, "weight", WeightRule()) as reader:
        found = [bottleneck(reader, v, FIXED_ORDER, sign, salt) for v in G]
    assert sorted(filter(math.isfinite, found)) == sorted(kruskal(G, kind))


@given(graphs.small_graphs(), st.sampled_from(KINDS))
def test_random_record_time_samples_the_forest_uniformly(graph, kind):
    G, sign = graphs.as_networkx(*graph), 1.0 if kind == "distance" else -1.0
    n, expected = len(G), Counter()
    with reading(G, "weight", WeightRule()) as reader:
        for v in G:
            for k in range(1, n + 1):
                odds = Fraction(1, k * (k + 1) if k < n else n)
                expected[bottleneck(reader, v, k, sign)] += odds
    assert expected.pop(sign * math.inf) == nx.number_connected_components(G)
    assert expected == Counter(kruskal(G, kind))


@pytest.mark.slow
@given(graphs.small_graphs(), st.sampled_from(KINDS), st.sampled_from(["sample", "exact"]))
def test_hosts_agree_with_kruskal(graph, kind, method):
    weights = kruskal(graphs.as_networkx(*graph), kind)
    n = graph[0]
    for host in graphs.SPARSE_HOSTS.values():
        G, keywords = host(*graph), {"kind": kind, "method": method, "seed": 0}
        assert nxs.approx_mst_weight(G, **keywords) == sum(weights)
        assert nxs.approx_slc_cost(G, **keywords) == linkage_cost(weights)
        assert nxs.approx_number_connected_components(G, **keywords) == n - len(weights)
        profile = nxs.approx_slc_profile(G, **keywords)
        assert profile(range(1, n + 1)).tolist() == [sum(weights[: n - k]) for k in range(1, n + 1)]


def test_one_seed_gives_one_value_on_every_host():
    A = graphs.road_grid(100)
    hosts = [host(10_000, graphs.edge_list(A)) for host in graphs.SPARSE_HOSTS.values()]
    values = {nxs.approx_slc_cost(G, method="sample", epsilon=0.2, seed=3) for G in [A, *hosts]}
    assert len(values) == 1


def shifted(A, amount):
    A = A.copy()
    A.data += amount
    return A


@pytest.mark.slow
@pytest.mark.parametrize(
    ("A", "kind"),
    [
        pytest.param(GRID, "distance", id="grid"),
        pytest.param(GRID, "similarity", id="grid similarity"),
        pytest.param(shifted(GRID, -4), "distance", id="both signs"),
        pytest.param(graphs.power_law(100_000, exponent=3), "similarity", id="zipf"),
        pytest.param(graphs.lower_bound_path(200_000, 20, 0.02), "distance", id="rare heavy"),
    ],
)
@pytest.mark.parametrize(("function", "exact"), STATISTICS)
def test_intervals_are_honest(A, kind, function, exact):
    truth = exact(forest_weights(A, kind))
    runs = [function(A, kind=kind, method="sample", epsilon=0.1, seed=seed) for seed in range(100)]
    assert sum(holds(run, truth) for run in runs) >= 92
    assert sum(abs(run - truth) <= 0.1 * abs(truth) for run in runs) >= 92
    assert all(run.converged and not run.exact for run in runs)
    assert all(run.interval[1] - run.interval[0] <= 0.2 * abs(run) for run in runs)


@pytest.mark.slow
def test_heavy_bridges_between_large_clusters_are_found():
    weights = np.where(np.arange(300_000) % 1000 == 0, 1000, 1)
    runs = [
        nxs.approx_mst_weight(graphs.path(weights), max_queries=100_000, seed=seed)
        for seed in range(50)
    ]
    assert sum(holds(run, weights.sum()) for run in runs) >= 46


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statistic", "k", "heavy"), [(1, 1000, 20), (1, 100, 300), (0, 1000, 10**4)]
)
def test_bridges_between_irregular_clusters_are_found(statistic, k, heavy):
    A, codes = graphs.planted(200_000, k=k, degree=10, between=3e-6 * k)
    rows = np.repeat(np.arange(200_000), np.diff(A.indptr))
    A.data[codes[rows] != codes[A.indices]] = heavy
    function, exact = STATISTICS[statistic]
    truth = exact(forest_weights(A))
    runs = [function(A, method="sample", max_queries=150_000, seed=seed) for seed in range(50)]
    assert sum(holds(run, truth) for run in runs) >= 46


def test_huge_edges_outside_the_forest_do_not_stop_convergence():
    n = 100_000
    u = np.arange(n - 2)
    ends = np.concatenate([u, u]), np.concatenate([u + 1, u + 2])
    A = graphs.matrix(n, *ends, np.repeat([1, 1e9], n - 2))
    estimate = nxs.approx_mst_weight(A[:-1, :-1], seed=0)
    assert not estimate.exact
    assert holds(estimate, n - 2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("function", "exact"), STATISTICS)
@pytest.mark.parametrize("share", [1e-5, 1e-3, 0.03])
def test_weight_range_covers_edges_that_no_sample_meets(kind, function, exact, share):
    A = graphs.lower_bound_path(200_000, 10**5, share)
    truth = exact(forest_weights(A, kind))
    for seed in range(10):
        run = function(A, kind=kind, weight_range=(1, 10**5), max_queries=20_000, seed=seed)
        assert holds(run, truth)
        assert not run.converged


@pytest.mark.parametrize("kind", KINDS)
def test_weight_range_converges_with_roots_and_negative_weights(kind):
    A = GRID.copy()
    A.data = np.minimum(A.data, 4) - 0.2
    run = nxs.approx_slc_cost(A, kind=kind, weight_range=(-1, 4), epsilon=0.3, seed=0)
    assert run.converged
    assert not run.exact
    assert holds(run, linkage_cost(forest_weights(A, kind)))


@pytest.fixture
def many_passes(monkeypatch):
    """On a graph of a test's size, the paper's method reads everything many times."""
    monkeypatch.setattr("nx_sublinear.linkage._binary_search._MOST_PASSES", 200)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_binary_search_hands_over_after_a_few_passes(kind):
    for A in (GRID, graphs.road_grid(40), graphs.star(np.arange(1.0, 5000))):
        run = nxs.approx_slc_cost(A, kind=kind, method="binary_search", seed=0)
        assert run.exact
        assert run == pytest.approx(linkage_cost(forest_weights(A, kind)))
        assert run.queries.total <= 6 * (A.nnz + A.shape[0])


@pytest.mark.slow
@pytest.mark.usefixtures("many_passes")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shift", [0, -4])
@pytest.mark.parametrize(("function", "exact"), STATISTICS)
def test_binary_search_honours_epsilon(kind, shift, function, exact):
    A = GRID.copy()
    A.data = np.minimum(A.data, 5) + shift
    truth = exact(forest_weights(A, kind))
    run = function(A, kind=kind, method="binary_search", epsilon=0.2, seed=0)
    assert (run.method, run.converged, run.exact) == ("binary_search", True, False)
    assert holds(run, truth)
    assert run == pytest.approx(truth, rel=0.1)


@pytest.mark.usefixtures("many_passes")
def test_binary_search_runs_uncompiled_too():
    A = graphs.path(np.random.default_rng(0).integers(1, 4, 5000))
    G = graphs.as_networkx(5001, graphs.edge_list(A))
    lazy, compiled = (
        nxs.approx_slc_cost(x, method="binary_search", epsilon=0.2, seed=1) for x in (G, A)
    )
    assert (lazy, lazy.queries) == (compiled, compiled.queries)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "keywords",
    [
        {"method": "sample"},
        {"weight_range": (0, 5), "epsilon": 0.3},
        {"method": "binary_search", "epsilon": 0.2},
    ],
)
def test_profile_and_its_band(kind, keywords, many_passes):
    A = GRID.copy()
    A.data = np.minimum(A.data, 5)
    truth, k = true_profile(A, kind), np.arange(1, A.shape[0] + 1)
    profile = nxs.approx_slc_profile(A, kind=kind, seed=0, **keywords)
    assert not profile.total.exact
    assert np.abs(profile(k) - truth).sum() <= keywords.get("epsilon", 0.03) * truth.sum()
    low, high = profile.interval(k[::500])
    assert (low <= truth[::500]).all()
    assert (truth[::500] <= high).all()
    assert (high - low).sum() <= 4 * keywords.get("epsilon", 0.05) * truth[::500].sum()
    assert profile(A.shape[0]) == 0


def test_profile_plots_and_checks_k():
    profile = nxs.approx_slc_profile(GRID, method="sample", seed=0)
    ax = profile.plot()
    assert ax.lines[0].get_ydata()[0] == profile(1)
    assert len(ax.collections) == 1
    plt.close(ax.figure)
    for k in (0, 160_001, 1.5, "2"):
        with pytest.raises(ValueError, match="k must be an integer from 1 to 160000"):
            profile(k)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sample", "binary_search"])
@pytest.mark.parametrize(("kind", "threshold"), [("distance", None), *((k, 1.0) for k in KINDS)])
def test_components(method, kind, threshold):
    n, weights = GRID.shape[0], forest_weights(GRID, kind)
    kept = weights <= (threshold or np.inf) if kind == "distance" else weights >= threshold
    truth = n - kept.sum()
    keywords = {"kind": kind, "threshold": threshold}
    count = nxs.approx_number_connected_components
    runs = [count(GRID, method=method, seed=seed, **keywords) for seed in range(50)]
    assert sum(holds(run, truth) for run in runs) >= 46
    assert all(run.converged and abs(run - truth) <= 0.05 * n for run in runs)
    assert count(GRID, method="exact", **keywords) == truth


def test_queries_do_not_grow_with_the_graph():
    def median(A):
        return np.median([nxs.approx_slc_cost(A, seed=seed).queries.total for seed in range(15)])

    assert median(graphs.road_grid(1265)) <= 1.3 * median(GRID) <= 40_000


def test_ring_of_a_trillion_nodes():
    n = 10**12
    ring = nxs.GraphOracle.from_callable(
        n, lambda v: ([(v - 1) % n, (v + 1) % n], [1 + (v - 1) % 10, 1 + v % 10])
    )
    estimate = nxs.approx_mst_weight(ring, seed=0)
    assert holds(estimate, 5.5 * n - 10)
    assert estimate.queries.total < 50_000
    with pytest.raises(ValueError, match="reads the whole graph"):
        nxs.approx_mst_weight(ring, method="exact")


def test_auto_hands_over_and_sample_does_not():
    small = graphs.road_grid(20)
    assert nxs.approx_slc_cost(small).method == "exact"
    assert nxs.approx_slc_cost(small, method="sample").method == "sample"
    fine = nxs.approx_slc_cost(GRID, epsilon=0.01, seed=0)
    assert fine.method == "exact"
    assert GRID.nnz <= fine.queries.total < 1.5 * GRID.nnz


@pytest.mark.slow
@pytest.mark.parametrize("host", graphs.HOSTS)
@pytest.mark.parametrize("method", ["auto", "sample", "binary_search"])
def test_max_queries_is_a_hard_cap(host, method):
    A = graphs.road_grid(40)
    G = graphs.HOSTS[host](1600, graphs.edge_list(A))
    for cap in (1, 30, 1500):
        for function in (nxs.approx_slc_cost, nxs.approx_number_connected_components):
            run = function(G, method=method, max_queries=cap, seed=0)
            # Without degrees, the length of a row is not known until it has been read.
            assert run.queries.total <= cap + 3 * (host == "callable without degree")
            assert not run.converged
            assert run.interval[0] <= run <= run.interval[1]


@pytest.mark.parametrize("host", graphs.HOSTS)
def test_a_generous_cap_still_gives_the_exact_answer(host):
    G = graphs.HOSTS[host](3, [(0, 1, 1), (1, 2, 4)])
    assert nxs.approx_slc_cost(G, max_queries=1000, seed=0).interval == (6, 6)
    with pytest.raises(ValueError, match="max_queries=2 is too few"):
        nxs.approx_slc_cost(G, max_queries=2, method="exact")


@pytest.mark.parametrize("cap", [400, 3000])
@pytest.mark.parametrize(("function", "exact"), STATISTICS)
def test_capped_intervals_are_honest(cap, function, exact):
    truth = exact(forest_weights(GRID))
    assert sum(holds(function(GRID, max_queries=cap, seed=s), truth) for s in range(100)) >= 92


@pytest.mark.slow
@pytest.mark.parametrize(("function", "exact"), STATISTICS)
def test_binary_search_meets_a_rare_heavy_weight(function, exact, many_passes):
    weights = np.where(np.arange(19_999) % 100 == 0, 100, 1)
    A, truth = graphs.path(weights), exact(np.sort(weights))
    runs = [function(A, method="binary_search", epsilon=0.2, seed=seed) for seed in range(20)]
    assert sum(holds(run, truth) for run in runs) >= 19


def test_a_graph_that_was_read_whole_names_the_exact_method():
    for function in (nxs.approx_slc_cost, nxs.approx_number_connected_components):
        assert function(nx.path_graph(9), method="binary_search").method == "exact"
