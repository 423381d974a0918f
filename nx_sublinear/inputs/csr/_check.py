"""The check of a block of rows: its indices, its weights, and a checksum of its symmetry.

A loop over each short row would end in a mispredicted branch. So the compiled loops run over all
entries of a block, with no branches, and in SIMD where they can.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...support.jit import compiled, inlined
from ..sources import CsrSource, WeightRule, is_allowed
from ._blocks import RowBlock, canonicalize

#: An asymmetric matrix gets a checksum of zero by chance about once in this many.
CHECKSUM_MODULUS = 2**32
# Entries are checked this many at a time, so that their flags stay in the fastest cache.
_TILE = 2**11
# An entry is unusual if its weight is refused, or is the highest key so far.
_BELOW_LIMIT, _PRESENT, _UNUSUAL = np.uint32(1), np.uint32(2), np.uint32(4)


class Selection(NamedTuple):
    """Which edges a pass is after: those whose key, ``sign * weight``, is below the limit."""

    sign: float
    limit: float = math.inf


class CheckedBlock(NamedTuple):
    """A block with sorted rows, no repeats and no faults, and what its check found."""

    block: RowBlock
    #: Whether the block was already in that form in the matrix.
    was_canonical: bool
    #: The checksums of a symmetric matrix add up to zero.
    checksum: int
    #: The largest key of its edges.
    highest: float
    #: The row of each entry, and whether it is a selected edge that leads to a higher node.
    rows: np.ndarray
    selected: np.ndarray


def check_block(
    block: RowBlock, source: CsrSource, rule: WeightRule, selection: Selection
) -> CheckedBlock:
    """Check a block, and raise for any fault. Asymmetry shows only in the checksum."""
    n, size, is_summed = (
        len(source.nodes),
        len(block.indices),
        source.parallel or not source.may_repeat,
    )
    limits, was_canonical = (float(rule.low), float(rule.high), rule.skip_infinite), True
    while True:
        rows, selected = np.zeros(size + 1, np.int32), np.zeros(-(-size // 64) * 64, np.uint8)
        faults, checksum, highest = compiled(check_entries, allocates=True)(
            block, n, is_summed, limits, selection, rows, selected
        )
        if not (faults and was_canonical):
            return CheckedBlock(block, was_canonical, int(checksum), highest, rows, selected)
        block, was_canonical = canonicalize(block, source, rule), False


@inlined
def _weight_hash(bits: Any) -> Any:
    return np.uint32((bits >> np.uint64(32)) * np.uint64(0x27D4EB2F) + bits)


@inlined
def _edge_hash(low: Any, high: Any, weight: Any) -> Any:
    """Hash an edge from its ends and its weight's hash, each a 32-bit word.

    An entry adds it to the checksum and its mirror image takes it away, so nothing is transposed.
    """
    x = np.uint32(low * np.uint32(0x9E3779B1) + high)
    x = np.uint32(np.uint32(x ^ (x >> np.uint32(15))) * np.uint32(0x85EBCA6B) + weight)
    x = np.uint32(np.uint32(x ^ (x >> np.uint32(13))) * np.uint32(0xC2B2AE35))
    return np.uint32(x ^ (x >> np.uint32(16)))


def check_entries(
    block: RowBlock,
    n: int,
    is_summed: bool,
    limits: tuple[float, float, bool],
    selection: Selection,
    rows: np.ndarray,
    selected: np.ndarray,
) -> tuple[bool, Any, float]:
    """Return whether there are faults, the checksum and the highest key."""
    row, indptr, indices, values = block
    (low, high, skip_infinite), (sign, limit) = limits, selection
    for i in range(1, len(indptr)):
        rows[np.uint64(indptr[i])] += 1
    faults, checksum, highest, zero = False, np.uint32(0), -math.inf, np.uint32(0)
    hashes, flags = np.empty(_TILE, np.uint32), np.empty(_TILE, np.uint32)
    for start in range(0, len(values), _TILE):
        tile = slice(start, start + _TILE)
        us, vs, weights, chosen, all_flags = (
            rows[tile],
            indices[tile],
            values[tile],
            selected[tile],
            zero,
        )
        for i in range(len(weights)):
            row += us[i]
            us[i] = row
        for i in range(len(weights)):
            weight, key = weights[i], sign * weights[i]
            present = weight != math.inf
            unusual = (not is_allowed(weight, low, high, skip_infinite)) | (
                present & (key > highest)
            )
            hashes[i] = _weight_hash(np.float64(weight + 0.0).view(np.uint64))
            flags[i] = _BELOW_LIMIT * (key < limit) + _PRESENT * present + _UNUSUAL * unusual
        for i in range(len(weights)):
            u, v = np.uint32(us[i]), np.uint32(vs[i])
            term = _edge_hash(min(u, v), max(u, v), hashes[i]) if flags[i] & _PRESENT else zero
            checksum = np.uint32(checksum + (term if u < v else zero) - (term if u > v else zero))
            chosen[i] = (u < v) & (flags[i] & (_BELOW_LIMIT | _PRESENT) == _BELOW_LIMIT | _PRESENT)
            all_flags = np.uint32(all_flags | flags[i])
        for i in range(len(weights)):
            faults |= (vs[i] < 0) | (vs[i] >= np.int32(n))
        for i in range(len(weights) if all_flags & _UNUSUAL else 0):
            if flags[i] & _UNUSUAL and us[i] != vs[i]:
                faults |= not is_allowed(weights[i], low, high, skip_infinite)
                highest = max(highest, sign * weights[i])
    for i in range(0 if is_summed else len(indices) - 1):
        faults |= (indices[i] >= indices[i + 1]) & (rows[i] == rows[i + 1])
    return faults, checksum, highest
