"""The metric estimators against SciPy's single linkage."""

import itertools
import math

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.distance import pdist, squareform

import graphs
import igraph_sublinear
import nx_sublinear as nxs
import points
from graphs import holds, linkage_cost
from nx_sublinear.linkage.metric._clumps import Clumps, find_clumps
from nx_sublinear.linkage.metric._cover import centre_bounds, farthest_first
from nx_sublinear.linkage.metric._search import Rules, Searches, search_batch
from nx_sublinear.linkage.metric.spaces._vectors import vector_space
from points import tree_weights

mst, cost = nxs.approx_mst_weight_metric, nxs.approx_slc_cost_metric
LINE = [0, 1, 3, 7]


@pytest.fixture(
    params=[{}, {"method": "sample"}, {"method": "clique_tree"}, {"backend": "networkx"}], ids=str
)
def path(request):
    return request.param


def complete_edges(X):
    pairs = itertools.combinations(range(len(X)), 2)
    return [(u, v, w) for (u, v), w in zip(pairs, pdist(X).tolist())]


def forms(X):
    """The same Euclidean points in every accepted form, as (X, keywords)."""
    placed = nx.empty_graph([f"n{i}" for i in range(len(X))])
    nx.set_node_attributes(placed, dict(zip(placed, X.tolist())), "xy")
    yield X, {}
    yield X.tolist(), {}
    yield np.asfortranarray(X), {}
    yield pd.DataFrame(X), {}
    yield pd.DataFrame(X).convert_dtypes(), {}
    yield pd.DataFrame(X), {"metric": math.dist}
    yield map(tuple, X), {"metric": math.dist}
    yield pdist(X), {"metric": "precomputed"}
    yield squareform(pdist(X)), {"metric": "precomputed"}
    yield placed, {"pos": "xy"}
    yield placed, {"pos": nx.get_node_attributes(placed, "xy"), "metric": math.dist}
    yield igraph.Graph(len(X), vertex_attrs={"xy": X.tolist()}), {"pos": "xy"}
    for host in graphs.SPARSE_HOSTS.values():
        yield host(len(X), complete_edges(X)), {}


@pytest.mark.slow
def test_every_form_on_small_input(path):
    for X, keywords in forms(np.c_[[0, 1, 3, 3, 7], np.zeros(5), np.ones(5)]):
        assert mst(X, **keywords, **path) == 7


@pytest.mark.slow
def test_every_form_when_sampled():
    X = points.blobs(400, 8, 5)
    truth = tree_weights(pdist(X)).sum()
    for form, keywords in forms(X):
        run = mst(form, method="sample", epsilon=0.2, seed=0, **keywords)
        assert not run.exact
        assert holds(run, truth)


@pytest.mark.slow
@given(arrays(float, st.tuples(st.integers(2, 40), st.integers(1, 3)), elements=st.integers(0, 5)))
def test_exact_routes_agree_with_scipy(X):
    for kind in ("distance", "similarity"):
        expected = linkage_cost(tree_weights(pdist(X), kind))
        assert cost(X, kind=kind) == pytest.approx(expected)
        assert cost(X, kind=kind, backend="networkx") == pytest.approx(expected)


