"""The smallest values of each row of a matrix, as a search for nearest neighbours needs them."""

from __future__ import annotations

import numpy as np

from ..support.jit import compiled

# The columns are dealt into this many groups for each value that is wanted.
_GROUPS_PER_VALUE = 4
_BLOCK = 32


def smallest(values: np.ndarray, shifts: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Add each column's shift to its values, and return the k least of each row, in rising order.

    The result is their columns and their sums. Of equal sums, the first columns come first.
    ``values`` is overwritten.
    """
    k = min(k, values.shape[1])
    columns, sums = np.empty((len(values), k), np.int32), np.empty((len(values), k), values.dtype)
    groups = -(-_GROUPS_PER_VALUE * k // _BLOCK) * _BLOCK
    minima = np.full((len(values), min(values.shape[1], groups)), np.inf, values.dtype)
    compiled(_shift)(values, shifts, minima)
    # The k-th least of the groups' minima bounds the answer, so few values need a closer look.
    minima.sort()
    compiled(_select)(values, minima[:, k - 1 : k].flatten(), columns, sums)
    return columns, sums


def _shift(values: np.ndarray, shifts: np.ndarray, minima: np.ndarray) -> None:
    """Add the shifts, and find each group's minimum. The inner loop compiles to SIMD."""
    width, groups = values.shape[1], minima.shape[1]
    for i in range(len(values)):
        for start in range(0, width, groups):
            for j in range(groups if start + groups < width else width - start):
                column = np.uint64(start + j)
                value = values[i, column] + shifts[column]
                values[i, column] = value
                minima[i, j] = value if value < minima[i, j] else minima[i, j]


def _select(values: np.ndarray, bounds: np.ndarray, columns: np.ndarray, best: np.ndarray) -> None:
    """Sort each row's values up to its bound into ``best``. SIMD skips the blocks with none."""
    width, k = values.shape[1], best.shape[1]
    for i in range(len(values)):
        bound, count = bounds[i], 0
        for start in range(0, width, _BLOCK):
            size, has_some = _BLOCK if start + _BLOCK < width else width - start, False
            for j in range(size):
                has_some |= values[i, np.uint64(start + j)] <= bound
            for j in range(size if has_some else 0):
                value = values[i, np.uint64(start + j)]
                if value <= bound and (count < k or value < best[i, k - 1]):
                    count += count < k
                    place = count - 1
                    while place > 0 and value < best[i, place - 1]:
                        columns[i, place] = columns[i, place - 1]
                        best[i, place] = best[i, place - 1]
                        place -= 1
                    columns[i, place] = start + j
                    best[i, place] = value
