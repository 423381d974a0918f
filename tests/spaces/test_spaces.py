"""Counted access to metrics."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import nx_sublinear as nxs
import points
from nx_sublinear.spaces import measuring

mst = nxs.approx_mst_weight_metric


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "chebyshev", "canberra"])
def test_a_scan_gives_scipys_distances_and_counts_them(metric):
    X = points.blobs(50, 5)
    with measuring(X, metric, None, "weight", False, math.inf) as space:
        distances = space.distance(space.scan(0, np.arange(1, 50)))
    assert distances == pytest.approx(cdist(X[:1], X[1:], metric)[0])
    assert space.queries == nxs.Queries(distance=49)


def test_float32_and_memory_maps_are_read_in_place(tmp_path):
    X = points.blobs(5000).astype(np.float32)
    np.save(tmp_path / "X", X)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    with measuring(mapped, "euclidean", None, "weight", False, math.inf) as space:
        assert np.shares_memory(space.points, mapped)
    assert mst(mapped, seed=0) == pytest.approx(mst(X.astype(float), seed=0))