@pytest.mark.slow
@given(
    arrays(float, (48, 2), elements=st.integers(0, 30), fill=st.nothing()),
    st.sampled_from(["all pairs", "cells", "clumps"]),
)
def test_pruned_searches_sample_the_tree(monkeypatch, X, way):
    monkeypatch.setattr("nx_sublinear.linkage.metric.spaces._vectors._FEW_POINTS", 0)
    monkeypatch.setattr("nx_sublinear.linkage.metric._clumps._NEAR", 0.9)
    n, space, prune = len(X), vector_space(X, "euclidean", math.inf), way != "all pairs"
    cover = farthest_first(space, rng := np.random.default_rng(0))
    low, high = centre_bounds(cover, True)
    members, clumps, ceilings = cover.members, Clumps.none(cover), cover.reach.copy()
    if way == "clumps":
        cover, clumps, ceilings = find_clumps(space, cover, rng)
    ceilings[cover.centres] = high

    def search(starts, record_time):
        found, size = np.zeros((len(starts), 2)), len(starts)
        searches = Searches(starts, np.full(size, record_time), ceilings[starts], np.zeros(size))
        rules = Rules(1.0, prune, math.inf, 10**9)
        space.run(search_batch, size, 1, cover, clumps, rules, searches, found)
        return found[:, 1]

    centres = search(cover.centres[1:], n + 1)
    assert (low[1:] <= centres).all()
    total = sum(search(members, k).sum() / (k * (k + 1) if k < n else n) for k in range(1, n + 1))
    assert total + centres.sum() == pytest.approx(tree_weights(pdist(X)).sum(), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("family", points.FAMILIES)
def test_intervals_are_honest(family):
    X = points.FAMILIES[family](2500)
    weights = tree_weights(pdist(X))
    for function, truth in ((mst, weights.sum()), (cost, linkage_cost(weights))):
        runs = [function(X, method="sample", epsilon=0.2, seed=seed) for seed in range(15)]
        assert (
            sum(holds(run, truth) or (run.exact and np.isclose(run, truth)) for run in runs) >= 14
        )
        assert all(run.converged and run == pytest.approx(truth, rel=0.2) for run in runs)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sample", "clique_tree"])
@pytest.mark.parametrize("kind", ["distance", "similarity"])
@pytest.mark.parametrize("family", ["blobs", "one outlier"])
def test_both_methods_and_kinds(method, kind, family):
    X = points.FAMILIES[family](1500)
    run = cost(X, kind=kind, method=method, epsilon=0.2, seed=0)
    assert (run.method, run.exact, run.converged) == (method, False, True)
    assert holds(run, linkage_cost(tree_weights(pdist(X), kind)))


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean"])
def test_clique_tree_weight(metric):
    X = points.tight_clusters(1000)
    run = mst(X, metric, method="clique_tree", epsilon=0.2, seed=0)
    assert not run.exact
    assert holds(run, tree_weights(pdist(X, metric)).sum())


REAL = "braycurtis canberra chebyshev cityblock correlation cosine jensenshannon mahalanobis"
BINARY = "dice hamming jaccard rogerstanimoto russellrao sokalsneath yule"


@pytest.mark.slow
@pytest.mark.parametrize("metric", f"{REAL} minkowski seuclidean sqeuclidean {BINARY}".split())
def test_scipy_metric_names(metric):
    X = np.random.default_rng(0).random((500, 30 if metric in BINARY else 6))
    X = X > 0.5 if metric in BINARY else X
    truth = tree_weights(pdist(X, metric)).sum()
    assert mst(X, metric) == pytest.approx(truth)
    run = mst(X, metric, method="sample", epsilon=0.3, seed=0)
    assert holds(run, truth) or (run.exact and run == pytest.approx(truth))


def test_haversine():
    assert mst([[0, 0], [0, 1], [math.pi / 2, 0]], "haversine") == pytest.approx(1 + math.pi / 2)
    with pytest.raises(ValueError, match=r"row 1 .* radians"):
        mst([[0, 0], [48.1, 11.6]], "haversine")


@pytest.mark.slow
def test_few_distances_are_read_and_all_are_counted():
    X, calls = points.blobs(6000, 8), itertools.count()
    run = mst(X.tolist(), lambda a, b: next(calls) * 0 + math.dist(a, b), seed=0)
    assert run.queries.distance == run.queries.total == next(calls) < 0.05 * 6000**2 / 2
    assert mst(X[:100], method="exact").queries.distance == 100 * 99 / 2
    small, large = (mst(points.blobs(n, 16), seed=0).queries.total for n in (10_000, 100_000))
    assert large <= 20 * small


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_repeats_offsets_and_scales(dimension, path):
    X = np.pad(np.array(LINE, float)[:, None], ((0, 0), (0, dimension - 1)))
    assert mst(X, **path) == mst(X.repeat(2, axis=0), **path) == mst(X + 1e9, **path) == 7
    for scale in (1e-200, 1e200):
        assert mst(X * scale, **path) / scale == pytest.approx(7)
    assert mst((X * 36).astype(np.uint8), **path) == 7 * 36


def test_an_offset_and_repeats_when_sampled():
    X = np.random.default_rng(0).integers(100, size=(3000, 3)).astype(float)
    assert mst(X + 1e9, method="sample", seed=0) == mst(X, method="sample", seed=0)
    assert mst(np.ones((5000, 3)), seed=0).interval == (0, 0)
    assert mst(X[:100].repeat(50, axis=0), seed=0) == pytest.approx(mst(X[:100]), rel=1e-12)
    assert holds(mst(X[:100].repeat(50, axis=0), "cityblock", seed=0), mst(X[:100], "cityblock"))


@pytest.mark.parametrize("X", [[], [[1, 2]], np.zeros((0, 3)), nx.Graph(), nx.empty_graph(1)])
def test_no_pairs(X, path):
    assert (mst(X, **path), cost(X, **path).exact) == (0, True)
    assert nxs.approx_tour_bounds_metric(X, **path) == (0, 0)


def test_tour_bounds_hold_the_optimum():
    X = np.random.default_rng(0).random((8, 2))
    D = squareform(pdist(X))
    tours = ((0, *order, 0) for order in itertools.permutations(range(1, 8)))
    low, high = bounds = nxs.approx_tour_bounds_metric(X)
    assert low <= min(D[tour[:-1], tour[1:]].sum() for tour in tours) <= high
    assert bounds.queries == bounds.mst.queries
    assert nxs.approx_tour_bounds_metric(X, "sqeuclidean")[1] == math.inf


@pytest.mark.parametrize("method", ["sample", "clique_tree"])
def test_a_broken_triangle_inequality(method):
    X = points.blobs(400, 3, 4)
    with pytest.warns(RuntimeWarning, match="triangle inequality"):
        run = mst(X.tolist(), lambda a, b: math.dist(a, b) ** 3, method=method, epsilon=0.3, seed=0)
    truth = (tree_weights(pdist(X)) ** 3).sum()
    assert holds(run, truth) or (run.exact and run == pytest.approx(truth))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sample", "clique_tree"])
def test_one_point_close_to_all_others_is_caught_on_every_seed(method):
    D = squareform(pdist(points.blobs(500, 8, 3)))
    D[7] = D[:, 7] = 0.01
    for seed in range(10):
        with pytest.warns(RuntimeWarning, match="triangle inequality"):
            run = mst(D, "precomputed", method=method, epsilon=0.3, seed=seed)
        assert run == pytest.approx(0.01 * 499)


def test_a_distance_matrix_given_as_points():
    D = squareform(pdist(points.blobs(50, 3)))
    for X in (D, D.astype(np.float32), pd.DataFrame(D), D.tolist()):
        with pytest.warns(RuntimeWarning, match='metric="precomputed"'):
            mst(X)
    assert mst(D + np.eye(50)) > mst(D, "precomputed")


def test_a_space_that_was_read_whole_names_the_exact_method():
    assert mst(LINE, method="clique_tree").method == "exact"


@pytest.mark.parametrize("method", ["auto", "sample", "clique_tree"])
def test_a_cap_too_small_for_any_sample(method):
    run = cost(points.heavy_tailed(4000), method=method, max_queries=10, seed=0)
    assert run.queries.total <= 10
    assert (run.converged, run.interval[1]) == (False, math.inf)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "cap"), [("auto", 9000), ("sample", 15_000), ("clique_tree", 1_500_000)]
)
def test_a_cap_that_binds_leaves_a_useful_interval(method, cap):
    X = points.blobs(300, 4, 10)
    truth = linkage_cost(tree_weights(pdist(X)))
    runs = [cost(X, method=method, max_queries=cap, epsilon=0.01, seed=s) for s in range(20)]
    assert all(run.queries.total <= cap and not run.converged for run in runs)
    assert all(run.interval[1] - run.interval[0] < truth for run in runs)
    assert sum(holds(run, truth) for run in runs) >= 18


