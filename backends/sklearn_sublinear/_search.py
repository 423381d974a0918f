"""Each point's nearest neighbours: exact where that is as fast, and else by lists, with faiss."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.neighbors import NearestNeighbors

from nx_sublinear.checks import require

from ._points import EUCLIDEAN, chunks

# Up to so many points, all pairs are as quick as lists. So is a k-d tree in so few dimensions.
_MOST_EXACT, _MOST_TREE_DIMENSIONS = 5000, 6
# There is a list for each so many points, up to a multiple of the root of their number.
_POINTS_PER_LIST, _LISTS_PER_ROOT = 200, 2.5
# A point is near so many centres that a list has about this many candidates, but at least so many.
_CANDIDATES, _FEWEST_PROBES = 4800, 8
# The centres come from so many points each, in so many steps.
_TRAINING_POINTS, _TRAINING_STEPS = 30, 5
# So many distances are computed at once.
_MOST_PAIRS = 2**21


class Arcs(NamedTuple):
    """From each point to its neighbours, the nearest first. No point is its own neighbour."""

    #: The arcs of point v are ``starts[v]`` to ``starts[v + 1]``.
    starts: np.ndarray
    targets: np.ndarray
    #: In any unit.
    distances: np.ndarray

    @classmethod
    def of_matrix(cls, matrix: Any) -> Arcs:
        """Read a sparse matrix of distances. Its stored zeros are distances too."""
        entries = matrix.tocoo()
        order = np.lexsort((entries.data, entries.row))
        order = order[entries.row[order] != entries.col[order]]
        starts = np.searchsorted(entries.row[order], np.arange(matrix.shape[0] + 1))
        return cls(starts, entries.col[order], entries.data[order])

    def sources(self) -> np.ndarray:
        return np.arange(len(self.starts) - 1, dtype=np.int32).repeat(np.diff(self.starts))

    def ranks(self) -> np.ndarray:
        """Return each arc's place among those of its point, from 0."""
        firsts = self.starts[:-1].astype(np.int32).repeat(np.diff(self.starts))
        return np.arange(len(firsts), dtype=np.int32) - firsts

    def where(self, is_kept: np.ndarray) -> Arcs:
        starts = np.append(0, is_kept.cumsum())[self.starts]
        return Arcs(starts, self.targets[is_kept], self.distances[is_kept])


def nearest(X: Any, k: int, metric: Any, transformer: Any, seed: int) -> Arcs:
    """Find up to k neighbours of each row. Under "cosine", the rows must have length 1."""
    n = X.shape[0]
    if not (k := min(k, n - 1)):
        return Arcs(np.zeros(n + 1, np.int64), np.zeros(0, np.int32), np.zeros(0))
    if transformer is not None:
        return _by_transformer(X, transformer)
    if metric in EUCLIDEAN and not sparse.issparse(X):
        if n > _MOST_EXACT and X.shape[1] > _MOST_TREE_DIMENSIONS:
            return _by_lists(X, k, seed)
        X, metric = _centred(X, float), "euclidean"
    distances, targets = NearestNeighbors(n_neighbors=k, metric=metric).fit(X).kneighbors()
    return Arcs(k * np.arange(n + 1), targets.ravel().astype(np.int32), distances.ravel())


def _by_transformer(X: Any, transformer: Any) -> Arcs:
    transformer, n = clone(transformer), X.shape[0]
    if (transformer.get_params().get("n_neighbors") or 0) >= n:
        transformer.set_params(n_neighbors=n - 1)
    matrix = transformer.fit_transform(X)
    if not sparse.issparse(matrix) or matrix.shape != (n, n):
        raise TypeError(
            "neighbors must give a sparse matrix with a row and a column for each point, as "
            f"KNeighborsTransformer does, and {type(transformer).__name__} does not"
        )
    return Arcs.of_matrix(matrix)


def _centred(X: np.ndarray, dtype: Any) -> np.ndarray:
    """Move the points to the origin, and scale them to about 1.

    Both libraries get distances from inner products, which lose their digits far from the origin.
    """
    sample = X[:: 1 + len(X) // 1000]
    sizes = abs(sample - (centre := np.median(sample, axis=0))).max(axis=1)
    unit, centred = np.median(sizes[sizes > 0]) if sizes.any() else 1, np.empty(X.shape, dtype)
    with np.errstate(over="ignore"):
        for part in chunks(len(X), X):  # The squares of what is left fit in a float32.
            np.clip((X[part] - centre) / unit, -1e15, 1e15, out=centred[part])
    return centred


def _by_lists(X: np.ndarray, k: int, seed: int) -> Arcs:
    """Let k-means deal the points into lists, and search each among the points near its centre.

    That compares the same pairs as faiss's inverted file does, from the other end. So each list is
    one product of matrices, which is several times faster than a scan for each point.
    """
    faiss, X, n = require("faiss", "sklearn"), _centred(X, np.float32), len(X)
    count = min(n // max(_POINTS_PER_LIST, 2 * k), int(_LISTS_PER_ROOT * n**0.5)) or 1
    settings = {"min_points_per_centroid": 1, "max_points_per_centroid": _TRAINING_POINTS}
    kmeans = faiss.Kmeans(X.shape[1], count, niter=_TRAINING_STEPS, seed=seed, **settings)
    kmeans.train(X)
    probes = np.empty((n, min(max(_CANDIDATES * count // n, _FEWEST_PROBES), count)), np.int32)
    for part in chunks(n, X):
        probes[part] = kmeans.index.search(X[part], probes.shape[1])[1]
    members, near = _points_by_list(probes[:, :1], count), _points_by_list(probes, count)
    targets, squares = np.empty((n, k + 1), np.int32), np.empty((n, k + 1), np.float32)
    for own, candidates in zip(members, near):
        if len(own) and len(candidates) < _POINTS_PER_LIST + 2 * k:  # The list is out of the way.
            further = (members[other] for other in np.unique(probes[own]))
            candidates = np.unique(np.concatenate([candidates, *further]))
        rows, step = X.take(candidates, axis=0), 1 + _MOST_PAIRS // (len(candidates) + 1)
        for some in (own[start : start + step] for start in range(0, len(own), step)):
            squares[some], places = faiss.kmin(faiss.pairwise_distances(X[some], rows), k + 1)
            targets[some] = np.where(places < 0, -1, candidates[places])
    del X, probes, members, near
    is_kept = (targets >= 0) & (targets != np.arange(n)[:, None])
    is_kept[:, -1] &= ~is_kept.all(axis=1)
    starts = np.append(0, is_kept.sum(axis=1).cumsum())
    return Arcs(starts, targets[is_kept], np.sqrt(squares[is_kept].clip(0)))


def _points_by_list(probes: np.ndarray, count: int) -> list[np.ndarray]:
    """For each list, return the rows of ``probes`` that name it."""
    index = np.int32 if probes.size < 2**31 else np.int64
    starts = np.arange(0, probes.size + 1, probes.shape[1]).astype(index)
    arrays = np.ones(probes.size, bool), probes.ravel(), starts
    by_list = sparse.csr_array(arrays, (len(probes), count)).tocsc()
    return np.split(by_list.indices, by_list.indptr[1:-1])
