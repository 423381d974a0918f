"""Steps on the rows of a dense or sparse matrix: checking and scaling them, and finding copies."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import row_norms

from nx_sublinear.core import connected_components, in_order_of_meeting

# A step that copies rows takes this many values at a time.
_CHUNK = 2**21
# Scaling two rows of one direction to length 1 leaves them this many roundings apart at most.
_ROUNDINGS = 4
# Floats hold the squares of two numbers that are this factor apart, with digits to spare.
_WIDEST = 1e270


def steps(count: int, step: int) -> list[slice]:
    """Cut a range into slices of this length."""
    return [slice(start, start + step) for start in range(0, count, step)]


def chunks(count: int, X: Any) -> list[slice]:
    """Cut a range into slices, such that as many rows of X take little memory."""
    width = X.nnz // X.shape[0] if sparse.issparse(X) else X.shape[1]
    return steps(count, 1 + _CHUNK // (width + 1))


def dense_row(X: Any, row: int) -> np.ndarray:
    return X[[row]].toarray()[0] if sparse.issparse(X) else X[row]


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


def measurable(X: Any) -> Any:
    """Clip any values that are so huge that floats cannot measure the others beside them.

    ``np.nan_to_num`` leaves such values in place of infinity.
    """
    if (largest := float(max(X.max(), -X.min()))) < 1e100:
        return X
    sizes = abs(X.data if sparse.issparse(X) else X)
    if largest < (limit := _WIDEST * float(np.quantile(sizes[sizes > 0], 0.1))):
        return X
    if sparse.issparse(X):
        return sparse.csr_array((X.data.clip(-limit, limit), X.indices, X.indptr), X.shape)
    return X.clip(-limit, limit)


def unit_rows(X: Any) -> Any:
    """Scale each row to length 1, so that Euclidean distances order the pairs as cosines do.

    A row of zeros stays as it is.
    """
    X = X.copy() if sparse.issparse(X) else np.array(X, order="C")
    _divide_rows(X, largest_values(X))  # So that no square overflows.
    _divide_rows(X, row_norms(X))
    return X


def _divide_rows(X: Any, divisors: np.ndarray) -> None:
    divisors = np.where(divisors, divisors, 1)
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


def number_directions(X: Any) -> np.ndarray:
    """Number rows of length 1 as ``number_rows`` does, but let them differ by rounding.

    Such rows lie side by side in the order of a projection. Each row of zeros has its own number.
    """
    numbers = number_rows(X)
    firsts, slack = np.unique(numbers, return_index=True)[1], _ROUNDINGS * np.finfo(X.dtype).eps
    direction = np.random.default_rng(0).normal(size=X.shape[1])
    keys = (X @ direction if sparse.issparse(X) else np.einsum("ij,j", X, direction))[firsts]
    order = keys.argsort(kind="stable")
    close = np.flatnonzero(np.diff(keys[order]) <= 4 * slack)
    u, v, is_copy = order[close], order[close + 1], np.zeros(len(close), bool)
    for part in chunks(len(close), X):
        one, other = X[firsts[u[part]]], X[firsts[v[part]]]
        is_copy[part] = (abs(one - other) > slack * abs(one)).sum(axis=1) == 0
    numbers = connected_components(len(firsts), u[is_copy], v[is_copy])[numbers]
    zeros = np.flatnonzero(row_norms(X) == 0)
    numbers[zeros] = len(firsts) + np.arange(len(zeros))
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
