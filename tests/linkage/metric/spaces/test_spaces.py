"""Counted access to metrics."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, minkowski, pdist

import nx_sublinear as nxs
import points
from graphs import holds
from nx_sublinear.linkage import measuring

mst = nxs.approx_mst_weight_metric


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "chebyshev", "canberra"])
def test_a_scan_gives_scipys_distances_and_counts_them(metric):
    X = points.blobs(50, 5)
    with measuring(X, metric, None, None, "weight", False, math.inf) as space:
        distances = space.distance(space.scan(0, np.arange(1, 50)))
    assert distances == pytest.approx(cdist(X[:1], X[1:], metric)[0])
    assert space.queries == nxs.Queries(distance=49)


def test_float32_and_memory_maps_are_read_in_place(tmp_path):
    X = points.blobs(5000).astype(np.float32)
    np.save(tmp_path / "X", X)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    with measuring(mapped, "euclidean", None, None, "weight", False, math.inf) as space:
        assert np.shares_memory(space.points, mapped)
    assert mst(mapped, seed=0) == pytest.approx(mst(X.astype(float), seed=0))


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["cosine", "euclidean", "sqeuclidean", "manhattan"])
@pytest.mark.parametrize("shape", [(300, 4000), (300, 300)])
def test_sparse_points(metric, shape, monkeypatch):
    X = sparse.random_array(shape, density=0.05, rng=0, format="csr")[np.r_[:290, :10]]
    truth = points.tree_weights(pdist(X.toarray(), metric.replace("manhattan", "cityblock"))).sum()
    monkeypatch.setattr(sparse.csr_array, "toarray", None)
    for form in (X, X.tocoo(), sparse.csr_matrix(X).astype(np.float32)):
        assert mst(form, metric) == pytest.approx(truth)
    assert mst(1e200 * X, "cosine") == pytest.approx(mst(X, "cosine"))
    run = mst(X, metric, method="sample", epsilon=0.2, seed=0)
    assert holds(run, truth) or run == pytest.approx(truth)


def test_bad_sparse_points():
    X = sparse.csr_array([[1.0, 0], [0, 0], [0, 1]])
    for form, metric, message in [
        (X * np.nan, "euclidean", "row 0 of the points holds NaN"),
        (X, "canberra", "toarray"),
        (sparse.eye_array(3, k=1), "euclidean", "approx_mst_weight"),
    ]:
        with pytest.raises(ValueError, match=message):
            mst(form, metric)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("metric", "params"),
    [
        *(("minkowski", {"p": p}) for p in (0.5, 1, 3, math.inf)),
        ("minkowski", {"p": 1, "w": [1, 2, 3]}),
        ("cosine", {"w": [1, 2, 3]}),
        ("seuclidean", {"V": [1, 2, 3]}),
        ("mahalanobis", {"VI": np.diag([1, 2, 3])}),
        (minkowski, {"p": 3}),
    ],
)
def test_metric_params(metric, params):
    X = points.blobs(120, 3, 4)
    weights = points.tree_weights(pdist(X, metric, **params))
    assert mst(X, metric, metric_params=params) == pytest.approx(weights.sum())
    for function in (nxs.approx_tour_bounds_metric, nxs.approx_steiner_bounds_metric):
        assert function(X, metric, metric_params=params).mst == pytest.approx(weights.sum())
    cost = nxs.approx_slc_cost_metric(X, metric, metric_params=params)
    assert cost == pytest.approx(weights.cumsum().sum())


@pytest.mark.parametrize(
    ("metric", "params"),
    [("euclidean", {"q": 3}), ("minkowski", {"p": 0}), ("precomputed", {"p": 1})],
)
def test_bad_metric_params(metric, params):
    with pytest.raises(ValueError, match=r"metric_params|p must be"):
        mst(np.ones((3, 3)), metric, metric_params=params)


@pytest.mark.parametrize("method", ["auto", "sample"])
def test_rounding_in_a_distance_matrix(method):
    X = np.random.default_rng(0).random((200, 1)).repeat(2, axis=0)
    D = cdist(X, X)
    noise = np.random.default_rng(1).uniform(-1e-7, 1e-7, D.shape)
    for form in (D - 2e-16, (D + noise).astype(np.float32), pd.DataFrame(D).convert_dtypes()):
        run = mst(form, "precomputed", method=method, epsilon=0.3, seed=0)
        assert holds(run, np.ptp(X)) or run == pytest.approx(np.ptp(X), rel=1e-4)
    with pytest.raises(ValueError, match="not symmetric"):
        mst(D + 1e4 * np.abs(noise), "precomputed", method=method, seed=0)


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cityblock", "cosine"])
@pytest.mark.parametrize("offset", [1e9, 1e18])
def test_sparse_points_with_a_huge_shared_coordinate(metric, offset):
    X = np.array([[offset, 1, 0], [offset, 0, 0], [offset, 0, 1], [offset, 0, 1]])
    found, dense = (nxs.approx_mst_weight_metric(x, metric) for x in (sparse.csr_array(X), X))
    assert found == pytest.approx(offset**-2 if metric == "cosine" else 2, rel=1e-9, abs=0)
    assert found == pytest.approx(dense, rel=1e-9, abs=0)
