"""The estimators on awkward points, and both they and the metric functions on awkward matrices."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
import sklearn
import threadpoolctl
from scipy import sparse
from scipy.cluster.hierarchy import is_monotonic, is_valid_linkage, linkage
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.base import clone
from sklearn.datasets import load_digits, load_iris, make_blobs
from sklearn.metrics import adjusted_rand_score as ari
from sklearn.metrics import pairwise_distances
from sklearn.metrics.pairwise import cosine_distances, cosine_similarity
from sklearn.neighbors import KNeighborsTransformer, kneighbors_graph

import nx_sublinear as nxs
from sklearn_sublinear import CorrelationClustering, Hierarchy, Leiden, _euclidean, _search
from sklearn_sublinear._points import Coordinates

X, CLASSES = make_blobs(90, n_features=10, centers=3, cluster_std=0.5, random_state=0)
D = cdist(X, X)
IRIS = np.unique(load_iris().data, axis=0)[::2]
MODELS = [
    Leiden(random_state=0),
    Hierarchy(3, random_state=0),
    CorrelationClustering(6, metric="euclidean", random_state=0),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)


def fitted(model, X, **parameters):
    known = {name: x for name, x in parameters.items() if name in model.get_params()}
    return clone(model).set_params(**known).fit(X)


def agree(model, X, expected=CLASSES, **parameters):
    return ari(fitted(model, X, **parameters).labels_, expected) == 1


@each_model
def test_repeated_rows_give_the_clusters_of_the_distinct_ones(model):
    rows = np.arange(len(IRIS)).repeat(np.random.default_rng(0).integers(16, 20, len(IRIS)))
    distinct, repeated = (fitted(model, x, threshold=1.5) for x in (IRIS, IRIS[rows]))
    assert ari(repeated.labels_, distinct.labels_[rows]) == 1
    assert agree(model, sparse.csr_array(IRIS[rows]), repeated.labels_, threshold=1.5)
    if isinstance(model, Hierarchy):
        tree = repeated.dendrogram_
        assert is_valid_linkage(tree.linkage)
        assert is_monotonic(tree.linkage)
        assert ari(tree.cut(len(IRIS)).labels, rows) == 1
        tree, other = pickle.loads(pickle.dumps(tree)), distinct.dendrogram_
        for k in (None, 25):
            assert ari(tree.communities(k).labels, other.communities(k).labels[rows]) == 1
        assert ari(tree.levels([2, 5])[1].labels, other.levels([2, 5])[1].labels[rows]) == 1
        assert max(map(len, tree.communities(max_size=100))) <= 100


@pytest.mark.parametrize("model", [Leiden(random_state=0), Hierarchy(random_state=0)])
def test_a_few_distinct_rows(model):
    rows = np.concatenate([np.flatnonzero(c == CLASSES)[:3] for c in range(3)]).repeat(20)
    assert agree(model, X[rows], CLASSES[rows])


def test_copies_that_rounding_has_parted():
    rows = np.arange(len(X)).repeat(16)
    single = X[rows].astype(np.float32)
    scaled = X[rows] * np.random.default_rng(0).uniform(1, 9, (len(rows), 1))
    for points in (scaled, scaled.astype(np.float32), sparse.csr_array(scaled)):
        assert agree(MODELS[0], points, CLASSES[rows], metric="cosine")
    for matrix in (
        1 - cosine_similarity(X[rows]),
        pairwise_distances(X[rows]),
        cosine_distances(single),
    ):
        assert agree(MODELS[0], matrix, CLASSES[rows], metric="precomputed")


def test_a_precomputed_graph_whose_neighbours_are_all_copies():
    rows, search = np.arange(len(X)).repeat(16), KNeighborsTransformer(n_neighbors=15)
    with pytest.raises(ValueError, match=r"its own copies.*neighbors=.*np.unique"):
        Leiden(metric="precomputed").fit(search.fit_transform(X[rows]))
    assert agree(MODELS[0], X[rows], CLASSES[rows], neighbors=search)
    distinct, firsts = np.unique(X[rows], axis=0, return_index=True)
    graph = search.fit_transform(distinct)
    assert agree(MODELS[0], graph, CLASSES[rows[firsts]], metric="precomputed")


def awkward(kind, n):
    rng = np.random.default_rng(0)
    points, groups = rng.normal(size=(n, 8)), rng.integers(12, size=n)
    columns = {
        "sentinel": 999_999 * (groups % 2),
        "prices": rng.lognormal(10, 2, n),
        "dates": 1.7e18 + 8.64e13 * groups,
    }
    points[:, 0] += columns.get(kind, 0)
    if kind == "nested":
        points += (
            1e5 * rng.normal(size=(12, 8))[groups] + 1e12 * rng.normal(size=(2, 8))[groups % 2]
        )
    return points * 1e-30 ** (groups[:, None] % 3) if kind == "scales" else points


@pytest.fixture
def _small_lists(monkeypatch):
    for name, value in {"_MOST_EXACT": 100, "_POINTS_PER_LIST": 25, "_CANDIDATES": 100}.items():
        monkeypatch.setattr(_euclidean, name, value)


def recall(points, given):
    arcs, distances = _search.nearest(given, 10, "euclidean", None, 0), cdist(points, points)
    assert (np.diff(arcs.starts) == 10).all()
    furthest = np.partition(distances, 10)[arcs.sources(), 10]
    return np.mean(distances[arcs.sources(), arcs.targets] <= furthest * (1 + 1e-9))


@pytest.mark.parametrize("kind", ["sentinel", "prices", "dates", "nested", "scales"])
def test_neighbours_where_inner_products_cancel(kind, request):
    points = awkward(kind, 600)
    assert recall(points, points) > 0.995
    assert recall(points, sparse.csr_array(points)) > 0.995
    assert recall(points[:, :3], points[:, :3]) == 1
    request.getfixturevalue("_small_lists")
    assert recall(points, points) > 0.95


@pytest.mark.usefixtures("_small_lists")
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1, 1e9), (1e-200, 0), (1e200, 0)])
def test_the_lists_find_most_neighbours_at_any_scale(scale, offset):
    images = load_digits().data[:900]
    assert 0.9 < recall(images, images * scale + offset) < 1


@pytest.mark.parametrize("n", [5000, 5004])
def test_a_wide_column_on_both_sides_of_the_exact_search(n):
    points, classes = make_blobs(n, n_features=20, centers=4, random_state=0)
    points[classes < 2, 0] = 999_999
    assert agree(MODELS[0], points, classes)


@each_model
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_scales(model, scale):
    for points in (X * scale, sparse.csr_array(X * scale)):
        assert agree(model, points, threshold=6 * scale)


@each_model
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_largest_float_in_place_of_infinity(model, dtype):
    column = np.nan_to_num(np.array([-np.inf, np.inf, 0], dtype))[CLASSES]
    for points in (np.c_[X.astype(dtype), column], np.c_[X[:, :4].astype(dtype), column]):
        assert agree(model, points)


def test_one_result_on_any_number_of_threads():
    points, found = np.random.default_rng(0).normal(size=(5003, 70)), []
    for threads in (1, 2):
        with threadpoolctl.threadpool_limits(threads):
            found.append(
                [_search.nearest(x, 5, "euclidean", None, 0) for x in (points, points[:999])]
            )
    np.testing.assert_equal(*found)


@each_model
def test_far_groups_in_a_matrix_are_no_copies(model):
    points = np.c_[X.round(), 1e12 * (CLASSES == 0)]
    assert agree(model, cdist(points, points), metric="precomputed")


GRAPH = kneighbors_graph(X, 15, mode="distance")
BAD_MATRICES = {
    "triangle": (np.triu(D), r"D \+ D.T", lambda D: D + D.T),
    "graph": (GRAPH.toarray(), r"np.where\(D == 0", lambda D: np.where(D == 0, np.inf, D)),
    "symmetric graph": (
        GRAPH.maximum(GRAPH.T).toarray(),
        r"not copies.*np.where\(D == 0",
        lambda D: np.where(D == 0, np.inf, D),
    ),
    "similarities": (1 - D / 40, "similarities S .* pass 1 - S", lambda S: 40 * (1 - S)),
    "sparse similarities": (sparse.csr_array(1 - D / 40), "S.data = 1 - S.data", None),
    "diagonal": (D + 99 * np.eye(90), "its diagonal to 0", lambda D: D * (1 - np.eye(90))),
    "asymmetry": (D + np.triu(D), "np.minimum", lambda D: np.minimum(D, D.T)),
    "negative": (np.where(D[3, 5] == D, -1, D), r"pair \((3, 5|5, 3)\) is -1", None),
    "NaN": (np.where(D[3, 5] == D, np.nan, D), r"pair \((3, 5|5, 3)\) is NaN", None),
}


@pytest.mark.parametrize("kind", BAD_MATRICES)
def test_a_bad_matrix_is_refused_by_all_and_the_advice_works(kind):
    matrix, message, mend = BAD_MATRICES[kind]
    for model in MODELS:
        with pytest.raises(ValueError, match=message):
            fitted(model, matrix, metric="precomputed")
    for function in (nxs.approx_mst_weight_metric, nxs.single_linkage_metric):
        with pytest.raises(ValueError, match=message):
            function(matrix, "precomputed")
    if mend:
        assert agree(MODELS[0], mend(matrix), metric="precomputed")
        assert (
            ari(nxs.single_linkage_metric(mend(matrix), "precomputed").cut(3).labels, CLASSES) == 1
        )


def test_sparse_similarities_become_distances_as_advised():
    S = sparse.csr_array(1 - D / 40)
    S.data = 1 - S.data
    assert agree(MODELS[0], S, metric="precomputed")
    weight = nxs.approx_mst_weight_metric(S, "precomputed")
    assert weight == pytest.approx(linkage(X, "single")[:, 2].sum() / 40)


@each_model
def test_matrices_with_rounding_gaps_or_one_sparse_triangle(model):
    for matrix in (
        np.where(D < 3, D, np.inf),
        np.where(np.tri(90), np.inf, D),
        sparse.csr_array(np.where(D < 3, D, np.inf)),
        sparse.triu(GRAPH.maximum(GRAPH.T)),
        D - 7e-16,
    ):
        before = matrix.copy()
        assert agree(model, matrix, metric="precomputed")
        assert not (matrix != before).sum()
    for points in (X, X.astype(np.float32) + 30):
        matrix = 1 - cosine_similarity(points)
        threshold = 1.1 * matrix[CLASSES[:, None] == CLASSES].max()
        assert agree(model, matrix, metric="precomputed", threshold=float(threshold))


@pytest.mark.parametrize("method", ["auto", "sample", "exact", "clique_tree"])
def test_inf_is_no_edge_for_the_metric_functions(method):
    matrix = np.where(D < 3, D, np.inf)
    forest = sparse.csgraph.minimum_spanning_tree(np.where(D < 3, D, 0))
    for given in (matrix, squareform(matrix), np.where(np.tri(90), np.inf, matrix)):
        weight = nxs.approx_mst_weight_metric(given, "precomputed", method=method, seed=0)
        assert (weight, weight.exact) == (pytest.approx(forest.sum()), True)
    assert nxs.approx_tour_bounds_metric(matrix, "precomputed", method=method)[1] == np.inf
    for backend in (None, "networkx"):
        tree = nxs.single_linkage_metric(matrix, "precomputed", backend=backend)
        assert np.array_equal(tree.linkage[:, 2], [*np.sort(forest.data), np.inf, np.inf])


def test_similarities_are_welcome_where_they_are_asked_for():
    cost = nxs.approx_slc_cost_metric([[1, 0.5], [0.5, 1]], "precomputed", kind="similarity")
    assert cost == 0.5
    with pytest.raises(ValueError, match="is inf"):
        nxs.approx_slc_cost_metric([np.inf], "precomputed", kind="similarity")


@each_model
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_row_of_zeros_is_like_no_other(model, form):
    points = form(np.r_[np.zeros((20, 10)), X])
    labels = fitted(model, points, metric="cosine", threshold=0.8).labels_
    assert ari(labels[20:], CLASSES) == 1
    assert len(set(labels)) == (3 if isinstance(model, Hierarchy) else 23)
    assert len(set(fitted(model, points[:20], metric="cosine", threshold=0.8).labels_)) in (3, 20)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_row_of_zeros_in_the_metric_functions(form):
    points = np.r_[np.zeros((2, 10)), X[:20]]
    expected = linkage(squareform(cosine_distances(points), checks=False), "single")[:, 2]
    assert nxs.single_linkage_metric(form(points), "cosine").linkage[:, 2] == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    "metric", ["seuclidean", "mahalanobis", "p", "infinity", "correlation", "sqeuclidean", "l1"]
)
def test_metrics_by_name_agree_with_scipy(metric):
    name = {"p": "minkowski", "infinity": "chebyshev", "l1": "cityblock"}.get(metric, metric)
    expected = squareform(pdist(X, name))
    for form in [X, sparse.csr_array(X)][: 1 + (metric in ("seuclidean", "p", "l1"))]:
        points = Coordinates(form, 5, metric, None, 0)
        arcs = points.nearest(np.arange(90))
        found = points.between(arcs.sources(), arcs.targets)
        assert found == pytest.approx(np.sort(expected)[:, 1:6].ravel())
    radius = float(np.quantile(expected, 0.3))
    for model in MODELS[1:] if metric != "mahalanobis" else []:
        assert agree(model, X, metric=metric, threshold=1.5 * radius)


@each_model
def test_a_transformer_under_pandas_output(model):
    with sklearn.config_context(transform_output="pandas"):
        assert agree(model, X, neighbors=KNeighborsTransformer(n_neighbors=15))


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs os.fork")
def test_a_fit_in_a_forked_child():
    script = """
import os, signal, numpy as np, scipy.sparse
from sklearn.neighbors import KNeighborsTransformer
from sklearn_sublinear import Leiden, _euclidean

X = np.random.default_rng(0).normal(size=(120, 20))
_euclidean._MOST_EXACT = 100

def fits():
    ways = {}, {"metric": "l1"}, {"neighbors": KNeighborsTransformer()}
    jobs = [*((way, X) for way in ways), (ways[1], scipy.sparse.csr_array(X))]
    return [Leiden(3, random_state=0, **way).fit_predict(x).tolist() for way, x in jobs]

KNeighborsTransformer().fit_transform(X)  # The user's own call starts OpenMP's workers.
before = fits()
if (child := os.fork()) == 0:
    signal.alarm(60)
    os._exit(fits() != before)
print(os.waitpid(child, 0)[1])
"""
    environment = os.environ | {"OMP_NUM_THREADS": "2"}
    command = [sys.executable, "-W", "ignore", "-c", script]
    assert subprocess.check_output(command, text=True, env=environment) == "0\n"
