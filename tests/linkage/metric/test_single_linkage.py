"""The exact hierarchy of points is SciPy's, ties and repeats included."""

import math
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

import nx_sublinear as nxs

tree_of = nxs.single_linkage_metric
KINDS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "ties and repeats": lambda rng, shape: rng.integers(4, size=shape),
    "a grid": lambda rng, shape: rng.integers(40, size=shape),
    "far from the origin": lambda rng, shape: 1e9 + rng.integers(9, size=shape) / 4,
    "one place": lambda rng, shape: np.ones(shape),
}


def assert_same(tree, expected):
    assert np.array_equal(tree.linkage[:, [0, 1, 3]], expected[:, [0, 1, 3]])
    assert np.allclose(tree.linkage[:, 2], expected[:, 2], rtol=1e-12, atol=0)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(2, 1), (600, 1), (600, 2), (600, 10), (40, 200)], ids=str)
def test_points(kind, shape):
    X = KINDS[kind](np.random.default_rng(0), shape)
    assert_same(tree_of(X), linkage(X, "single"))


@pytest.mark.parametrize("metric", ["cityblock", "chebyshev", "sqeuclidean", "cosine", "canberra"])
def test_other_metrics(metric, code_path):
    X = np.random.default_rng(0).random((40, 3))
    assert_same(tree_of(X, metric), linkage(X, "single", metric))


@pytest.mark.slow
def test_other_forms_of_points(code_path):
    X = np.random.default_rng(0).integers(4, size=(30, 3)).astype(np.float32)
    expected, distances = linkage(X, "single"), pdist(X)
    for arguments in (
        [X],
        [sparse.csr_array(X)],
        [X.tolist(), math.dist],
        [distances, "precomputed"],
        [squareform(distances), "precomputed"],
    ):
        assert_same(tree_of(*arguments), expected)
    assert tree_of(X, backend="networkx").cut(threshold=1) == tree_of(X).cut(threshold=1)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_coordinates(scale):
    X = np.random.default_rng(0).random((50, 2))
    assert_same(tree_of(scale * X), linkage(X, "single") * [1, 1, scale, 1])


def test_the_result_has_nodes_cost_and_reads():
    G = nx.Graph()
    G.add_nodes_from((name, {"at": [x, 0]}) for name, x in zip("abcd", (0, 1, 3, 7)))
    tree = pickle.loads(pickle.dumps(tree_of(G, pos="at")))
    assert tree.cut(2) == [{"a", "b", "c"}, {"d"}]
    assert tree.cost == nxs.approx_slc_cost_metric(G, pos="at") == 11
    assert tree.queries.distance == 6


def test_a_frame_goes_by_its_index():
    frame = pd.DataFrame([[0], [1], [5]], index=list("cba"))
    assert nxs.single_linkage_metric(frame).cut(2) == [{"c", "b"}, {"a"}]
    assert nxs.single_linkage_metric(frame.set_axis(list("aab"))).cut(2) == [{0, 1}, {2}]


def test_few_points_and_bad_ones():
    assert [tree_of(np.ones((n, 2))).linkage.shape for n in (0, 1)] == [(0, 4)] * 2
    with pytest.raises(ValueError, match=r"(?i)nan"):
        tree_of([[0, 1], [math.nan, 2]])
    with pytest.raises(ValueError, match=r"pair \(0, 2\) is -1"):
        tree_of([1.0, -1, 2], "precomputed")
    with pytest.raises(ValueError, match=r"must be complete.*approx_mst_weight"):
        tree_of(nx.path_graph(4))
    with pytest.raises(ValueError, match="must be one of"):
        tree_of([[0], [1]], "euclid2")
    with pytest.raises(ZeroDivisionError):
        tree_of([0, 1], lambda a, b: 1 / 0)


def test_it_needs_no_triangle_inequality():
    assert tree_of([0, 1, 3, 7], lambda a, b: (a - b) ** 2).linkage[:, 2].tolist() == [1, 4, 16]


@pytest.mark.parametrize(
    "metric", ["sqeuclidean", "cosine", "correlation", "euclidean", "cityblock"]
)
@pytest.mark.parametrize("shape", [(60, 3), (300, 40), (40, 200)])
def test_a_height_is_scipys_distance_to_the_last_bit(metric, shape):
    X = np.random.default_rng(0).normal(size=shape)
    expected = linkage(X, "single", metric)
    assert np.array_equal(nxs.single_linkage_metric(X, metric).linkage, expected)
    by_networkx = nxs.single_linkage_metric(X[:40], metric, backend="networkx")
    assert np.array_equal(by_networkx.linkage, linkage(X[:40], "single", metric))


def test_a_cut_at_a_squared_distance():
    X = np.array([[0, 0], [1, 1], [5, 5]])
    for points in (X, sparse.csr_array(X)):
        tree = nxs.single_linkage_metric(points, "sqeuclidean")
        assert tree.linkage[:, 2].tolist() == [2, 32]
        assert tree.cut(threshold=2) == [{0, 1}, {2}]


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("dimension", [1, 2, 200])
def test_a_far_point_does_not_hide_the_others(form, dimension):
    X = np.zeros((5, dimension))
    X[:, 0] = 0, 1, 3, 1e170, 7
    assert nxs.single_linkage_metric(form(X)).linkage[:, 2].tolist() == [1, 2, 4, 1e170]
    assert nxs.approx_mst_weight_metric(form(X * 1e-170)) == pytest.approx(1)
    with pytest.raises(ValueError, match=r"pair \(., 3\) is inf"):
        nxs.single_linkage_metric(form(X), "sqeuclidean")
    X[3, 0] = 1e300
    with pytest.raises(ValueError, match=r"row 3 .* Drop or clip"):
        nxs.single_linkage_metric(form(X))
    assert nxs.single_linkage_metric(form(X.clip(max=1e200))).linkage[0, 2] == 1
