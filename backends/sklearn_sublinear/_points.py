"""A user's points: checked, with each row once, and the distances between given pairs of them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.metrics import pairwise_distances
from sklearn.utils.extmath import row_norms

from nx_sublinear.graphs import in_order_of_meeting

#: Under these, the distances follow from differences of rows.
EUCLIDEAN = "euclidean", "l2", "cosine"
# A step that copies rows takes so many values at a time.
_CHUNK = 2**21
# For other metrics, a pair's distance is read off the diagonal of a matrix with so many rows.
_DIAGONAL = 64


def chunks(count: int, X: Any) -> Iterator[slice]:
    """Cut a range into steps, such that so many rows of X take little memory."""
    width = X.nnz // X.shape[0] if sparse.issparse(X) else X.shape[1]
    step = 1 + _CHUNK // (width + 1)
    return (slice(start, start + step) for start in range(0, count, step))


def largest_values(X: Any) -> np.ndarray:
    """Return each row's largest absolute value. Raise if a value is not finite."""
    if sparse.issparse(X):
        largest = abs(X).max(axis=1).toarray().ravel()
        largest[X.tocoo().row[np.isnan(X.data)]] = np.nan
    else:
        largest = np.maximum(X.max(axis=1), -X.min(axis=1))
    if not np.isfinite(largest).all():
        row = int(np.isfinite(largest).argmin())
        raise ValueError(
            f"row {row} of X contains {'NaN' if np.isnan(largest[row]) else 'infinity'}. Drop "
            "such rows, or fill them in, as sklearn.impute.SimpleImputer does for NaN"
        )
    return largest


def unit_rows(X: Any, largest: np.ndarray) -> Any:
    """Scale each row to length 1, so that Euclidean distances order the pairs as cosines do."""
    if not largest.all():
        raise ValueError(
            f"row {int(largest.argmin())} of X is all zeros, so it has no cosine with any other. "
            "Drop such rows, or pass metric='euclidean'"
        )
    X = X.copy() if sparse.issparse(X) else np.array(X, order="C")
    _divide_rows(X, largest)  # So that no square overflows.
    _divide_rows(X, row_norms(X))
    return X


def _divide_rows(X: Any, divisors: np.ndarray) -> None:
    if sparse.issparse(X):
        X.data /= divisors.repeat(np.diff(X.indptr))
    else:
        X /= divisors[:, None]


def number_rows(X: Any) -> np.ndarray:
    """Give equal rows the same number, in the order in which they first occur."""
    numbers, known = np.arange(X.shape[0]), dict[bytes, int]()
    for row in _may_repeat(X).tolist():
        numbers[row] = known.setdefault(_contents(X, row), row)
    return in_order_of_meeting(numbers)


def _may_repeat(X: Any) -> np.ndarray:
    """Return the rows whose hash another row has too."""
    factors = np.random.default_rng(0).integers(2**63, size=X.shape[1], dtype=np.uint64) * 2 + 1
    if sparse.issparse(X):
        sums = np.append(np.uint64(0), (_bits(X.data) * factors[X.indices]).cumsum())
        hashes = np.diff(sums[X.indptr])
    else:
        hashes = np.concatenate([_bits(X[part]) @ factors for part in chunks(len(X), X)])
    _, places, counts = np.unique(hashes, return_inverse=True, return_counts=True)
    return np.flatnonzero(counts[places] > 1)


def _bits(values: np.ndarray) -> np.ndarray:
    bits = (values + 0.0).view(f"u{values.itemsize}").astype(np.uint64)  # The sum turns -0 into 0.
    return bits ^ (bits >> np.uint64(32))


def _contents(X: Any, row: int) -> bytes:
    if not sparse.issparse(X):
        return (X[row] + 0.0).tobytes()
    entries = slice(*X.indptr[row : row + 2])
    is_set = X.data[entries] != 0
    return X.indices[entries][is_set].tobytes() + X.data[entries][is_set].tobytes()


def distances_between(X: Any, u: np.ndarray, v: np.ndarray, metric: Any) -> np.ndarray:
    """Return the distance of each pair of rows. Under "cosine", they must have length 1."""
    distances = np.empty(len(u))
    if metric in EUCLIDEAN:
        for part in chunks(len(u), X):
            distances[part] = row_norms((X[u[part]] - X[v[part]]).astype(float), squared=True)
        return distances / 2 if metric == "cosine" else np.sqrt(distances)
    step = 1 if callable(metric) else _DIAGONAL
    for part in (slice(start, start + step) for start in range(0, len(u), step)):
        distances[part] = pairwise_distances(X[u[part]], X[v[part]], metric).diagonal()
    return distances
