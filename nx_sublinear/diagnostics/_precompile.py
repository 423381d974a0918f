"""Filling the compiler's cache, by small jobs that between them run every kernel."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import communities, correlation, hierarchy, linkage
from ..core import EdgeList, smallest
from ..hierarchy import GraphSketch
from ..support.jit import compiling_all
from ..support.process import scipy

_ROUGH: dict[str, Any] = {"epsilon": 0.5, "seed": 0}


def precompile() -> None:
    """Compile all code ahead of time, so that no later call waits for the compiler.

    Call it as a container image is built, or as a service starts. The code is kept on disk for all
    later processes, which load it in a moment. It takes about half a minute once, and a few
    seconds after that.

    See Also
    --------
    cross_check : Times an estimator on your own graph.

    Notes
    -----
    It is never needed: a call compiles the steps that it takes, unless its input is tiny.

    The cache lies beside the package, or in the folder that ``NUMBA_CACHE_DIR`` names. Users
    who cannot write that folder still read it. It serves one version of this package and of Numba,
    on one type of processor. For an image that runs on several types, set
    ``NUMBA_CPU_NAME=generic`` both in the build and when it runs.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> nxs.precompile()  # doctest: +SKIP
    """
    with compiling_all():
        for job in JOBS:
            list(job())


def _blocks(n: int, size: int, degree: int) -> EdgeList:
    """Random clusters of this size, a few edges between them, and weights between 0 and 1."""
    rng = np.random.default_rng(0)
    u = np.arange(n).repeat(degree)
    v = u // size * size + rng.integers(size, size=len(u))
    v[::16] = rng.integers(n, size=len(v[::16]))
    return EdgeList.between(n, u, v, rng.random(len(u))).where(u != v).merged(np.maximum)


def _single_linkage() -> Iterator[Any]:
    A = _blocks(2000, 100, 3).to_scipy()
    for method in ("sample", "binary_search"):
        yield linkage.approx_slc_cost(A, method=method, **_ROUGH)
    large = _blocks(50_000, 100, 4).to_scipy()
    yield linkage.single_linkage(large).cut(2000), linkage.single_linkage(A * (A > 0.9))
    large.data **= -2  # These weights have a heavy tail, so the scan needs its union-find pass.
    yield linkage.approx_mst_weight(large, method="scan", seed=0)


def _metric_spaces() -> Iterator[Any]:
    X = np.random.default_rng(0).integers(30, size=(2000, 3)).astype(float)
    for n, method in ((2000, "sample"), (2000, "exact"), (200, "sample"), (60, "clique_tree")):
        yield linkage.approx_mst_weight_metric(X[:n], method=method, **_ROUGH)
    yield linkage.single_linkage_metric(X), linkage.single_linkage_metric(X[:9])
    for points in (X[:9], X[:300], scipy.sparse.csr_array(X[:9])):
        yield linkage.single_linkage_metric(points, "cosine").linkage
    clumps = np.random.default_rng(0).random((300, 20)).repeat(4, axis=0)
    yield linkage.approx_mst_weight_metric(clumps, method="sample", **_ROUGH)
    for values in (X[:9], X[:9].astype(np.float32)):  # For the estimators' neighbours.
        yield smallest(values.copy(), values[0], 2)


def _hierarchies() -> Iterator[Any]:
    A = _blocks(300, 100, 6).to_scipy()
    tree = hierarchy.hierarchical_clustering(A, seed=0)
    yield tree.linkage, tree.communities(), tree.communities(5, max_size=80), tree.levels([2, 4])
    yield hierarchy.hierarchical_clustering(A[:5, :5], method="exact").linkage
    yield hierarchy.cut_sparsifier(A, num_edges=1300, seed=0).data
    seeds = {v: v // 100 for v in range(0, 300, 10)}
    yield communities.clustering_oracle(A, seeds, seed=0).labels(range(9))
    yield hierarchy.approx_dasgupta_cost(A, tree=tree, method="sample", **_ROUGH)
    for labels in (seeds, np.arange(300) // 100):
        yield hierarchy.approx_dasgupta_cost(A, labels, method="sample", **_ROUGH)
    yield hierarchy.approx_dasgupta_cost(A, seeds, method="spectral", **_ROUGH)
    sketch = GraphSketch(3)
    sketch.add_edges([0, 1], [1, 2], [1, 2.5])
    yield sketch.sparsifier().data


def _communities() -> Iterator[Any]:
    A = _blocks(300, 100, 6).to_scipy()
    yield communities.find_communities(A, seed=0), communities.find_communities(A, max_size=50)
    yield communities.local_community(A, [0])
    A.resize((2**16, 2**16))  # These nodes make it large enough for two lanes.
    yield communities.find_communities(A, seed=0).modularity


def _correlation() -> Iterator[Any]:
    cluster = correlation.cluster_lp_correlation_clustering
    A, dense = _blocks(120, 30, 3).to_scipy(), _blocks(60, 30, 60).to_scipy()
    yield cluster(A, threshold=0.2, one_per=np.arange(120) % 2 + np.arange(120) // 100).margins
    yield cluster(A, threshold=0.2, certify=True, seed=0).margins
    yield correlation.review(A, lambda pairs: [A[pair] > 0.2 for pair in pairs])
    yield cluster(A.sign(), certify=True, seed=0).lower_bound
    yield cluster(dense, threshold=0.7, seed=0), cluster(A[:30, :30].sign())
    yield cluster(A[:30, :30], threshold=0.2, one_per=np.arange(30) % 2)
    yield cluster(dense[:12, :12], threshold=0.8, missing=-1, method="exact")
    yield cluster(_blocks(200, 100, 300).to_scipy().sign(), method="sample", seed=0)


def _shards() -> Iterator[Any]:
    A = _blocks(300, 100, 6).to_scipy()
    tiny: dict[str, Any] = {"memory_limit": 10**5, "seed": 0}
    yield communities.find_communities(A, **tiny), hierarchy.hierarchical_clustering(A, **tiny).cost
    yield correlation.cluster_lp_correlation_clustering(A.sign(), cannot_link=[(0, 1)], **tiny)


JOBS = _single_linkage, _metric_spaces, _hierarchies, _communities, _correlation, _shards
