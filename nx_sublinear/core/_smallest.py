"""The smallest values of each row of a matrix, as a search for nearest neighbours needs them."""

from __future__ import annotations

import numpy as np

from ..support.jit import compiled, inlined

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
    minima = np.empty(min(values.shape[1], groups), values.dtype)
    compiled(_select)(values, shifts, minima, columns, sums)
    return columns, sums


def _select(
    values: np.ndarray, shifts: np.ndarray, minima: np.ndarray, found: np.ndarray, sums: np.ndarray
) -> None:
    """The k-th least of the groups' minima bounds the answer, so few values need a closer look.

    The loops over groups and blocks have no branches, so they compile to SIMD instructions.
    """
    width, groups = values.shape[1], len(minima)
    for i in range(len(values)):
        row, columns, best = values[i], found[i], sums[i]
        for j in range(groups):
            minima[j] = np.inf
        for start in range(0, width, groups):
            part, offsets = row[start : start + groups], shifts[start : start + groups]
            for j in range(len(part)):
                value = part[j] + offsets[j]
                part[j], minima[j] = value, value if value < minima[j] else minima[j]
        bound, count = _kth_least(minima, len(best)), 0
        for start in range(0, width, _BLOCK):
            part, has_some = row[start : start + _BLOCK], False
            for j in range(len(part)):
                has_some |= part[j] <= bound
            for j in range(len(part) if has_some else 0):
                if part[j] <= bound:
                    _insert(columns, best, count, start + j, part[j])
                    count += 1


@inlined
def _kth_least(values: np.ndarray, k: int) -> float:
    """Find it by counting, which is quicker than sorting for a few dozen values."""
    for i in range(len(values)):
        value, below, up_to = values[i], np.int32(0), np.int32(0)
        for j in range(len(values)):
            below = np.int32(below + (values[j] < value))
            up_to = np.int32(up_to + (values[j] <= value))
        if below < k <= up_to:
            break
    return value


@inlined
def _insert(columns: np.ndarray, best: np.ndarray, count: int, column: int, value: float) -> None:
    """Sort a value into the best of the ``count`` values so far."""
    place = min(count, len(best) - 1)
    if count < len(best) or value < best[place]:
        while place > 0 and value < best[place - 1]:
            columns[place], best[place] = columns[place - 1], best[place - 1]
            place -= 1
        columns[place], best[place] = column, value