@pytest.mark.parametrize(
    ("X", "keywords", "message"),
    [
        ([[0, 0], [1, math.nan], [2, 2]], {}, "row 1 of the points holds NaN"),
        (pd.DataFrame({"a": pd.array([1, None])}), {"metric": "hamming"}, "row 1 .* NaN"),
        ([[1, 2], [3, 3]], {"metric": "correlation"}, "row 1 .* is constant"),
        (["ab", "cd"], {}, "callable metric"),
        ([[0], [1]], {"metric": "euclid"}, "'cosine', .*'euclidean'"),
        ([[0], [1]], {"pos": "xy"}, "pos= is for graphs"),
        ([1, -2, 3], {"metric": "precomputed"}, r"pair \((0, 2|2, 0)\) is -2"),
        ([1, 2], {"metric": "precomputed"}, "square matrix"),
        (np.triu(np.ones((3, 3)), 1), {"metric": "precomputed"}, "not symmetric"),
        ("ab", {"metric": lambda a, b: "2.5"}, r"pair \(., .\) is '2.5'"),
        (nx.Graph([("a", "b", {"weight": -1})]), {}, r"pair \('.', '.'\) is -1"),
        (nx.path_graph(3), {}, "approx_mst_weight"),
        (igraph.Graph.Ring(4), {}, "approx_mst_weight"),
        (nx.MultiGraph(nx.path_graph(3)), {}, "approx_mst_weight"),
        (nx.Graph([(0, 1, {"weight": math.inf})]), {}, "approx_mst_weight"),
        (nx.path_graph(3), {"pos": "xy"}, "node 0 has no position"),
        (nx.complete_graph(3), {"weight": "lenght"}, "'lenght'"),
    ],
)
def test_bad_input(X, keywords, message, path):
    with pytest.raises(ValueError, match=message):
        mst(X, **keywords, **path)


