"""Dense linear algebra that stays on the calling thread.

BLAS spreads even a small product over threads, which then wait for each other. While other
processes use the cores, that is ten or twenty times slower than one thread. BLAS's thread count is
the user's to set, so tall matrices go to it in blocks of rows that it finds too small to spread.
"""

from __future__ import annotations

import numpy as np

from ...support.process import scipy

# OpenBLAS uses threads from 2^18 multiplications in a product, and 2^13 entries in a QR step.
_MOST_MULTIPLICATIONS, _MOST_ENTRIES = 2**18 - 1, 2**13 - 1


def inner_products(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """``one.T @ other``, for two tall matrices."""
    rows = _block_rows(max(one.shape[1], other.shape[1]))
    (blocks, rest), (other_blocks, other_rest) = _split(one, rows), _split(other, rows)
    return (blocks.mT @ other_blocks).sum(axis=0) + rest.T @ other_rest


def product(tall: np.ndarray, small: np.ndarray) -> np.ndarray:
    """``tall @ small``."""
    rows = _block_rows(max(small.shape))
    result = np.empty((len(tall), small.shape[1]), np.result_type(tall, small))
    for part, out in zip(_split(tall, rows), _split(result, rows)):
        np.matmul(part, small, out=out)
    return result


def orthonormal_basis(tall: np.ndarray) -> np.ndarray:
    """The Q of a QR decomposition, by TSQR: decompose each block, and then their stacked Rs."""
    width = tall.shape[1]
    if len(tall) <= (rows := _block_rows(width)):
        return np.linalg.qr(tall).Q
    blocks, rest = _split(tall, rows)
    Q, R = np.linalg.qr(blocks)
    top = orthonormal_basis(np.concatenate([R.reshape(-1, width), rest]))
    of_blocks, of_rest = np.split(top, [len(R) * width])
    return np.concatenate([(Q @ of_blocks.reshape(R.shape)).reshape(-1, width), of_rest])


def eigenpairs(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``np.linalg.eigh``, by LAPACK's routine for band matrices, which needs only rotations."""
    rows, columns = np.tril_indices(len(matrix))
    band = np.zeros(matrix.shape)
    band[rows - columns, columns] = matrix[rows, columns]
    values, vectors, failure = scipy.linalg.lapack.dsbev(band, lower=True)
    if failure:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return values.astype(matrix.dtype), vectors.astype(matrix.dtype)


def _block_rows(width: int) -> int:
    return max(min(_MOST_MULTIPLICATIONS // width**2, _MOST_ENTRIES // width), 2 * width)


def _split(tall: np.ndarray, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """A stack of whole blocks, and the rows that are left over."""
    count = len(tall) // rows
    return tall[: count * rows].reshape(count, rows, tall.shape[1]), tall[count * rows :]
