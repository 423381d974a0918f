"""A stable sort that is several times as fast as NumPy's own.

NumPy sorts plain words with SIMD instructions, far faster than ``argsort`` orders them. So the
leading bits of each value share a word with its index, and those words are sorted.
"""

from __future__ import annotations

import numpy as np

# Below this length, ``argsort`` is quicker than packing the words.
_FEWEST_PACKED = 1000


def stable_order(values: np.ndarray) -> np.ndarray:
    """``np.argsort(values, kind="stable")`` for integers, or for floats without NaN."""
    if len(values) < _FEWEST_PACKED:
        return np.argsort(values, kind="stable")
    words, index_bits = _offsets(values), len(values).bit_length()
    if not (span := int(words.max())):
        return np.arange(len(values))
    dropped_bits, index_mask = max(span.bit_length() + index_bits - 64, 0), (1 << index_bits) - 1
    if dropped_bits:
        words >>= dropped_bits
    words <<= index_bits
    words |= np.arange(len(values), dtype=np.uint32 if index_bits <= 32 else np.uint64)
    words.sort()
    may_be_misplaced = dropped_bits and ((words[1:] ^ words[:-1]) <= index_mask).any()
    words &= index_mask
    order = words.view(np.int64)
    if may_be_misplaced and ((ordered := values.take(order))[1:] < ordered[:-1]).any():
        # Some values differ only in the dropped bits. Timsort is quick on what is left to do.
        return order[np.argsort(ordered, kind="stable")]
    return order


def _offsets(values: np.ndarray) -> np.ndarray:
    """Map the values to unsigned 64-bit integers that keep their order and start at 0."""
    if values.dtype.kind != "f":
        words = values.astype(np.uint64 if values.dtype.kind == "u" else np.int64)
    else:
        words = np.add(values, 0.0, dtype=np.float64).view(np.int64)  # This turns -0.0 into 0.0.
        if words.min() < 0:  # The bits of a negative float rise as it falls.
            words ^= (words >> 63) & np.iinfo(np.int64).max
    words -= words.min()
    return words.view(np.uint64)