def test_refusals():
    with pytest.raises(ValueError, match="limited to 3,000 points"):
        mst(np.zeros((3001, 3)), backend="networkx")
    with pytest.raises(nx.NetworkXNotImplemented):
        mst(nx.complete_graph(3, nx.DiGraph))


@pytest.mark.slow
@pytest.mark.parametrize("error", [KeyError("mine"), KeyboardInterrupt()])
def test_a_callback_error_passes_through_compiled_code(error):
    X, calls = points.blobs(1000, 4).tolist(), itertools.count()
    total = mst(X, math.dist, method="sample", seed=0).queries.total

    def metric(a, b):
        if next(calls) == total - 5:
            raise error
        return math.dist(a, b)

    with pytest.raises(type(error)) as caught:
        mst(X, metric, method="sample", seed=0)
    assert caught.value is error


def test_igraph_weights_and_progress(capsys):
    g = igraph.Graph.Full(3)
    assert igraph_sublinear.approx_slc_cost_metric(g, weights=[1, 2, 3], kind="similarity") == 8
    mst(points.blobs(3000), progress=True)
    assert "samples" in capsys.readouterr().err


def test_steiner_bounds_hold_the_optimum():
    square = [[0, 0], [0, 1], [1, 0], [1, 1]]
    low, high = bounds = nxs.approx_steiner_bounds_metric(square)
    assert low <= 1 + math.sqrt(3) <= high
    assert bounds.queries == bounds.mst.queries
    # Under the city-block metric, the corners of a cross-polytope meet at its centre.
    spokes = np.r_[np.eye(400), -np.eye(400)]
    low, high = nxs.approx_steiner_bounds_metric(spokes, "cityblock", method="sample", seed=0)
    assert 700 < low <= 800 <= high
    assert nxs.approx_steiner_bounds_metric(square, "sqeuclidean") == (0, 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("metric", "clumps"),
    [
        ("euclidean", (10, 0)),
        ("euclidean", ((5, 50), 0.05, "ball", 0.01)),
        ("cosine", (20, 0.02, "chain", 0.002)),
        ("cityblock", (8, 1e-4, "ball", 0.0, 3)),
        ("seuclidean", (10, 0)),
    ],
)
def test_clumps_take_few_distances(metric, clumps):
    X = points.clumps(4000, *clumps)
    weights = tree_weights(pdist(X.astype(float), metric))
    for function, truth in (
        (mst, weights.sum()),
        (nxs.approx_slc_cost_metric, linkage_cost(weights)),
    ):
        seeds = range(1 if metric == "seuclidean" else 3)  # That metric is not compiled.
        runs = [function(X, metric, method="sample", epsilon=0.1, seed=seed) for seed in seeds]
        assert sum(holds(run, truth) for run in runs) > len(runs) / 2
        assert max(run.queries.total for run in runs) < 700 * len(X)
