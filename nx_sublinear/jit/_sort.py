"""A stable sort for kernels, which takes linear time on most keys."""

from __future__ import annotations

import numpy as np

from ._bits import ordinal
from ._bodies import jitable
from ._compile import compiled

# Runs no longer than this are left to insertion sort.
_SHORT_RUN = 16


@jitable
def sort_pairs(pairs: np.ndarray, spare: np.ndarray, ends: np.ndarray) -> None:
    """Sort the rows (key, value) of unsigned words by key.

    Each run is spread over up to twice as many bins as it has keys, and long bins become runs.
    ``spare`` is as large as ``pairs``, and ``ends`` has two int32 for each row.
    """
    size = len(pairs)
    runs = np.empty(2 * (size // _SHORT_RUN + 1), np.uint64)
    runs[0], runs[1], waiting = 0, size, 2 * (size > _SHORT_RUN)
    while waiting:
        waiting -= 2
        start, stop = runs[waiting], runs[waiting + 1]
        low = high = pairs[start, 0]
        for i in range(start, stop):
            spare[i, 0], spare[i, 1] = pairs[i, 0], pairs[i, 1]
            low, high = min(low, pairs[i, 0]), max(high, pairs[i, 0])
        if low == high:
            continue
        shift = np.uint64(0)
        while (high - low) >> shift >= np.uint64(2) * (stop - start):
            shift += np.uint64(1)
        bins = np.int64((high - low) >> shift) + 1
        for j in range(bins):
            ends[j] = 0
        for i in range(start, stop):
            ends[(spare[i, 0] - low) >> shift] += 1
        place = np.int64(start)
        for j in range(bins):
            count, ends[j] = ends[j], place
            if count > _SHORT_RUN:
                runs[waiting], runs[waiting + 1], waiting = place, place + count, waiting + 2
            place += count
        for i in range(start, stop):
            own = (spare[i, 0] - low) >> shift
            row = np.uint32(ends[own])
            pairs[row, 0], pairs[row, 1], ends[own] = spare[i, 0], spare[i, 1], row + 1
    for i in range(1, size):
        key, value, j = pairs[i, 0], pairs[i, 1], i
        while j > 0 and pairs[j - 1, 0] > key:
            pairs[j, 0], pairs[j, 1], j = pairs[j - 1, 0], pairs[j - 1, 1], j - 1
        pairs[j, 0], pairs[j, 1] = key, value


def stable_order(values: np.ndarray, compiles: bool) -> np.ndarray:
    """``np.argsort(values, kind="stable")`` for floats, which compiled is several times as fast."""
    if not compiles:
        return np.argsort(values, kind="stable")
    pairs, spare = np.empty((2, len(values), 2), np.uint64)
    compiled(_order)(values, pairs, spare, np.empty(2 * len(values) + 2, np.int32))
    return pairs[:, 1].astype(np.int64)


def _order(values: np.ndarray, pairs: np.ndarray, spare: np.ndarray, ends: np.ndarray) -> None:
    for i in range(len(values)):
        pairs[i, 0], pairs[i, 1] = ordinal(values[i]), i
    sort_pairs(pairs, spare, ends)
