"""From points to the graphs that the library clusters."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.neighbors import KNeighborsTransformer

from nx_sublinear.graphs import EdgeList, connected_components
from nx_sublinear.primitives import stable_order

from ._points import distances_between, largest_values, number_rows, unit_rows
from ._search import Arcs, nearest


class Neighbours:
    """The nearest neighbours among the *points*: the rows of X, with all copies of one as one."""

    def __init__(self, X: Any, k: int, metric: Any, transformer: Any, seed: int) -> None:
        self._search = k, metric, transformer, seed
        self._k, self._metric = k, metric
        if sparse.issparse(X):
            X = sparse.csr_array(X, copy=True)
            X.sum_duplicates()
        largest = largest_values(X)
        #: The coordinates of the points, or None if only distances were given.
        self.points: Any = None
        if metric == "precomputed":
            self._read_distances(X)
            return
        X = unit_rows(X, largest) if metric == "cosine" else X
        self._set_copies(number_rows(X))
        self.points = X if self.n == X.shape[0] else X[self.first_rows]
        self.arcs = nearest(self.points, *self._search)

    def _set_copies(self, numbers: np.ndarray) -> None:
        #: The point of each row, and each point's first row and number of rows.
        self.of_row = numbers
        _, self.first_rows, self.counts = np.unique(numbers, return_index=True, return_counts=True)
        self.n = len(self.counts)

    def _read_distances(self, X: Any) -> None:
        if X.shape[0] != X.shape[1] or X.min() < 0:
            raise ValueError(
                "with metric='precomputed', X must be a square matrix of distances, none of them "
                f"negative, and it has the shape {X.shape} and the least value {X.min():.3g}"
            )
        if not sparse.issparse(X) and len(X) > 1:
            k = min(self._k, len(X) - 1)
            X = KNeighborsTransformer(n_neighbors=k, metric="precomputed").fit_transform(X)
        arcs = Arcs.of_matrix(X if sparse.issparse(X) else sparse.csr_array(X))
        u, v, distances = arcs.sources(), arcs.targets, arcs.distances
        self._set_copies(connected_components(X.shape[0], u[distances == 0], v[distances == 0]))
        ends = EdgeList(self.n, self.of_row[u], self.of_row[v], distances).merged(np.minimum)
        self.arcs = Arcs.of_matrix(sparse.coo_array((ends.w, ends[1:3]), (self.n, self.n)))

    def similarities(self) -> Any:
        """Return the symmetric matrix of weights. A pair's two arcs add up."""
        arcs = self.arcs
        if self.points is not None and self.n < len(self.of_row):
            # A point's nearest neighbours are its own copies, which leave fewer places to others.
            places = np.diff(arcs.starts).clip(self._k) - self.counts + 1
            arcs = arcs.where(arcs.ranks() < places[arcs.sources()])
        index = np.int32 if 2 * len(arcs.targets) < 2**31 else np.int64
        arrays = _weights(arcs), arcs.targets.astype(index), arcs.starts.astype(index)
        matrix = sparse.csr_array(arrays, (self.n, self.n))
        matrix.sort_indices()
        matrix = matrix + matrix.T
        return matrix.copy()  # The sum keeps room for entries that it did not need.

    def with_copies(self, similarities: Any) -> Any:
        """Return a matrix on all rows, where each copy hangs on its first row by a heavy edge."""
        rows, entries = len(self.of_row), similarities.tocoo()
        ends = self.first_rows[entries.row], self.first_rows[entries.col]
        copies = np.setdiff1d(np.arange(rows), self.first_rows)
        firsts, heavy = self.first_rows[self.of_row[copies]], 2 * entries.data.max(initial=1)
        star = sparse.csr_array((np.full(len(copies), heavy), (copies, firsts)), (rows, rows))
        return sparse.csr_array((entries.data, ends), (rows, rows)) + star + star.T

    def pairs(self) -> EdgeList:
        """Return each pair of neighbours once, with its distance."""
        arcs = self.arcs
        if self.points is not None:
            return self._measured(arcs.sources(), arcs.targets)
        return EdgeList.between(self.n, arcs.sources(), *arcs[1:]).merged(np.minimum)

    def pairs_within(
        self, labels: np.ndarray, known: EdgeList, rng: np.random.Generator
    ) -> EdgeList:
        """Return further pairs: all those of small clusters, and k random ones for other points."""
        order = rng.permutation(self.n)
        order, sizes = order[stable_order(labels[order])], np.bincount(labels)
        firsts, sizes = (sizes.cumsum() - sizes)[labels[order]], sizes[labels[order]]
        places, steps = np.nonzero(2 * np.arange(1, self._k + 1) <= sizes[:, None])
        steps = np.where(sizes[places] > 2 * self._k, rng.integers(sizes[places]), steps + 1)
        others = firsts[places] + (places - firsts[places] + steps) % sizes[places]
        return self._measured(order[places], order[others], known)

    def pairs_between(
        self, labels: np.ndarray, is_crowded: np.ndarray, known: EdgeList
    ) -> EdgeList:
        """Return further pairs: the neighbours among one crowded point of each cluster."""
        crowded = np.flatnonzero(is_crowded)
        chosen = crowded[np.unique(labels[crowded], return_index=True)[1]]
        if len(chosen) < 2:
            return known.where(slice(0))
        arcs = nearest(self.points[chosen], *self._search)
        return self._measured(chosen[arcs.sources()], chosen[arcs.targets], known)

    def _measured(self, u: np.ndarray, v: np.ndarray, known: EdgeList | None = None) -> EdgeList:
        pairs = EdgeList.between(self.n, u, v, np.zeros(len(u))).simplified()
        if known is not None:
            pairs = pairs.where(~np.isin(pairs.pairs(), known.pairs(), assume_unique=True))
        return pairs._replace(w=distances_between(self.points, pairs.u, pairs.v, self._metric))


def _weights(arcs: Arcs) -> np.ndarray:
    """Ranks have no unit, and did as well as any rule by distances on the data that was tried."""
    return 1 / np.sqrt(1 + arcs.ranks(), dtype=np.float32)
