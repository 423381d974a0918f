"""A user's X as *points*: its rows, with all copies of one as one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.metrics.pairwise import PAIRWISE_BOOLEAN_FUNCTIONS, pairwise_distances
from sklearn.utils.extmath import row_norms

from nx_sublinear.linkage import scale_for

from ._arcs import NeighbourArcs
from ._rows import (
    chunks,
    largest_values,
    measurable,
    number_directions,
    number_rows,
    steps,
    unit_rows,
)
from ._search import nearest

#: These metrics are the Euclidean one, or rise with it, once the rows have been scaled. The
#: distance is ``factor * length ** power``, and each name has its (factor, power).
_EUCLIDEAN = {
    **dict.fromkeys(["euclidean", "l2", "minkowski", "p", "nan_euclidean"], (1, 1)),
    **dict.fromkeys(["seuclidean", "mahalanobis"], (1, 1)),
    **dict.fromkeys(["cosine", "correlation"], (0.5, 2)),
    "sqeuclidean": (1, 2),
}
_ALIASES = {
    "infinity": "chebyshev",
    "l1": "manhattan",
    "cityblock": "manhattan",
    "sokalmichener": "rogerstanimoto",
}
# For other metrics, a pair's distance is read off the diagonal of a matrix with this many rows.
_DIAGONAL = 64


class Points(ABC):
    """The points 0 to n - 1, in the order in which their rows first occur."""

    #: Whether copies have taken so many places among the neighbours that these say too little.
    is_starved = False

    def __init__(self, numbers: np.ndarray) -> None:
        #: The point of each row, and each point's first row and number of rows.
        self.of_row = numbers
        _, self.first_rows, self.counts = np.unique(numbers, return_index=True, return_counts=True)
        self.n = len(self.counts)

    @abstractmethod
    def nearest(self, chosen: np.ndarray, by_metric: bool = False) -> NeighbourArcs:
        """Find the neighbours among the ``chosen`` points, which rise. The others get no arcs.

        With ``by_metric``, the search is not left to the user's transformer.
        """

    @abstractmethod
    def between(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Return the distance of each pair of points, or inf if it is not known."""


class Coordinates(Points):
    """Points with coordinates, under a metric."""

    def __init__(self, X: Any, k: int, metric: Any, transformer: Any, seed: int) -> None:
        if sparse.issparse(X):
            X = sparse.csr_array(X, copy=True)
            X.sum_duplicates()
        largest_values(X)
        name = _ALIASES.get(metric, metric) if isinstance(metric, str) else None
        if name == "pyfunc":
            raise ValueError(
                "metric='pyfunc' names no function: pass the function itself as metric"
            )
        if name in ("correlation", "mahalanobis") and sparse.issparse(X):
            raise ValueError(f"metric={name!r} makes sparse rows dense: pass X.toarray()")
        if name == "correlation":
            X = X - X[:, :1]  # This makes a constant row exactly 0, which its mean might not.
            X -= X.mean(axis=1, keepdims=True)
        by_angle = name in ("cosine", "correlation")
        X = unit_rows(X) if by_angle else measurable(X)
        super().__init__(number_directions(X) if by_angle else number_rows(X))
        X = X if self.n == X.shape[0] else X[self.first_rows]
        if name in ("seuclidean", "mahalanobis"):
            X = _standardised(X) if name == "seuclidean" else _whitened(_standardised(X))
        largest = largest_values(X)
        #: A row of zeros has no angle with any other, and so no neighbours.
        self._is_blank = (largest == 0) & by_angle
        self._X, self._scale = X, scale_for(float(largest.max()))
        self._factor, self._power = _EUCLIDEAN.get(name or "", (1, 1))
        self._metric = "euclidean" if name in _EUCLIDEAN else name or metric
        if name in PAIRWISE_BOOLEAN_FUNCTIONS:
            self._X = X.astype(bool)
        self._k, self._transformer, self._seed = k, transformer, seed

    def nearest(self, chosen: np.ndarray, by_metric: bool = False) -> NeighbourArcs:
        chosen = chosen[~self._is_blank[chosen]]
        search = self._k, self._metric, None if by_metric else self._transformer, self._seed
        if len(chosen) == self.n:
            return nearest(self._X, *search)
        return nearest(self._X[chosen], *search).among(chosen, self.n)

    def between(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        X, metric, distances = self._X, self._metric, np.empty(len(u))
        if metric not in ("euclidean", "manhattan"):
            for part in steps(len(u), 1 if callable(metric) else _DIAGONAL):
                distances[part] = pairwise_distances(X[u[part]], X[v[part]], metric).diagonal()
            return distances
        for part in chunks(len(u), X):
            with np.errstate(over="ignore"):  # A pair at a distance of inf is left out.
                gaps = (X[u[part]] - X[v[part]]).astype(float, copy=False)
            if metric == "manhattan":
                distances[part] = abs(gaps).sum(axis=1)
            else:
                gaps *= self._scale  # So that no square overflows or underflows.
                distances[part] = row_norms(gaps) / self._scale
        return self._factor * distances**self._power


def _standardised(X: Any) -> Any:
    """Divide each column by its standard deviation. A constant one adds to no distance."""
    X, n = X.astype(float), X.shape[0]
    if sparse.issparse(X):
        X.data /= largest_values(X.T.tocsr()).clip(np.finfo(float).tiny)[X.indices]
        means, stored = X.mean(axis=0), np.bincount(X.indices, minlength=X.shape[1])
        squares = np.bincount(X.indices, (X.data - means[X.indices]) ** 2, X.shape[1])
        squares = squares + (n - stored) * means**2
        X.data /= np.sqrt(np.where(squares, squares, 1) / max(n - 1, 1))[X.indices]
        return X
    X = X - X[0]
    X /= largest_values(X.T).clip(np.finfo(float).tiny)
    return unit_rows((X - X.mean(axis=0)).T).T.copy() * (n - 1) ** 0.5


def _whitened(X: np.ndarray) -> np.ndarray:
    """Give centred rows the identity as their covariance, in the directions in which they vary."""
    rows, sizes, _ = np.linalg.svd(X, full_matrices=False)
    return rows * (sizes > sizes[0] * max(X.shape) * np.finfo(float).eps) * (len(X) - 1) ** 0.5
