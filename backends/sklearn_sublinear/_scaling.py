"""What a metric does to the rows before it measures them, and the distances of pairs of rows."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.metrics.pairwise import PAIRWISE_BOOLEAN_FUNCTIONS, pairwise_distances
from sklearn.utils.extmath import row_norms

from ._rows import chunks, largest_values, measurable, steps, unit_rows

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


class Scaling(NamedTuple):
    """A metric, with what it has learned from the rows of a fit. Pickles hold its fields."""

    #: A name without its aliases, or a function.
    metric: Any
    #: What is subtracted from each column, what it is divided by, and the matrix that whitens it.
    shift: np.ndarray | None = None
    divisors: np.ndarray | None = None
    whitening: np.ndarray | None = None
    #: A factor that keeps the squares of differences within the range of floats.
    scale: float = 1.0

    @classmethod
    def of(cls, metric: Any) -> Scaling:
        if metric == "pyfunc":
            raise ValueError(
                "metric='pyfunc' names no function: pass the function itself as metric"
            )
        return cls(_ALIASES.get(metric, metric) if isinstance(metric, str) else metric)

    @property
    def by_angle(self) -> bool:
        return self.metric in ("cosine", "correlation")

    @property
    def searched(self) -> Any:
        """The metric by which the scaled rows are searched."""
        return (
            "euclidean"
            if isinstance(self.metric, str) and self.metric in _EUCLIDEAN
            else self.metric
        )

    def of_rows(self, X: Any) -> Any:
        """Check the rows, and take the steps that need no other row."""
        if sparse.issparse(X):
            X = sparse.csr_array(X, copy=True)
            X.sum_duplicates()
        largest_values(X)
        if self.metric in ("correlation", "mahalanobis") and sparse.issparse(X):
            raise ValueError(f"metric={self.metric!r} makes sparse rows dense: pass X.toarray()")
        if self.metric == "correlation":
            X = X - X[:, :1]  # This makes a constant row exactly 0, which its mean might not.
            X -= X.mean(axis=1, keepdims=True)
        return unit_rows(X) if self.by_angle else measurable(X)

    def fitted(self, X: Any) -> Scaling:
        """Learn the variances of the columns, if the metric needs them."""
        if self.metric not in ("seuclidean", "mahalanobis"):
            return self
        scaling = Scaling(self.metric, *_moments(X))
        if self.metric == "seuclidean":
            return scaling
        _, sizes, directions = np.linalg.svd(scaling.of_columns(X), full_matrices=False)
        varies = sizes > sizes[0] * max(X.shape) * np.finfo(float).eps
        whitening = directions.T * (len(X) - 1) ** 0.5 / np.where(varies, sizes, np.inf)
        return scaling._replace(whitening=whitening)

    def of_columns(self, X: Any) -> Any:
        """Take the steps that were learned."""
        if self.metric in PAIRWISE_BOOLEAN_FUNCTIONS:
            return X.astype(bool)
        if self.divisors is None:
            return X
        if sparse.issparse(X):
            return sparse.csr_array(
                (X.data / self.divisors[X.indices], X.indices, X.indptr), X.shape
            )
        X = (X if self.shift is None else X - self.shift) / self.divisors
        return X if self.whitening is None else X @ self.whitening

    def between(self, X: Any, u: np.ndarray, Y: Any, v: np.ndarray) -> np.ndarray:
        """Return the distance of each scaled row ``X[u]`` from ``Y[v]``."""
        metric, distances = self.searched, np.empty(len(u))
        if metric not in ("euclidean", "manhattan"):
            for part in steps(len(u), 1 if callable(metric) else _DIAGONAL):
                distances[part] = pairwise_distances(X[u[part]], Y[v[part]], metric).diagonal()
            return distances
        for part in chunks(len(u), X):
            with np.errstate(over="ignore"):  # A pair at a distance of inf is left out.
                gaps = (X[u[part]] - Y[v[part]]).astype(float, copy=False)
            if metric == "manhattan":
                distances[part] = abs(gaps).sum(axis=1)
            else:
                gaps *= self.scale  # So that no square overflows or underflows.
                distances[part] = row_norms(gaps) / self.scale
        factor, power = _EUCLIDEAN.get(self.metric, (1, 1))
        return factor * distances**power


def _moments(X: Any) -> tuple[np.ndarray | None, np.ndarray]:
    """Return the means of dense columns, and the standard deviations, which are inf for 0."""
    X, n, tiny = X.astype(float), X.shape[0], np.finfo(float).tiny
    if sparse.issparse(X):
        X.data /= (units := largest_values(X.T.tocsr()).clip(tiny))[X.indices]
        means, stored = X.mean(axis=0), np.bincount(X.indices, minlength=X.shape[1])
        squares = np.bincount(X.indices, (X.data - means[X.indices]) ** 2, X.shape[1])
        shift, squares = None, squares + (n - stored) * means**2
    else:
        first = X[0].copy()
        X -= first
        X /= (units := largest_values(X.T).clip(tiny))
        shift, squares = first + units * X.mean(axis=0), n * X.var(axis=0)
    return shift, np.where(squares > 0, units * np.sqrt(squares / max(n - 1, 1)), np.inf)
