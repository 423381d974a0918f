"""The choice of a search for each point's nearest neighbours."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from sklearn import config_context, get_config
from sklearn.neighbors import NearestNeighbors

from nx_sublinear.linkage import scale_for
from nx_sublinear.support.process import on_new_thread, thread_map

from ._arcs import NeighbourArcs
from ._euclidean import euclidean_neighbours
from ._rows import steps

# In up to this many dimensions, a k-d tree is as quick as products of matrices.
_MOST_TREE_DIMENSIONS = 6
# One query asks for the neighbours of this many rows, and holds this many megabytes of distances.
_ROWS_PER_QUERY, _MEGABYTES = 512, 64


def nearest(X: Any, k: int, metric: Any, transformer: Any, seed: int) -> NeighbourArcs:
    """Find up to k neighbours of each row. This fits the transformer, if there is one."""
    n = X.shape[0]
    if (k := min(k, n - 1)) < 1:
        return NeighbourArcs.none(n)
    if transformer is not None:
        return _by_transformer(X, transformer)
    if metric != "euclidean":
        search = NearestNeighbors(n_neighbors=k + 1, metric=metric).fit(X)
        return NeighbourArcs.of_table(*query_scikit_learn(search, X)[::-1])
    if X.shape[1] > _MOST_TREE_DIMENSIONS:
        return euclidean_neighbours(X, k, seed)
    X = (X.toarray() if sparse.issparse(X) else X).astype(float)
    X *= scale_for(abs(X).max())  # The tree takes differences, so only their squares are at risk.
    tree = KDTree(X)
    found = thread_map(lambda part: tree.query(X[part], k + 1), steps(n, _ROWS_PER_QUERY))
    distances, targets = map(np.concatenate, zip(*found))
    return NeighbourArcs.of_table(targets, distances)


def query_scikit_learn(search: NearestNeighbors, X: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the distances and the places of each row's neighbours."""

    def query(part: slice) -> tuple[np.ndarray, np.ndarray]:
        # The compiled search that this turns off breaks ties by its number of threads.
        settings = {"enable_cython_pairwise_dist": False, "working_memory": _MEGABYTES}
        return isolated(search.kneighbors, X[part], **settings)

    parts = steps(X.shape[0], _ROWS_PER_QUERY)
    found = thread_map(query, parts, most=1 if callable(search.metric) else None)
    distances, targets = map(np.concatenate, zip(*found))
    if not (distances >= 0).all():
        raise ValueError(
            f"metric={search.metric!r} gives {distances.min()} for some pairs of rows, but a "
            "distance must be a number that is not negative"
        )
    return distances, targets


def _by_transformer(X: Any, transformer: Any) -> NeighbourArcs:
    n = X.shape[0]
    if (transformer.get_params().get("n_neighbors") or 0) >= n:
        transformer.set_params(n_neighbors=n - 1)
    matrix = isolated(
        transformer.fit_transform, X, **{**get_config(), "transform_output": "default"}
    )
    if not sparse.issparse(matrix) or matrix.shape != (n, n):
        raise TypeError(
            "neighbors must give a sparse matrix with a row and a column for each point, as "
            f"KNeighborsTransformer does, and {type(transformer).__name__} does not"
        )
    entries = matrix.tocoo()
    return NeighbourArcs.of_entries(n, entries.row, entries.col, entries.data)


def isolated(function: Callable[[Any], Any], X: Any, **config: Any) -> Any:
    """Call a function of X on a thread of its own, with these settings of scikit-learn.

    OpenMP keeps a pool of workers for each thread that uses it. After a fork, the child's thread
    would wait for ever for the parent's pool. A new thread gets a new pool, which ends with it.
    """

    def call() -> Any:
        with config_context(**config):
            return function(X)

    return on_new_thread(call)
