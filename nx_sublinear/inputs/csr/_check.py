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


class CheckedBlock(NamedTuple):
    """A block with sorted rows, no repeats and no faults, and what its check found."""

    block: RowBlock
    #: Whether the block was already in that form in the matrix.
    was_canonical: bool
    #: The checksums of a symmetric matrix add up to zero.
    checksum: int
    #: The row of each entry.
    rows: np.ndarray
    #: The least and the greatest of its values, with those of loops and of absent edges.
    least: float
    most: float


def check_block(block: RowBlock, source: CsrSource, rule: WeightRule) -> CheckedBlock:
    """Check a block, and raise for any fault. Asymmetry shows only in the checksum."""
    checked, is_sorted = _survey(block, True)
    is_summed = is_sorted or source.parallel or not source.may_repeat
    if is_summed and _has_good_weights(checked, rule):
        return checked
    return _survey(canonicalize(block, source, rule), False)[0]


def _survey(block: RowBlock, was_canonical: bool) -> tuple[CheckedBlock, bool]:
    """Also return whether the indices in each row rise."""
    first, indptr, indices, values = block
    rows = np.zeros(len(indices) + 1, np.int32)
    checksum, is_sorted = compiled(_checksum)(first, indptr, indices, values, rows)
    extremes = values.min(initial=math.inf), values.max(initial=-math.inf)
    return CheckedBlock(block, was_canonical, int(checksum), rows[:-1], *extremes), is_sorted


def _has_good_weights(checked: CheckedBlock, rule: WeightRule) -> bool:
    """Whether the rule allows every weight. A loop may have any."""
    if rule.low <= checked.least and checked.most <= rule.high:  # NaN fails this.
        return True
    _, _, indices, values = checked.block
    return bool((is_allowed(values, *rule[:3]) | (checked.rows == indices)).all())


def _checksum(
    row: int, indptr: np.ndarray, indices: np.ndarray, values: np.ndarray, rows: np.ndarray
) -> tuple[Any, bool]:
    """Fill in ``rows``. Return the checksum, and whether the indices in each row rise.

    An entry adds the hash of its edge to the checksum, and its mirror image takes it away. So
    nothing is transposed. All arithmetic is in 32 bits, which doubles the width of SIMD.
    """
    for i in range(len(indptr) - 1):
        rows[np.uint64(indptr[i + 1])] += 1
    for i in range(len(indices)):
        row += rows[i]
        rows[i] = row
    checksum = _WORD(0)
    for i in range(len(indices)):
        u, v = rows[i], indices[i]
        bits = np.float64(values[i] + 0.0).view(np.uint64)  # The sum turns -0.0 into 0.0.
        x = _WORD(_WORD(u if u < v else v) * _B + _WORD(v if u < v else u))
        x = _WORD((x ^ (x >> _WORD(15))) * _C + _WORD(bits >> _WORD(32)) * _A + _WORD(bits))
        x = _WORD((x ^ (x >> _WORD(13))) * _D)
        x = _WORD(x ^ (x >> _WORD(16))) if values[i] != math.inf and u != v else _WORD(0)
        checksum = _WORD(checksum + (x if u < v else _WORD(~x + _WORD(1))))
    is_sorted = True
    for i in range(len(indices) - 1):
        is_sorted &= (indices[i] < indices[i + 1]) | (rows[i] != rows[i + 1])
    return checksum, is_sorted
