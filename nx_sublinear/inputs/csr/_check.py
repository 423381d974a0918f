"""The check of a block of rows: its weights, the order in its rows, and a checksum of its symmetry.

A loop over each short row would end in a mispredicted branch. So the compiled loops run over all
entries of a block, with no branches, and in SIMD where they can.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...support.jit import compiled
from ..sources import CsrSource, WeightRule, is_allowed
from ._blocks import RowBlock, canonicalize

#: An asymmetric matrix gets a checksum of zero by chance about once in this many.
CHECKSUM_MODULUS = 2**32
# The odd multipliers of the hash.
_A, _B, _C, _D = np.array([0x27D4EB2F, 0x9E3779B1, 0x85EBCA6B, 0xC2B2AE35], np.uint32)
_WORD = np.uint32
# To flip these bits of a negative float gives an integer that sorts as the floats do. The compiler
# uses SIMD for the maximum of integers, and not for that of floats.
_ALL_BUT_SIGN = 2**63 - 1
_LOWEST: Any = int(np.float64(-math.inf).view(np.int64)) ^ _ALL_BUT_SIGN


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
    limits, was_canonical = (float(rule.low), float(rule.high), rule.skip_infinite), True
    while True:
        size = len(block.indices)
        rows, selected = np.zeros(size + 1, np.int32), np.empty(size, bool)
        found = compiled(_check_entries)(*block, *limits, *selection, rows, selected)
        checksum, is_sorted, are_allowed, top = found
        is_summed = is_sorted or source.parallel or not source.may_repeat
        if (is_summed and are_allowed) or not was_canonical:
            highest = float(np.int64(top ^ _ALL_BUT_SIGN if top < 0 else top).view(float))
            return CheckedBlock(block, was_canonical, int(checksum), highest, rows[:-1], selected)
        block, was_canonical = canonicalize(block, source, rule), False


def _check_entries(
    row: int,
    indptr: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    low: float,
    high: float,
    skip_infinite: bool,
    sign: float,
    limit: float,
    rows: np.ndarray,
    selected: np.ndarray,
) -> tuple[Any, bool, bool, Any]:
    """Fill in ``rows`` and ``selected``, and return four values.

    They are the checksum, whether the indices in each row rise, whether all weights are allowed,
    and the highest key as an integer.

    An entry adds the hash of its edge to the checksum, and its mirror image takes it away. So
    nothing is transposed. The hash has 32 bits, which doubles the width of SIMD.
    """
    for i in range(len(indptr) - 1):
        rows[np.uint64(indptr[i + 1])] += 1
    for i in range(len(indices)):
        row += rows[i]
        rows[i] = row
    checksum, is_sorted, are_allowed, top = _WORD(0), True, True, _LOWEST
    for i in range(len(indices) - 1):
        is_sorted &= (indices[i] < indices[i + 1]) | (rows[i] != rows[i + 1])
    for i in range(len(indices)):
        u, v, weight = rows[i], indices[i], values[i]
        is_edge, key = (u != v) & (weight != math.inf), sign * weight + 0.0  # It is never -0.0.
        are_allowed &= (u == v) | is_allowed(weight, low, high, skip_infinite)
        selected[i] = is_edge & (u < v) & (key < limit)
        bits = np.float64(key).view(np.int64)
        rank = bits ^ ((bits >> 63) & _ALL_BUT_SIGN) if is_edge else _LOWEST
        top = rank if rank > top else top
        x = _WORD(_WORD(u if u < v else v) * _B + _WORD(v if u < v else u))
        x = _WORD((x ^ (x >> _WORD(15))) * _C + _WORD(bits >> 32) * _A + _WORD(bits))
        x = _WORD((x ^ (x >> _WORD(13))) * _D)
        x = _WORD(x ^ (x >> _WORD(16))) if is_edge else _WORD(0)
        checksum = _WORD(checksum + (x if u < v else _WORD(~x + _WORD(1))))
    return checksum, is_sorted, are_allowed, top
