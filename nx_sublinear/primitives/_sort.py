"""A stable sort of floats that is several times as fast as NumPy's own.

NumPy sorts plain words in SIMD, far faster than it orders them. So each value's leading bits share
a word with its index.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..jit import Account, compiled, inlined

# What NumPy's sort takes for a value.
_SECONDS_PER_VALUE = 1e-7


def stable_order(values: np.ndarray) -> np.ndarray:
    """``np.argsort(values, kind="stable")`` for contiguous floats without NaN."""
    if not _SORTING.compiles(_SECONDS_PER_VALUE * len(values)):
        return np.argsort(values, kind="stable")
    words, index_bits = np.empty(len(values), np.uint64), np.uint64(len(values).bit_length())
    if compiled(_pack)(values, index_bits, words):
        words.sort()
    order = words.view(np.int64)
    if compiled(_unpack)(values, index_bits, words):
        return order
    # Some values differ only in the bits that did not fit. Timsort is quick on what is left.
    return order[np.argsort(values[order], kind="stable")]


@inlined
def ordinal(x: float) -> Any:
    """An unsigned word that rises with the float."""
    bits = np.float64(x + 0.0).view(np.int64)
    return np.uint64(bits ^ (bits >> 63)) ^ (np.uint64(bits >= 0) << np.uint64(63))


def _pack(values: np.ndarray, index_bits: np.uint64, words: np.ndarray) -> bool:
    """Return whether the values differ."""
    low, high = ordinal(math.inf), ordinal(-math.inf)
    for i in range(len(values)):
        words[i] = ordinal(values[i])
        low, high = min(low, words[i]), max(high, words[i])
    shift = np.uint64(0)
    while len(values) and (high - low) >> shift >> (np.uint64(64) - index_bits):
        shift += np.uint64(1)
    for i in range(len(values)):
        words[i] = ((words[i] - low) >> shift << index_bits) + np.uint64(i)
    return low < high


def _unpack(values: np.ndarray, index_bits: np.uint64, words: np.ndarray) -> bool:
    """Leave only the indices, and return whether they put the values in order."""
    mask, falls, last = (np.uint64(1) << index_bits) - np.uint64(1), 0, ~np.uint64(0)
    for i in range(len(words)):
        leading, words[i] = words[i] >> index_bits, words[i] & mask
        if leading == last:
            falls += values[words[i]] < values[words[i - 1]]
        last = leading
    return falls == 0


_SORTING = Account(_pack, _unpack)
