"""Points in the rows of a sparse matrix, which is never made dense."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....inputs.sources import SYMMETRY_TOLERANCE
from ....support.jit import compiled
from ....support.process import scipy
from ._scale import hides_others, range_error, scale_for
from ._space import Space
from ._vectors import plain_metric

#: name: (the power of the differences that add up, factor, power). See ``Space``.
_METRICS = {
    "euclidean": (2, 1.0, 1),
    "sqeuclidean": (2, 1.0, 2),
    "cosine": (2, 0.5, 2),
    "cityblock": (1, 1.0, 1),
}
# A difference that is below this share of its terms has lost too many digits to cancellation.
_CANCELLED = 1e-3


class SparseVectors(Space):
    """A space of the rows of a sparse matrix.

    CSR without repeated entries is read in place. Any other is converted.
    """

    is_metric = True

    def __init__(self, X: Any, metric: str, params: Mapping[str, Any], limit: float) -> None:
        metric, params = plain_metric(metric, params)
        if metric not in _METRICS or params or X.ndim != 2 or X.dtype.kind not in "biuf":
            raise ValueError(
                f"sparse points take real numbers and the metrics {', '.join(_METRICS)}, "
                f"not {metric!r}{' with metric_params' if params else ''}: pass X.toarray()"
            )
        super().__init__(X.shape[0], limit)
        self.scipy_metric = metric
        self._exponent, self.factor, self.power = _METRICS[metric]
        self._rows = rows = _canonical(X)
        self.dimension = 1 + rows.nnz // max(self.n, 1)
        self._dense_row = np.zeros(X.shape[1])
        norms = np.zeros(self.n)
        largest = float(max(rows.data.max(initial=0), -float(rows.data.min(initial=0))))
        if not np.isfinite(largest + rows.data.min(initial=0)):
            row = np.searchsorted(rows.indptr, np.isfinite(rows.data).argmin(), "right") - 1
            raise ValueError(f"row {row} of the points holds NaN or inf")
        if self._exponent == 2 and hides_others(largest, rows.data):
            row = np.searchsorted(rows.indptr, abs(rows.data).argmax(), "right") - 1
            raise range_error(int(row), largest)
        self._unit = 1 / scale_for(largest)
        self._scales = np.full(self.n, 1 / self._unit)
        if metric == "cosine":
            compiled(_norms)(rows.indptr, rows.data, self._scales, norms)
            self._scales, self._unit = self._scales / np.where(norms, norms, math.inf), 1.0

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        rows = self._rows[points]
        used, columns = np.unique(rows.indices, return_inverse=True)
        shape = len(points), len(used) + 1
        return scipy.sparse.csr_array((rows.data, columns, rows.indptr), shape, float).toarray()

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        rows, ids = self._rows, np.require(others, np.int64, ["C", "W"])
        sums = np.empty(len(ids))
        self.distances += len(ids)
        arrays = rows.indptr, rows.indices, rows.data, self._scales, self._dense_row
        compiled(_differences, 3 * len(ids) * self.dimension)(
            *arrays, self._exponent == 2, v, ids, sums
        )
        # Under "cosine", a row of zeros counts as a unit vector at right angles to all others.
        sums[(self._scales[ids] == 0) | (self._scales[v] == 0)] = 2
        return self._unit * (np.sqrt(sums) if self._exponent == 2 else sums)


def looks_like_points(X: Any) -> bool:
    """A square sparse matrix is a graph, unless its diagonal is in use and it is not symmetric."""
    if X.ndim != 2 or X.shape[0] != X.shape[1]:
        return True
    rows = _canonical(X)
    return bool(rows.diagonal().any() and (abs(rows - rows.T) > SYMMETRY_TOLERANCE * abs(rows)).nnz)


def _canonical(X: Any) -> Any:
    # A new object on the same arrays, so the user's keeps its flags.
    rows = scipy.sparse.csr_array(X)
    rows.check_format()
    if not rows.has_canonical_format:
        rows = rows.astype(float, copy=True)
        rows.sum_duplicates()
    return rows if rows.dtype in (np.float32, np.float64) else rows.astype(float)


def _norms(indptr: np.ndarray, values: np.ndarray, scales: np.ndarray, norms: np.ndarray) -> None:
    for v in range(len(norms)):
        for i in range(indptr[v], indptr[v + 1]):
            x = values[i] * scales[v]
            norms[v] += x * x
        norms[v] = math.sqrt(norms[v])


def _differences(
    indptr: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    scales: np.ndarray,
    dense: np.ndarray,
    squared: bool,
    v: int,
    others: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add up the differences between row v and each of ``others``.

    Row v is scattered into ``dense``. The sum over the entries that only row v has is its total
    less the shared part. Where that subtraction would be mostly rounding, those entries are added
    up one by one.
    """
    own = 0.0
    for i in range(indptr[v], indptr[v + 1]):
        dense[indices[i]] = x = values[i] * scales[v]
        own += x * x if squared else abs(x)
    for j, u in enumerate(others):
        total = shared = 0.0
        for i in range(np.uint64(indptr[u]), np.uint64(indptr[u + 1])):
            x = dense[np.uint64(indices[i])]
            gap = values[i] * scales[u] - x
            total += gap * gap if squared else abs(gap)
            shared += x * x if squared else abs(x)
        rest = own - shared
        if total + rest < _CANCELLED * own:
            rest, place = 0.0, indptr[u]
            for i in range(indptr[v], indptr[v + 1]):
                while place < indptr[u + 1] and indices[place] < indices[i]:
                    place += 1
                if place == indptr[u + 1] or indices[place] != indices[i]:
                    x = dense[indices[i]]
                    rest += x * x if squared else abs(x)
        sums[j] = total + rest
    for i in range(indptr[v], indptr[v + 1]):
        dense[indices[i]] = 0.0
