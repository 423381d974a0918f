"""One pass over a CSR matrix that checks every entry, and copies out the edges.

Short rows would mispredict their ends. So the compiled loops run over all entries of a block, with
no branch, and in SIMD where they can.
"""

from __future__ import annotations

import math
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from ..graphs import EdgeList
from ..jit import compiled, lowest_bit
from ..sources import CsrSource, WeightRule
from ._blocks import (
    Limits,
    RowBlock,
    block_of,
    block_spans,
    edge_hash,
    index_faults,
    map_blocks,
    packed,
    tidied,
)

# The edges lie in one piece of memory with room for at least so many. NumPy then asks for huge
# pages, and a small graph is spared the page faults that would be a third of its time.
_LEAST_ROOM = 2**18


class _Checked(NamedTuple):
    #: Whether the rows are sorted, with no repeats and no faults. If not, the rest is void.
    is_tidy: bool
    checksum: Any
    #: The row of each entry, and whether it is an edge that leads to a higher node.
    rows: np.ndarray
    upper: np.ndarray


def sweep(source: CsrSource, rule: WeightRule, sign: float, compiles: bool) -> EdgeList | None:
    """All edges in the order of (u, v), with ``sign * weight`` for weights.

    Return None if the mirror images differ at all, which may be mere rounding.
    """
    spans, limits = block_spans(source, compiles), Limits.of(source, rule)
    most = source.entry_count // 2
    room = np.empty((2, max(most, _LEAST_ROOM)))
    u, v = room[0].view(np.int32).reshape(2, -1)
    edges = EdgeList(limits.n, u, v, room[1])
    #: Where each block's edges go, known once the blocks before it are checked.
    offsets: list[Future[int]] = [Future() for _ in range(len(spans) + 1)]
    offsets[0].set_result(0)

    def read(i: int) -> int:
        size = 0
        try:
            block = block_of(source, *spans[i])
            if not (compiles and (checked := _check_compiled(block, limits)).is_tidy):
                block = tidied(block, source, rule)
                checked = (_check_compiled if compiles else _check_in_numpy)(block, limits)
            size = int(np.count_nonzero(checked.upper))
        finally:
            offsets[i + 1].set_result(stop := offsets[i].result() + size)
        if stop <= most:
            copy = compiled(_copy) if compiles else _copy_in_numpy
            own = edges.where(slice(stop - size, stop))
            copy(block, checked.rows, checked.upper, sign, own.u, own.v, own.w)
        return int(checked.checksum)

    sums = map_blocks(read, len(spans), source) if compiles else map(read, range(len(spans)))
    checksum = sum(sums) % 2**64
    count = offsets[-1].result()
    return None if checksum or count > most else edges.where(slice(count))


def _check_in_numpy(block: RowBlock, limits: Limits) -> _Checked:
    """The block must be tidy."""
    u, v, present = block.rows(), block.indices, block.values != math.inf
    low, high = np.minimum(u, v).astype(np.uint64), np.maximum(u, v).astype(np.uint64)
    upper, lower = (u < v) & present, (u > v) & present
    directions = (upper.view(np.int8) - lower).astype(np.uint64)
    checksum = edge_hash(low, high, (block.values + 0.0).view(np.uint64)) @ directions
    return _Checked(True, checksum, u, upper)


def _copy_in_numpy(
    block: RowBlock, rows: np.ndarray, upper: np.ndarray, sign: float, *out: np.ndarray
) -> None:
    places = np.flatnonzero(upper)
    u, v, keys = out
    u[:], v[:], keys[:] = rows[places], block.indices[places], sign * block.values[places]


def _check_compiled(block: RowBlock, limits: Limits) -> _Checked:
    size = len(block.indices)
    rows, upper = np.zeros(size + 1, np.int32), np.zeros(-(-size // 64) * 64, np.uint8)
    is_tidy, checksum = compiled(_check)(block, limits, rows, upper)
    return _Checked(is_tidy, checksum, rows, upper)


def _check(
    block: RowBlock, limits: Limits, rows: np.ndarray, upper: np.ndarray
) -> tuple[bool, Any]:
    row, indptr, indices, values = block
    n, low, high, skip_infinite, is_summed = limits
    for i in range(1, len(indptr)):
        rows[np.uint64(indptr[i])] += 1
    for i in range(len(indices)):
        row += rows[i]
        rows[i] = row
    faults, checksum = index_faults(block, n, is_summed), np.uint64(0)
    for i in range(len(indices)):
        u, v, weight = rows[i], indices[i], values[i]
        present = weight != math.inf
        faults += not (
            ((low <= weight) & (weight <= high)) | (skip_infinite & (not present)) | (u == v)
        )
        bits = np.float64(weight + 0.0).view(np.uint64)
        term = edge_hash(np.uint64(min(u, v)), np.uint64(max(u, v)), bits)
        upper[i] = rises = (u < v) & present
        checksum += term * (np.uint64(rises) - np.uint64((u > v) & present))
    return faults == 0, checksum


def _copy(
    block: RowBlock,
    rows: np.ndarray,
    upper: np.ndarray,
    sign: float,
    u: np.ndarray,
    v: np.ndarray,
    keys: np.ndarray,
) -> None:
    _, _, indices, values = block
    flags, count = upper.view(np.uint64), np.uint64(0)
    for start in range(0, len(flags), 8):
        word = packed(flags, start)
        while word:
            i = np.uint64(8 * start) + lowest_bit(word)
            u[count], v[count], keys[count] = rows[i], indices[i], sign * values[i]
            word, count = word & (word - np.uint64(1)), count + np.uint64(1)
